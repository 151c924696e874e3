"""What a solve returns."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from jels_pyomo.inputs.choices import VENDOR_LEADS
from jels_pyomo.inputs.spelling.prose import readable, readable_list
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import ADDED_REPORTS, PARTS, added_parts
from jels_pyomo.parts.part import Figure

NUMBER_FIELDS = (
    *("shipments", "shipment_size", "defect_bound", "interval", "demand", "price"),
    *("investment", "setup_cost", "objective", "buyer", "vendor", "bound"),
)
RESULT_FIELDS = ("status", "message", "regime", *NUMBER_FIELDS, "solver")
_LEADER_FIELDS = ("wholesale_price",)
if twice := ADDED_REPORTS.keys() & RESULT_FIELDS:
    raise ValueError(f"a part must rename its report {', '.join(twice)}, which is a result field")
NO_TRADE: dict[str, Any] = dict.fromkeys(
    ("demand", "investment", "objective", "buyer", "vendor"), 0.0
)
NO_ANSWER = ("invalid", "infeasible", "failed")
TRACE_COLUMNS = ("shipments", "status", "objective", "shipment_size", "defect_bound", "demand")
UNITS = {
    "shipments": "per batch",
    "shipment_size": "units",
    "interval": "years",
    "demand": "units a year",
    "price": "money a unit",
    "wholesale_price": "money a unit",
    "investment": "money",
} | dict.fromkeys(("objective", "buyer", "vendor", "bound"), "money a year")
UNITS |= {report.name: report.unit for part in PARTS for report in part.reports}
_MOST_ROWS_SHOWN = 25

Rows = tuple[tuple[Any, ...], ...]


@dataclass(frozen=True, repr=False, kw_only=True)
class Answer(ABC):
    """What a Result and a Plan have in common."""

    status: str
    message: str
    _shadow_prices: Rows = ()
    _variables: Rows = ()

    @property
    def shadow_prices(self) -> pd.DataFrame:
        """A frame of each `constraint`, its `slack`, and its `shadow_price`: the objective's
        change per unit added to the limit.
        """
        columns = ["constraint", "slack", "shadow_price"]
        frame = pd.DataFrame([row[:3] for row in self._shadow_prices], columns=columns)
        return frame.astype({"slack": float, "shadow_price": float})

    @property
    def variables(self) -> dict[str, float | None]:
        """A dict of the variables that you added to the model."""
        return dict(self._variables)

    def __repr__(self) -> str:
        lines = [f"{label:<16}{text:>14}  {unit}".rstrip() for label, text, unit in self._summary()]
        return "\n".join([self._headline(), *lines, *textwrap.wrap(self.message, 79)])

    def _repr_html_(self) -> str:
        summary = pd.DataFrame(self._summary(), columns=["figure", "value", "unit"])
        tables = [html_table(summary, numbers=["value"])]
        tables += [html_table(frame) for frame in self._details() if len(frame)]
        headline, message = html.escape(self._headline()), html.escape(self.message)
        # The classes keep a notebook from typesetting what stands between dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{headline}</b></p><p>{message}</p>'
            '<div style="display:flex;flex-wrap:wrap;align-items:start;gap:0 2em;overflow:auto">'
            f"{''.join(tables)}</div></div>"
        )

    def _details(self) -> list[pd.DataFrame]:
        """What is shown beside the summary: the limits that were asked for, and added variables."""
        limits = self.shadow_prices.loc[[not routine for *_, routine in self._shadow_prices]]
        return [limits, pd.DataFrame(self.variables.items(), columns=["variable", "value"])]

    def _headline(self) -> str:
        words = (getattr(self, name, None) for name in ("status", "regime", "solver"))
        return ", ".join(filter(None, words))

    def _summary(self) -> list[tuple[str, str, str]]:
        figures, priced = self._figures()
        units = UNITS | {"objective": objective_unit(priced)}
        return [
            (name, figure_text(value), units.get(name, ""))
            for name, value in figures.items()
            if value is not None
        ]

    @abstractmethod
    def _figures(self) -> tuple[dict[str, Any], bool]:
        """The fields for the summary, and whether the objective is a profit."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Answer):
    """One answer, as an immutable snapshot that pickles.

    status           how the solve ended
    message          how far to trust the answer; its wording may change
    regime           who decided
    shipments        n, the shipments in a batch
    shipment_size    Q, the units in a shipment
    defect_bound     q, after any investment
    interval         T, the years between shipments
    demand           D, the units sold a year
    price            the selling price, in model 2
    investment       the money invested, once
    setup_cost       S, after any investment
    objective        the annual cost in model 1, the annual profit in model 2
    buyer, vendor    each one's share of the objective; model 2 needs `wholesale_price` for them
    bound            a proven bound on the objective; see docs/proof.md
    wholesale_price  the vendor's choice; files and frames have it only under `vendor_leads`
    solver           what ran, with its version

    `parameters`, `formulation`, `moments` and `method` record how the result was made.
    """

    regime: str | None
    shipments: int | None = None
    shipment_size: float | None = None
    defect_bound: float | None = None
    interval: float | None = None
    demand: float | None = None
    price: float | None = None
    investment: float | None = None
    setup_cost: float | None = None
    objective: float | None = None
    buyer: float | None = None
    vendor: float | None = None
    bound: float | None = None
    wholesale_price: float | None = None
    solver: str | None = None
    parameters: Parameters
    formulation: str
    moments: str
    method: str | None = None
    _least_scale: float = 0.0
    _breakdown: Rows = ()
    _trace: Rows = ()
    _outputs: tuple[tuple[str, float | None], ...] = ()
    _edited: bool = False
    _today: Rows = ()
    _reported: tuple[tuple[str, Figure | None], ...] = ()

    def __getattr__(self, name: str) -> Any:
        """An added part's result field, which is None while the part is off."""
        if name not in ADDED_REPORTS:
            raise AttributeError(f"Result has no attribute {name!r}")
        return dict(self._reported).get(name)

    @property
    def gap(self) -> float | None:
        """How far the objective is from `bound`, as a share of the larger of the two. For an
        objective near zero, it is a share of 1% of the size of its terms.
        """
        if self.bound is None or self.objective is None:
            return None
        return relative_gap(self.objective, self.bound, self._least_scale)

    @property
    def outputs(self) -> dict[str, float | None]:
        """A dict of the values that `outputs` asked for."""
        return dict(self._outputs)

    @property
    def breakdown(self) -> pd.DataFrame:
        """A frame of `party`, `term` and yearly `amount`. The amounts add up to `objective`, so
        in model 2 costs are negative. What you added without `add_cost` is the term `other`.
        """
        return pd.DataFrame(list(self._breakdown), columns=["party", "term", "amount"])

    @property
    def trace(self) -> pd.DataFrame:
        """A row for each n tried: `shipments`, `status`, `objective`, `shipment_size`,
        `defect_bound` and `demand`.
        """
        return typed(pd.DataFrame(list(self._trace), columns=list(TRACE_COLUMNS)))

    def to_dict(self) -> dict[str, Any]:
        """The result fields, ready for JSON."""
        fields = {name: getattr(self, name) for name in result_fields(self._added_fields())}
        fields = {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}
        solver = fields.pop("solver")
        return fields | self.outputs | {"solver": solver}

    def _details(self) -> list[pd.DataFrame]:
        terms = self.breakdown
        return [terms[terms["amount"] != 0], *super()._details()]

    def _added_fields(self) -> list[str]:
        reports = [report for part in added_parts(self.parameters) for report in part.reports]
        return [*fields_of_regime(self.regime), *(report.name for report in reports)]

    def _figures(self) -> tuple[dict[str, Any], bool]:
        figures = {name: getattr(self, name) for name in (*NUMBER_FIELDS, *self._added_fields())}
        if not self.parameters.setup_efficiency:
            del figures["setup_cost"]
        return figures | self.outputs, self.parameters.demand is None


