"""Branch and bound: split the boxes with the lowest bounds until none can hold a better point."""

import math
import time
from typing import Literal

import numpy as np

from jels_pyomo.progress import progress
from jels_pyomo.search.descent import descend
from jels_pyomo.search.domains import Array
from jels_pyomo.search.graph import Graph
from jels_pyomo.search.nodes import relative_width
from jels_pyomo.search.ranges import Enclosure
from jels_pyomo.search.relaxation import FAR, Boxes, Relaxation, Samples

# The search goes on to this gap if that is cheap, so that a near tie is settled too.
SHARP = 1e-7
# Covers rounding, and the jumps that come early.
MARGIN = 1e-8
_FEW, _MANY = 384, 4096
_FOR_TIES = 30_000
_FEW_STARTS, _MANY_STARTS = 4, 32


class Tree:
    """`loss` is the best so far, at `point`. It starts as a loss to beat, with no point."""

    def __init__(self, graph: Graph, deadline: float = math.inf) -> None:
        self.graph, self._deadline = graph, deadline
        with np.errstate(all="ignore"):
            self._enclosure = Enclosure(graph)
        self.loss = math.inf
        self.point: Array | None = None
        self.boxes_done = 0
        self.ran_out_of: Literal["", "time", "boxes"] = ""
        low, high = self._enclosure.whole
        self._open = Boxes(low, high, np.array([-np.inf]), np.zeros_like(low))
        # The least bound of the boxes that were dropped, or that could not be split.
        self._floor = math.inf
        # The sides along which boxes beyond FAR were left out, and places with no finite bound.
        self.beyond: set[int] = set()
        self.poles: dict[int, float] = {}
        self._patience = self._wait = 0
        lifted = 2 * len(graph.limits) + len(graph.switches)
        # What a box costs, as a multiple of one in a small problem.
        self._weight = max((len(graph.nodes) + lifted * (lifted + len(graph.domains)) / 8) / 120, 1)

    @property
    def bound(self) -> float:
        """No feasible point has a lower loss. It is inf if there is none."""
        bound = min(self._open.bound.min(initial=math.inf), self._floor, self.loss)
        return float(bound - MARGIN * abs(bound) if math.isfinite(bound) else bound)

    @property
    def bottomless(self) -> bool:
        """Whether the loss is so low that it surely has no least value."""
        return self.loss < -FAR / 1e10

    def reached(self, gap: float) -> bool:
        return self.bound >= self._target(gap)

    def beat(self, loss: float) -> None:
        """From now on, look only for points with a lower loss than this."""
        if loss < self.loss:
            self.loss, self.point = loss, None

    def lower_bound_to(self, bound: float) -> None:
        """Let the bound cover other points too, for which this one was proven."""
        self._floor = min(self._floor, bound)

    def start_from(self, point: Array) -> None:
        low, high = (ends[:, 0] for ends in self._enclosure.whole)
        with np.errstate(all="ignore"):
            self._descend(point.clip(low[: len(point)], high[: len(point)]), low, high)

    def run(self, gap: float, budget: int) -> None:
        """Close the gap within the budget of boxes, then spend a little more on near ties."""
        budget, sharp = int(budget / self._weight), min(SHARP, gap / 2)
        with np.errstate(all="ignore"), progress("Searching", budget) as advance:
            self._open = self._bounded(self._open, sharp)
            for goal in (max(gap - 2 * MARGIN, sharp) * 0.99, sharp):
                while not self.ran_out_of:
                    before = self.boxes_done
                    if before >= budget or time.monotonic() > self._deadline:
                        self.ran_out_of = "boxes" if before >= budget else "time"
                    elif not self._round(goal, sharp):
                        break
                    advance(self.boxes_done - before)
                budget = min(budget, self.boxes_done + max(self.boxes_done, _FOR_TIES))
            if not (self.reached(2 * SHARP) or self.bottomless):
                starts = _FEW_STARTS if self.reached(gap) else _MANY_STARTS
                self._many_starts(math.ceil(starts / math.sqrt(self._weight)))
                self._try_neighbours()

    def _target(self, gap: float) -> float:
        return self.loss - gap * abs(self.loss) if math.isfinite(self.loss) else self.loss

    def _round(self, goal: float, sharp: float) -> bool:
        """Split the most promising boxes. False if none is short of the goal."""
        boxes = self._open
        short = np.flatnonzero(boxes.bound < self._target(goal))
        if not short.size or self.bottomless:
            return False
        most = max(int(_MANY / 2 / self._weight), 1)
        if short.size > most:
            short = short[np.argpartition(boxes.bound[short], most)[:most]]
        waiting = boxes.bound < self._target(sharp)
        self._floor = min(self._floor, boxes.bound[~waiting].min(initial=math.inf))
        waiting[short] = False
        children = self._split(boxes.take(short), first=True)
        # NumPy takes about as long for a few hundred boxes as for one.
        while 0 < 2 * children.bound.size <= _FEW / self._weight:
            before, children = children.bound.size, self._split(children)
            if children.bound.size == before:
                break
        self._open = _joined(boxes.take(waiting), self._bounded(children, sharp))
        return True

    def _split(self, boxes: Boxes, first: bool = False) -> Boxes:
        """Halve each box across the side that is most to blame."""
        low, high, _, blame = boxes
        width = relative_width(low, high)
        far = (low >= FAR) | (high <= -FAR)
        divisible = (width > 1e-13) & (high - low > 1e-200) & ~far
        score = np.where(divisible, blame + 1e-200 * width, -1)
        side, each = score.argmax(axis=0), np.arange(low.shape[1])
        whole = score[side, each] < 0
        if first:
            each, kept = each[~self._given_up(boxes, divisible, far)], each[:0]
        else:
            each, kept = each[~whole], each[whole]
        side, lower, upper = side[each], boxes.take(each), boxes.take(each)
        at = side, np.arange(each.size)
        middle = _middle(lower.low[at], lower.high[at])
        lower.high[at], upper.low[at] = middle, middle
        for j, domain in enumerate(self._enclosure.sides.values()):
            if domain.has_gaps:
                # An allowed value at the middle goes to one half only.
                cut = side == j
                lower.high[j] = domain.inward(lower.low[j], lower.high[j])[1]
                past = lower.high[j] + (domain.step / 2 or 4e-12 * np.abs(lower.high[j]) + 1e-200)
                above = np.where(cut, past, upper.low[j])
                upper.low[j] = np.fmin(domain.inward(above, upper.high[j])[0], upper.high[j])
        lower.blame[at] = upper.blame[at] = lower.blame[at] / 3
        return _joined(boxes.take(kept), lower, upper)

    def _given_up(self, boxes: Boxes, divisible: Array, far: Array) -> Array:
        """The boxes that no split can settle. The bound leaves out those beyond FAR."""
        culprit = (boxes.blame >= boxes.blame.max(axis=0)) & (boxes.blame > 0)
        lost, at_pole = far & culprit, culprit & ~divisible & ~far & np.isneginf(boxes.bound)
        self.beyond.update(np.flatnonzero(lost.any(axis=1)).tolist())
        for side, box in zip(*np.nonzero(at_pole), strict=True):
            self.poles[int(side)] = float(boxes.low[side, box])
        stuck = (at_pole.any(axis=0) | ~divisible.any(axis=0)) & ~lost.any(axis=0)
        self._floor = min(self._floor, boxes.bound[stuck].min(initial=math.inf))
        return stuck | lost.any(axis=0)

    def _bounded(self, boxes: Boxes, sharp: float) -> Boxes:
        """The boxes that may hold a better point, narrowed and with their own bounds."""
        self.boxes_done += boxes.bound.size
        cutoff = self._target(sharp)
        self._floor = min(self._floor, cutoff)
        relaxation = Relaxation(self._enclosure, boxes.low, boxes.high, cutoff)
        if not relaxation.kept.size:
            return boxes.take(relaxation.kept)
        found, samples = relaxation.solve()
        np.fmax(found.bound, boxes.bound[relaxation.kept], out=found.bound)
        self._learn_from(found, samples)
        return found.take(found.bound < cutoff)

    def _learn_from(self, boxes: Boxes, samples: Samples) -> None:
        """Keep a better sample, and descend from one that is clearly better or promises to be."""
        best, clearly = samples.loss.argmin(), self._target(1e-6)
        if samples.loss[best] < self.loss:
            self.loss, self.point = float(samples.loss[best]), samples.points[:, best]
        if not samples.loss[best] < clearly:
            best = samples.hope.argmin()
            if not samples.hope[best] < self._target(2 * SHARP):
                return
            self._wait -= 1
            if self._wait > 0:
                return
        gained = self._descend(samples.points[:, best], boxes.low[:, best], boxes.high[:, best])
        self._wait = self._patience = 0 if gained else self._patience + 1

    def _descend(self, start: Array, low: Array, high: Array) -> bool:
        loss, point = descend(self.graph, start, low, high, self._deadline)
        gained = loss < self._target(SHARP)
        if loss < self.loss:
            self.loss, self.point = loss, point
        return gained

    def _try_neighbours(self) -> None:
        """Some near ties are left open, so move each stepped variable while that gains."""
        for j, domain in enumerate(self.graph.domains.values()):
            for direction in (domain.step, -domain.step) if domain.step else ():
                steps = 1
                while steps and self.point is not None and time.monotonic() < self._deadline:
                    start = self.point.copy()
                    start[j] += direction * steps
                    allowed = domain.low <= start[j] <= domain.high
                    gained = allowed and self._descend(start, *self._around(start))
                    steps = 4 * steps if gained else steps // 4

    def _around(self, point: Array) -> tuple[Array, Array]:
        """The box that holds only this point, whatever its switches."""
        low, high = (ends[:, 0].copy() for ends in self._enclosure.whole)
        low[: len(point)] = high[: len(point)] = point
        return low, high

    def _many_starts(self, starts: int) -> None:
        """Descend from random points of boxes that are still open, most of them with low bounds."""
        random, size = np.random.default_rng(0), len(self.graph.domains)
        boxes = self._open.take(self._open.bound < self._target(SHARP))
        ranks = np.geomspace(1, max(boxes.bound.size, 1), starts).astype(int) - 1
        for box in boxes.bound.argsort()[ranks] if boxes.bound.size else []:
            if time.monotonic() > self._deadline:
                return
            low, high = boxes.low[:, box], boxes.high[:, box]
            middle = _middle(low, high)
            towards = np.where(
                random.random(len(low)) < 0.5, _middle(low, middle), _middle(middle, high)
            )
            self._descend((middle + random.random(len(low)) * (towards - middle))[:size], low, high)


def _middle(low: Array, high: Array) -> Array:
    """In orders of magnitude where a range has one sign, so a vast one takes few halvings."""
    sign = np.where(high <= 0, -1.0, 1.0)
    near, far = np.fmin(np.abs(low), np.abs(high)), np.fmax(np.abs(low), np.abs(high))
    onwards = np.fmin(np.fmax(near, 1) * near.clip(64, 4096), np.fmax(near, FAR))
    middle = np.where(
        near > 0, np.sqrt(near) * np.sqrt(far), np.where(far > 1e4, np.sqrt(far), far / 4)
    )
    middle = sign * np.where(np.isinf(far), onwards, middle)
    return np.where(
        (low < 0) & (high > 0), np.where(far < 4 * near, (low + high) / 2, 0), middle
    ).clip(low, high)


def _joined(*batches: Boxes) -> Boxes:
    return Boxes(*(np.concatenate(parts, axis=-1) for parts in zip(*batches, strict=True)))
