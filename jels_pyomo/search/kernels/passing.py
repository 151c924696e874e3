"""Pass a cut's weights down the graph, from each node to its arguments. See `cuts`."""

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.curves import (
    curvature,
    curvature_in_logs,
    derivatives,
    image,
    slope_range,
    value_at,
)
from jels_pyomo.search.kernels.cuts import (
    HANDED_ON,
    HEIGHT,
    SKEW,
    Cut,
    add_multiple,
    add_weight,
    least_at,
    least_multiple,
    lift,
)
from jels_pyomo.search.kernels.estimates import (
    FLAT,
    LINEAR,
    LOGS,
    UNDER,
    Estimates,
    chord_slope,
    corner,
    elasticity_across,
    followed_branch,
    log_chord,
    shifted_slope,
    side_for,
    step_offset,
    step_ratio,
)
from jels_pyomo.search.kernels.functions import INF, clip, divide, exp, is_finite
from jels_pyomo.search.kernels.graph import (
    EXP,
    HIGH,
    LOG,
    LOW,
    POWER,
    PRODUCT,
    STEP,
    SUM,
    VALUE,
    Graph,
    is_choice,
    is_staircase,
    is_switch,
)
from jels_pyomo.search.kernels.narrowing import Ranges
from jels_pyomo.search.kernels.rounding import (
    add_down,
    add_up,
    invert_down,
    invert_up,
    log_down,
    log_up,
    multiply_down,
    multiply_up,
    times,
)

_VAST = 1e100


@kernel
def _note_chord(cut: Cut, k: int, log_weight: float) -> None:
    width = min(cut.ends[k, LOGS, 1] - cut.ends[k, LOGS, 0], 8.0)
    cut.tally[SKEW] += abs(log_weight) * width * width / 8


@kernel
def _choose_routes(r: Ranges, e: Estimates, cut: Cut, k: int, negligible: float) -> None:
    """Move each of a node's weights to the column of its route, or settle it at once if flat.

    A negative `negligible` is for a constraint's own node, which is never flat.
    """
    weight, log_weight = cut.weights[k, LINEAR], cut.weights[k, LOGS]
    cut.weights[k, LINEAR] = cut.weights[k, LOGS] = 0.0
    for column in range(2):
        own = log_weight if column == LOGS else weight
        if own == 0:
            continue
        side, low, high = side_for(own, UNDER), cut.ends[k, column, 0], cut.ends[k, column, 1]
        route = e.log_route[k, side] if column == LOGS else e.route[k, side]
        if negligible >= 0 and (route >= FLAT or abs(own) * (high - low) <= negligible):
            lift(cut, least_multiple(own, low, high))
            cut.tally[SKEW] += abs(own) * min(high - low, abs(cut.at[k, column])) / 4
            continue
        route = route % FLAT
        moved = own
        if route != column:
            # A tangent where the change of column is convex, and else the chord.
            is_convex = (own > 0) == (column == LINEAR)
            slope = 1 / e.value[k, side] if is_convex else log_chord(r, e, k)
            moved = own * slope if column == LOGS else (own / slope if slope > 0 else 0.0)
            moved = moved if is_finite(moved) else 0.0
            if not is_convex:
                _note_chord(cut, k, moved if column == LINEAR else own)
            a, b = (-moved, own) if column == LOGS else (own, -moved)
            lift(cut, least_at(cut, k, a, b))
        add_weight(cut, k, route, moved, moved)


@kernel
def _pass_curve(graph: Graph, r: Ranges, e: Estimates, cut: Cut, k: int, w: float) -> bool:
    op, a, p = graph.op[k], graph.first[k], graph.constant[k]
    low, high, p_low, p_high = r.low[a], r.high[a], graph.numbers[p, LOW], graph.numbers[p, HIGH]
    bend = curvature(op, low, high, p_low, p_high)
    if bend * w > 0:
        x = e.touch[k, side_for(w, UNDER)]
        if not (low <= x <= high and is_finite(x)):
            return False
        least, most = slope_range(op, x, p_low, p_high)
        least, most = times(w, w, least, most)
        y_low, y_high = image(op, x, x, p_low, p_high)
        if not (y_low <= y_high and is_finite(least) and is_finite(most)):
            return False
        falls_without_end = (most < 0 <= low and high == INF) or (high <= 0 < least and low == -INF)
        if falls_without_end and is_finite(r.low[k] if w > 0 else r.high[k]):
            return False  # The curve itself levels off.
        add_weight(cut, a, LINEAR, least, most)
        lift(cut, add_down(least_multiple(w, y_low, y_high), least_multiple(-x, least, most)))
        return True
    slope = w * chord_slope(op, low, high, graph.numbers[p, VALUE])
    if bend == 0 or not (is_finite(slope) and is_finite(high - low)):
        return False
    # What is concave, less any line, is least at an end.
    height = INF
    for end in range(2):
        x = high if end else low
        y_low, y_high = image(op, x, x, p_low, p_high)
        if not y_low <= y_high:
            return False
        height = min(height, add_down(least_multiple(w, y_low, y_high), multiply_down(-slope, x)))
    true_slope = derivatives(op, cut.at[a, LINEAR], graph.numbers[p, VALUE], cut.at[k, LINEAR])[0]
    cut.tally[SKEW] += min(abs(slope - w * true_slope), abs(slope)) * (high - low) / 4
    add_weight(cut, a, LINEAR, slope, slope)
    lift(cut, height)
    return True


