"""The answer for a whole table of products or buyers, and what their solves share."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError, Notice, raise_all
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.frames import Inputs, beside, scenario_at
from jels_pyomo.inputs.spelling.prose import first_few
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.changes import Changes, Fingerprint
from jels_pyomo.model.own import apply_changes, set_values
from jels_pyomo.model.state import is_priced
from jels_pyomo.optimise.preparation import check_fixed_values
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import ADDED, ADDED_REPORTS, COMPARISON
from jels_pyomo.parts.part import Figure
from jels_pyomo.results import Answer, Rows, typed
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import active_constraints

_MOST_MEMBERS = 20_000
_MOST_COMPLAINTS = _MOST_NAMED = 20
_SUMMARY = (
    *("objective", "bound", "bound_kind", "gap"),
    *("shipments", "interval", "defect_bound", "investment", "setup_cost", "vendor"),
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan(Answer):
    """The answer for many products or buyers. A field that does not apply is None.

    status, message, solver, investment  as in a Result
    objective                 the annual cost, or the annual profit if any row sets a price
    bound, bound_kind, gap    for products; see docs/beyond.md
    shipments, interval       for buyers: n, and the years between shipments or between batches
    defect_bound, setup_cost  for buyers: q and S, after any investment
    vendor                    for buyers: the vendor's share of the objective
    """

    objective: float
    solver: str | None
    bound: float | None = None
    bound_kind: str | None = None
    gap: float | None = None
    shipments: int | None = None
    interval: float | None = None
    defect_bound: float | None = None
    investment: float | None = None
    setup_cost: float | None = None
    vendor: float | None = None
    _table: pd.DataFrame
    _priced: bool
    _reported: tuple[tuple[str, Figure | None], ...] = ()

    def __getattr__(self, name: str) -> Any:
        """A result field of a vendor's part, which is None while the part is off."""
        if name not in ADDED_REPORTS:
            raise AttributeError(f"Plan has no attribute {name!r}")
        return dict(self._reported).get(name)

    @property
    def table(self) -> pd.DataFrame:
        """The input, with more columns. Products gain a `status` (`planned`, `continuous` or
        `unprofitable`) and a Result's decisions and `objective`. Buyers gain `shipment_size`,
        `demand`, `price` and `buyer`, and at own frequencies `shipments` and `interval`.
        """
        return self._table.copy()

    def to_dict(self) -> dict[str, Any]:
        """The fields of the plan as a whole."""
        figures = self._figures()[0]
        return {"status": self.status, "message": self.message, **figures, "solver": self.solver}

    def _details(self) -> list[pd.DataFrame]:
        table = self._table.dropna(axis="columns", how="all")
        # The parameters go last, so that the decisions are in view.
        table = table.iloc[:, table.columns.isin(list(BY_NAME)).argsort(kind="stable")]
        if not table.index.equals(pd.RangeIndex(len(table))):
            table = table.reset_index(allow_duplicates=True)
        return [*super()._details(), table]

    def _figures(self) -> tuple[dict[str, Any], bool]:
        return {name: getattr(self, name) for name in _SUMMARY} | dict(self._reported), self._priced


def plan_settings(arguments: dict[str, Any]) -> Settings:
    without = ("regime", "formulation", "method", "certify", "gap", "outputs")
    return Settings.of(arguments, without=without)


def members_of(inputs: Inputs) -> list[Parameters]:
    """One bad row spoils a plan, so here it is an error."""
    size = len(inputs.values["P"])
    if not 0 < size <= _MOST_MEMBERS:
        raise InputError(f"the table must have from 1 to {_MOST_MEMBERS:,} rows; it has {size:,}")
    problems = [
        text if text.startswith(("cell", "row")) else f"row {row + 1}: {text}"
        for row, text in sorted(inputs.complaints.items())
    ]
    if (more := len(problems) - _MOST_COMPLAINTS) > 0:
        problems[_MOST_COMPLAINTS:] = [f"and {more:,} more rows"]
    raise_all(problems)
    values = inputs.values
    if COMPARISON in inputs.added_parts():
        names = [field.name for field in COMPARISON.fields]
        warnings.warn(
            f"a plan does not use {names[0]}; solve_table gives savings", Notice, stacklevel=3
        )
        values = values | {name: np.full(size, np.nan) for name in names}
    return [scenario_at(values, row) for row in range(size)]


def add_objective(m: Any, members: Sequence[Any], cost: Any) -> None:
    """Minimise the cost or, if any member sets a price, maximise the revenue less the cost."""
    m.total_cost = pyo.Expression(expr=cost)
    if revenues := [member.revenue for member in members if is_priced(member)]:
        m.revenue = pyo.Expression(expr=sum(revenues))
        m.objective = pyo.Objective(expr=m.revenue - m.total_cost, sense=pyo.maximize)
    else:
        m.objective = pyo.Objective(expr=m.total_cost, sense=pyo.minimize)


@dataclass(frozen=True)
class Extension:
    """What `extend` did to a model."""

    changes: Changes
    constraints: Sequence[Any] = ()
    variables: Sequence[Any] = ()

    @classmethod
    def apply(cls, m: Any, settings: Settings, counts: list[Any]) -> "Extension":
        if settings.change is None:
            set_values(m, settings.own_values)
            return cls(Changes())
        before = Fingerprint(m)
        apply_changes(m, settings.change, settings.own_values)
        changes = before.changes_to(m, counts)
        check_fixed_values(m, counts)
        constraints = active_constraints(m)
        return cls(
            changes,
            [c for c in constraints if c.name not in before.constraints],
            [v for v in variables_of(m) if v.name not in before.variables],
        )

    def values(self) -> Rows:
        return tuple((variable.name, variable.value) for variable in self.variables)


def table_with(
    frame: pd.DataFrame, rows: list[dict[str, Any]], names: Sequence[str]
) -> pd.DataFrame:
    return beside(frame, typed(pd.DataFrame(rows, columns=list(names))))


def reports_of(blocks: Iterable[BlockData]) -> list[str]:
    """The result fields of the parts that are on in any of these blocks."""
    on = {part for b in blocks for part in blocks_of(b)}
    return [report.name for part in ADDED if part in on for report in part.reports]


def notes_by_row(notes: Iterable[list[str]]) -> list[str]:
    """From each row's notes: each note once, with the rows that have it."""
    rows: dict[str, list[str]] = defaultdict(list)
    for row, own in enumerate(notes, start=1):
        for note in own:
            rows[note].append(str(row))
    sentences = []
    for note, numbers in rows.items():
        named = first_few(numbers, _MOST_NAMED)
        sentences.append(f"{'Row' if len(numbers) == 1 else 'Rows'} {named}: {note}")
    return sentences
