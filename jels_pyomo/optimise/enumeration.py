"""Find n when nothing is known about how the objective varies with it."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.optimise.subproblem import Start, Subproblem, improves
from jels_pyomo.progress import progress

# Every n is tried this far from the least one. Beyond, a ladder of samples runs to the top.
DENSE = 1000
ARTIFICIAL_TOP = 1_000_000
_LADDER_RATIO = 1.5
_WINDOW = 50
_CLEARLY = 1e-7


class Lead(NamedTuple):
    """For one n: a loss that it cannot beat (-inf if none is known), and starts, best first."""

    floor: float
    starts: list[Start]


Guide = Callable[[list[float]], list[Lead]]


class Enumeration:
    """Solves the n that the floors do not rule out. `ceiling` is a loss to beat."""

    def __init__(self, sub: Subproblem, guide: Guide, ceiling: float = math.inf) -> None:
        self.sub, self._guide, self._ceiling = sub, guide, ceiling
        self._seen: set[float] = set()
        self._useful_starts = {0}

    def run(self, low: int, high: float, first: Iterable[float], dense: int) -> None:
        """Search from `low` to `high`, beginning with the most promising n."""
        top = top_of(low, high)
        rungs = math.ceil(math.log(top / low, _LADDER_RATIO)) + 1
        self.visit(first, every_start=True)
        self.visit(np.geomspace(low, top, rungs).round().tolist(), every_start=True)
        if (
            all(solution.undecided for solution in self.sub.solutions.values())
            and self.sub.solutions
        ):
            return
        self.visit(range(low, min(top + 1, low + dense)))
        for n in self._dips()[:3]:
            self._narrow(n)
        while dense and (best := self.sub.best) and low + dense <= best.n < top:
            centre = int(best.n)
            if not self.visit(range(max(low, centre - _WINDOW), min(top, centre + _WINDOW) + 1)):
                break
        if best := self.sub.best:
            self._seen.remove(best.n)
            self.visit([best.n], every_start=True)

    def visit(self, candidates: Iterable[float], every_start: bool = False) -> bool:
        """Try these n, lowest floor first. False if none of them is new."""
        fresh = sorted(set(candidates) - self._seen)
        self._seen.update(fresh)
        leads = zip(fresh, self._guide(fresh) if fresh else [], strict=True)
        with progress("Trying each n", len(fresh)) as advance:
            for n, lead in sorted(leads, key=lambda pair: pair[1].floor):
                if improves(lead.floor, self._ceiling):
                    self._try(n, lead, every_start)
                advance(1)
        return bool(fresh)

    def _try(self, n: float, lead: Lead, every_start: bool) -> None:
        """A start that has beaten the first one anywhere is used everywhere."""
        for rank, start in enumerate(lead.starts):
            known = self.sub.solutions.get(n)
            if known and not improves(lead.floor, known.loss, _CLEARLY):
                break
            if every_start or rank in self._useful_starts or (known and known.undecided):
                loss = self.sub.solve_at(n, start).loss
                if known and improves(loss, known.loss, _CLEARLY):
                    self._useful_starts.add(rank)
                self._ceiling = min(self._ceiling, loss)

    def _loss(self, n: float) -> float:
        return self.sub.solutions[n].loss if n in self.sub.solutions else math.inf

    def _dips(self) -> list[float]:
        """The samples that are better than both neighbours, best first."""
        seen = sorted(n for n in self._seen if n < ENDLESS)
        losses = [math.inf, *map(self._loss, seen), math.inf]
        dips = [n for j, n in enumerate(seen) if losses[j] > losses[j + 1] <= losses[j + 2]]
        return sorted(dips, key=self._loss)

    def _narrow(self, n: float) -> None:
        """Halve the gaps on both sides of a dip until its neighbours are whole steps away."""
        while True:
            gaps = [gap for gap in pairwise(sorted(self._seen - {ENDLESS})) if n in gap]
            middles = [(below + above) // 2 for below, above in gaps if above - below > 1]
            if not self.visit(middles):
                return
            n = min([n, *middles], key=self._loss)


def top_of(low: int, high: float) -> int:
    """The largest n that is tried."""
    return int(high) if high < math.inf else max(ARTIFICIAL_TOP, 10 * low)
