"""The nodes that jump. A box holds a range for each switch, as it does for each variable."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jels_pyomo.search.curves import Interval
from jels_pyomo.search.domains import Array
from jels_pyomo.search.nodes import Node, Number, Plane, Ranges

# A jump comes this much early, relative to its place, so that rounding cannot put a point that
# is exactly on it, such as a full truck, on the wrong side.
EARLY = 1e-9


@dataclass(frozen=True)
class Switch(Node):
    """A whole number that rises in jumps with `weight` times its argument, plus `offset`."""

    weight: float
    offset: float

    @abstractmethod
    def level(self, x: Array) -> Array:
        """The value for a weighted argument."""

    @abstractmethod
    def jump_to(self, level: Array, early: float) -> Array:
        """The weighted argument at which this level is reached."""

    def value(self, values: list[Array]) -> Array:
        return self.level(self.weight * values[self.args[0]])

    def enclose(self, r: Ranges) -> Interval:
        low, high = (self.level(self.weight * end) for end in r.of(self.args[0]))
        return (low, high) if self.weight > 0 else (high, low)

    def arguments_for(self, own: Interval, inset: float = 0.0) -> Interval:
        """Where the value lies in this range. An `inset` of EARLY keeps clear of both jumps."""
        low = self.jump_to(own[0], EARLY - inset) / self.weight
        high = self.jump_to(own[1] + 1, EARLY + inset) / self.weight
        return (low, high) if self.weight > 0 else (high, low)

    def narrow(self, r: Ranges, own: Interval) -> Sequence[Interval]:
        # A thousandth of EARLY covers the rounding.
        return [self.arguments_for((np.ceil(own[0]), np.floor(own[1])), inset=-EARLY / 1000)]

    def plane(self, r: Ranges, own: Interval, below: bool) -> Plane:
        return Plane((0.0,), own[not below])


@dataclass(frozen=True)
class Floor(Switch):
    def level(self, x: Array) -> Array:
        early = EARLY * (np.abs(x) + abs(self.offset) + 1e-3)
        return np.floor(x + self.offset + np.fmin(early, 0.1))

    def jump_to(self, level: Array, early: float) -> Array:
        x = level - self.offset
        return x - np.fmin(early * (np.abs(x) + abs(self.offset) + 1e-3), 0.1)

    def plane(self, r: Ranges, own: Interval, below: bool) -> Plane:
        """Over several steps, a line under or over the staircase."""
        several = own[1] - own[0] > 1
        early = np.fmin(
            2 * EARLY * (np.abs(own[0]) + np.abs(own[1]) + 2 * abs(self.offset) + 1), 0.1
        )
        height = self.offset + (-1 if below else early)
        return Plane((several * self.weight,), np.where(several, height, own[not below]))


@dataclass(frozen=True)
class Step(Switch):
    """1 from zero upwards, and 0 below."""

    def level(self, x: Array) -> Array:
        return 1.0 * (x >= self._jump(EARLY))

    def jump_to(self, level: Array, early: float) -> Array:
        return np.where(level < 1, -np.inf, np.where(level > 1, np.inf, self._jump(early)))

    def _jump(self, early: float) -> float:
        return -self.offset - early * (abs(self.offset) or 0.01)


@dataclass(frozen=True)
class Select(Node):
    """The second argument where the first is 1, and the third where it is 0."""

    def value(self, values: list[Array]) -> Array:
        test, yes, no = (values[arg] for arg in self.args)
        return np.where(test.real > 0.5, yes, no)

    def _decided(self, r: Ranges) -> tuple[Array, Array]:
        low, high = r.of(self.args[0])
        return low > 0.25, high < 0.75

    def enclose(self, r: Ranges) -> Interval:
        (yes, no), a, b = self._decided(r), r.of(self.args[1]), r.of(self.args[2])
        return (
            np.where(yes, a[0], np.where(no, b[0], np.fmin(a[0], b[0]))),
            np.where(yes, a[1], np.where(no, b[1], np.fmax(a[1], b[1]))),
        )

    def narrow(self, r: Ranges, own: Interval) -> Sequence[Interval]:
        misses = [(r.low[arg] > own[1]) | (r.high[arg] < own[0]) for arg in self.args[1:]]
        test = np.where(misses[1], 0.5, np.nan), np.where(misses[0], 0.5, np.nan)
        taken = [np.where(decided, own, np.nan) for decided in self._decided(r)]
        return [test, *((low, high) for low, high in taken)]

    def plane(self, r: Ranges, own: Interval, below: bool) -> Plane:
        yes, no = self._decided(r)
        return Plane((0.0, 1.0 * yes, 1.0 * no), np.where(yes | no, 0.0, own[not below]))

    def spreads(self, r: Ranges) -> Sequence[Number]:
        yes, no = self._decided(r)
        return 1.0 * ~(yes | no), 1.0 * yes, 1.0 * no

    def direction(self, positive: list[bool]) -> Sequence[int]:
        return 1, 1, 1
