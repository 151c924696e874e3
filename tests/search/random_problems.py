"""Random problems, each written once for Pyomo and once for mpmath."""

import math
import operator
from typing import NamedTuple

import mpmath
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.statement import Statement


class UndefinedError(Exception):
    pass


def real(value):
    """Beyond floating point's range a policy could not be reported, so it is left out too."""
    if isinstance(value, mpmath.mpc) or not abs(value) < 1e300:
        raise UndefinedError
    return value


def modest(function):
    """mpmath would take long over exp(1e200)."""
    return lambda x: function(x if abs(x) < 1e4 else real(mpmath.inf))


NAMES = "log log10 sqrt sin cos tan asin acos atan asinh acosh atanh ceil floor"
UNARY = [(getattr(pyo, name), getattr(mpmath, name)) for name in NAMES.split()]
UNARY += [(getattr(pyo, n), modest(getattr(mpmath, n))) for n in ("exp", "sinh", "cosh", "tanh")]
UNARY += [(f, f) for f in (abs, lambda a: 1 / a)]
UNARY += [(lambda a, k=k: a**k,) * 2 for k in (2, 2, 3, 4, -2, -3, 0.3, 1.5, -0.5, 1e-5, -1e-9)]
UNARY += [
    (lambda a: 2**a, modest(lambda a: 2**a)),
    (lambda a: a / pyo.tanh(a), modest(lambda a: a / mpmath.tanh(a))),
    (lambda a: pyo.exp(a) - 1 - a, modest(lambda a: mpmath.exp(a) - 1 - a)),
    (lambda a: 1 - pyo.exp(a), modest(lambda a: 1 - mpmath.exp(a))),
    (lambda a: pyo.sqrt(2 + a**2) - a, lambda a: mpmath.sqrt(2 + a**2) - a),
    (
        lambda a: pyo.Expr_if(a >= 0.5, (a - 0.5) ** 1.5, 0),
        lambda a: (a - 0.5) ** 1.5 if a >= 0.5 else 0,
    ),
    (
        lambda a: pyo.Expr_if(a > 1, pyo.log(a - 1), 1e15),
        lambda a: mpmath.log(a - 1) if a > 1 else 1e15,
    ),
]
BINARY = [
    (f, f) for f in (operator.add, lambda a, b: a - 2.5 * b, operator.mul, operator.truediv)
] * 4
BINARY += [
    (operator.pow, lambda a, b: modest(lambda b: a**b)(b)),
    (lambda a, b: MaxExpression((a, b, 0.3)), lambda a, b: max(a, b, 0.3)),
    (lambda a, b: MinExpression((a, b)), min),
    (lambda a, b: pyo.Expr_if(a >= b, a * b, b - 1), lambda a, b: a * b if a >= b else b - 1),
    (
        lambda a, b: pyo.Expr_if(pyo.inequality(-0.5, a, 0.7, strict=True), 1, b),
        lambda a, b: 1 if -0.5 < a < 0.7 else b,
    ),
]
RANGES = [(-3, 2), (0, 4), (0.2, 50), (0.2, 50), (-9, -0.1), (0.5, None), (None, 1), (None, None)]
DOMAINS = [pyo.Reals] * 4 + [pyo.Integers]


def random_term(rng, depth, scales):
    """Its Pyomo expression and its exact value, each as a function of the variables."""
    if depth == 0:
        k, weight = rng.randrange(3), rng.choice([1, 1, rng.gauss(0, 1), rng.uniform(0.1, 3)])
        weight, shift = weight / scales[k], rng.choice([0, 0, rng.gauss(0, 1), -1])
        return (lambda x: weight * x[k] + shift,) * 2
    a, b = random_term(rng, depth - 1, scales), random_term(rng, rng.randrange(depth), scales)
    if rng.random() < 0.4:
        f, g = rng.choice(UNARY)
        return lambda x: f(a[0](x)), lambda x: real(mpmath.mpf(1) * g(a[1](x)))
    f, g = rng.choice(BINARY)
    return lambda x: f(a[0](x), b[0](x)), lambda x: real(mpmath.mpf(1) * g(a[1](x), b[1](x)))


class Problem(NamedTuple):
    """`points` are feasible, each with its exact loss. One of them meets every limit exactly."""

    m: pyo.ConcreteModel
    statement: Statement
    points: list

    def search(self):
        return GlobalSearch(self.statement)

    def in_order(self, search, point):
        by_name = dict(zip((x.name for x in self.m.x.values()), point, strict=True))
        return [by_name[search.variables[k].name] for k in range(len(search.variables))]


def random_problem(rng, vast=False):
    """With `vast`, the variables and the loss have magnitudes from 1e-150 to 1e150."""
    while True:
        problem = _attempt(rng, vast)
        if problem is not None and len(problem.points) >= 6:
            return problem


def _attempt(rng, vast):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    scales = [10.0 ** rng.randint(-150, 150) if vast else 1.0 for _ in range(3)]
    for x, scale in zip(m.x.values(), scales, strict=True):
        x.bounds = [None if end is None else end * scale for end in rng.choice(RANGES)]
        x.domain = pyo.Reals if vast else rng.choice(DOMAINS)
    money = 10.0 ** rng.randint(-150, 150) if vast else 1.0
    terms = [random_term(rng, depth, scales) for depth in (3, 2, 1)]
    rows = [random_term(rng, rng.randrange(3), scales) for _ in range(rng.randrange(3))]
    points = []
    with mpmath.workdps(60):
        for _ in range(16):
            point = [
                _value_for(rng, x, scale) for x, scale in zip(m.x.values(), scales, strict=True)
            ]
            exact = list(map(mpmath.mpf, point))
            try:
                loss = real(sum(money * term[1](exact) for term in terms))
                points.append((point, loss, [row[1](exact) for row in rows]))
            except (UndefinedError, ZeroDivisionError):
                continue
    if not points:
        return None
    m.rows = pyo.ConstraintList()
    x, limits = list(m.x.values()), [float(value) for value in points[0][2]]
    signs = [rng.choice([-1, 1]) for _ in rows]
    for row, limit, sign in zip(rows, limits, signs, strict=True):
        m.rows.add(row[0](x) <= limit if sign > 0 else row[0](x) >= limit)
    feasible = [points[0]] + [
        each
        for each in points[1:]
        if all(s * (v - limit) <= 0 for v, limit, s in zip(each[2], limits, signs, strict=True))
    ]
    objective = sum(money * term[0](x) for term in terms)
    statement = Statement(objective, False, list(m.rows.values()))
    return Problem(m, statement, [(point, loss) for point, loss, _ in feasible])


def _value_for(rng, x, scale):
    low = -6 * scale if x.lb is None else x.lb
    high = 6 * scale if x.ub is None else min(x.ub, 6 * scale)
    if x.is_integer():
        return float(rng.randint(math.ceil(low), math.floor(high)))
    return rng.uniform(low, high)