@kernel
def _pass_linear(graph: Graph, r: Ranges, e: Estimates, cut: Cut, k: int, w: float) -> bool:
    """Hand the weight w on a node to its arguments. False if there is no way."""
    op, a, b, side = graph.op[k], graph.first[k], graph.second[k], side_for(w, UNDER)
    if op == SUM:
        for t in range(a, b):
            low, high = graph.numbers[graph.weight[t], LOW], graph.numbers[graph.weight[t], HIGH]
            add_multiple(cut, graph.term[t], LINEAR, w, low, high)
        constant = graph.constant[k]
        lift(cut, least_multiple(w, graph.numbers[constant, LOW], graph.numbers[constant, HIGH]))
    elif op == PRODUCT:
        x, y, estimate = corner(r, e, a, b, side)
        if not is_finite(estimate):
            return False
        along_a = abs(cut.at[b, LINEAR] - y) * (r.high[a] - r.low[a])
        along_b = abs(cut.at[a, LINEAR] - x) * (r.high[b] - r.low[b])
        cut.tally[SKEW] += abs(w) * (along_a + along_b) / 4
        add_multiple(cut, a, LINEAR, w, y, y)
        add_multiple(cut, b, LINEAR, w, x, x)
        lift(cut, least_multiple(-w, multiply_down(x, y), multiply_up(x, y)))
    elif is_choice(op):
        taken = followed_branch(graph, r, e, k, side)
        if taken < 0:
            return False
        add_weight(cut, taken, LINEAR, w, w)
    elif op == STEP:
        return False
    elif is_switch(op):
        add_weight(cut, a, LINEAR, w, w)
        lift(cut, multiply_down(w, step_offset(op, side)))
    elif op == LOG and r.low[a] > 0:
        add_weight(cut, a, LOGS, w, w)
    else:
        return _pass_curve(graph, r, e, cut, k, w)
    return True


@kernel
def _pass_positive_sum(
    graph: Graph, e: Estimates, cut: Cut, k: int, w: float, constant: float, log_low: float
) -> None:
    """For w > 0 on the logarithm of the terms and a constant >= 0, which is at least `log_low`.

    For any shares s of a total S, S log(sum(x)) >= sum(s log(x / s)) + S log(S).
    """
    total = constant
    for t in range(graph.first[k], graph.second[k]):
        total += graph.numbers[graph.weight[t], LOW] * exp(e.log[graph.term[t], UNDER])
    # The shares must not add up to more than w.
    per_unit, least, most = (1 - 1e-14) * w / total if total > 0 else 0.0, 0.0, 0.0
    for t in range(graph.first[k], graph.second[k] + 1):
        is_term = t < graph.second[k]
        factor = graph.numbers[graph.weight[t], LOW] if is_term else constant
        share = per_unit * factor * (exp(e.log[graph.term[t], UNDER]) if is_term else 1.0)
        if 0 < share < INF:
            if is_term:
                add_weight(cut, graph.term[t], LOGS, share, share)
            lift(cut, multiply_down(share, log_down(multiply_down(factor, invert_down(share)))))
            least, most = add_down(least, share), add_up(most, share)
    if most > w:
        lift(cut, -INF)
    elif least > 0:
        lift(cut, times(least, most, log_down(least), INF)[0])
    lift(cut, times(add_down(w, -most), add_up(w, -least), log_low, INF)[0])


@kernel
def _pass_sum_in_logs(graph: Graph, r: Ranges, e: Estimates, cut: Cut, k: int, w: float) -> None:
    t, constant = graph.first[k], graph.numbers[graph.constant[k], LOW]
    if graph.second[k] == t + 1 and graph.constant[k] == 0:
        low, high = graph.numbers[graph.weight[t], LOW], graph.numbers[graph.weight[t], HIGH]
        add_weight(cut, graph.term[t], LOGS, w, w)
        lift(cut, least_multiple(w, log_down(low), log_up(high)))
        return
    log_low = cut.ends[k, LOGS, 0]
    if constant < 0:
        # log(x) is concave against log(x - constant), so it lies above its chord.
        low, high = r.low[k], r.high[k]
        moved = w * shifted_slope(low, high, -constant)
        height = add_down(
            multiply_down(w, log_low), multiply_down(-moved, log_up(add_up(low, -constant)))
        )
        if is_finite(high):
            at_high = multiply_down(-moved, log_up(add_up(high, -constant)))
            height = min(height, add_down(multiply_down(w, log_down(high)), at_high))
        lift(cut, height if 0 < moved < INF else -INF)
        _note_chord(cut, k, moved - w)
        w, constant = moved, 0.0
    _pass_positive_sum(graph, e, cut, k, w, constant, log_low)


