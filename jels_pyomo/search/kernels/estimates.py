"""Convex estimates of each node, and of its logarithm, at one point of a box (after McCormick).

An estimate can go by three routes: linear in the node's arguments, linear in their logarithms,
or flat at the end of the node's range. A product of powers is exact in logarithms, and a sum is
exact as it stands. This pass finds the route that is closest at the point, and `cuts` then
follows it with rigour. So nothing here can make a bound wrong.
"""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, Interval, kernel
from jels_pyomo.search.kernels.curves import curvature, curvature_in_logs, derivatives, value_at
from jels_pyomo.search.kernels.functions import INF, NAN, clip, divide, exp, is_finite, log
from jels_pyomo.search.kernels.graph import (
    EXP,
    FLOOR,
    HIGH,
    LARGER,
    LOG,
    LOW,
    POWER,
    PRODUCT,
    STEP,
    SUM,
    VALUE,
    VARIABLE,
    Graph,
    is_choice,
    is_staircase,
)
from jels_pyomo.search.kernels.narrowing import Ranges, taken_branch
from jels_pyomo.search.kernels.points import Point
from jels_pyomo.search.kernels.rounding import log_down, log_up

UNDER, OVER = 0, 1
# A route has one of the first two, and FLAT as well if the end of the range is closer.
LINEAR, LOGS, FLAT = 0, 1, 2
_FLAT_HANDICAP = 0.02


class Estimates(NamedTuple):
    """Each has a row for a node and a column for UNDER and OVER.

    The logarithms are those of the nodes whose range is positive. `log_range` is rigorous, and
    its third column is the logarithm at the point. `touch` is where a curve's tangent touches,
    or NaN for the chord.
    """

    value: Array
    log: Array
    route: Array
    log_route: Array
    log_range: Array
    touch: Array


@kernel
def side_for(weight: float, side: int) -> int:
    """The estimate of x that gives this side of weight * x."""
    return side if weight > 0 else 1 - side


@kernel
def corner(r: Ranges, e: Estimates, a: int, b: int, side: int) -> tuple[float, float, float]:
    """The corner of McCormick's closer envelope for a * b, and the estimate that it gives."""
    best_x, best_y, best = 0.0, 0.0, INF if side else -INF
    for far in range(2):
        x = r.high[a] if far else r.low[a]
        y = r.high[b] if far != side else r.low[b]
        if is_finite(x * y):
            along_a = y * (e.value[a, side_for(y, side)] - x) if y != 0 else 0.0
            estimate = along_a + (x * e.value[b, side_for(x, side)] if x != 0 else 0.0)
            if estimate < best if side else estimate > best:
                best_x, best_y, best = x, y, estimate
    return best_x, best_y, best


@kernel
def chord_slope(op: int, low: float, high: float, p: float) -> float:
    if not low < high:
        return 0.0
    return (value_at(op, high, p) - value_at(op, low, p)) / (high - low)


@kernel
def _curve(graph: Graph, r: Ranges, e: Estimates, point: Point, k: int, side: int) -> float:
    op, a, p = graph.op[k], graph.first[k], graph.numbers[graph.constant[k], VALUE]
    low, high = r.low[a], r.high[a]
    p_low, p_high = graph.numbers[graph.constant[k], LOW], graph.numbers[graph.constant[k], HIGH]
    bend = curvature(op, low, high, p_low, p_high)
    if bend == 0:
        return NAN
    if (bend > 0) != (side == UNDER):
        e.touch[k, side] = NAN
        slope = chord_slope(op, low, high, p)
        return value_at(op, low, p) + slope * (e.value[a, side_for(slope, side)] - low)
    x = clip(point.value[a], low, high)
    y = value_at(op, x, p)
    slope = derivatives(op, x, p, y)[0]
    end = e.value[a, side_for(slope, side)]
    if end != x:
        # The tangent moves to the argument's estimate, unless the curve turns on the way.
        there = value_at(op, end, p)
        if derivatives(op, end, p, there)[0] * slope > 0:
            x, y = end, there
    e.touch[k, side] = x
    return y + slope * (end - x) if is_finite(slope) else NAN


