"""Change one parameter at a time."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from jels_pyomo.errors import ERRORS, InputError
from jels_pyomo.inputs.catalogue import PART_OF, find
from jels_pyomo.inputs.fields import COUNT, WHOLE, Field, Range, Value, Words
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.parameters import Parameters, as_parameters
from jels_pyomo.results import NO_ANSWER
from jels_pyomo.studies.tables import ABANDONED, INTERRUPTED, solve_table

FRACTION = Range("a fraction in (0, 1), such as 0.1", lambda v: 0 < v < 1)


def sensitivity(
    parameters: Any, names: Iterable[str] | None = None, change: float = 0.1, **arguments: Any
) -> pd.DataFrame:
    """Solve again with each parameter lower and higher by the fraction `change`.

    The rows are ranked by `elasticity`: the per cent change in the objective for one per cent in
    the parameter, between those two values. Without `names`, every parameter is varied that is
    not zero, infinite or a word. Takes the arguments of `solve_table`. See docs/tables.md.

    >>> from jels_pyomo import Parameters
    >>> eoq = Parameters(D=1300, P=math.inf, S=0, F=8, h_v=0, h_b=0.225)
    >>> sensitivity(eoq, ["F"])["elasticity"].round(2).tolist()
    [0.5]
    """
    p, change = as_parameters(parameters), FRACTION.check("change", change)
    movable = {
        name: 1.0 if isinstance(value, tuple) else value
        for name, value in p.to_dict().items()
        if isinstance(value, tuple) or (find(name).is_number and 0 < value < math.inf)
    }
    chosen = movable if names is None else [names] if isinstance(names, str) else names
    fields = list(dict.fromkeys(map(find, chosen)))
    cases: list[dict[str, Value]] = [{}]
    moves = {}
    for field in fields:
        if isinstance(field.valid, Words):
            raise InputError(f"{field.title} is a word; use sweep to vary it")
        if field.name not in movable:
            raise InputError(f"{field.title} is zero, infinite or not set; use sweep to vary it")
        moves[field] = _move(p, field, movable[field.name], change)
        cases += [{field.name: _given(p, field, side)} for side in moves[field].sides]
    solved = solve_table(pd.DataFrame(cases), p, **arguments)
    base = solved.iloc[0]
    # A run that was cut short still has its finished rows to give.
    cut_short = base["message"].startswith((INTERRUPTED, ABANDONED))
    if base["status"] in NO_ANSWER and not cut_short:
        raise ERRORS[base["status"]](base["message"])
    rows = []
    for position, field in enumerate(fields):
        low, high = solved.iloc[2 * position + 1], solved.iloc[2 * position + 2]
        value, (sides, notes) = movable[field.name], moves[field]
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
            | {"message": base["message"] if cut_short else " ".join(reasons)}
        )
    if not rows:
        raise InputError("names is empty; name at least one parameter")
    table = pd.DataFrame(rows).sort_values("elasticity", key=abs, ascending=False, kind="stable")
    table.attrs = solved.attrs
    return table.reset_index(drop=True)


class _Move(NamedTuple):
    """The lower and the higher value, and what to say of them."""

    sides: list[float]
    notes: list[str]


def _move(p: Parameters, field: Field, value: float, change: float) -> _Move:
    step, notes = value * change, []
    if field.valid is COUNT or field.valid is WHOLE:
        step = max(1, round(step))
    elif not field.is_number:
        notes.append(f"Each cost in {field.name} is multiplied by the value shown.")
    elif field in PART_OF and not field.valid.holds(1.0) and 0.5 < value < 1:
        # A fill rate of 0.98 has no room for 10% more.
        step = (1 - value) * change
        notes.append(f"{field.name} moves by {100 * change:g}% of its distance to 1.")
    sides = [value - step, value + step]
    for at, side in enumerate(sides):
        try:
            # A value outside the field's own range is left for its row to report.
            if field.is_number and field.valid.holds(side):
                p.replace(**{field.name: side})
        except InputError as error:
            sides[at] = value
            notes.append(f"{field.name} moves one way only, because at {readable(side)} {error}.")
    return _Move(sides, notes)


def _given(p: Parameters, field: Field, side: float) -> Value:
    return side if field.is_number else tuple((a, b * side) for a, b in getattr(p, field.name))
