"""Functions of one argument: their range on an interval, and where they are convex."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jels_pyomo.search.domains import Array

Interval = tuple[Array, Array]
# Where a function is convex and where it is concave, for each interval or for all at once.
Bend = tuple[Array | bool, Array | bool]
Function = Callable[[Array], Array]

ANYTHING = (-math.inf, math.inf)
# A value that was rounded to zero may have been as large as this.
_UNDERFLOW = 1e-300


class Curve(ABC):
    """`positive` tells a method that its intervals hold no negative number."""

    domain: tuple[float, float] = ANYTHING

    @abstractmethod
    def value(self, x: Array) -> Array: ...

    @abstractmethod
    def slope(self, x: Array) -> Array: ...

    @abstractmethod
    def image(self, low: Array, high: Array, positive: bool) -> Interval:
        """The range of the values on each interval."""

    @abstractmethod
    def bend(self, low: Array, high: Array, positive: bool) -> Bend: ...

    def preimage(self, y: Interval, x: Interval, positive: bool) -> Interval:
        """A range that holds every point of x whose value lies in y."""
        return x


@dataclass(frozen=True)
class Rising(Curve):
    """A rising function. `curvature` is the sign of its second derivative left and right of 0."""

    function: Function
    derivative: Function
    inverse: Function
    curvature: tuple[int, int]
    domain: tuple[float, float] = ANYTHING

    def value(self, x: Array) -> Array:
        return self.function(x)

    def slope(self, x: Array) -> Array:
        return self.derivative(x)

    def image(self, low: Array, high: Array, positive: bool) -> Interval:
        least, most = self.domain
        return self.function(np.fmax(low, least)), self.function(np.fmin(high, most))

    def bend(self, low: Array, high: Array, positive: bool) -> Bend:
        left, right = self.curvature
        if left == right:
            return right > 0, right < 0
        return (low >= 0, high <= 0) if right > 0 else (high <= 0, low >= 0)

    def preimage(self, y: Interval, x: Interval, positive: bool) -> Interval:
        # Where the function is flat, a rounding error in y is a large one in x.
        low, high = widened(*y)
        least, most = self.function(np.array(self.domain))
        return (
            np.where(low > least, self.inverse(low), -np.inf),
            np.where(high < most, self.inverse(high + _UNDERFLOW), np.inf),
        )


@dataclass(frozen=True)
class Power(Curve):
    """|x| to a power, with the sign of x if it is `odd`."""

    exponent: float
    odd: bool = False

    def value(self, x: Array) -> Array:
        if self.odd:
            return 1 / x if self.exponent == -1 else x**self.exponent
        return (x * np.copysign(1, x.real)) ** self.exponent

    def slope(self, x: Array) -> Array:
        slope = self.exponent * np.abs(x) ** (self.exponent - 1)
        return slope if self.odd else slope * np.sign(x)

    def image(self, low: Array, high: Array, positive: bool) -> Interval:
        if positive:
            ends = np.abs(low) ** self.exponent, np.abs(high) ** self.exponent
            return ends if self.exponent > 0 else (ends[1], ends[0])
        # The sign of a zero says from which side a pole is reached.
        left, right = self.value(low + 0.0), self.value(-(0.0 - high))
        least, most, across = np.fmin(left, right), np.fmax(left, right), (low < 0) & (high > 0)
        if self.exponent < 0:
            return np.where(across & self.odd, -np.inf, least), np.where(across, np.inf, most)
        return least if self.odd else np.where(across, 0.0, least), most

    def bend(self, low: Array, high: Array, positive: bool) -> Bend:
        convex = not 0 < self.exponent < 1
        if positive or (self.exponent >= 1 and not self.odd):
            return convex, not convex
        if self.odd:
            return low >= 0, high <= 0
        one_side = (low >= 0) | (high <= 0)
        return one_side & convex, one_side & (not convex)

    def preimage(self, y: Interval, x: Interval, positive: bool) -> Interval:
        root = Power(1 / self.exponent)
        if positive:
            return root.image(np.fmax(y[0], 0), np.fmax(y[1], _UNDERFLOW), True)
        least, most = Power(1).image(*y, False)
        near, far = widened(*root.image(least, np.fmax(most, _UNDERFLOW), True))
        return np.where(x[0] > -near, near, -far), np.where(x[1] < near, -near, far)


class Sine(Curve):
    def value(self, x: Array) -> Array:
        return np.sin(x)

    def slope(self, x: Array) -> Array:
        return np.cos(x)

    def image(self, low: Array, high: Array, positive: bool) -> Interval:
        def passes(angle: float) -> Array:
            first, last = widened((low - angle) / math.tau, (high - angle) / math.tau)
            return ~(np.ceil(first) > last)

        left, right = np.sin(low), np.sin(high)
        return (
            np.where(passes(-math.pi / 2), -1.0, np.fmin(left, right)),
            np.where(passes(math.pi / 2), 1.0, np.fmax(left, right)),
        )

    def bend(self, low: Array, high: Array, positive: bool) -> Bend:
        least, most = self.image(low, high, positive)
        return most <= 0, least >= 0


class OverTanh(Curve):
    """x / tanh(x), which is even and convex, and lies between |x| and |x| + 1."""

    def value(self, x: Array) -> Array:
        return np.where(x == 0, 1, x / np.tanh(x))

    def slope(self, x: Array) -> Array:
        x = x.clip(-50, 50)
        series = 2 * x / 3 - 4 * x**3 / 45 + 4 * x**5 / 315
        return np.where(np.abs(x) < 0.01, series, 1 / np.tanh(x) - x / np.sinh(x) ** 2)

    def image(self, low: Array, high: Array, positive: bool) -> Interval:
        near, far = Power(1).image(low, high, positive)
        return widened(self.value(near), self.value(far))

    def bend(self, low: Array, high: Array, positive: bool) -> Bend:
        return True, False

    def preimage(self, y: Interval, x: Interval, positive: bool) -> Interval:
        low, high = widened(*y)
        return Power(1).preimage((np.fmax(low - 1, 0), high), x, positive)


def widened(low: Array, high: Array) -> Interval:
    """By more than the rounding error of a few operations."""
    return low - 1e-14 * np.abs(low), high + 1e-14 * np.abs(high)


OVER_TANH = OverTanh()
_WITHIN_ONE = (-1.0, 1.0)
CURVES: dict[str, Curve] = {
    "exp": Rising(np.exp, np.exp, np.log, (1, 1)),
    "log": Rising(np.log, lambda x: 1 / x, np.exp, (-1, -1), (0.0, math.inf)),
    "sin": Sine(),
    "asin": Rising(np.arcsin, lambda x: (1 - x * x) ** -0.5, np.sin, (-1, 1), _WITHIN_ONE),
    "atan": Rising(np.arctan, lambda x: 1 / (1 + x * x), np.tan, (1, -1)),
    "sinh": Rising(np.sinh, np.cosh, np.arcsinh, (-1, 1)),
    "tanh": Rising(np.tanh, lambda x: np.cosh(x) ** -2, np.arctanh, (1, -1)),
    "asinh": Rising(np.arcsinh, lambda x: (x * x + 1) ** -0.5, np.sinh, (1, -1)),
    "acosh": Rising(np.arccosh, lambda x: (x * x - 1) ** -0.5, np.cosh, (-1, -1), (1.0, math.inf)),
    "atanh": Rising(np.arctanh, lambda x: 1 / (1 - x * x), np.tanh, (-1, 1), _WITHIN_ONE),
}
