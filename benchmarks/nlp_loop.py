"""The harder baseline for a changed model: IPOPT at each n, with no bound and no second start.

It is made as quick as such a loop can fairly be: translated once, in logarithms, with each solve
started from the last answer. The models given to it have positive, continuous variables.
"""

import math
import operator

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import NumericValue

from jels_pyomo.solvers.problem import is_bounded

OPERATIONS = {
    "sum": lambda *terms: sum(terms),
    "prod": operator.mul,
    "mon": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "neg": operator.neg,
    "exp": casadi.exp,
    "log": casadi.log,
}
OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {"print_level": 0, "sb": "yes", "mu_init": 1e-6},
}


def translate(node: NumericValue | float, symbols: ComponentMap) -> casadi.SX | float:
    if pyo.is_fixed(node):
        return pyo.value(node)
    if node.is_variable_type():
        return symbols[node]
    if node.is_named_expression_type():
        return translate(node.expr, symbols)
    return OPERATIONS[node.getname()](*(translate(part, symbols) for part in node.args))


def least_loss(m: pyo.ConcreteModel, top: int) -> float:
    """The least cost, or negated profit, for n from 1 to `top`."""
    for v in m.component_data_objects(pyo.Var):
        if v.has_lb() and v.lb == v.ub:
            v.fix(v.lb)
    free = [v for v in m.component_data_objects(pyo.Var) if not (v is m.n or v.fixed)]
    rows = [c for c in m.component_data_objects(pyo.Constraint) if not pyo.is_fixed(c.body)]
    rows = [c for c in rows if is_bounded(c)]
    n, logs = casadi.SX.sym("n"), casadi.SX.sym("logs", len(free))
    symbols = ComponentMap([(m.n, n), *((v, casadi.exp(logs[k])) for k, v in enumerate(free))])
    scale = abs(pyo.value(m.objective))
    loss = int(m.objective.sense) * translate(m.objective.expr, symbols) / scale
    bodies = casadi.vertcat(*(translate(c.body, symbols) for c in rows))
    solver = casadi.nlpsol("loop", "ipopt", {"x": logs, "p": n, "f": loss, "g": bodies}, OPTIONS)
    limits = {
        "lbx": [math.log(v.lb) if v.lb else -math.inf for v in free],
        "ubx": [math.log(v.ub) if v.has_ub() else math.inf for v in free],
        "lbg": [c.lb if c.has_lb() else -math.inf for c in rows],
        "ubg": [c.ub if c.has_ub() else math.inf for c in rows],
    }
    start, best = np.log([v.value for v in free]), math.inf
    for shipments in range(1, top + 1):
        answer = solver(x0=start, p=shipments, **limits)
        if solver.stats()["success"]:
            start, best = answer["x"], min(best, scale * float(answer["f"]))
    return best
