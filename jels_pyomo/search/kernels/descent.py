"""From a point to the bottom of its basin, by sequential quadratic programming.

It moves the logarithms of the positive variables, in which most lot-sizing terms are convex, and
uses exact second derivatives. It only proposes points, so nothing here affects a proof.
"""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.functions import INF, clip, exp, is_finite, log, sqrt
from jels_pyomo.search.kernels.graph import CEIL, FAR, SUM, VALUE, Graph, Limits, is_switch
from jels_pyomo.search.kernels.narrowing import arguments_for, mark_needed
from jels_pyomo.search.kernels.points import Point, add_hessian, differentiate, evaluate_held
from jels_pyomo.search.kernels.quadratic import (
    GRADIENT,
    LEAST_PIVOT,
    MULTIPLIER,
    NEED,
    SLACK,
    SOLUTION,
    Quadratic,
    factorise,
    set_apart,
    solve_quadratic,
)

# Columns of `held`, which has a row for each node that a limit or a switch holds.
_LEAST, _MOST, _MULTIPLIER, _PENALTY = range(4)
# Columns of `moving`, which has a row for each variable that can move. A unit of 0 is a logarithm.
_START, _UNIT, _AT_BOUND = range(3)
# A step is at most this long, in logarithms or units.
_REACH = 5.0
# A limit counts as met within this share of its size.
_MET = 1e-13
# How many times further than it comes early a point keeps from a jump to another level.
_CLEAR = 5


class Descent(NamedTuple):
    """Room for the work. `nodes` and `variables` say what each row of `held` and `moving` is."""

    nodes: Array
    held: Array
    variables: Array
    moving: Array
    slopes: Array
    weights: Array
    needed: Array


@kernel
def _list_held(
    graph: Graph, limits: Limits, point: Point, d: Descent, variables: int, inset: float
) -> int:
    mark_needed(graph, limits, point.low, point.high, d.needed)
    count = 0
    for k in range(variables, len(graph.op)):
        node, least, most = k, limits.inner[k, 0], limits.inner[k, 1]
        if not is_switch(graph.op[k]):
            least, most = max(least, point.low[k]), min(most, point.high[k])
        if is_switch(graph.op[k]) and d.needed[k]:
            node = graph.first[k]
            least, most = arguments_for(graph.op[k], point.low[k], point.high[k])
            clear = _CLEAR * graph.numbers[graph.constant[k], VALUE] * point.size[node]
            if clear > 0:
                least, most = least + inset * point.size[node], most - inset * point.size[node]
            least, most = (least + clear, most) if graph.op[k] == CEIL else (least, most - clear)
        if (least > -INF or most < INF) and not point.frozen[k]:
            d.nodes[count], d.held[count, _LEAST], d.held[count, _MOST] = node, least, most
            d.held[count, _MULTIPLIER] = d.held[count, _PENALTY] = 0.0
            count += 1
    return count


@kernel
def _linearise(graph: Graph, point: Point, d: Descent, variables: int, size: int) -> None:
    for j in range(size):
        k = d.variables[j]
        x, width = point.value[k], point.high[k] - point.low[k]
        unit = 0.0 if point.low[k] > 0 else min(width, max(abs(x), width if width < 1e4 else 1.0))
        d.moving[j, _START], d.moving[j, _UNIT] = x, unit
        d.slopes[k, j] = unit if unit > 0 else x
    differentiate(graph, point, variables, d.slopes, size)


@kernel
def _state_rows(graph: Graph, point: Point, d: Descent, q: Quadratic, size: int, held: int) -> None:
    """A pair of rows, from below and from above, for each variable and then each held node."""
    for pair in range(size + held):
        k = d.variables[pair] if pair < size else d.nodes[pair - size]
        value, length = point.value[k], 0.0
        for j in range(size):
            length += d.slopes[k, j] * d.slopes[k, j]
        length = sqrt(length)
        moves = 0 < length < INF and is_finite(value)
        for end in range(2):
            row, sign = 2 * pair + end, 1 - 2 * end
            if pair < size:
                limit = point.high[k] if end else point.low[k]
                in_logs = d.moving[pair, _UNIT] == 0
            else:
                limit = d.held[pair - size, _MOST if end else _LEAST]
                in_logs = graph.op[k] != SUM and value > 0 and limit > 0
            need = -INF
            if moves and is_finite(limit):
                need = sign * (value * log(limit / value) if in_logs else limit - value) / length
            q.rows[row, NEED] = max(need, -_REACH) if pair < size else need
            q.rows[row, SLACK] = _MET * (point.size[k] / length + 1) if moves else 0.0
            for j in range(size):
                q.normals[row, j] = sign * d.slopes[k, j] / length if moves else 0.0
        if pair >= size:
            d.weights[k] -= d.held[pair - size, _MULTIPLIER] if moves else 0.0