@kernel
def followed_branch(graph: Graph, r: Ranges, e: Estimates, k: int, side: int) -> int:
    """The argument that lies on this side of a SELECT or a LARGER, or -1."""
    taken, a, b = taken_branch(graph, r.low, r.high, k), graph.first[k], graph.second[k]
    if taken < 0 and graph.op[k] == LARGER and side == UNDER:
        return a if e.value[a, UNDER] > e.value[b, UNDER] else b
    return taken


@kernel
def step_offset(op: int, side: int) -> float:
    """A floor or a ceiling lies on this side of its argument plus this."""
    return side - 1.0 if op == FLOOR else float(side)


@kernel
def _linear(graph: Graph, r: Ranges, e: Estimates, point: Point, k: int, side: int) -> float:
    """The estimate by the linear route; NaN if there is none."""
    op, a, b = graph.op[k], graph.first[k], graph.second[k]
    if op == SUM:
        total = graph.numbers[graph.constant[k], VALUE]
        for t in range(a, b):
            weight = graph.numbers[graph.weight[t], VALUE]
            total += weight * e.value[graph.term[t], side_for(weight, side)]
        return total
    if op == PRODUCT:
        return corner(r, e, a, b, side)[2]
    if is_choice(op):
        taken = followed_branch(graph, r, e, k, side)
        return e.value[taken, side] if taken >= 0 else NAN
    if op == STEP:
        return NAN
    if is_staircase(op):
        return e.value[a, side] + step_offset(op, side)
    if op == LOG and r.low[a] > 0:
        return e.log[a, side]
    return _curve(graph, r, e, point, k, side)


@kernel
def shifted_slope(low: float, high: float, shift: float) -> float:
    """The chord of log(x) against log(x + shift), for x from low to high."""
    if not is_finite(high):
        return 1.0
    run = log((high + shift) / (low + shift))
    return log(high / low) / run if run > 1e-9 else 1 + shift / low


@kernel
def _sum_in_logs(graph: Graph, r: Ranges, e: Estimates, k: int, side: int) -> float:
    """A sum of positive terms is convex in logarithms."""
    constant, total = graph.numbers[graph.constant[k], LOW], 0.0
    is_multiple = graph.second[k] == graph.first[k] + 1 and graph.constant[k] == 0
    if side == OVER and not is_multiple:
        return NAN
    for t in range(graph.first[k], graph.second[k]):
        node, weight = graph.term[t], graph.numbers[graph.weight[t], LOW]
        if not (weight > 0 and r.low[node] > 0):
            return NAN
        if is_multiple:
            return log(weight) + e.log[node, side]
        total += weight * exp(e.log[node, UNDER])
    if constant >= 0:
        return log(total + constant)
    slope = shifted_slope(r.low[k], r.high[k], -constant)
    return e.log_range[k, 0] + slope * log(total / (r.low[k] - constant))


@kernel
def step_ratio(op: int, least: float, side: int) -> Interval:
    """Two levels whose ratio bounds that of a floor or a ceiling to its argument."""
    return least, least - step_offset(op, side)


@kernel
def elasticity_across(op: int, low: float, high: float) -> float:
    """The chord of log(y) against log(x), for a curve that rises."""
    if not 1 < high / low < INF:
        return 0.0
    return log(divide(value_at(op, high, 0.0), value_at(op, low, 0.0))) / log(high / low)


@kernel
def _in_logs(graph: Graph, r: Ranges, e: Estimates, k: int, side: int) -> float:
    """The estimate of the logarithm by the route of logarithms; NaN if there is none."""
    op, a, b = graph.op[k], graph.first[k], graph.second[k]
    if op == SUM:
        return _sum_in_logs(graph, r, e, k, side)
    if op == EXP:
        return e.value[a, side]
    if is_choice(op):
        taken = followed_branch(graph, r, e, k, side)
        return e.log[taken, side] if taken >= 0 and r.low[taken] > 0 else NAN
    if not (r.low[a] > 0 and r.low[b] > 0):
        return NAN
    if op == PRODUCT:
        return e.log[a, side] + e.log[b, side]
    if op == POWER:
        p = graph.numbers[graph.constant[k], VALUE]
        return p * e.log[a, side_for(p, side)]
    if is_staircase(op):
        level, argument = step_ratio(op, r.low[k], side)
        return e.log[a, side] + log(level / argument) if argument > 0 else NAN
    bend = curvature_in_logs(op)
    if bend == 0:
        return NAN
    if (bend > 0) == (side == UNDER):
        return log(value_at(op, exp(e.log[a, side]), 0.0))
    start = log(value_at(op, r.low[a], 0.0))
    return start + elasticity_across(op, r.low[a], r.high[a]) * (e.log[a, side] - e.log_range[a, 0])


