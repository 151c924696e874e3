"""One scenario's branch and bound. The kernels do the work, and come back here often."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from jels_pyomo import clock
from jels_pyomo.progress import progress
from jels_pyomo.search.engine import ENGINE
from jels_pyomo.search.graph import Graph
from jels_pyomo.search.kernels import Array, tasks
from jels_pyomo.search.kernels import state as entries
from jels_pyomo.search.kernels.branching import middle_of
from jels_pyomo.search.kernels.graph import VALUE, Limits
from jels_pyomo.search.kernels.state import FOUND, INCUMBENT, SETTLED, SIZE, near_target, target
from jels_pyomo.search.workspace import new_boxes, new_state

# The search goes on to this gap if that is cheap, so that a near tie is settled too.
SHARP = 1e-7
# Off in tests, where a good incumbent would hide a box that was wrongly dropped.
DESCENDS = True
_FOR_TIES = 30_000
_MORE_STARTS = 256
_FIRST_ROOM = 64
# For one call, so that Ctrl-C and the clock get a turn every few milliseconds.
_BOXES_AT_ONCE = 512
_NO_POINTS = np.zeros((0, 0))


class Tree:
    """`loss` is the incumbent's, at `point`. It may start as a cutoff, with no point.

    Unless it `suits` the graph, this scenario needs another.
    """

    def __init__(self, graph: Graph, inputs: Sequence[float], deadline: float = math.inf) -> None:
        self.graph, self._deadline = graph, deadline
        self.ran_out_of: Literal["", "time", "boxes"] = ""
        self.numbers = graph.arrays.numbers.copy()
        self.numbers[graph.inputs, VALUE] = inputs
        outer, inner = np.empty((2, len(graph.required), 2))
        self._limits = Limits(outer, inner, graph.required, graph.watched, graph.fragile)
        self._state = new_state(graph.sides)
        self._job = tasks.Job(
            graph.recipe,
            graph.arrays._replace(numbers=self.numbers),
            self._limits,
            graph.sides,
            self._state,
            new_boxes(graph.sides, _FIRST_ROOM),
            graph.work,
        )
        self._figures = figures = self._state.figures
        figures[INCUMBENT] = figures[SETTLED] = math.inf
        figures[entries.SHARP], figures[entries.DESCENDS] = SHARP, DESCENDS
        if deadline < math.inf:
            ENGINE.hurry()
        self.suits = self._perform(tasks.OPEN)

    @property
    def incumbent(self) -> float:
        """The least loss found so far, or the cutoff if that is lower."""
        return float(self._figures[INCUMBENT])

    @property
    def size(self) -> float:
        """The size of the terms of the loss, without its constant."""
        return float(self._figures[SIZE])

    @property
    def point(self) -> Array | None:
        return self._state.best if self._figures[FOUND] else None

    @property
    def boxes_done(self) -> int:
        return int(self._figures[entries.DONE])

    @property
    def bound(self) -> float:
        """No feasible point has a lower loss. It is inf if there is none."""
        boxes = self._job.boxes
        lowest_open = boxes.bound[boxes.order[0]] if boxes.size[0] else math.inf
        return float(min(lowest_open, self._figures[SETTLED]))

    @property
    def bottomless(self) -> bool:
        """Whether the loss is so low that it surely has no least value."""
        return self.incumbent < entries.BOTTOMLESS

    @property
    def beyond(self) -> list[int]:
        """The sides along which boxes past FAR were left out."""
        return self._state.beyond.nonzero()[0].tolist()

    @property
    def poles(self) -> Array:
        """For each side, a place with no finite bound, or NaN."""
        return self._state.poles

    def limits_of(self, variable: int) -> tuple[float, float]:
        """The variable's bounds, and what constraints on it alone make of them."""
        return tuple(self._limits.inner[variable].tolist())

    def reached(self, gap: float) -> bool:
        return self.bound >= target(self.incumbent, self.size, gap)

    def is_as_good(self, loss: float) -> bool:
        """Whether this loss ties with the incumbent's, or beats it."""
        room = self.incumbent - near_target(self.incumbent, self.size, SHARP)
        return loss <= self.incumbent + room + 1e-15 * abs(self.incumbent)

    def cut_off_at(self, loss: float) -> None:
        """From now on, look only for points with a lower loss than this."""
        if loss < self.incumbent:
            self._figures[INCUMBENT], self._figures[FOUND] = loss, False

    def lower_bound_to(self, bound: float) -> None:
        """Let the bound cover other points too, for which this one was proven."""
        self._figures[SETTLED] = min(self._figures[SETTLED], bound)

    def start_from(self, point: Sequence[float]) -> None:
        """A value that is NaN is taken from the middle of its range."""
        if self._job.boxes.size[0]:
            self._on_points(tasks.START, np.array([point]))
            if not self.boxes_done:
                self._job.boxes.start[0] = point if self.point is None else self.point

    def refined(self, point: Array, inset: float) -> Array:
        """The bottom of the point's smooth piece, the share `inset` away from the jumps."""
        return self._on_points(tasks.REFINE, point[None], inset)[0, :-2]

    def evaluated(self, points: Array) -> tuple[Array, Array]:
        """For a point in each row: its loss, and by how much it misses the limits."""
        rows = self._on_points(tasks.EVALUATE, points)
        return rows[:, -2], rows[:, -1]

    def run(self, gap: float, budget: int) -> None:
        """Close the gap within the budget of boxes, then spend a little more on near ties."""
        weight = self._weight()
        budget = int(budget / weight)
        sharp = self._figures[entries.SHARP] = min(SHARP, gap / 2)
        with progress("Searching", budget) as advance:
            for goal in (0.99 * gap, sharp):
                self._figures[entries.GOAL] = goal
                going = True
                while going and not self.ran_out_of:
                    before = self.boxes_done
                    if before >= budget or clock.now() > self._deadline:
                        self.ran_out_of = "boxes" if before >= budget else "time"
                        break
                    at_once = math.ceil(_BOXES_AT_ONCE / weight) if ENGINE.is_compiled else 1
                    going = self._advance(min(at_once, budget - before))
                    advance(self.boxes_done - before)
                done = self.boxes_done
                budget = min(budget, done + max(done, int(_FOR_TIES / weight)))
        if self.ran_out_of == "boxes" and not self.reached(gap):
            self._start_in_open_boxes(math.ceil(_MORE_STARTS / math.sqrt(weight)))
        if self.point is not None and not self.bottomless and clock.now() <= self._deadline:
            self._perform(tasks.NEIGHBOURS)

    def look(self, gap: float, boxes: int) -> None:
        """Find a good point at little cost: in no more than these boxes, and with no near ties."""
        self._figures[entries.GOAL] = gap
        while self.boxes_done < boxes and self._advance(boxes - self.boxes_done):
            pass
        if self.point is not None and not self.bottomless:
            self._perform(tasks.NEIGHBOURS)

    def _start_in_open_boxes(self, starts: int) -> None:
        """Descend from random points of boxes that are still open, most of them with low bounds."""
        boxes, size, random = self._job.boxes, len(self.graph.gaps), np.random.default_rng(0)
        # The heap is roughly in the order of the bounds.
        for place in np.geomspace(1, boxes.size[0], starts).astype(int) - 1:
            if clock.now() > self._deadline:
                return
            point, row = [], boxes.order[place]
            for low, high in zip(
                *(end[row, :size].tolist() for end in (boxes.low, boxes.high)), strict=True
            ):
                middle = middle_of(low, high)
                near = middle_of(low, middle) if random.random() < 0.5 else middle_of(middle, high)
                point.append(middle + random.random() * (near - middle))
            self._on_points(tasks.START, np.array([point]))

    def _weight(self) -> float:
        """What a box costs, as a multiple of one in a small problem."""
        nodes, variables = len(self.graph.required), len(self.graph.gaps)
        rows = variables + len(self.graph.work.descent.nodes)
        return max((nodes * (rows + 8) + variables * rows**2 / 4) / 600, 1.0)

    def _advance(self, most: int) -> bool:
        needed = int(self._job.boxes.size[0]) + 2
        if needed > len(self._job.boxes.bound):
            self._job = self._job._replace(
                boxes=new_boxes(self.graph.sides, 4 * needed, self._job.boxes)
            )
        return self._perform(tasks.ADVANCE, most)

    def _on_points(self, task: int, points: Array, amount: float = 0.0) -> Array:
        rows = np.empty((len(points), len(self.graph.gaps) + 2))
        rows[:, :-2] = points
        self._perform(task, amount, rows)
        return rows

    def _perform(self, task: int, amount: float = 0.0, points: Array = _NO_POINTS) -> bool:
        with self.graph.in_use:
            return ENGINE.perform(task, float(amount), points, self._job)
