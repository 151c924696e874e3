"""`solve` and `compare`."""

from typing import Any

import pandas as pd
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InfeasibleError, InputError, SolverError, status_of_error
from jels_pyomo.inputs.choices import REGIMES
from jels_pyomo.model.quantities import Quantities
from jels_pyomo.model.record import is_line, recorded_quantities
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.preparation import copy_of, inspected
from jels_pyomo.optimise.scenario import solve_scenario
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.results import Result, frame_of


def solve(source: object, /, **arguments: Any) -> Result:
    """The best policy for a scenario, or for a model from `build`, which then holds it.

    regime       "coordinated" (default), "independent", "independent_invested" or "vendor_leads"
    formulation  "defect" (default) or "interval"
    moments      "exact" (default in the defect form) or "mean" (default in the interval form)
    method       how n is found: "search" (default), "sweep", "paper", "minlp" or "direct"
    solver       "ipopt" (default), a name from `jels solvers` or Pyomo, or a solver object
    options      a dict of the solver's own options
    extend       a function that changes the model before it is solved, or a list of them
    values       a dict of values for your own parameters: the mutable Params that you added
    outputs      names of Vars, Expressions or Params of the model, to report their values
    certify      by default `search` proves a `bound`; True asks for a gap of 1e-6, False for none
    gap          how close the bound must be, as a share of the objective; by default 1e-4
    time_limit   seconds for each scenario
    verbose      True prints the solver's log

    Raises InputError, InfeasibleError or SolverError.

    >>> from jels_pyomo import example
    >>> result = solve(example("paper-fixed"))
    >>> result.shipments, round(result.objective, 2)
    (272, 31436.78)
    """
    settings = Settings.of(arguments).proving_by_default()
    with ChosenSolver(settings) as solver:
        return solve_scenario(source, settings.regime, solver)


def compare(source: object, /, **arguments: Any) -> pd.DataFrame:
    """A frame of the regimes, except `vendor_leads`. Takes `solve`'s arguments, except `regime`.

    A regime with no answer keeps its row, with the reason. A model is left as it was.

    >>> from jels_pyomo import example
    >>> compare(example("paper-fixed"))["shipments"].tolist()
    [272, 305, 263]
    """
    rows = []
    with ChosenSolver(Settings.of(arguments, without=("regime",)).proving_by_default()) as solver:
        for regime in REGIMES:
            try:
                rows.append(solve_scenario(copy_of(source), regime, solver).to_dict())
            except (InfeasibleError, SolverError) as error:
                rows.append(
                    {"status": status_of_error(error), "message": str(error), "regime": regime}
                )
    return frame_of(rows)


def quantities(m: BlockData) -> Quantities:
    """Expressions of a model that follow every part, for your own costs and constraints.

    buyer_stock, vendor_stock  the mean units on hand, with safety and consigned stock
    made                       the units made a year
    usable_share               the share of a lot that meets demand
    rejected_share             the share of a lot that inspection rejects

    >>> from jels_pyomo import build, example
    >>> round(quantities(build(example("equal-shipments"))).usable_share())
    1
    """
    if not isinstance(m, BlockData):
        raise InputError(f"quantities takes a model from build, not {type(m).__name__}")
    if is_line(m) and not recorded_quantities(m):
        inspected(m)  # This brings a model from an earlier release up to date.
    return Quantities(m)
