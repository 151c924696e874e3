"""Change one parameter at a time."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from jels_pyomo.catalogue import find
from jels_pyomo.errors import ERRORS, InputError
from jels_pyomo.fields import COUNT, Range
from jels_pyomo.parameters import as_parameters
from jels_pyomo.results import NO_ANSWER, readable
from jels_pyomo.studies.tables import ABANDONED, INTERRUPTED, solve_table

_FRACTION = Range("a fraction in (0, 1), such as 0.1", lambda v: 0 < v < 1)


def sensitivity(
    parameters: Any, names: Iterable[str] | None = None, change: float = 0.1, **arguments: Any
) -> pd.DataFrame:
    """Solve again with each parameter lower and higher by the fraction `change`.

    `elasticity` is the per cent change in the objective for one per cent in the parameter,
    between those two values. By default every parameter that is finite and not zero is varied.
    Takes the arguments of `solve_table`.

    >>> from jels_pyomo import Parameters
    >>> eoq = Parameters(D=1300, P=math.inf, S=0, F=8, h_v=0, h_b=0.225)
    >>> sensitivity(eoq, ["F"])["elasticity"].round(2).tolist()
    [0.5]
    """
    p, change = as_parameters(parameters), _FRACTION.check("change", change)
    movable = {name: value for name, value in p.to_dict().items() if 0 < value < math.inf}
    chosen = movable if names is None else [names] if isinstance(names, str) else names
    fields = list(dict.fromkeys(map(find, chosen)))
    cases: list[dict[str, float]] = [{}]
    for field in fields:
        if field.name not in movable:
            raise InputError(f"{field.title} is zero, infinite or not set; use sweep to vary it")
        value = movable[field.name]
        step = max(1, round(value * change)) if field.valid is COUNT else value * change
        cases += [{field.name: value - step}, {field.name: value + step}]
    solved = solve_table(pd.DataFrame(cases), p, **arguments)
    base = solved.iloc[0]
    # A run that was cut short still has its finished rows to give.
    cut_short = base["message"].startswith((INTERRUPTED, ABANDONED))
    if base["status"] in NO_ANSWER and not cut_short:
        raise ERRORS[base["status"]](base["message"])
    rows = []
    for position, field in enumerate(fields):
        low, high = solved.iloc[2 * position + 1], solved.iloc[2 * position + 2]
        slope = (high["objective"] - low["objective"]) / (high[field.name] - low[field.name])
        value = movable[field.name]
        # Where the status changes, the objective has a kink and the elasticity spans it.
        reasons = [
            f"At {field.name} = {readable(side[field.name])}: {side['message']}"
            for side in (low, high)
            if side["status"] != base["status"]
        ]
        rows.append(
            {
                "parameter": field.name,
                "value": value,
                "low": low[field.name],
                "high": high[field.name],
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
