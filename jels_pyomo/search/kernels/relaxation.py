"""The linear relaxation: a bound in a box, from cuts below the objective and the constraints.

A linear program picks a multiplier for each cut. The bound is the least of their weighted sum,
so it holds whatever the multipliers are.
"""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.cuts import (
    Cut,
    add_weight,
    clear,
    height_of,
    least_at,
    least_mixed,
    lift,
    prepare,
)
from jels_pyomo.search.kernels.estimates import LINEAR, LOGS, Estimates, estimate
from jels_pyomo.search.kernels.functions import INF, clip, exp, is_finite, log
from jels_pyomo.search.kernels.graph import FAR, HIGH, LOW, SUM, Graph, Limits
from jels_pyomo.search.kernels.narrowing import Ranges
from jels_pyomo.search.kernels.passing import pass_down
from jels_pyomo.search.kernels.points import Point
from jels_pyomo.search.kernels.rounding import (
    add_down,
    add_up,
    log_down,
    log_up,
    multiply_down,
    multiply_up,
)
from jels_pyomo.search.kernels.simplex import Simplex, solve_linear


class Rows(NamedTuple):
    """Row 0 lies below the objective, and each later one is at most 0 at every feasible point.

    `columns` are the variables and then any lifted node. `errors` has what each node loses in
    each row, and its skew. `scores` and `skews` are their weighted sums.
    """

    columns: Array
    weights: Array
    heights: Array
    errors: Array
    scores: Array
    skews: Array


@kernel
def _state_as_ratio(graph: Graph, r: Ranges, cut: Cut, k: int, sign: float) -> bool:
    """a x <= b y is exact in logarithms. False if the sum is not of that form."""
    small, large = graph.first[k], graph.second[k] - 1
    if large != small + 1 or graph.constant[k] != 0:
        return False
    if sign * graph.numbers[graph.weight[small], LOW] < 0:
        small, large = large, small
    end = LOW if sign > 0 else HIGH
    a, b = graph.numbers[graph.weight[small], end], graph.numbers[graph.weight[large], end]
    a, b, x, y = sign * a, -sign * b, graph.term[small], graph.term[large]
    if not (a > 0 and b > 0 and r.low[x] > 0 and r.low[y] > 0):
        return False
    add_weight(cut, x, LOGS, 1.0, 1.0)
    add_weight(cut, y, LOGS, -1.0, -1.0)
    lift(cut, add_down(log_down(a), -log_up(b)))
    return True


@kernel
def _state_limit(graph: Graph, r: Ranges, cut: Cut, k: int, sign: float) -> None:
    """Start a cut that is at most 0, from the upper (1) or lower (-1) end of a node's range."""
    limit = r.high[k] if sign > 0 else r.low[k]
    if graph.op[k] != SUM and r.low[k] > 0:
        add_weight(cut, k, LOGS, sign, sign)
        lift(cut, -log_up(limit) if sign > 0 else log_down(limit))
    elif not (graph.op[k] == SUM and limit == 0 and _state_as_ratio(graph, r, cut, k, sign)):
        add_weight(cut, k, LINEAR, sign, sign)
        lift(cut, -sign * limit)


@kernel
def _keep_row(cut: Cut, rows: Rows, row: int, size: int) -> None:
    rows.heights[row] = height_of(cut)
    for j in range(size):
        for column in range(2):
            rows.weights[row, j, column] = cut.weights[rows.columns[j], column]


@kernel
def _state_program(r: Ranges, point: Point, rows: Rows, s: Simplex, count: int, size: int) -> None:
    """Each variable, or its logarithm if any cut has that, is scaled to run from 0 to 1."""
    for row in range(count):
        s.table[row, size] = rows.heights[row]
    for j in range(size):
        k = rows.columns[j]
        low, high, x = (
            clip(-FAR, r.low[k], r.high[k]),
            clip(FAR, r.low[k], r.high[k]),
            point.value[k],
        )
        in_logs = False
        for row in range(count):
            in_logs = in_logs or rows.weights[row, j, LOGS] != 0
        start, width = (log(low), log(high / low)) if in_logs else (0.0, 0.0)
        for row in range(count):
            weight, log_weight = rows.weights[row, j, LINEAR], rows.weights[row, j, LOGS]
            first, rise = weight * low, weight * (high - low)
            if in_logs and weight > 0:
                first, rise = weight * x * (1 + log(low / x)), weight * x * width
            s.table[row, size] += first + log_weight * start
            s.table[row, j] = rise + log_weight * width


@kernel
def _is_tight(r: Ranges, point: Point, k: int, end: int) -> bool:
    """Whether a node's range is limited at this end, and the point is about there or beyond."""
    limit = r.high[k] if end else r.low[k]
    if not (limit < r.image[k, 1] if end else limit > r.image[k, 0]):
        return False
    room = limit - point.value[k] if end else point.value[k] - limit
    return not room > 1e-3 * point.size[k]


