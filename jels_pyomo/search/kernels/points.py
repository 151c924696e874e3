"""The graph at one point, in plain floating point: values, slopes, and whether it is feasible."""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.curves import derivatives, value_at
from jels_pyomo.search.kernels.functions import INF, NAN, clip, is_finite
from jels_pyomo.search.kernels.graph import (
    CEIL,
    LOG,
    POWER,
    PRODUCT,
    SELECT,
    STEP,
    SUM,
    TOLERANCE,
    VALUE,
    Graph,
    Limits,
    is_choice,
    is_switch,
)
from jels_pyomo.search.kernels.narrowing import level_at

# A policy may use this share of the tolerance that the proof covers.
_POLICY_SHARE = 0.1
# A sum this small beside its terms, or such a logarithm, is rounding, which a vast n would magnify.
_NOISE = 4e-15
# Stands for the slope of a root at zero.
_STEEP = 1e12


class Point(NamedTuple):
    """Each node's value, and the size of the terms that it was added up from.

    The variables' values are the first. Each switch is held from `low` to `high`. Between
    several levels, a floor or a ceiling is its own argument, as a relaxed integer would be.
    A `frozen` node keeps its `low` value, whatever its arguments do.
    """

    value: Array
    size: Array
    low: Array
    high: Array
    frozen: Array


@kernel
def true_level(graph: Graph, point: Point, k: int) -> float:
    """A jump comes a little early, so that rounding cannot add a truck to a full load."""
    op, a = graph.op[k], graph.first[k]
    if point.value[a] != point.value[a]:
        return NAN
    early = graph.numbers[graph.constant[k], VALUE] * point.size[a]
    return level_at(op, point.value[a] - early if op == CEIL else point.value[a] + early)


@kernel
def branch_at(graph: Graph, point: Point, k: int) -> int:
    return graph.first[k] if point.value[graph.test[k]] > 0 else graph.second[k]


@kernel
def _evaluate_node(graph: Graph, point: Point, k: int) -> None:
    op, a, b, value = graph.op[k], graph.first[k], graph.second[k], point.value
    result = graph.numbers[graph.constant[k], VALUE]
    if op == SUM:
        size = abs(result)
        for t in range(a, b):
            weight, node = graph.numbers[graph.weight[t], VALUE], graph.term[t]
            result += weight * value[node]
            is_branch = graph.op[node] == SELECT
            size += abs(weight) * (point.size[node] if is_branch else abs(value[node]))
        value[k], point.size[k] = 0.0 if abs(result) < _NOISE * size else result, size
    elif is_choice(op):
        taken, test = branch_at(graph, point, k), value[graph.test[k]]
        value[k], point.size[k] = value[taken] if test == test else NAN, point.size[taken]
    elif op == PRODUCT:
        value[k] = value[a] * value[b]
        point.size[k] = max(point.size[a] * abs(value[b]), abs(value[a]) * point.size[b])
    elif op == LOG and abs(value[a] - 1) < _NOISE:
        value[k] = point.size[k] = 0.0
    else:
        value[k] = true_level(graph, point, k) if is_switch(op) else value_at(op, value[a], result)
        point.size[k] = abs(value[k])


@kernel
def evaluate_held(graph: Graph, point: Point, variables: int, every: bool) -> None:
    """Evaluate with each switch held in its range, or with `every` node that has one."""
    for k in range(variables):
        point.size[k] = abs(point.value[k])
    for k in range(variables, len(graph.op)):
        _evaluate_node(graph, point, k)
        if point.frozen[k]:
            point.value[k], point.size[k] = point.low[k], abs(point.low[k])
        elif is_switch(graph.op[k]):
            level = point.value[k if graph.op[k] == STEP else graph.first[k]]
            point.value[k] = clip(level, point.low[k], point.high[k])
        elif every and point.low[k] > -INF:
            point.value[k] = clip(point.value[k], point.low[k], point.high[k])