@kernel
def log_chord(r: Ranges, e: Estimates, k: int) -> float:
    """The slope of a node's logarithm against the node, across its range."""
    width = r.high[k] - r.low[k]
    if width < 1e-7 * r.low[k]:
        return 2 / (r.low[k] + r.high[k])
    return (e.log_range[k, 1] - e.log_range[k, 0]) / width if is_finite(width) else 0.0


@kernel
def _keep(
    values: Array, routes: Array, k: int, side: int, low: float, high: float, x: float, route: int
) -> None:
    # A flat cut has no slope to offset the other terms', so it must be clearly the closer one.
    room = _FLAT_HANDICAP * (high - low) if is_finite(high - low) else 1e-9 * abs(x)
    is_within = x <= high + room if side else x >= low - room
    routes[k, side] = route if is_within and is_finite(x) else route + FLAT
    values[k, side] = clip(x, low, high) if is_within else (high if side else low)


@kernel
def _estimate_positive(graph: Graph, r: Ranges, e: Estimates, point: Point, k: int) -> None:
    low, high, least, most = r.low[k], r.high[k], e.log_range[k, 0], e.log_range[k, 1]
    chord = log_chord(r, e, k)
    for side in range(2):
        linear, in_logs = _linear(graph, r, e, point, k, side), _in_logs(graph, r, e, k, side)
        if side == UNDER:
            by_logs, log_by_linear = exp(in_logs), least + chord * (linear - low)
        else:
            by_logs = low + (in_logs - least) / chord if chord > 0 else NAN
            log_by_linear = log(max(linear, low)) if linear == linear else NAN
        # In a tie, a sum keeps its value linear, and all else goes by logarithms.
        sign, tie = 1 - 2 * side, -1e-12 if graph.op[k] == SUM else 1e-12
        # Towards an infinite end, a logarithm rises too slowly to outgrow a linear gain.
        if high == INF and side == UNDER and linear > low:
            by_logs = NAN
        if by_logs == by_logs and not sign * (linear - by_logs) > tie * abs(by_logs):
            _keep(e.value, e.route, k, side, low, high, by_logs, LOGS)
        else:
            _keep(e.value, e.route, k, side, low, high, linear, LINEAR)
        if in_logs == in_logs and not sign * (log_by_linear - in_logs) > 1e-12:
            _keep(e.log, e.log_route, k, side, least, most, in_logs, LOGS)
        else:
            _keep(e.log, e.log_route, k, side, least, most, log_by_linear, LINEAR)


@kernel
def estimate(graph: Graph, r: Ranges, e: Estimates, point: Point, lifted: int) -> None:
    """The `lifted` node counts as a variable for those above it. A frozen one is flat."""
    for k in range(len(graph.op)):
        if not r.needed[k]:
            continue
        low, high, x = r.low[k], r.high[k], point.value[k]
        if low > 0:
            e.log_range[k, 0], e.log_range[k, 1] = log_down(low), log_up(high)
            e.log_range[k, 2] = log(x if x > 0 else low)
        if graph.op[k] != VARIABLE and low > 0:
            _estimate_positive(graph, r, e, point, k)
        elif graph.op[k] != VARIABLE:
            for side in range(2):
                linear = _linear(graph, r, e, point, k, side)
                _keep(e.value, e.route, k, side, low, high, linear, LINEAR)
        if point.frozen[k]:
            side = UNDER if x == low else OVER
            e.value[k, side], e.log[k, side] = x, e.log_range[k, side]
            e.route[k, side] = e.route[k, side] % FLAT + FLAT
            e.log_route[k, side] = e.log_route[k, side] % FLAT + FLAT
        if graph.op[k] == VARIABLE or k == lifted:
            e.value[k, UNDER] = e.value[k, OVER] = x
            e.log[k, UNDER] = e.log[k, OVER] = e.log_range[k, 2]
