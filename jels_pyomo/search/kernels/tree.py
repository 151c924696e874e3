"""Branch and bound, one box at a time: narrow it, descend in it, relax it, and split it."""

from jels_pyomo.search.kernels import kernel
from jels_pyomo.search.kernels.boxes import Boxes, pop, push
from jels_pyomo.search.kernels.branching import (
    fraction_of,
    halves,
    is_divisible,
    is_far,
    relative_width,
    score_sides,
)
from jels_pyomo.search.kernels.descent import descend
from jels_pyomo.search.kernels.functions import INF, clip, is_finite
from jels_pyomo.search.kernels.graph import Graph, Limits, Sides, slack_of
from jels_pyomo.search.kernels.incumbent import (
    enter_box,
    improve,
    nudge_inwards,
    round_point,
    try_far_off,
)
from jels_pyomo.search.kernels.narrowing import narrow
from jels_pyomo.search.kernels.relaxation import narrow_by_cut, relax
from jels_pyomo.search.kernels.rounding import add_up
from jels_pyomo.search.kernels.state import (
    BOTTOMLESS,
    BOX_HIGH,
    BOX_LOW,
    DESCENDS,
    DONE,
    FAILURES,
    GOAL,
    INCUMBENT,
    SETTLED,
    SHARP,
    SIZE,
    WAIT,
    State,
    Work,
    cutoff_of,
    target,
)

_STEPS_IN_A_BOX = 2
_SMALL_SLACK, _NO_SLACK = 1e-2, 1e-6


@kernel
def _could_gain(graph: Graph, state: State, w: Work) -> bool:
    return w.point.value[graph.objective] < cutoff_of(state) / 2 + state.figures[INCUMBENT] / 2


@kernel
def _is_promising(graph: Graph, sides: Sides, state: State, w: Work) -> bool:
    """Whether to polish the point of a box. Each failure makes the next attempt wait longer."""
    if not _could_gain(graph, state, w):
        return False
    state.figures[WAIT] -= 1
    for side in range(len(sides.node)):
        if fraction_of(sides, w.ranges, w.point, side) > 0:
            return state.figures[WAIT] < 0
    return state.figures[WAIT] < 0.9 * state.figures[FAILURES] - 1 or state.figures[FAILURES] < 8


@kernel
def _split(
    graph: Graph, sides: Sides, state: State, boxes: Boxes, w: Work, bound: float, at_point: bool
) -> None:
    """Across the side with the best score, unless no split can settle the box."""
    low, high, scores = state.box[BOX_LOW], state.box[BOX_HIGH], w.rows.scores
    chosen, best, top, top_score = -1, -1.0, -1, 0.0
    for side in range(len(sides.node)):
        k = sides.node[side]
        if not w.ranges.needed[k]:
            continue
        if scores[k] > top_score:
            top, top_score = side, scores[k]
        score = scores[k] + 1e-200 * relative_width(low[side], high[side])
        if score > best and is_divisible(low[side], high[side]):
            chosen, best = side, score
    if top >= 0 and is_far(low[top], high[top]):
        state.beyond[top] = True
        return
    is_pole = top >= 0 and bound == -INF and not is_divisible(low[top], high[top])
    if is_pole:
        state.poles[top] = low[top]
    if is_pole or chosen < 0:
        state.figures[SETTLED] = min(state.figures[SETTLED], bound)
        return
    x, first, last = w.point.value[sides.node[chosen]], low[chosen], high[chosen]
    at_x = at_point and fraction_of(sides, w.ranges, w.point, chosen) > 0
    high[chosen], middle = halves(sides, chosen, first, last, x, at_x)
    push(boxes, low, high, w.point.value, bound)
    low[chosen], high[chosen] = middle, last
    push(boxes, low, high, w.point.value, bound)


@kernel
def _small_slack(graph: Graph, sides: Sides, w: Work) -> int:
    """The node of a slack that is near zero at the point, or -1."""
    k = slack_of(graph, sides)
    is_small = k >= 0 and w.ranges.needed[k] and abs(w.point.value[k]) < 1e-2 * w.point.size[k]
    return k if is_small else -1


@kernel
def _freeze(limits: Limits, w: Work, is_frozen: bool) -> None:
    """Take the fragile nodes at the known ends of their ranges, or let them go again."""
    for j in range(len(limits.fragile)):
        k = limits.fragile[j]
        is_capped = limits.outer[k, 0] == -INF and limits.outer[k, 1] < INF
        end = w.ranges.high[k] if is_capped else w.ranges.low[k]
        w.point.frozen[k] = is_frozen and w.ranges.needed[k] and is_finite(end)
        w.point.low[k] = end if w.point.frozen[k] else -INF