@kernel
def evaluate(graph: Graph, limits: Limits, point: Point, variables: int) -> float:
    """Evaluate with each switch at its true level. Returns by how much the point misses the limits.

    A value that passes a limit or a valid inequality is clipped to it, since a vast n would magnify
    even rounding.
    """
    breach = 0.0
    for k in range(len(graph.op)):
        if k < variables:
            point.size[k] = abs(point.value[k])
        else:
            _evaluate_node(graph, point, k)
        value = point.value[k]
        if limits.required[k] and not is_finite(value):
            breach = INF
        for end in range(2):
            limit = limits.inner[k, end]
            excess = value - limit if end else limit - value
            if excess > 0:
                size = point.size[k] if limits.outer[k, end] == limit else abs(limit)
                room = max(TOLERANCE * size, abs(limits.outer[k, end] - limit))
                if excess > _POLICY_SHARE * room:
                    breach += excess / (size if size > 0 else 1.0)
                if k >= variables:
                    point.value[k] = limit
        if k >= variables and value == value:
            point.value[k] = clip(point.value[k], limits.outer[k, 0], limits.outer[k, 1])
    return breach


@kernel
def _curve_derivatives(graph: Graph, point: Point, k: int) -> tuple[float, float]:
    p = graph.numbers[graph.constant[k], VALUE]
    slope, bend = derivatives(graph.op[k], point.value[graph.first[k]], p, point.value[k])
    return (slope if is_finite(slope) else _STEEP), (bend if is_finite(bend) else 0.0)


@kernel
def _partials(graph: Graph, point: Point, k: int) -> tuple[int, float, int, float]:
    """Two arguments, each with the slope for it. Not for a sum."""
    op, a, b = graph.op[k], graph.first[k], graph.second[k]
    if op == PRODUCT:
        return a, point.value[b], b, point.value[a]
    if op >= POWER:
        return a, _curve_derivatives(graph, point, k)[0], a, 0.0
    if is_switch(op):
        follows = op != STEP and point.low[k] < point.value[k] < point.high[k]
        return a, 1.0 if follows else 0.0, a, 0.0
    taken = branch_at(graph, point, k)
    return taken, 1.0, taken, 0.0


@kernel
def differentiate(graph: Graph, point: Point, variables: int, slopes: Array, count: int) -> None:
    """Each node's slopes along `count` directions, from those of the variables."""
    for k in range(variables, len(graph.op)):
        for j in range(count):
            slopes[k, j] = 0.0
        if point.frozen[k]:
            continue
        if graph.op[k] == SUM:
            for t in range(graph.first[k], graph.second[k]):
                weight, node = graph.numbers[graph.weight[t], VALUE], graph.term[t]
                for j in range(count):
                    slopes[k, j] += weight * slopes[node, j]
        else:
            a, along_a, b, along_b = _partials(graph, point, k)
            if along_a != 0 or along_b != 0:
                for j in range(count):
                    slopes[k, j] = along_a * slopes[a, j] + along_b * slopes[b, j]


@kernel
def add_hessian(
    graph: Graph,
    point: Point,
    variables: int,
    slopes: Array,
    count: int,
    weights: Array,
    hessian: Array,
) -> None:
    """That of the nodes' weighted sum. The weights are passed down to the variables in place."""
    for k in range(len(graph.op) - 1, variables - 1, -1):
        weight, op = weights[k], graph.op[k]
        if weight == 0 or point.frozen[k]:
            continue
        if op == SUM:
            for t in range(graph.first[k], graph.second[k]):
                weights[graph.term[t]] += weight * graph.numbers[graph.weight[t], VALUE]
            continue
        a, along_a, b, along_b = _partials(graph, point, k)
        weights[a] += weight * along_a
        weights[b] += weight * along_b
        if op >= POWER:
            weight *= _curve_derivatives(graph, point, k)[1] / 2
        elif op != PRODUCT:
            continue
        for i in range(count):
            if slopes[a, i] != 0:
                for j in range(count):
                    cross = weight * slopes[a, i] * slopes[b, j]
                    hessian[i, j] += cross
                    hessian[j, i] += cross
