"""Change one parameter at a time."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import ERRORS, InputError, Notice
from jels_pyomo.inputs.catalogue import PART_OF
from jels_pyomo.inputs.fields import Field, Range, Value, Words
from jels_pyomo.inputs.frames import beside
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.parameters import Scenario
from jels_pyomo.parts import COMPARISON
from jels_pyomo.results import NO_ANSWER
from jels_pyomo.studies.base import Base, proving
from jels_pyomo.studies.tables import (
    ABANDONED,
    INTERRUPTED,
    say_if_no_bound,
    solve_cases,
)

FRACTION = Range("a fraction in (0, 1), such as 0.1", lambda v: 0 < v < 1)
LEVELS = (-0.5, -0.25, 0.25, 0.5)
BASE_ROW = "base"
_CHANGE = Range("a share of at least -1, such as 0.25", lambda v: -1 <= v < math.inf)


def sensitivity(
    parameters: Any, names: Iterable[str] | None = None, change: float = 0.1, **arguments: Any
) -> pd.DataFrame:
    """Solve again with each parameter lower and higher by the fraction `change`.

    The rows are ranked by `elasticity`: the per cent change in the objective for one per cent in
    the parameter, between those two values. Without `names`, every parameter is varied that is
    not zero, infinite, a word or your own. Takes the arguments of `solve_table`.
    See docs/studies.md.

    >>> from jels_pyomo import Parameters
    >>> eoq = Parameters(D=1300, P=math.inf, S=0, F=8, h_v=0, h_b=0.225)
    >>> sensitivity(eoq, ["F"])["elasticity"].round(2).tolist()
    [0.5]
    """
    study, change = Base.of(parameters, arguments), FRACTION.check("change", change)
    values = movable(study, names, own_too=False)
    fields = list(values)
    cases: list[dict[str, Value]] = [{}]
    moves = {}
    for field, value in values.items():
        moves[field] = _both_ways(study, field, value, change)
        cases += [{field.name: _given(study, field, side)} for side in moves[field].sides]
    solved = solve_cases(pd.DataFrame(cases), study, arguments)
    solved = _results_of(solved, cases)
    base = solved.iloc[0]
    cut_short = _require_base(base)
    rows = []
    for position, field in enumerate(fields):
        low, high = solved.iloc[2 * position + 1], solved.iloc[2 * position + 2]
        value, (sides, notes) = values[field], moves[field]
        slope = (high["objective"] - low["objective"]) / (sides[1] - sides[0])
        reasons = list(notes)
        if doubt := open_gap(base["message"]):
            reasons.append(f"With nothing moved: {doubt}")
        for side, row in zip(sides, (low, high), strict=True):
            # Where the status changes, the objective has a kink and the elasticity spans it.
            has_kink = row["status"] != base["status"]
            if reason := row["message"] if has_kink else open_gap(row["message"]):
                reasons.append(f"At {field.name} = {readable(side)}: {reason}")
        rows.append(
            {
                "parameter": field.name,
                "value": value,
                "low": float(sides[0]),
                "high": float(sides[1]),
            }
            | {"objective": base["objective"]}
            | {"objective_low": low["objective"], "objective_high": high["objective"]}
            | {"elasticity": slope * value / base["objective"] if base["objective"] else math.nan}
            | {"status_low": low["status"], "status_high": high["status"]}
            | {
                f"{name}_{side}": row[name]
                for name in study.settings.output_names
                for side, row in (("low", low), ("high", high))
            }
            | {"message": base["message"] if cut_short else " ".join(reasons)}
        )
    table = pd.DataFrame(rows).sort_values("elasticity", key=abs, ascending=False, kind="stable")
    table.attrs = solved.attrs
    return table.reset_index(drop=True)


def objective_shifts(table: pd.DataFrame) -> pd.DataFrame:
    """How far each side of a `sensitivity` table lies from the base's objective."""
    return table[["objective_low", "objective_high"]].sub(table["objective"], axis="index")