@kernel
def _pass_curve_in_logs(op: int, r: Ranges, e: Estimates, cut: Cut, a: int, w: float) -> bool:
    """For a curve whose logarithm is convex or concave in that of its argument a."""
    low, high = r.low[a], r.high[a]
    if curvature_in_logs(op) * w > 0:
        x = clip(exp(e.log[a, side_for(w, UNDER)]), low, high)
        y_low, y_high = image(op, x, x, 0.0, 0.0)
        if not (is_finite(x) and 0 < y_low <= y_high < INF):
            return False
        least, most = slope_range(op, x, 0.0, 0.0)
        least, most = times(least, most, x, x)
        least, most = times(least, most, invert_down(y_high), invert_up(y_low))
        least, most = times(least, most, w, w)
        add_weight(cut, a, LOGS, least, most)
        lift(cut, least_multiple(w, log_down(y_low), log_up(y_high)))
        lift(cut, times(least, most, -log_up(x), -log_down(x))[0])
        return True
    slope, height = w * elasticity_across(op, low, high), INF
    if not (is_finite(slope) and is_finite(high)):
        return False
    for end in range(2):
        x = high if end else low
        y_low, y_high = image(op, x, x, 0.0, 0.0)
        own = least_multiple(w, log_down(y_low), log_up(y_high))
        height = min(height, add_down(own, least_multiple(-slope, log_down(x), log_up(x))))
    width = min(cut.ends[a, LOGS, 1] - cut.ends[a, LOGS, 0], 8.0)
    x = cut.at[a, LINEAR]
    y = value_at(op, x, 0.0)
    cut.tally[SKEW] += abs(slope - w * divide(x * derivatives(op, x, 0.0, y)[0], y)) * width / 4
    add_weight(cut, a, LOGS, slope, slope)
    lift(cut, height)
    return True


@kernel
def _pass_logs(graph: Graph, r: Ranges, e: Estimates, cut: Cut, k: int, w: float) -> bool:
    """Hand the weight w on a node's logarithm to its arguments. False if there is no way."""
    op, a, b, side = graph.op[k], graph.first[k], graph.second[k], side_for(w, UNDER)
    if e.route[k, side] % FLAT != LOGS and e.log_route[k, side] % FLAT != LOGS:
        return False
    if op == SUM:
        _pass_sum_in_logs(graph, r, e, cut, k, w)
    elif op == EXP:
        add_weight(cut, a, LINEAR, w, w)
    elif op == PRODUCT:
        add_weight(cut, a, LOGS, w, w)
        add_weight(cut, b, LOGS, w, w)
    elif op == POWER:
        p = graph.constant[k]
        add_multiple(cut, a, LOGS, w, graph.numbers[p, LOW], graph.numbers[p, HIGH])
    elif is_choice(op):
        add_weight(cut, followed_branch(graph, r, e, k, side), LOGS, w, w)
    elif not is_staircase(op):
        return curvature_in_logs(op) != 0 and _pass_curve_in_logs(op, r, e, cut, a, w)
    else:
        add_weight(cut, a, LOGS, w, w)
        level, argument = step_ratio(op, r.low[k], side)
        ratio = add_up(log_up(level), -log_down(argument))
        if side == UNDER:
            ratio = add_down(log_down(level), -log_up(argument))
        lift(cut, multiply_down(w, ratio))
    return True


@kernel
def pass_down(
    graph: Graph,
    r: Ranges,
    e: Estimates,
    cut: Cut,
    variables: int,
    lifted: int,
    root: int,
    negligible: float,
    errors: Array,
) -> None:
    """Leave weights only on the variables and on the `lifted` node, if that is not the root.

    `errors` gets what each node loses at the point, and its skew.
    """
    height = cut.tally[HEIGHT]
    for k in range(len(graph.op) - 1, -1, -1):
        errors[k, 0] = errors[k, 1] = 0.0
        weight, log_weight = cut.weights[k, LINEAR], cut.weights[k, LOGS]
        if k < variables or k == lifted != root or (weight == 0 and log_weight == 0):
            continue
        cut.tally[HEIGHT] = cut.tally[SKEW] = 0.0
        _choose_routes(r, e, cut, k, -1.0 if k == root else negligible)
        cut.tally[HANDED_ON] = 0.0
        w = cut.weights[k, LOGS]
        if w != 0 and not _pass_logs(graph, r, e, cut, k, w):
            lift(cut, least_at(cut, k, 0.0, w))
        w = cut.weights[k, LINEAR]
        if w != 0 and not _pass_linear(graph, r, e, cut, k, w):
            lift(cut, least_at(cut, k, w, 0.0))
        exact = weight * cut.at[k, LINEAR] + (log_weight * cut.at[k, LOGS] if log_weight else 0)
        error = exact - cut.tally[HEIGHT] - cut.tally[HANDED_ON]
        errors[k, 0] = max(error, 0.0) if abs(error) < _VAST else _VAST
        errors[k, 1] = clip(cut.tally[SKEW], 0.0, _VAST)
        height = add_down(height, cut.tally[HEIGHT])
    cut.tally[HEIGHT] = height
