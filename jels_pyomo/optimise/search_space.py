"""Pose a subproblem for the global search, in the variables that suit it best."""

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData

from jels_pyomo.model import costs
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.hooks import solved_out
from jels_pyomo.model.quantities import load_of
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.optimise.subproblem import Goal, Subproblem
from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.statement import Statement
from jels_pyomo.solvers.problem import Condition, Row
from jels_pyomo.tape.reader import Expression


def global_search(
    sub: Subproblem, goal: Goal, constraints: list[Condition], deadline: float
) -> GlobalSearch:
    return GlobalSearch(statement_of(sub, goal, constraints), deadline)


def statement_of(
    sub: Subproblem, goal: Goal, constraints: list[Condition], solves_out: bool = False
) -> Statement:
    """The search's problem. `solves_out` puts in the parts' optima, which suit only some goals."""
    m, definitions, restated = sub.m, ComponentMap(), None
    if solves_out and not sub.changes.edited:
        definitions.update((x, best) for x, best in solved_out(m) if not x.fixed)
    if m.component("q_in_log") is not None and sub.changes.spare_the_interval_form:
        restated = _in_defect_form(m, constraints, definitions)
    # A large n would turn any excess over the line's capacity into a saving. And rounding must
    # not decide whether the line ever stops.
    exact = [] if "capacity" in sub.changes.reshaped else [id(m.capacity)]
    return Statement(
        *goal, constraints, definitions, _valid_inequalities(sub), exact, [load_of(m)], restated
    )


def _valid_inequalities(sub: Subproblem) -> list[Expression]:
    """The parts' valid inequalities, which hold only for formulas and ranges as they were built."""
    touched = {name.partition(".")[0] for name in sub.changes.reshaped}
    return [
        expression
        for part, b in blocks_of(sub.m).items()
        if part.valid_inequalities and touched.isdisjoint({part.name, "n", "rho", "capacity"})
        for expression in part.valid_inequalities(sub.m, b)
    ]


def _in_defect_form(
    m: BlockData, constraints: list[Condition], definitions: ComponentMap
) -> list[Condition]:
    """Restate the interval form in q, which in T and Q is a tiny difference of large numbers."""
    f = costs.flow(m, m.q_in_log, m.D)
    definitions[m.q] = m.q_in_log
    if m.f.expr is not m.P:
        definitions[m.f] = f
    implied = Role.DEFECT_FLOOR | Role.DEFECT_CEILING
    kept = [c for c in constraints if not (c is m.log_argument or has_role(c, implied))]
    if m.T.is_continuous() and not m.T.fixed:
        definitions[m.T] = costs.interval(f, m.Q)
    elif m.Q.is_continuous() and not m.Q.fixed:
        definitions[m.Q] = f * m.T
    else:
        kept.append(Row(m.log_argument.name, f * m.T / m.Q, 1, 1))
    return kept
