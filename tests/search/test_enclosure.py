"""For random expressions and boxes, every bound holds every point that Pyomo evaluates."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from scipy.optimize import linprog

from jels_pyomo.search.domains import Domain
from jels_pyomo.search.graph import Graph
from jels_pyomo.search.ranges import Enclosure
from jels_pyomo.search.reader import Reader
from jels_pyomo.search.relaxation import Boxes, Relaxation
from jels_pyomo.search.simplex import solve_all
from jels_pyomo.search.tree import Tree
from jels_pyomo.solvers.reader import evaluate
from tests.samples import sampled

FUNCTIONS = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
UNARY = [getattr(pyo, name) for name in f"{FUNCTIONS} ceil floor".split()]
UNARY += [abs, lambda a: 1 / a, lambda a: 2**a, lambda a: a / pyo.tanh(a)]
UNARY += [lambda a, k=k: a**k for k in (2, 3, 4, -2, -3)]
# Pyomo makes a complex number of a negative one's power; the root beside it refuses that.
UNARY += [lambda a, k=k: pyo.sqrt(a) / 100 + a**k for k in (0.3, 1.5, -0.5)]
BINARY = [
    *[lambda a, b: a + b, lambda a, b: a - 2.5 * b, lambda a, b: a * b, lambda a, b: a / b] * 3,
    lambda a, b: abs(a) ** b,
    lambda a, b: MaxExpression((a, b, 0.3)),
    lambda a, b: MinExpression((a, b)),
    lambda a, b: pyo.Expr_if(IF=a >= b, THEN=a * b, ELSE=b - 1),
    lambda a, b: pyo.Expr_if(IF=a < 0.4, THEN=b, ELSE=2),
    lambda a, b: pyo.Expr_if(IF=pyo.inequality(-0.5, a, 0.7, strict=True), THEN=1, ELSE=b),
]
RANGES = [(-3, 2), (0, 4), (0.2, 50), (-9, -0.1), (0.5, None), (None, 1), (None, None)]


def random_expression(rng, variables, depth):
    if depth == 0:
        return rng.normal() * variables[rng.integers(len(variables))] + rng.normal() * (
            rng.random() < 0.5
        )
    a, b = (random_expression(rng, variables, d) for d in (depth - 1, rng.integers(depth)))
    if rng.random() < 0.45:
        return UNARY[rng.integers(len(UNARY))](a)
    return BINARY[rng.integers(len(BINARY))](a, b)


def random_problem(rng):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=lambda *_: RANGES[rng.integers(len(RANGES))])
    x = list(m.x.values())
    objective = random_expression(rng, x, 3) + random_expression(rng, x, 1)
    m.rows = pyo.ConstraintList()
    for _ in range(rng.integers(3)):
        m.rows.add(random_expression(rng, x, rng.integers(3)) + 0.1 * x[0] <= rng.uniform(0, 2))
    return objective, list(m.rows.values())


def random_box(rng, enclosure, size):
    """Narrow, wide or endless sides, and finite ones inside them to draw points from."""
    low, high = (ends.copy() for ends in enclosure.whole)
    first, last = np.maximum(low[:size, 0], -6), np.minimum(high[:size, 0], 6)
    start = rng.uniform(first, last)
    end = np.minimum(start + 10 ** rng.uniform(-3, 1, size), last)
    kept = rng.random((2, size)) < 0.15
    low[:size, 0] = np.where(kept[0], low[:size, 0], start)
    high[:size, 0] = np.where(kept[1], high[:size, 0], end)
    return low, high, np.where(kept[0], first, start), np.where(kept[1], last, end)


def feasible_points(rng, reader, objective, rows, first, last):
    """Points and their objective, by Pyomo alone."""
    order = list(reader.graph.domains)
    for _ in range(12):
        point = rng.uniform(first, last)
        for variable, form in reader.variables.items():
            variable.set_value(float(point[order.index(*form.weights)]))
        value = evaluate(objective)
        if abs(value) < 1e8 and all(evaluate(row.body) <= row.ub for row in rows):
            yield point, value


@pytest.mark.parametrize("seed", sampled(range(8), range(3)))
def test_ranges_planes_and_bounds_hold_every_sampled_point(seed):
    rng, checked = np.random.default_rng(seed), 0
    for _ in range(30):
        objective, rows = random_problem(rng)
        reader = Reader(objective, 1, rows, ComponentMap())
        graph, size = reader.graph, len(reader.graph.domains)
        with np.errstate(all="ignore"):
            enclosure = Enclosure(graph)
            for _ in range(5):
                low, high, first, last = random_box(rng, enclosure, size)
                points = list(feasible_points(rng, reader, objective, rows, first, last))
                if points:
                    check_box(enclosure, low, high, points)
                    checked += len(points)
    assert checked > 200


def check_box(enclosure, low, high, points):
    graph = enclosure.graph
    x, expected = np.array([p for p, _ in points]).T, np.array([v for _, v in points])
    values, _ = graph.values(x)
    assert values[graph.objective] == pytest.approx(expected, rel=1e-6, abs=1e-6)
    r, empty, _ = enclosure.forward(low, high)
    assert not empty.any()
    for position, node in enumerate(graph.nodes):
        value = values[position]
        noise = 1e-9 * (1 + np.abs(value))
        assert not (r.low[position] > value + noise).any()
        assert not (r.high[position] < value - noise).any()
        for below in (True, False) if node else ():
            slopes, height = node.plane(r, r.of(position), below)
            terms = [slope * values[arg] for slope, arg in zip(slopes, node.args, strict=True)]
            room = (value - height - sum(terms)) * (1 if below else -1)
            assert not (room < -noise - 1e-12 * sum(map(abs, terms))).any(), node
    # Narrowing by a cutoff keeps every point below it, and the bound passes none.
    cutoff = np.median(expected) + 1e-6 * (1 + np.abs(expected).max())
    relaxation = Relaxation(enclosure, low, high, cutoff)
    assert relaxation.kept.size
    box, _ = relaxation.solve()
    better = x[:, expected <= np.median(expected)]
    assert ((box.low[: len(x)] <= better) & (better <= box.high[: len(x)])).all()
    assert box.bound[0] <= values[graph.objective].min() + 1e-9 * (1 + abs(expected.min()))


def test_the_planes_have_the_slope_of_the_function_in_a_small_box():
    rng, checked = np.random.default_rng(0), 0
    for function in UNARY * 4:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(initialize=(at := rng.uniform(-2, 3)))
        expression, sides = function(m.x) * m.x, []
        for step in (-1e-6, 1e-6):
            m.x.set_value(at + step)
            sides.append(evaluate(expression))
        if math.isnan(sum(sides)):
            continue
        graph = Reader(expression, 1, [], ComponentMap()).graph
        with np.errstate(all="ignore"):
            enclosure = Enclosure(graph)
            low, high = (ends.copy() for ends in enclosure.whole)
            low[1], high[1] = at - 1e-6, at + 1e-6
            box, _ = Relaxation(enclosure, low, high, math.inf).solve()
        # A wrong slope would leave an error of the order of the box's width, 1e-6.
        assert box.bound[0] == pytest.approx(min(sides), rel=1e-9, abs=1e-9)
        checked += 1
    assert checked > 80


def test_the_simplex_agrees_with_highs():
    rng = np.random.default_rng(0)
    cost, rows, limits = (
        rng.normal(size=(150, 5)),
        rng.normal(size=(150, 4, 5)),
        rng.normal(size=(150, 4)),
    )
    with np.errstate(all="ignore"):
        x, multipliers, infeasible = solve_all(cost, rows, limits)
    for k in range(150):
        peer = linprog(cost[k], rows[k], limits[k], bounds=(0, 1))
        reduced = (not infeasible[k]) * cost[k] + multipliers[k] @ rows[k]
        dual = np.minimum(reduced, 0).sum() - multipliers[k] @ limits[k]
        assert infeasible[k] == (peer.status == 2)
        assert (
            dual > 0 if infeasible[k] else (cost[k] @ x[k], dual) == pytest.approx((peer.fun,) * 2)
        )
    assert 10 < infeasible.sum() < 140


@pytest.mark.parametrize(
    ("domain", "allowed"),
    [
        (pyo.RangeSet(-7, 40), range(-7, 41)),
        (pyo.RangeSet(250, 2000, 250), range(250, 2001, 250)),
        (pyo.Set(initialize=[8, -1, 0, 2, 4.5]), [-1, 0, 2, 4.5, 8]),
        (pyo.RangeSet(1, 9, 4) | pyo.RangeSet(20, 24, 2), [1, 5, 9, 20, 22, 24]),
    ],
)
def test_splitting_loses_no_allowed_value_and_repeats_none(domain, allowed):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=domain)
    tree = Tree(Reader(m.x + 0.5, 1, [], ComponentMap()).graph)
    whole = Domain.of(m.x)
    boxes = Boxes(
        *np.array([[[0], [whole.low]], [[0], [whole.high]]], float), np.zeros(1), np.zeros((2, 1))
    )
    with np.errstate(all="ignore"):
        for _ in range(20):
            boxes = tree._split(boxes)
    assert sorted(boxes.low[1]) == sorted(boxes.high[1]) == list(allowed)


def test_a_steep_limit_is_not_forgiven_a_large_breach():
    graph = Graph()
    x, y = (graph.variable(Domain(0, 1e20)) for _ in range(2))
    graph.limit(graph.times(x, y), 1, 100)
    steep = dict.fromkeys(graph.limits, 1e13)
    points = np.array([[0, 0], [10, 10], [10 + 1e-7, 16]])
    assert graph.loss_at(points, steep).tolist() == [0, np.inf]
    graph.limits.clear()
    graph.limit(x - y, 0, 0)
    assert graph.loss_at(points, dict.fromkeys(graph.limits, 1e13)).tolist() == [0, np.inf]