@kernel
def _state_objective(
    graph: Graph, point: Point, d: Descent, q: Quadratic, size: int, held: int, is_first: bool
) -> None:
    """The Lagrangian's Hessian, made positive definite. The first step has no multipliers."""
    variables = len(d.variables)
    for i in range(size):
        for j in range(size):
            q.hessian[i, j] = 0.0
    d.weights[graph.objective] += 1.0
    add_hessian(graph, point, variables, d.slopes, size, d.weights, q.hessian)
    largest = 0.0
    for j in range(size):
        k, slope = d.variables[j], d.slopes[graph.objective, j]
        if d.moving[j, _UNIT] == 0:
            q.hessian[j, j] += d.weights[k] * point.value[k]
        q.vectors[GRADIENT, j] = slope
        largest = max(largest, max(abs(q.hessian[j, j]), abs(slope)))
    for j in range(size):
        # A variable that only constraints move must not make the matrix ill-conditioned.
        slope = abs(q.vectors[GRADIENT, j])
        least = max(slope / 100, 1e-12 * largest)
        if slope == 0:
            least = largest * (1e-4 if d.moving[j, _UNIT] > 0 else 1e-9)
        q.vectors[LEAST_PIVOT, j] = least if least > 0 else 1.0
    if factorise(q, size):
        return
    # Only the directions along the binding limits matter, so those across them are made convex.
    count = 0
    for pair in range(size + held):
        if pair < size:
            binds = d.moving[pair, _AT_BOUND] != 0
        else:
            binds = d.held[pair - size, _MULTIPLIER] != 0
        is_met = min(abs(q.rows[2 * pair, NEED]), abs(q.rows[2 * pair + 1, NEED])) < 1e-8
        if (is_met if is_first else binds) and set_apart(q, size, count, 2 * pair, largest):
            count += 1
    factorise(q, size)


@kernel
def _penalty(point: Point, d: Descent, held: int) -> float:
    total = 0.0
    for row in range(held):
        value = point.value[d.nodes[row]]
        if d.held[row, _PENALTY] > 0:
            excess = max(d.held[row, _LEAST] - value, value - d.held[row, _MOST])
            total += 0.0 if excess <= 0 else d.held[row, _PENALTY] * excess
    return total


@kernel
def _move(point: Point, d: Descent, q: Quadratic, size: int, share: float) -> None:
    for j in range(size):
        k, start, unit = d.variables[j], d.moving[j, _START], d.moving[j, _UNIT]
        step = share * q.vectors[SOLUTION, j]
        x = start + unit * step if unit > 0 else start * exp(step)
        if share == 1 and abs(x) < 10 * _MET * unit:
            x = 0.0  # A limit of zero has no room for rounding.
        if share == 1 and d.moving[j, _AT_BOUND] != 0:
            x = point.low[k] if d.moving[j, _AT_BOUND] > 0 else point.high[k]
        point.value[k] = clip(clip(x, -FAR, FAR), point.low[k], point.high[k])


@kernel
def _take_multipliers(d: Descent, q: Quadratic, size: int, held: int) -> None:
    for pair in range(size + held):
        below, above = q.rows[2 * pair, MULTIPLIER], q.rows[2 * pair + 1, MULTIPLIER]
        if pair < size:
            is_bound = q.rows[2 * pair + (0 if below > 0 else 1), NEED] > -_REACH
            d.moving[pair, _AT_BOUND] = below - above if is_bound else 0.0
            continue
        row, length = pair - size, 0.0
        for j in range(size):
            length += d.slopes[d.nodes[row], j] * q.normals[2 * pair, j]
        multiplier = (below - above) / length if length > 0 else 0.0
        d.held[row, _MULTIPLIER] = multiplier
        d.held[row, _PENALTY] = max(2 * abs(multiplier), d.held[row, _PENALTY] / 2)


@kernel
def descend(
    graph: Graph,
    limits: Limits,
    point: Point,
    d: Descent,
    q: Quadratic,
    variables: int,
    steps: int,
    precision: float,
    inset: float,
) -> None:
    """Move the point within its ranges, and leave it evaluated.

    It stops after so many `steps`, or after one that promised to gain no more than `precision`
    of the objective's terms. It keeps `inset` of an argument's size away from each jump.
    The `weights` are left near the slopes of the Lagrangian.
    """
    size = 0
    for k in range(variables):
        if point.low[k] < point.high[k]:
            d.variables[size], d.moving[size, _AT_BOUND] = k, 0.0
            size += 1
        for j in range(variables):
            d.slopes[k, j] = 0.0
    for k in range(len(graph.op)):
        d.weights[k] = 0.0
    evaluate_held(graph, point, variables, False)
    held = _list_held(graph, limits, point, d, variables, inset)
    for step in range(steps if size else 0):
        before = point.value[graph.objective]
        if not is_finite(before):
            return
        _linearise(graph, point, d, variables, size)
        for k in range(len(graph.op)):
            d.weights[k] = 0.0
        _state_rows(graph, point, d, q, size, held)
        _state_objective(graph, point, d, q, size, held, step == 0)
        solved = False
        for _ in range(3):
            solved = solve_quadratic(q, size, 2 * (size + held))
            if solved:
                break
            # The limits may be out of reach of one step, so it goes part of the way.
            for row in range(2 * (size + held)):
                q.rows[row, NEED] = min(q.rows[row, NEED], q.rows[row, NEED] / 4)
        if not solved:
            return
        _take_multipliers(d, q, size, held)
        penalty, slope, length = _penalty(point, d, held), 0.0, 0.0
        for j in range(size):
            slope += q.vectors[GRADIENT, j] * q.vectors[SOLUTION, j]
            length = max(length, abs(q.vectors[SOLUTION, j]))
        promised, share = penalty - slope, 1.0
        # Near the answer, a curved limit or rounding can make a good step look bad.
        terms = point.size[graph.objective]
        enough = precision * (terms - abs(graph.numbers[graph.constant[graph.objective], VALUE]))
        noise = 1e-14 * terms + (4 * abs(promised) if length < 1e-3 else 0.0)
        while True:
            _move(point, d, q, size, share)
            evaluate_held(graph, point, variables, False)
            gain = before + penalty - point.value[graph.objective] - _penalty(point, d, held)
            if gain >= 0.01 * share * promised - noise:
                break
            if share < 1e-4:
                _move(point, d, q, size, 0.0)
                evaluate_held(graph, point, variables, False)
                return
            share /= 3
        if length < 1e-9 or (abs(promised) <= enough and _penalty(point, d, held) <= enough / 100):
            return
