"""The solves behind a report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import JelsError, status_of_error
from jels_pyomo.inputs.choices import REGIMES
from jels_pyomo.inputs.fields import COUNT, Value
from jels_pyomo.model.own import apply_changes
from jels_pyomo.model.params import current_parameters
from jels_pyomo.optimise.api import solve
from jels_pyomo.optimise.preparation import unchanged_model
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Parameters
from jels_pyomo.reports.rounding import in_whole_units
from jels_pyomo.results import Result, frame_of
from jels_pyomo.studies.base import Base
from jels_pyomo.studies.sensitivity import FRACTION, movable, sensitivity
from jels_pyomo.studies.sharing import gains_between


@dataclass(frozen=True)
class Findings:
    """Where only a side question has no answer, its error stands instead.

    `model` is unsolved, and `overridden` has the parameters to which `extend` gave other values.
    """

    result: Result
    rounded: Result | None
    model: BlockData
    overridden: dict[str, Value | None]
    regimes: dict[str, Result | JelsError]
    gains: pd.DataFrame
    change: float
    sensitivity: pd.DataFrame | JelsError


def investigate(p: Parameters, change: float, arguments: Mapping[str, Any]) -> Findings:
    """Takes the arguments of `solve`, and `jobs` for the sensitivity. Raises as `solve` does."""
    solving = {name: value for name, value in arguments.items() if name != "jobs"}
    settings = Settings.of(solving)
    FRACTION.check("change", change)
    COUNT.check("jobs", arguments.get("jobs", 1))
    result = solve(p, **solving)
    model = unchanged_model(p, settings)
    before = current_parameters(model).to_dict()
    apply_changes(model, settings.change, settings.own_values)
    after = current_parameters(model).to_dict()
    overridden = {k: after.get(k) for k in before | after if before.get(k) != after.get(k)}
    regimes = {
        regime: result if regime == settings.regime else _tried(p, solving | {"regime": regime})
        for regime in dict.fromkeys([*REGIMES, settings.regime])
    }
    compared = frame_of([_row(regime, answer) for regime, answer in regimes.items()])
    gains = gains_between(compared, result.parameters)
    moved = _moved(p, change, arguments)
    return Findings(
        result,
        in_whole_units(p, result, arguments),
        model,
        overridden,
        regimes,
        gains,
        change,
        moved,
    )


def _tried(p: Parameters, arguments: Mapping[str, Any]) -> Result | JelsError:
    try:
        return solve(p, **arguments)
    except JelsError as error:
        return error


def _row(regime: str, answer: Result | JelsError) -> dict[str, Any]:
    if isinstance(answer, Result):
        return answer.to_dict()
    return {"status": status_of_error(answer), "message": str(answer), "regime": regime}


def _moved(p: Parameters, change: float, arguments: Mapping[str, Any]) -> pd.DataFrame | JelsError:
    try:
        names = [field.name for field in movable(Base.of(p, arguments))]
        table = sensitivity(p, names=names, change=change, **arguments)
    except JelsError as error:
        return error
    if table.attrs.get("interrupted"):
        raise KeyboardInterrupt
    return table
