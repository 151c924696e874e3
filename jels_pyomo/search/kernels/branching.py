"""Where to split a box. Nothing here can make a bound wrong, as the halves cover the box."""

from jels_pyomo.search.kernels import Array, Interval, kernel
from jels_pyomo.search.kernels.cuts import Cut, least_at
from jels_pyomo.search.kernels.domains import MOST_STEPS, has_gaps, inward, nearest
from jels_pyomo.search.kernels.estimates import LINEAR, LOGS
from jels_pyomo.search.kernels.functions import INF, clip, log, sqrt
from jels_pyomo.search.kernels.graph import (
    FAR,
    PRODUCT,
    STEP,
    SUM,
    Graph,
    Limits,
    Sides,
    is_choice,
    is_switch,
    slack_of,
)
from jels_pyomo.search.kernels.narrowing import Ranges, taken_branch, term_range
from jels_pyomo.search.kernels.points import Point
from jels_pyomo.search.kernels.relaxation import Rows

# A staircase of more steps than this is as good as a line, so its argument is split.
_MANY_STEPS = 16
# Of a cut's fall along a variable, what is laid to that variable itself.
_OWN_SHARE = 0.05
# A range from zero that is shorter than this hides a pole, and is closed in on quickly.
_TINY = 1e-20


@kernel
def relative_width(low: float, high: float) -> float:
    """The logarithm of the ratio of the ends, or 6 for a range that touches zero."""
    if low > 0 or high < 0:
        return min(abs(log(high / low)), 40.0)
    return 6.0 if high > low else 0.0


@kernel
def _share_out(graph: Graph, r: Ranges, point: Point, scores: Array, k: int) -> None:
    """Pass a node's score to its arguments, by how much each widens it."""
    op, a, b, score = graph.op[k], graph.first[k], graph.second[k], scores[k]
    if op == SUM:
        scores[k], total = 0.0, 1e-300
        for t in range(a, b):
            low, high = term_range(graph, r, t)
            r.terms[t, 0] = clip(high - low, 0.0, 1e100)
            total += r.terms[t, 0]
        for t in range(a, b):
            scores[graph.term[t]] += score * (r.terms[t, 0] / total)
    elif op == PRODUCT:
        x, y = relative_width(r.low[a], r.high[a]), relative_width(r.low[b], r.high[b])
        # Times zero, the other factor's width does not matter.
        if (point.value[a] == 0) != (point.value[b] == 0):
            x, y = (1.0, 0.0) if point.value[a] == 0 else (0.0, 1.0)
        scores[a] += score * (x / (x + y + 1e-300))
        scores[b] += score * (y / (x + y + 1e-300))
    elif is_choice(op):
        taken = taken_branch(graph, r.low, r.high, k)
        scores[taken if taken >= 0 else graph.test[k]] += score
    elif not is_switch(op) or not 0 < r.high[k] - r.low[k] <= _MANY_STEPS:
        scores[a] += score
        scores[k] = 0.0


@kernel
def _is_wide_slack(graph: Graph, sides: Sides, r: Ranges, k: int) -> bool:
    """Whether the node is a side that is better split itself than through its arguments."""
    if k != slack_of(graph, sides):
        return False
    return r.high[k] - r.low[k] > 1e-4 * abs(r.low[k])


@kernel
def fraction_of(sides: Sides, r: Ranges, point: Point, side: int) -> float:
    """How far the point is from an allowed value, beside its size; 0 if it is on one."""
    k = sides.node[side]
    if not (has_gaps(sides, side) and r.needed[k] and r.low[k] < r.high[k]):
        return 0.0
    x = point.value[k]
    distance = abs(nearest(sides, side, x, r.low[k], r.high[k]) - x)
    size = max(abs(x), min(r.high[k] - r.low[k], 1.0))
    return distance / size if distance > 2e-8 * size else 0.0


@kernel
def _score_tilts(graph: Graph, cut: Cut, rows: Rows) -> float:
    """Add how far the cut falls along each variable. Returns the sum of all the errors.

    Unless it is concave there, the fall is mostly due to skewed slopes in the nodes above.
    """
    errors = 0.0
    for k in range(len(rows.scores)):
        errors += rows.scores[k]
    for j in range(len(rows.columns)):
        k = rows.columns[j]
        if k < 0:
            continue
        a, b = cut.weights[k, LINEAR], cut.weights[k, LOGS]
        here = a * cut.at[k, LINEAR] + (b * cut.at[k, LOGS] if b != 0 else 0.0)
        tilt = clip(here - least_at(cut, k, a, b), 0.0, 1e100)
        errors += tilt
        if a < 0 < b or tilt == 1e100:
            rows.scores[k] += tilt
        elif tilt > 1e-3 * errors:
            rows.scores[k] += _OWN_SHARE * tilt
            skews = 0.0
            for node in range(len(rows.scores)):
                skews += rows.skews[node] if graph.depends[node] & graph.depends[k] else 0.0
            for node in range(len(rows.scores) if skews > 0 else 0):
                if graph.depends[node] & graph.depends[k]:
                    rows.scores[node] += min(tilt / skews, 1.0) * rows.skews[node]
    return errors