def one_at_a_time(
    base: Scenario | BlockData,
    names: Iterable[str] | None = None,
    changes: Iterable[float] = LEVELS,
    **arguments: Any,
) -> pd.DataFrame:
    """The table that papers print: the policy and its cost at several levels of each parameter.

    The first row is the base's. Each other has a `parameter`, its `change` as a share, its new
    `value`, the result fields, and `objective_change` as a share of the base's objective.
    Without `names`, every parameter moves that is not zero, infinite or a word, your own included.
    Takes the arguments of `solve_table`, and proves each coordinated row.

    >>> from jels_pyomo import Parameters
    >>> eoq = Parameters(D=1300, P=math.inf, S=0, F=8, h_v=0, h_b=0.225)
    >>> one_at_a_time(eoq, ["F"], [3])["objective_change"].round(6).tolist()
    [0.0, 1.0]
    """
    study = Base.of(base, proving(arguments))
    if isinstance(changes, str) or not isinstance(changes, Iterable) or not (changes := [*changes]):
        raise InputError(f"changes must be a list of shares, such as [-0.5, 0.5]; got {changes!r}")
    changes = [_CHANGE.check("each change", change) for change in changes]
    cases: list[dict[str, Value]] = [{}]
    keys, notes = [(BASE_ROW, 0.0, math.nan)], [""]
    for field, value in movable(study, names).items():
        for change in changes:
            moved, note = _moved(study, field, value, change)
            cases.append({field.name: _given(study, field, moved)})
            keys.append((field.name, change, moved))
            notes.append(note)
    solved = solve_cases(pd.DataFrame(cases), study, arguments)
    results = _results_of(solved, cases)
    _require_base(results.iloc[0])
    say_if_no_bound(results, study.settings.regime)
    results["message"] = (pd.Series(notes) + " " + results["message"]).str.strip()
    table = beside(pd.DataFrame(keys, columns=["parameter", "change", "value"]), results)
    first = results["objective"].iloc[0]
    table["objective_change"] = (results["objective"] - first) / abs(first) if first else math.nan
    table.attrs = solved.attrs
    return table


def movable(
    study: Base, names: Iterable[str] | None = None, own_too: bool = True
) -> dict[Field, float]:
    """The parameters to move, with their values. A list of costs has the factor 1."""
    chosen = [names] if isinstance(names, str) else names
    if chosen is None:
        own = list(study.own) if own_too else []
        fields = list(map(study.field, [*study.p.to_dict(), *own]))
        fields = [f for f in fields if _can_move(study.value_of(f)) and f not in COMPARISON.fields]
        if fixed := [field.name for field in fields if not study.can_vary(field)]:
            note = f"a built model's parts are fixed, so these do not move: {', '.join(fixed)}"
            warnings.warn(note, Notice, stacklevel=3)
        fields = list(filter(study.can_vary, fields))
    else:
        fields = list(map(study.field, chosen))
    if not fields:
        raise InputError("names is empty; name at least one parameter")
    for field in fields:
        if isinstance(field.valid, Words):
            raise InputError(f"{field.title} is a word; use sweep to vary it")
        if not _can_move(study.value_of(field)):
            raise InputError(f"{field.title} is zero, infinite or not set; use sweep to vary it")
    return {field: study.value_of(field) if field.is_number else 1.0 for field in fields}


def _can_move(value: Value | None) -> bool:
    return isinstance(value, tuple) or (
        isinstance(value, int | float) and 0 < abs(value) < math.inf
    )


def _results_of(solved: pd.DataFrame, cases: list[dict[str, Value]]) -> pd.DataFrame:
    """The result fields under their own names, without the parameters that stand before them."""
    inputs = {name for case in cases for name in case}
    results = solved.iloc[:, len(inputs) :]
    return results.rename(columns={f"result_{name}": name for name in inputs})


def _require_base(base: pd.Series) -> bool:
    """Raise if the base has no answer. Returns whether the run was cut short before it had one."""
    cut_short = base["message"].startswith((INTERRUPTED, ABANDONED))
    if base["status"] in NO_ANSWER and not cut_short:
        raise ERRORS[base["status"]](base["message"])
    return cut_short


def _moved(study: Base, field: Field, value: float, change: float) -> tuple[float, str]:
    """The value after a change by this share, and what to say of it."""
    step, note = value * change, ""
    if change and study.is_count(field):
        step = math.copysign(max(1, round(abs(step))), step)
    elif not field.is_number:
        note = f"Each cost in {field.name} is multiplied by the value shown."
    elif field in PART_OF and not field.valid.holds(1.0) and 0.5 < value < 1:
        # A fill rate of 0.98 has no room for 10% more.
        step = (1 - value) * change
        note = f"{field.name} moves by {100 * abs(change):g}% of its distance to 1."
    return value + step, note


class _Move(NamedTuple):
    """The lower and the higher value, and what to say of them."""

    sides: list[float]
    notes: list[str]


def _both_ways(study: Base, field: Field, value: float, change: float) -> _Move:
    (one, note), (other, _) = (_moved(study, field, value, c) for c in (-change, change))
    sides, notes = sorted([one, other]), [note] if note else []
    for at, side in enumerate(sides):
        try:
            # A value outside the field's own range is left for its row to report.
            if field.is_number and field.valid.holds(side):
                study.at({field: side})
        except InputError as error:
            sides[at] = value
            notes.append(f"{field.name} moves one way only, because at {readable(side)} {error}.")
    return _Move(sides, notes)


def _given(study: Base, field: Field, side: float) -> Value:
    return side if field.is_number else tuple((a, b * side) for a, b in study.value_of(field))
