"""Column generation: find the multipliers with the best bound, and then a plan near that bound."""

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from jels_pyomo.model.changes import Changes
from jels_pyomo.networks.products.joint_model import Attempt, HaltedError, JointModel
from jels_pyomo.networks.products.master import Column, Mixture
from jels_pyomo.networks.products.pricing import SEARCHES, Pricing
from jels_pyomo.optimise.methods.neighbours import walk
from jels_pyomo.optimise.settings import DEFAULT_GAP
from jels_pyomo.optimise.subproblem import StoppedError, improves
from jels_pyomo.solvers.base import Outcome

CLOSED_GAP = 1e-6
# For each phase: the solves of the whole model, times its number of products.
_SOLVES = 400
# Rounds of pricing: for a large table whose gap stays wide, and for any table.
_FEW_ROUNDS, _MOST_ROUNDS = 5, 15
# The master is solved at most this often in a row, and until its gap is this small.
_MOST_MIXTURES, _SETTLED = 200, 1e-9


class ColumnGeneration:
    """`bound` is the Lagrangian one at the `multipliers`, and holds under the `assumptions`."""

    def __init__(self, joint: JointModel, pricing: Pricing, changes: Changes) -> None:
        self._joint, self._master, self._pricing = joint, joint.master, pricing
        self._changes, self._size = changes, len(joint.master.columns)
        self.bound, self.proven, self.multipliers = -math.inf, True, np.zeros(3)
        self.assumptions: list[str] = []
        self.stopped: Outcome | None = None
        # What the bound would be if each product's search left no gap of its own.
        self._ceiling = -math.inf
        self._highest_multipliers = np.zeros(3)
        self._solves_left = 0

    @property
    def best(self) -> Attempt:
        return self._joint.best

    def run(self) -> None:
        try:
            self._raise_bound(self._first_multipliers())
            self._add_runners_up()
            self._descend()
            self._combine()
            self._descend()
        except StoppedError as stop:
            self.stopped = stop.solution.outcome
        except HaltedError as stop:
            self.stopped = stop.outcome

    def _is_closed(self) -> bool:
        gap = 0.8 * CLOSED_GAP
        return not (self._changes.reshaped or improves(self._ceiling, self.best.loss, gap))

    def _try(self, columns: Sequence[Column]) -> bool:
        """True if they give the best plan so far."""
        return self._joint.is_new(columns) and self._joint.solve_from(columns)

    def _first_multipliers(self) -> np.ndarray:
        """The model with fractions for whole numbers knows the parts and a user's changes."""
        multipliers = None
        if self._changes or self._pricing.searched:
            multipliers = self._joint.relax()
            # To the nearest, down and up. A large table with no change is left to the pricing.
            thresholds = [0.5, 1 - 1e-6, 1e-6] if self._changes else [0.5]
            if self._changes or self._size <= _SOLVES:
                for columns in self._joint.rounded(thresholds):
                    self._try(columns)
        if not self._pricing.searched:
            self._master.add(self._pricing.plain_columns(np.zeros(3)))
            mixture = self._mixture()
            multipliers = mixture.multipliers if mixture else multipliers
        return np.zeros(3) if multipliers is None else multipliers

    def _mixture(self) -> Mixture | None:
        """Solve the master, with new columns of the plain products until they gain nothing."""
        master, searched = self._master, self._pricing.searched
        mixture, best_multipliers, ceiling = None, self.multipliers, -math.inf
        for _ in range(_MOST_MIXTURES):
            if not (latest := master.mixture(self._highest_multipliers)):
                break
            mixture, multipliers = latest, latest.multipliers
            if len(searched) == self._size:
                return mixture
            master.thin_out(multipliers)
            master.add(self._pricing.plain_columns(multipliers))
            if (value := master.ceiling(multipliers)) > ceiling:
                best_multipliers, ceiling = multipliers, value
            if mixture.overfills and not searched:
                self._highest_multipliers = np.maximum(self._highest_multipliers, multipliers)
            elif not improves(ceiling, mixture.loss, _SETTLED):
                break
        return mixture and mixture._replace(multipliers=best_multipliers)

    def _raise_bound(self, multipliers: np.ndarray) -> None:
        """Each round prices every product once, at the multipliers that the master suggests."""
        for rounds in range(1, _MOST_ROUNDS + 1):
            self._price(multipliers)
            if self._is_closed() or not (mixture := self._mixture()):
                return
            if self._try(mixture.columns):
                mixture = self._mixture() or mixture
            # No multipliers can raise the bound by more than this.
            room = mixture.loss - self._ceiling
            if self._is_closed() or room <= self._least_worthwhile_rise(rounds):
                return
            # The plan's own multipliers are best if its counts are right; the master's are safe.
            multipliers, own = mixture.multipliers, self.best.multipliers
            if own is not None and self._master.ceiling(own) > self._ceiling + room / 2:
                multipliers = own

    def _price(self, multipliers: np.ndarray) -> None:
        """Each product's best column at these multipliers gives a bound, and perhaps a plan."""
        priced = self._pricing.best_columns(multipliers)
        if (bound := priced.bound - self._master.worth_of_limits(multipliers)) > self.bound:
            self.bound, self.proven, self.assumptions = bound, priced.proven, priced.assumptions
        self._master.add(priced.columns)
        self._joint.solve_from(list(priced.columns.values()))
        if (ceiling := self._master.ceiling(multipliers)) > self._ceiling:
            self._ceiling, self.multipliers = ceiling, multipliers
        self._highest_multipliers = np.maximum(self._highest_multipliers, multipliers)

    def _least_worthwhile_rise(self, rounds: int) -> float:
        """How much the bound must be able to rise, for every product to be priced again."""
        least = CLOSED_GAP / 10 * abs(self._ceiling)
        if self.best.loss == math.inf:
            return least
        if rounds * len(self._pricing.searched) >= SEARCHES:
            least = math.inf if rounds >= _FEW_ROUNDS else DEFAULT_GAP * abs(self._ceiling)
        return max(least, (self.best.loss - self._ceiling) / 20)

    def _add_runners_up(self) -> None:
        """Columns with other whole numbers, where those could still be in a better plan."""
        master = self._master
        if not self._is_closed() and self._size <= _SOLVES and (fitting := master.fitting()):
            self._try(fitting)
        if self._is_closed():
            return
        margin = self.best.loss - master.ceiling(self.multipliers)
        # The multipliers know nothing of a changed objective.
        margin = math.inf if self._changes.reshaped else margin
        for row, column in self._pricing.runners_up(master.columns, self.multipliers, margin):
            master.add({row: column})

    def _may_gain(self, bound: float) -> bool:
        """Whether a plan with this bound is worth a solve."""
        if self._changes.reshaped:
            return True
        return not self._is_closed() and improves(bound, self.best.loss)

    def _combine(self) -> None:
        """Try combinations of columns in the order of their reduced costs."""
        least = self._master.ceiling(self.multipliers)
        options = [self._master.ranked(row, self.multipliers) for row in range(self._size)]
        for extra, columns in islice(_cheapest_first(options), max(_SOLVES // self._size, 2)):
            if not self._may_gain(least + extra):
                break
            self._try(columns)

    def _descend(self) -> None:
        """Change one product of the best plan at a time, while that gains."""
        self._solves_left, before = _SOLVES // self._size, math.inf
        while self._solves_left and improves(self.best.loss, before):
            before, least = self.best.loss, self._master.ceiling(self.multipliers)
            for row, column in self._known_alternatives():
                self._swap(row, column)
            # The known columns know nothing of a user's changes that tie products together.
            for row in range(self._size) if self._changes else ():
                walk(self.best, partial(self._with_other_n, row, least))

    def _swap(self, row: int, column: Column) -> None:
        """Solve the best plan with this column in it, if that is new and there are solves left."""
        changed = list(self.best.columns)
        changed[row] = column
        if self._solves_left and self._joint.is_new(changed):
            self._solves_left -= 1
            self._joint.solve_from(changed)

    def _with_other_n(self, row: int, least: float, plan: Attempt, steps: int) -> Attempt | None:
        """The best plan, after trying this one with so many more shipments of one product."""
        if not (self._solves_left and self._may_gain(least)):
            return None
        if column := self._pricing.moved(row, plan.columns[row], steps, self._own_multipliers()):
            self._swap(row, column)
        return self.best

    def _known_alternatives(self) -> Iterator[tuple[int, Column]]:
        """Each row's other columns, the most promising at the best plan's multipliers first."""
        least, plan = self._master.ceiling(self.multipliers), self.best.columns
        own, options = self._own_multipliers().tolist(), []
        for row in range(self._size):
            for extra, column in self._master.ranked(row, self.multipliers):
                options.append((column.charged(own) - plan[row].charged(own), extra, row, column))
        for _, extra, row, column in sorted(options, key=lambda option: option[0]):
            if self._may_gain(least + extra):
                yield row, column

    def _own_multipliers(self) -> np.ndarray:
        """The multipliers of the best plan, if its solver gave any."""
        return self.multipliers if self.best.multipliers is None else self.best.multipliers


def _cheapest_first(
    options: list[list[tuple[float, Column]]],
) -> Iterator[tuple[float, list[Column]]]:
    """Every choice of one option for each product, in the order of their summed reduced costs."""
    # A choice lists only the rows that depart from their first option, in rising order.
    heap: list[tuple[float, tuple[tuple[int, int], ...]]] = [(0.0, ())]
    while heap:
        extra, departures = heapq.heappop(heap)
        ranks = dict(departures)
        yield extra, [some[ranks.get(row, 0)][1] for row, some in enumerate(options)]
        for row in range(max(ranks, default=0), len(options)):
            rank = ranks.get(row, 0) + 1
            if rank < len(options[row]):
                step = options[row][rank][0] - options[row][rank - 1][0]
                heapq.heappush(heap, (extra + step, tuple((ranks | {row: rank}).items())))
