"""Look for better policies. Nothing here can make a bound wrong, as each one is checked."""

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.branching import middle_of
from jels_pyomo.search.kernels.descent import descend
from jels_pyomo.search.kernels.domains import has_gaps, nearest, span_around
from jels_pyomo.search.kernels.functions import INF, clip, is_finite
from jels_pyomo.search.kernels.graph import FAR, VALUE, Graph, Limits, Sides
from jels_pyomo.search.kernels.narrowing import narrow
from jels_pyomo.search.kernels.points import Point, evaluate, evaluate_held
from jels_pyomo.search.kernels.state import (
    DESCENDS,
    FOUND,
    INCUMBENT,
    SIZE,
    TRIAL_HIGH,
    TRIAL_LOW,
    WHOLE_HIGH,
    WHOLE_LOW,
    State,
    Work,
    cutoff_of,
)

MOST_STEPS = 60
# A neighbour must gain this share of the objective's terms.
_TIE = 1e-12
_LARGE = 256.0
# Each side that is rounded in turn costs a pass over the whole graph.
_MOST_IN_TURN = 64
# The most that a nudge is of its variable, and the most that it adds to the objective.
_NUDGE, _NUDGE_COST = 1e-8, 1e-10


@kernel
def _confine(limits: Limits, point: Point, k: int, low: float, high: float) -> None:
    """Hold a variable in this range, and within its limits themselves if they reach into it."""
    point.low[k] = clip(limits.inner[k, 0], low, high)
    point.high[k] = clip(limits.inner[k, 1], point.low[k], high)
    x = point.value[k] if is_finite(point.value[k]) else middle_of(low, high)
    point.value[k] = clip(clip(x, -FAR, FAR), point.low[k], point.high[k])


@kernel
def enter_box(limits: Limits, sides: Sides, point: Point, low: Array, high: Array) -> None:
    for side in range(len(sides.node)):
        k = sides.node[side]
        if side < sides.variables:
            _confine(limits, point, k, low[side], high[side])
        else:
            point.low[k], point.high[k] = low[side], high[side]


@kernel
def nudge_inwards(graph: Graph, point: Point, slopes: Array, variables: int) -> None:
    """In a corner many cuts touch, and just inside it shows which of them falls least.

    A variable moves further the less it costs, since a poor cut would fall furthest along it.
    """
    cost = _NUDGE_COST * point.size[graph.objective]
    for k in range(variables):
        x, width = point.value[k], point.high[k] - point.low[k]
        nudge = min(_NUDGE * (abs(x) if x != 0 else min(width, 1.0)), width / 2)
        if abs(slopes[k]) * nudge > cost:
            nudge = cost / abs(slopes[k])
        if x in (point.low[k], point.high[k]):
            point.value[k] += nudge if x == point.low[k] else -nudge
    evaluate_held(graph, point, variables, True)


@kernel
def _hold_whole_numbers(limits: Limits, sides: Sides, state: State, point: Point) -> None:
    """Hold each variable with gaps where it is nearest, and free the others."""
    for k in range(sides.variables):
        least, most = state.box[WHOLE_LOW, k], state.box[WHOLE_HIGH, k]
        point.value[k] = nearest(sides, k, point.value[k], least, most)
        low, high = span_around(sides, k, point.value[k])
        _confine(limits, point, k, max(low, least), min(high, most))
    for side in range(sides.variables, len(sides.node)):
        if not has_gaps(sides, side):
            point.low[sides.node[side]], point.high[sides.node[side]] = -INF, INF


