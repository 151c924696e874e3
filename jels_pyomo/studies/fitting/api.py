"""`fit`, which estimates a scenario from records."""

import contextlib
import datetime
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.inputs.catalogue import FIELDS
from jels_pyomo.inputs.fields import Value, absent
from jels_pyomo.inputs.frames import base_values
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.inputs.spelling.records import LOTS, SALES, Kind
from jels_pyomo.optimise.feasibility import rates_suffice
from jels_pyomo.parameters import Parameters, Scenario
from jels_pyomo.parts import uncertain_demand
from jels_pyomo.studies.fitting.bootstrap import CONFIDENCE, DRAWS, Findings
from jels_pyomo.studies.fitting.defects import Inspector, fit_defects
from jels_pyomo.studies.fitting.demand import fit_sales, least_slope
from jels_pyomo.studies.fitting.records import Records, Sheet, pooling_notes, records_in, sheet_of
from jels_pyomo.studies.fitting.spacing import Window

Day = str | datetime.date
_CURVE = ("demand_intercept", "demand_slope", "demand_curve")


@dataclass(frozen=True, repr=False)
class Fit:
    """What `fit` found. `parameters` is the base with the estimates in it.

    Each frame is made afresh when read.
    """

    parameters: Parameters
    _rows: tuple[tuple[str, float, float, float], ...]
    _draws: tuple[tuple[str, tuple[float, ...]], ...]
    _basis: tuple[str, ...]
    _notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """Each `parameter` with its `estimate`, and the `low` and `high` end of a 95% interval."""
        return pd.DataFrame(list(self._rows), columns=["parameter", "estimate", "low", "high"])

    @property
    def draws(self) -> pd.DataFrame:
        """Up to 1,000 plausible scenarios, each one whole, for `regret` or `solve_table`."""
        drawn, size = dict(self._draws), len(self._draws[0][1])
        values = self.parameters.to_dict()
        return pd.DataFrame({k: list(drawn.get(k, [v] * size)) for k, v in values.items()})

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format=readable)
        return "\n".join([table, *(textwrap.fill(f"note: {note}", 79) for note in self._notes)])


def fit(
    *,
    lots: pd.DataFrame | None = None,
    sales: pd.DataFrame | None = None,
    base: Scenario | None = None,
    seed: int | None = 0,
    start: Day | None = None,
    end: Day | None = None,
) -> Fit:
    """Estimate a scenario's defect bound and demand from records, each with a 95% interval.

    `lots` has `inspected` and `rejected`, a row for each lot. It gives `base_defect_bound`,
    corrected for the base's two inspection errors. `sales` has `date`, `quantity` and perhaps
    `price`, a row for each period or order. It gives `demand` and `demand_sd`, or with prices the
    base's demand curve. Either may be left out. `base` holds every other parameter, and
    `demand_sd` enters the scenario only if it has the rest of that part. `seed` sets the bootstrap.
    `start` and `end` are the first and last day that the sales cover; between them, a day or a
    period without a row sold nothing. A `Notice` says when the records contradict the model, or
    are too few.

    >>> from jels_pyomo import example
    >>> lots = pd.DataFrame({"inspected": 1000, "rejected": [4 * (7 * k % 26) for k in range(26)]})
    >>> base = example("paper-fixed").replace(alpha=0.02, beta=0.04)
    >>> round(fit(lots=lots, base=base).parameters.base_defect_bound, 4)
    0.0825
    """
    if lots is None and sales is None:
        raise InputError("there are no records to fit; give lots, sales or both")
    given, window = base_values(base), window_for(sales, start, end)
    values = {f.name: given[f.symbol] for f in FIELDS if not absent(given[f.symbol])}
    try:
        # Each kind has its own stream, so that adding sales does not move the defect bound's.
        for_lots, for_sales = np.random.default_rng(seed).spawn(2)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number >= 0, or None; got {seed!r}") from None
    found: dict[str, Findings] = {}
    shape = values.get("demand_curve", "linear")
    if lots is not None:
        with _reading(lots, LOTS) as (records, notes):
            found["lots"] = fit_defects(records, Inspector.of(given), for_lots)
        found["lots"].notes += notes
    if sales is not None:
        with _reading(sales, SALES) as (records, notes):
            found["sales"] = fit_sales(records, window, shape, for_sales)
        found["sales"].notes += notes + _make_room(values, found["sales"])
    result = _assembled(values, found, least_slope(shape))
    for note in result._notes:
        warnings.warn(note, Notice, stacklevel=2)
    return result


def window_for(sales: object, start: Day | None, end: Day | None) -> Window:
    window = Window.of(start, end)
    if window.is_stated and sales is None:
        raise InputError("start and end are those of the sales; give sales, or leave them out")
    return window


@contextlib.contextmanager
def naming(sheet: Sheet) -> Iterator[None]:
    """An error names the records that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{sheet.source}: {error}") from None


@contextlib.contextmanager
def _reading(given: object, kind: Kind) -> Iterator[tuple[Records, list[str]]]:
    """The records as one product's, and the notes on how they were read."""
    with naming(sheet := sheet_of(given, kind)):
        records = records_in(sheet, kind)
        records.require_sound()
        yield records, pooling_notes(sheet, records.columns[kind.amount]) + records.notes


def _is_uncertain(values: Mapping[str, Value]) -> bool:
    return any(field.name in values for field in uncertain_demand.PART.fields[1:])


def _make_room(values: dict[str, Value], sales: Findings) -> list[str]:
    """A scenario has a demand or a curve. Takes the other out of the values, with a note."""
    is_fixed = "demand" in sales.estimates
    if not (is_fixed or _is_uncertain(values)):
        del sales.estimates["demand_sd"]
    gone = [name for name in (_CURVE if is_fixed else ["demand"]) if values.pop(name, None)]
    what = "a fixed demand" if is_fixed else "a demand curve"
    return [f"they give {what}, which replaces the base's {', '.join(gone)}"] if gone else []


def _assembled(values: dict[str, Value], found: Mapping[str, Findings], least_slope: int) -> Fit:
    estimates = {name: pair for each in found.values() for name, pair in each.estimates.items()}
    rows, tail = [], (1 - CONFIDENCE) / 2
    for name, (estimate, draws) in estimates.items():
        low, high = np.quantile(draws, [tail, 1 - tail], method="inverted_cdf").tolist()
        rows.append((name, estimate, min(low, estimate), max(high, estimate)))
    if not _is_uncertain(values) and "demand_sd" in estimates:
        del estimates["demand_sd"]
        values.pop("demand_sd", None)
    try:
        parameters = Parameters(**values | {name: pair[0] for name, pair in estimates.items()})
    except InputError as error:
        raise InputError(f"the base must give what the records do not: {error}") from None
    notes = [f"{kind}: {note}" for kind, each in found.items() for note in each.notes]
    if not rates_suffice(parameters):
        notes.append(
            "scenario: production_rate or inspection_rate is too low for this demand and these "
            "defects, so no policy is feasible; check that both are per year"
        )
    valid = np.ones(DRAWS, bool)
    if "demand_slope" in estimates:
        l, m = (estimates[name][1] for name in _CURVE[:2])
        valid = (m > least_slope) & (l > 0) & (l < math.inf)
    return Fit(
        parameters,
        tuple(rows),
        tuple((name, tuple(draws[valid].tolist())) for name, (_, draws) in estimates.items()),
        tuple(f"{kind}: {each.basis}" for kind, each in found.items()),
        tuple(notes),
    )