@kernel
def _descend_and_relax(
    graph: Graph, limits: Limits, sides: Sides, state: State, w: Work, cutoff: float
) -> float:
    """The bound from cuts that touch near the box's best point."""
    point, variables = w.point, sides.variables
    enter_box(limits, sides, point, state.box[BOX_LOW], state.box[BOX_HIGH])
    steps = _STEPS_IN_A_BOX if state.figures[DESCENDS] else 0
    descend(graph, limits, point, w.descent, w.quadratic, variables, steps, 1e-4, 0.0)
    lifted = _small_slack(graph, sides, w)
    if lifted >= 0 and point.value[lifted] < point.low[lifted] + 1e-9 * point.size[lifted]:
        point.high[lifted] = point.low[lifted]  # A vast n would magnify the nudge.
    nudge_inwards(graph, point, w.descent.weights, variables)
    negligible = (state.figures[INCUMBENT] - cutoff) / 100 if is_finite(cutoff) else 0.0
    return relax(
        graph, limits, w.ranges, point, w.estimates, w.cut, w.rows, w.simplex, lifted, negligible
    )


@kernel
def _try_point(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> None:
    if _is_promising(graph, sides, state, w):
        round_point(graph, limits, sides, state, w)
        gained = improve(graph, limits, sides, state, w)
        if gained:
            try_far_off(graph, limits, sides, state, w)
        failures = 0.0 if gained else state.figures[FAILURES] + 1
        state.figures[WAIT] = state.figures[FAILURES] = failures


@kernel
def _settle_box(
    graph: Graph, limits: Limits, sides: Sides, state: State, boxes: Boxes, w: Work
) -> None:
    figures, low, high, point = state.figures, state.box[BOX_LOW], state.box[BOX_HIGH], w.point
    bound, cutoff = pop(boxes, low, high, point.value), cutoff_of(state)
    figures[SETTLED] = min(figures[SETTLED], cutoff)
    if not narrow(graph, limits, sides, w.ranges, low, high, cutoff):
        return
    bound, slack = max(bound, w.ranges.low[graph.objective]), slack_of(graph, sides)
    by_relaxation, is_settled = -INF, False
    if slack >= 0 and 0 <= w.ranges.low[slack] and w.ranges.high[slack] < _SMALL_SLACK:
        _freeze(limits, w, True)
        by_relaxation = _descend_and_relax(graph, limits, sides, state, w, cutoff)
        bound = max(bound, by_relaxation)
        # The frozen problem may be too cheap ever to pass the cutoff.
        is_settled = bound >= cutoff or (
            w.ranges.high[slack] < _NO_SLACK and not _could_gain(graph, state, w)
        )
        if not is_settled and w.ranges.high[slack] < _NO_SLACK:
            _try_point(graph, limits, sides, state, w)
            if not narrow(graph, limits, sides, w.ranges, low, high, cutoff):
                bound, is_settled = INF, True
        _freeze(limits, w, False)
    if not is_settled:
        by_relaxation = _descend_and_relax(graph, limits, sides, state, w, cutoff)
        bound = max(bound, by_relaxation)
    if bound >= cutoff:
        return
    if is_finite(cutoff) and is_finite(by_relaxation):
        narrow_by_cut(w.cut, low, high, sides.variables, add_up(cutoff, -by_relaxation))
    loss = point.value[graph.objective]
    short, missing = clip(cutoff - loss, 0.0, 1e110), loss - by_relaxation
    at_point = score_sides(graph, limits, sides, w.ranges, point, w.cut, w.rows, short, missing)
    _split(graph, sides, state, boxes, w, bound, at_point)
    _try_point(graph, limits, sides, state, w)


@kernel
def advance(
    graph: Graph, limits: Limits, sides: Sides, state: State, boxes: Boxes, w: Work, most: int
) -> bool:
    """Settle up to `most` boxes, while there is room. False once the goal is reached."""
    figures = state.figures
    for _ in range(most):
        wanted = cutoff_of(state)
        if figures[GOAL] > figures[SHARP]:
            wanted = target(figures[INCUMBENT], figures[SIZE], figures[GOAL])
        if not boxes.size[0] or boxes.bound[boxes.order[0]] >= wanted:
            return False
        if figures[INCUMBENT] < BOTTOMLESS:
            return False
        if boxes.size[0] + 2 > len(boxes.bound):
            break
        figures[DONE] += 1
        _settle_box(graph, limits, sides, state, boxes, w)
    return True