@kernel
def _round_in_turn(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> None:
    """Round one side after another, each to a value that the earlier ones still allow."""
    low, high, point = state.box[TRIAL_LOW], state.box[TRIAL_HIGH], w.point
    for side in range(len(sides.node)):
        low[side], high[side] = state.box[WHOLE_LOW, side], state.box[WHOLE_HIGH, side]
        if has_gaps(sides, side):
            low[side], high[side] = point.low[sides.node[side]], point.high[sides.node[side]]
    for side in range(len(sides.node)):
        k = sides.node[side]
        if has_gaps(sides, side) and low[side] <= high[side] and is_finite(point.value[k]):
            x = nearest(
                sides, side, clip(point.value[k], low[side], high[side]), low[side], high[side]
            )
            first, last = span_around(sides, side, x)
            was_open = low[side] < high[side]
            low[side], high[side] = max(first, low[side]), min(last, high[side])
            point.value[k], point.low[k], point.high[k] = x, low[side], high[side]
            if was_open and not narrow(graph, limits, sides, w.ranges, low, high, INF):
                return


@kernel
def round_point(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> None:
    """Hold the whole numbers, and each switch at the nearest level in its range."""
    point, open_sides = w.point, 0
    for side in range(len(sides.node)):
        if has_gaps(sides, side) and point.low[sides.node[side]] < point.high[sides.node[side]]:
            open_sides += 1
    if 1 < open_sides <= _MOST_IN_TURN:
        _round_in_turn(graph, limits, sides, state, w)
    _hold_whole_numbers(limits, sides, state, point)
    evaluate_held(graph, point, sides.variables, False)
    for side in range(sides.variables, len(sides.node)):
        k = sides.node[side]
        if has_gaps(sides, side):
            level = nearest(sides, side, point.value[k], point.low[k], point.high[k])
            point.low[k] = point.high[k] = level


@kernel
def hold_piece(graph: Graph, limits: Limits, sides: Sides, state: State, point: Point) -> None:
    """Hold the whole numbers, and each switch at its true level."""
    _hold_whole_numbers(limits, sides, state, point)
    evaluate(graph, limits, point, sides.variables)
    for side in range(sides.variables, len(sides.node)):
        k = sides.node[side]
        if has_gaps(sides, side):
            point.low[k] = point.high[k] = point.value[k] if is_finite(point.value[k]) else 0.0


@kernel
def polish(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work, inset: float) -> bool:
    """Descend from the point in hand to the end. True if it is then feasible."""
    steps = MOST_STEPS if state.figures[DESCENDS] else 0
    descend(graph, limits, w.point, w.descent, w.quadratic, sides.variables, steps, 1e-13, inset)
    return evaluate(graph, limits, w.point, sides.variables) == 0


@kernel
def improve(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> bool:
    """Polish the point in hand, and keep it if it is better. True if it is clearly so."""
    if not polish(graph, limits, sides, state, w, 0.0):
        return False
    loss, figures = w.point.value[graph.objective], state.figures
    gains = loss < cutoff_of(state)
    if loss < figures[INCUMBENT] - _TIE * figures[SIZE]:
        constant = graph.numbers[graph.constant[graph.objective], VALUE]
        figures[INCUMBENT], figures[FOUND] = loss, 1.0
        figures[SIZE] = w.point.size[graph.objective] - abs(constant)
        for k in range(sides.variables):
            state.best[k] = w.point.value[k]
    return gains


@kernel
def _gains(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> bool:
    """Whether the point in hand, with its whole numbers held, leads to a better incumbent."""
    before = state.figures[INCUMBENT]
    hold_piece(graph, limits, sides, state, w.point)
    improve(graph, limits, sides, state, w)
    return state.figures[INCUMBENT] < before


@kernel
def try_far_off(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> None:
    """Large counts may gain more than a descent can tell, all the way to their limits."""
    while True:
        moves = False
        for k in range(sides.variables):
            x = w.point.value[k] = state.best[k]
            if sides.step[k] > 0 and x > _LARGE * sides.step[k]:
                w.point.value[k] = min(_LARGE * x, min(state.box[WHOLE_HIGH, k], FAR))
                moves = moves or w.point.value[k] > x
        if not (moves and _gains(graph, limits, sides, state, w)):
            return


@kernel
def try_neighbours(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> None:
    """The cutoff leaves near ties open, so move each stepped variable while that gains."""
    for move in range(2 * sides.variables):
        j, sign = move // 2, 2 * (move % 2) - 1
        steps = 1.0 if sides.step[j] > 0 else 0.0
        while steps >= 1:
            x = state.best[j] + sign * steps * sides.step[j]
            for k in range(sides.variables):
                w.point.value[k] = x if k == j else state.best[k]
            is_new = x != state.best[j] and state.box[WHOLE_LOW, j] <= x <= state.box[WHOLE_HIGH, j]
            steps *= 4 if is_new and _gains(graph, limits, sides, state, w) else 0.25