def relative_gap(value: float, bound: float, least_scale: float = 0.0) -> float:
    return abs(value - bound) / max(abs(value), abs(bound), least_scale, 1e-300)


def objective_unit(priced: bool) -> str:
    return "profit a year" if priced else "cost a year"


def figure_text(value: Figure | str) -> str:
    if isinstance(value, tuple):
        return readable_list(value)
    return value if isinstance(value, str) else readable(value)


def html_table(frame: pd.DataFrame, numbers: Collection[str] = ()) -> str:
    """An escaped table for a notebook. Numbers stand on the right, as do the columns `numbers`."""
    right = [name in numbers or is_numeric_dtype(kind) for name, kind in frame.dtypes.items()]

    def row(tag: str, cells: Iterable[object]) -> str:
        sides = ("right" if is_right else "left" for is_right in right)
        texts = (html.escape(_cell_text(cell)) for cell in cells)
        return "".join(
            f'<{tag} style="text-align:{side}">{text}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )

    shown = frame.head(_MOST_ROWS_SHOWN).itertuples(index=False, name=None)
    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in shown)
    if (more := len(frame) - _MOST_ROWS_SHOWN) > 0:
        body += f'<tr><td colspan="{len(right)}">and {more:,} more</td></tr>'
    head = row("th", map(str, frame.columns))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell_text(cell: object) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, list | tuple) and all(isinstance(each, float) for each in cell):
        return readable_list(cell)
    return readable(cell) if isinstance(cell, float) else str(cell)


def fields_of_regime(regime: str | None) -> list[str]:
    """The result fields that only this regime has."""
    return list(_LEADER_FIELDS) if regime == VENDOR_LEADS else []


def result_fields(added: Collection[str], outputs: Sequence[str] = ()) -> list[str]:
    """The usual result fields, and before `solver` those `added` by a regime or parts."""
    optional = (*_LEADER_FIELDS, *ADDED_REPORTS)
    named = [name for name in optional if name in added and name not in outputs]
    return [*RESULT_FIELDS[:-1], *named, *outputs, "solver"]


def frame_of(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """A frame of result fields."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    outputs = [name for name in names if name not in result_fields(names)]
    frame = pd.DataFrame(rows, columns=result_fields(names, outputs))
    return typed(frame.astype(dict.fromkeys(outputs, float)))


def typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Numbers as floats, and counts as nullable integers."""
    numbers = [*NUMBER_FIELDS, *_LEADER_FIELDS]
    numbers += [name for name, report in ADDED_REPORTS.items() if not report.many]
    frame = frame.astype({n: float for n in numbers if n in frame})
    counts = ["shipments", *(name for name, report in ADDED_REPORTS.items() if report.whole)]
    # A count is fractional only in a model whose user relaxed it.
    return frame.astype({n: "Int64" for n in counts if n in frame and not (frame[n] % 1 > 0).any()})
