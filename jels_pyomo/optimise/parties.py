"""Who decides what when the parties act alone."""

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo.model import costs
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.roles import Role, has_role, with_role
from jels_pyomo.model.state import decision_variables, is_priced
from jels_pyomo.optimise.subproblem import Goal
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import Condition, variables_in
from jels_pyomo.tape.reader import Expression


def buyer_goal(m: BlockData) -> Goal:
    """The buyer's objective (Eqs. 52, 62)."""
    if is_priced(m):
        return Goal(m.revenue - costs.purchases(m, m.D) - m.buyer_cost, True)
    return Goal(m.buyer_cost, False)


def added_variables(m: BlockData) -> list[VarData]:
    built_in = ComponentSet([m.n, *decision_variables(m)])
    return [v for v in variables_of(m) if v not in built_in]


def buyer_variables(
    m: BlockData, objective: Expression, constraints: list[Condition]
) -> ComponentSet:
    """Its own decisions, a user's variables in its cost, and those that only constrain these."""
    given = ComponentSet([defect_variable(m)])
    vendors = ComponentSet([m.n, *with_role(m, pyo.Var, Role.VENDOR_DECISION)])
    buyers = ComponentSet(v for v in with_role(m, pyo.Var, Role.BUYER_DECISION) if not v.fixed)
    buyers |= _free_in(buyer_goal(m)[0]) - vendors
    vendors |= _free_in(objective) - buyers
    links = [_free_in(constraint) - given for constraint in constraints]
    links = [link for link in links if link.isdisjoint(vendors)]
    while joining := [link for link in links if not link.isdisjoint(buyers) and not link <= buyers]:
        for link in joining:
            buyers.update(link)
    return buyers


def split_constraints(
    m: BlockData, constraints: list[Condition], buyers: ComponentSet
) -> tuple[list[Condition], list[Condition]]:
    """A constraint belongs to the first stage that has decided all its variables."""
    decided = buyers | ComponentSet([defect_variable(m)])
    first, second = [], []
    for constraint in constraints:
        if _free_in(constraint) <= decided and not has_role(constraint, Role.JOINT):
            first.append(constraint)
        else:
            second.append(constraint)
    return first, second


def _free_in(source: Condition | Expression) -> ComponentSet:
    return ComponentSet(variables_in(source))
