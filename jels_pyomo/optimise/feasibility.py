"""Whether a model has a policy at all, which constraints forbid one, and whether it may idle."""

import math

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.errors import InfeasibleError
from jels_pyomo.inputs.columns import Columns, from_parameters
from jels_pyomo.model.hooks import cures_of
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.model.state import market_size, markets_of, may_close
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.search_space import global_search
from jels_pyomo.optimise.subproblem import Goal, Subproblem
from jels_pyomo.parameters import Parameters
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.conflicts import conflicting, locally_conflicting
from jels_pyomo.solvers.problem import Condition, Row, variables_in
from jels_pyomo.solvers.variables import relaxed

_BOXES = 20_000
# Demand below this share of the market is none.
NO_SALES = 1e-9


def rates_suffice(p: Parameters) -> bool:
    """Whether the line and the inspectors can keep up with the demand, in the paper's model."""
    return bool(ReducedProblem.of(from_parameters([p]), "exact").feasible().all())


def require_rates(p: Columns, moments: str, table_rows: np.ndarray | None = None) -> np.ndarray:
    """For rows with a fixed demand: the least that each must invest to meet it, or an error."""
    reduced = ReducedProblem.of(p, moments)
    messages.require_rates(reduced, table_rows)
    with np.errstate(all="ignore"):
        return reduced.invested(reduced.p.q_high, p.S)


def feasibility(sub: Subproblem, constraints: list[Condition]) -> Status:
    """CONVERGED if a policy meets these constraints, INFEASIBLE if provably none does."""
    search = global_search(sub, Goal(0.0, False), constraints, sub.solver.deadline)
    search.start_here()
    search.tree.run(0.5, _BOXES)
    if search.tree.point is not None:
        return Status.CONVERGED
    proven = search.tree.bound == math.inf and not search.assumptions()
    return Status.INFEASIBLE if proven else Status.FAILED


def infeasible_by_search(sub: Subproblem) -> InfeasibleError:
    """The error for a search that found no policy. It names the constraints in conflict."""
    status = feasibility(sub, sub.constraints)
    if status is Status.CONVERGED:
        return InfeasibleError(
            "No feasible policy was found at which the objective is defined; "
            "check the logarithms, roots and divisions in it."
        )
    if status is not Status.INFEASIBLE:
        return InfeasibleError(
            "No feasible policy was found, though it is not proven that none exists."
        )
    names = conflicting(sub.constraints, lambda some: feasibility(sub, some))
    reason = _cannot_hold(names) if names else "the variables' bounds and domains allow none"
    return InfeasibleError(
        " ".join([f"{messages.PROVEN_INFEASIBLE}{reason}.", *cures_of(sub.m, names)])
    )


def infeasible_locally(m: BlockData, constraints: list[Condition], tried: str) -> InfeasibleError:
    """The error for local solves that all failed. Starts from the values that the model holds."""
    with relaxed(v for v in variables_of(m) if v.is_integer()):
        names = locally_conflicting(constraints)
    if names:
        return InfeasibleError(f"No feasible policy was found: {_cannot_hold(names)}.")
    return InfeasibleError(
        f"No feasible policy was found for {tried}; the constraints may allow only fractions."
    )


def _cannot_hold(names: list[str]) -> str:
    return f"{', '.join(names)} {'cannot hold' if len(names) == 1 else 'cannot all hold'}"


def may_sell_nothing(sub: Subproblem) -> bool:
    """Whether every demand may be zero, for a profit of zero."""
    markets = markets_of(sub.m)
    if not sub.goal.maximise:
        return False
    if not all(map(may_close, markets)):
        return False
    demands = {id(b.D) for b in markets}
    if not sub.changed or not any(
        demands.intersection(map(id, variables_in(c)))
        for c in sub.constraints
        if not has_role(c, Role.MET_BY_NO_TRADE)
    ):
        return True
    no_sales = [Row("no sales", b.D, None, NO_SALES * market_size(b)) for b in markets]
    return feasibility(sub, [*sub.constraints, *no_sales]) is Status.CONVERGED