@kernel
def relax(
    graph: Graph,
    limits: Limits,
    r: Ranges,
    point: Point,
    e: Estimates,
    cut: Cut,
    rows: Rows,
    s: Simplex,
    lifted: int,
    negligible: float,
) -> float:
    """The bound, which is inf if the box has no feasible point. The cuts touch at the point.

    `cut` is left as their weighted sum. A term whose range is `negligible` is taken as flat.
    The `lifted` node, unless it is -1, is one more variable, tied to its arguments by two rows.
    A vast weight on it then never reaches them, where it would magnify their errors.
    """
    variables = len(rows.columns) - 1
    size, rows.columns[variables] = variables + (1 if lifted >= 0 else 0), lifted
    estimate(graph, r, e, point, lifted)
    prepare(r, e, point, cut)
    clear(cut)
    add_weight(cut, graph.objective, LINEAR, 1.0, 1.0)
    pass_down(graph, r, e, cut, variables, lifted, graph.objective, negligible, rows.errors[0])
    _keep_row(cut, rows, 0, size)
    count = 1
    for k in range(variables, len(graph.op)):
        for end in range(2 if limits.watched[k] and r.needed[k] else 0):
            if k != lifted and not _is_tight(r, point, k, end):
                continue
            sign = 2.0 * end - 1
            clear(cut)
            if k == lifted:
                add_weight(cut, k, LINEAR, sign, sign)
            else:
                _state_limit(graph, r, cut, k, sign)
            pass_down(graph, r, e, cut, variables, lifted, k, 0.0, rows.errors[count])
            if k == lifted:
                cut.weights[k, LINEAR], cut.weights[k, LOGS] = -sign, 0.0
            _keep_row(cut, rows, count, size)
            count += 1 if is_finite(rows.heights[count]) else 0
    s.multipliers[0] = 1.0
    if count > 1:
        _state_program(r, point, rows, s, count, size)
        solve_linear(s, count, size)
    bound = _combine(cut, rows, s, count, size)
    if s.multipliers[0] == 0:
        if bound > 0:
            return INF
        s.multipliers[0] = 1.0
        bound = _combine(cut, rows, s, 1, size)
    return bound


@kernel
def _combine(cut: Cut, rows: Rows, s: Simplex, count: int, size: int) -> float:
    """The least of the rows' weighted sum."""
    clear(cut)
    for k in range(len(rows.scores)):
        rows.scores[k] = rows.skews[k] = 0.0
    for row in range(count):
        multiplier = s.multipliers[row]
        if multiplier == 0:
            continue
        lift(cut, multiply_down(multiplier, rows.heights[row]))
        for j in range(size):
            for column in range(2):
                weight = rows.weights[row, j, column]
                if weight != 0:
                    least, most = multiply_down(multiplier, weight), multiply_up(multiplier, weight)
                    add_weight(cut, rows.columns[j], column, least, most)
        for k in range(len(rows.scores)):
            rows.scores[k] += multiplier * rows.errors[row, k, 0]
            rows.skews[k] += multiplier * rows.errors[row, k, 1]
    bound = height_of(cut)
    for j in range(size):
        k = rows.columns[j]
        bound = add_down(bound, least_at(cut, k, cut.weights[k, LINEAR], cut.weights[k, LOGS]))
    return bound


@kernel
def narrow_by_cut(cut: Cut, low: Array, high: Array, variables: int, room: float) -> None:
    """Drop the ends of each variable where the cut lies `room` above its least."""
    for k in range(variables):
        a, b = cut.weights[k, LINEAR], cut.weights[k, LOGS]
        level = add_up(least_at(cut, k, a, b), room)
        for end in range(2):
            inside, outside = cut.at[k, LINEAR], high[k] if end else low[k]
            log_outside = cut.ends[k, LOGS, end] if b != 0 else 0.0
            if not (is_finite(outside) and a * outside + b * log_outside > level):
                continue
            edge = _crossing(a, b, level, inside, outside)
            first, last = (edge, outside) if end else (outside, edge)
            if not low[k] <= first <= last <= high[k]:
                continue
            log_first, log_last = (log_down(first), log_up(last)) if b != 0 else (0.0, 0.0)
            if least_mixed(a, b, first, last, log_first, log_last) >= level:
                low[k], high[k] = (low[k], edge) if end else (edge, high[k])


@kernel
def _crossing(a: float, b: float, level: float, inside: float, outside: float) -> float:
    """A little outside of where a x + b log(x) rises to the level."""
    if a == 0 or b == 0:
        inside = level / a if b == 0 and a != 0 else exp(level / b if b != 0 else 0.0)
        return inside + 1e-6 * (outside - inside)
    for _ in range(6):
        middle = exp((log(inside) + log(outside)) / 2)
        if a * middle + b * log(middle) > level:
            outside = middle
        else:
            inside = middle
    return outside
