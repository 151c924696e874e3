"""The one way into the kernels. A second entry would be compiled with its own copy of them."""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.boxes import Boxes, push
from jels_pyomo.search.kernels.constants import Recipe, bind
from jels_pyomo.search.kernels.descent import descend
from jels_pyomo.search.kernels.functions import INF
from jels_pyomo.search.kernels.graph import Graph, Limits, Sides
from jels_pyomo.search.kernels.incumbent import (
    MOST_STEPS,
    enter_box,
    hold_piece,
    improve,
    polish,
    round_point,
    try_far_off,
    try_neighbours,
)
from jels_pyomo.search.kernels.narrowing import narrow
from jels_pyomo.search.kernels.points import evaluate
from jels_pyomo.search.kernels.state import DESCENDS, WHOLE_HIGH, WHOLE_LOW, State, Work
from jels_pyomo.search.kernels.tree import advance

# OPEN binds the numbers, and opens the first box. False if the graph does not suit the numbers.
# ADVANCE settles up to `amount` boxes. False once the goal is reached.
# NEIGHBOURS tries the whole numbers next to the incumbent's.
# The others work on each row of `points`, which has the variables, a loss and a breach:
# START descends from it, and keeps the result if it is the best so far.
# REFINE moves it to the bottom of its piece, keeping the share `amount` away from the jumps.
# EVALUATE fills in its loss and its breach.
OPEN, ADVANCE, NEIGHBOURS, START, REFINE, EVALUATE = range(6)


class Job(NamedTuple):
    """All the arrays of one search."""

    recipe: Recipe
    graph: Graph
    limits: Limits
    sides: Sides
    state: State
    boxes: Boxes
    work: Work


@kernel
def _open(graph: Graph, limits: Limits, sides: Sides, state: State, boxes: Boxes, w: Work) -> None:
    low, high = state.box[WHOLE_LOW], state.box[WHOLE_HIGH]
    for side in range(len(sides.node)):
        low[side], high[side] = -INF, INF
    if narrow(graph, limits, sides, w.ranges, low, high, INF):
        push(boxes, low, high, state.best, -INF)


@kernel
def _start(graph: Graph, limits: Limits, sides: Sides, state: State, w: Work) -> None:
    """First with fractions allowed, which is the way to the best whole numbers."""
    enter_box(limits, sides, w.point, state.box[WHOLE_LOW], state.box[WHOLE_HIGH])
    steps = MOST_STEPS if state.figures[DESCENDS] else 0
    descend(graph, limits, w.point, w.descent, w.quadratic, sides.variables, steps, 1e-9, 0.0)
    round_point(graph, limits, sides, state, w)
    if improve(graph, limits, sides, state, w):
        try_far_off(graph, limits, sides, state, w)


@kernel
def perform(task: int, amount: float, points: Array, job: Job) -> bool:
    graph, limits, sides, state, boxes, w = (
        job.graph,
        job.limits,
        job.sides,
        job.state,
        job.boxes,
        job.work,
    )
    if task == OPEN:
        if not bind(job.recipe, graph.numbers, limits):
            return False
        _open(graph, limits, sides, state, boxes, w)
    elif task == ADVANCE:
        return advance(graph, limits, sides, state, boxes, w, int(amount))
    elif task == NEIGHBOURS:
        try_neighbours(graph, limits, sides, state, w)
    variables = sides.variables
    for row in range(len(points)):
        for k in range(variables):
            w.point.value[k] = points[row, k]
        if task == START:
            _start(graph, limits, sides, state, w)
        elif task == REFINE:
            hold_piece(graph, limits, sides, state, w.point)
            polish(graph, limits, sides, state, w, amount)
        points[row, variables + 1] = evaluate(graph, limits, w.point, variables)
        points[row, variables] = w.point.value[graph.objective]
        for k in range(variables):
            points[row, k] = w.point.value[k]
    return True
