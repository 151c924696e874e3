"""What today's policy costs, and what another saves."""

from typing import Any, NamedTuple

from jels_pyomo.errors import InfeasibleError, SolverError
from jels_pyomo.model import setup_cost
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.components import defect_variable
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.preparation import PreparedModel
from jels_pyomo.optimise.regimes import Regimes
from jels_pyomo.optimise.reporting import figures, messages
from jels_pyomo.optimise.starting_points import FirstGuess
from jels_pyomo.optimise.subproblem import StoppedError
from jels_pyomo.parts import BASELINE, COMPARISON
from jels_pyomo.results import Rows
from jels_pyomo.solvers.problem import Row
from jels_pyomo.solvers.variables import restore
from jels_pyomo.tape.values import evaluate

# A saving below this share of the objective is the search's own noise.
_SAME = 1e-7


class Today(NamedTuple):
    """`objective` is None if the policy cannot be followed, and the `notes` then say why."""

    objective: float | None
    is_profit: bool
    notes: list[str]
    breakdown: Rows = ()

    def beside(self, fields: dict[str, Any]) -> dict[str, Any]:
        """A result's fields with the comparison."""
        saving = None
        if self.objective is not None:
            saving = (fields["objective"] - self.objective) * (1 if self.is_profit else -1)
            saving = saving if abs(saving) > _SAME * abs(self.objective) else 0.0
        own = {BASELINE.objective.name: self.objective, BASELINE.saved.name: saving}
        return fields | {
            "_reported": tuple((dict(fields.get("_reported", ())) | own).items()),
            "_today": self.breakdown,
            "message": " ".join([fields["message"], *self.notes]).strip(),
        }


def today_of(
    model: PreparedModel, solver: ChosenSolver, guess: FirstGuess | None = None
) -> Today | None:
    """None unless the scenario states today's policy. The variables keep their values."""
    m, is_profit = model.m, model.goal.maximise
    if (block := blocks_of(m).get(COMPARISON)) is None:
        return None
    rows = [*BASELINE.rows(m, block), Row("investing nothing", defect_variable(m), m.q0, None)]
    if not (level := setup_cost.variable(m)).fixed:
        rows.append(Row("today's set-up cost", level, m.S, None))
    values = [variable.value for variable in model.variables]
    try:
        sub, optimum = Regimes(model, solver.for_direct_method(), guess).best_within(rows)
        doubt = messages.open_gap(" ".join(optimum.notes))
        notes = [f"For today's policy: {doubt}"] if doubt else []
        if optimum.solution is None:
            notes.append("At today's shipment size no price covers the costs.")
            return Today(evaluate(model.constant), is_profit, notes, figures.constant_terms(m))
        with sub.showing(optimum.solution):
            money = figures.money_fields(m)
        return Today(money["objective"], is_profit, notes, money["_breakdown"])
    except InfeasibleError as error:
        reason = str(error).removeprefix(messages.PROVEN_INFEASIBLE).partition(". ")[0].rstrip(".")
        return Today(
            None,
            is_profit,
            [f"There is no saving, since today's policy cannot be followed: {reason}."],
        )
    except (SolverError, StoppedError) as error:
        return Today(
            None,
            is_profit,
            [f"There is no saving, since today's cost was not found: {str(error).rstrip('.')}."],
        )
    finally:
        restore(model.variables, values)
