"""One solve, from top to bottom."""

import pyomo.environ as pyo

from jels_pyomo.errors import JelsError
from jels_pyomo.inputs.columns import from_parameters
from jels_pyomo.model.record import is_line
from jels_pyomo.model.state import clear_decisions
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods import direct
from jels_pyomo.optimise.preparation import PreparedModel, prepared
from jels_pyomo.optimise.regimes import Regimes
from jels_pyomo.optimise.reporting.results import Reporter
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.optimise.subproblem import StoppedError
from jels_pyomo.optimise.today import today_of
from jels_pyomo.results import Result


def solve_scenario(source: object, regime: str, solver: ChosenSolver) -> Result:
    """A model that is passed in keeps the solution, or no values if there is none."""
    settings = solver.settings
    solver.start_clock()
    try:
        with prepared(source, settings) as model, Regimes(model, solver) as regimes:
            reporter = Reporter(model, regime, settings, today_of(model, solver))
            if settings.method == "direct" and _has_closed_forms(model, regime, settings):
                return reporter.direct_result()
            try:
                return reporter.result(*regimes.decide(regime))
            except StoppedError as stop:
                raise reporter.stopped(stop) from None
    except JelsError:
        if isinstance(source, pyo.Block) and is_line(source):
            clear_decisions(source)
        raise


def _has_closed_forms(model: PreparedModel, regime: str, settings: Settings) -> bool:
    n = model.m.n
    if model.changes or settings.outputs or n.fixed or n.bounds != (1, None):
        return False
    return bool(direct.covers(from_parameters([model.p]), regime, settings.proof_gap)[0])
