"""The arrays that the kernels work in, since they allocate none themselves."""

import numpy as np

from jels_pyomo.search.kernels.boxes import Boxes
from jels_pyomo.search.kernels.cuts import Cut
from jels_pyomo.search.kernels.descent import Descent
from jels_pyomo.search.kernels.estimates import Estimates
from jels_pyomo.search.kernels.graph import Graph, Sides
from jels_pyomo.search.kernels.narrowing import Ranges
from jels_pyomo.search.kernels.points import Point
from jels_pyomo.search.kernels.quadratic import VECTORS, Quadratic
from jels_pyomo.search.kernels.relaxation import Rows
from jels_pyomo.search.kernels.simplex import Simplex
from jels_pyomo.search.kernels.state import FIGURES, State, Work


def workspace(graph: Graph, sides: Sides, watched: int) -> Work:
    nodes, variables = len(graph.op), sides.variables
    # The objective's cut, and one for each end of a watched node.
    cuts = 1 + 2 * watched
    held = watched + len(sides.node) - variables
    pairs = variables + held
    return Work(
        Ranges(
            low=np.zeros(nodes),
            high=np.zeros(nodes),
            image=np.zeros((nodes, 2)),
            needed=np.zeros(nodes, bool),
            terms=np.zeros((len(graph.term), 4)),
        ),
        Point(
            value=np.zeros(nodes),
            size=np.zeros(nodes),
            low=np.full(nodes, -np.inf),
            high=np.full(nodes, np.inf),
            frozen=np.zeros(nodes, bool),
        ),
        Descent(
            nodes=np.zeros(held, np.intp),
            held=np.zeros((held, 4)),
            variables=np.zeros(variables, np.intp),
            moving=np.zeros((variables, 3)),
            slopes=np.zeros((nodes, variables)),
            weights=np.zeros(nodes),
            needed=np.zeros(nodes, bool),
        ),
        Quadratic(
            hessian=np.zeros((variables, variables)),
            factor=np.zeros((variables, variables)),
            normals=np.zeros((2 * pairs, variables)),
            rows=np.zeros((2 * pairs, 3)),
            vectors=np.zeros((VECTORS, variables + 1)),
            active=np.zeros(variables + 1, np.intp),
            basis=np.zeros((variables + 1, variables)),
            triangle=np.zeros((variables + 1, variables + 1)),
        ),
        Estimates(
            value=np.zeros((nodes, 2)),
            log=np.zeros((nodes, 2)),
            route=np.zeros((nodes, 2), np.intp),
            log_route=np.zeros((nodes, 2), np.intp),
            log_range=np.zeros((nodes, 3)),
            touch=np.zeros((nodes, 2)),
        ),
        Cut(
            weights=np.zeros((nodes, 2)),
            ends=np.zeros((nodes, 2, 2)),
            at=np.zeros((nodes, 2)),
            tally=np.zeros(3),
        ),
        Rows(
            columns=np.arange(variables + 1, dtype=np.intp),
            weights=np.zeros((cuts, variables + 1, 2)),
            heights=np.zeros(cuts),
            errors=np.zeros((cuts, nodes, 2)),
            scores=np.zeros(nodes),
            skews=np.zeros(nodes),
        ),
        Simplex(
            table=np.zeros((cuts, variables + 1 + cuts)),
            basis=np.zeros(cuts, np.intp),
            flipped=np.zeros(variables + 1, bool),
            units=np.zeros(cuts),
            multipliers=np.zeros(cuts),
        ),
    )


def new_state(sides: Sides) -> State:
    count = len(sides.node)
    return State(
        figures=np.zeros(FIGURES),
        box=np.zeros((6, count)),
        best=np.full(sides.variables, np.nan),
        beyond=np.zeros(count, bool),
        poles=np.full(count, np.nan),
    )


def new_boxes(sides: Sides, room: int, old: Boxes | None = None) -> Boxes:
    """A heap with room for so many boxes, which holds the old ones."""
    boxes = Boxes(
        low=np.empty((room, len(sides.node))),
        high=np.empty((room, len(sides.node))),
        start=np.empty((room, sides.variables)),
        bound=np.empty(room),
        order=np.arange(room, dtype=np.intp),
        size=np.zeros(1, np.intp),
    )
    for array, before in zip(boxes, old or (), strict=False):
        array[: len(before)] = before
    return boxes