@kernel
def score_sides(
    graph: Graph,
    limits: Limits,
    sides: Sides,
    r: Ranges,
    point: Point,
    cut: Cut,
    rows: Rows,
    unexplained: float,
    missing: float,
) -> bool:
    """Give each side a branching score, from what each node loses.

    The point is below the cutoff by `unexplained`, through a fraction or a broken limit. True if
    that is more than the cuts' errors. If those are far from the `missing` distance between the
    bound and the point, the widest variables are split.
    """
    explained, scores = _score_tilts(graph, cut, rows), rows.scores
    for k in range(sides.variables, len(scores)):
        if limits.watched[k] and r.needed[k]:
            excess = max(r.low[k] - point.value[k], point.value[k] - r.high[k])
            if excess > 1e-9 * point.size[k]:
                scores[k] += unexplained
    for k in range(len(scores) - 1, sides.variables - 1, -1):
        if k == slack_of(graph, sides) and r.high[k] - r.low[k] < 1e-13 * point.size[k]:
            scores[k] = 0.0  # No split can tell it from rounding.
        if scores[k] > 0 and r.needed[k] and not _is_wide_slack(graph, sides, r, k):
            _share_out(graph, r, point, scores, k)
    largest = 0.0
    for side in range(len(sides.node)):
        largest = max(largest, fraction_of(sides, r, point, side))
    for side in range(len(sides.node)):
        k, fraction = sides.node[side], fraction_of(sides, r, point, side)
        if side < sides.variables and explained < missing / 10:
            scores[k] += min(missing, 1e100) * min(relative_width(r.low[k], r.high[k]), 1.0)
        if fraction > 0:
            scores[k] += unexplained * (fraction / largest)
        elif graph.op[k] == STEP and r.needed[k]:
            # The point keeps to one side of it, and the cuts know nothing of that.
            scores[k] += 0.5 * unexplained + 0.3 * clip(missing, 0.0, 1e100)
    return unexplained > explained


@kernel
def is_far(low: float, high: float) -> bool:
    return low >= FAR or high <= -FAR


@kernel
def is_divisible(low: float, high: float) -> bool:
    return relative_width(low, high) > 1e-13 and high - low > 1e-200 and not is_far(low, high)


@kernel
def middle_of(low: float, high: float) -> float:
    """In orders of magnitude where a range has one sign, so a vast one takes few halvings."""
    if low < 0 < high:
        return (low + high) / 2 if -low < 4 * high and high < -4 * low else 0.0
    sign = -1.0 if high <= 0 else 1.0
    near, far = min(abs(low), abs(high)), max(abs(low), abs(high))
    if far == INF:
        middle = min(max(near, 1.0) * clip(near, 64.0, 4096.0), max(near, FAR))
    elif near > 0:
        middle = sqrt(near) * sqrt(far)
    else:
        middle = sqrt(far) if far > 1e4 else far / 4
        if far < _TINY:
            middle = far * max(far, 1e-30)
    return clip(sign * middle, low, high)


@kernel
def _is_well_inside(x: float, low: float, high: float) -> bool:
    if _TINY < high - low < INF and 0.15 < (x - low) / (high - low) < 0.85:
        return True
    return low > 0 and high < INF and 0.15 < log(x / low) / log(high / low) < 0.85


@kernel
def halves(sides: Sides, side: int, low: float, high: float, x: float, at_x: bool) -> Interval:
    """The high end of the lower half, and the low end of the upper one.

    A chord is exact at its ends, so the split goes through the point x where that is not lopsided.
    """
    split = (
        x if low < x < high and (at_x or _is_well_inside(x, low, high)) else middle_of(low, high)
    )
    if not has_gaps(sides, side):
        return split, split
    below, above = inward(sides, side, low, split)[1], inward(sides, side, split, high)[0]
    step = sides.step[side]
    if below < above or (step > 0 and abs(split - sides.origin[side]) > MOST_STEPS / 2 * step):
        return below, above
    # An allowed value at the split goes to one half only.
    if step > 0:
        if split == high:
            return inward(sides, side, low, split - step / 2)[1], split
        return split, inward(sides, side, split + step / 2, high)[0]
    for row in range(sides.first_span[side], sides.first_span[side + 1]):
        if sides.spans[row, 1] == split and split < high:
            return split, sides.spans[row + 1, 0]
        if sides.spans[row, 0] == split and split > low:
            return sides.spans[row - 1, 1], split
    return split, split
