"""The operations of a graph. Each works on arrays that have an entry for every box."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jels_pyomo.search.curves import Curve, Interval, widened
from jels_pyomo.search.domains import Array

Number = Array | float


class Plane(NamedTuple):
    """A slope for each argument, and the height where they are all zero."""

    slopes: Sequence[Number]
    height: Number


class Ranges(NamedTuple):
    """The range of every node in every box. A `positive` node is never negative."""

    low: list[Array]
    high: list[Array]
    positive: list[bool]

    def of(self, node: int) -> Interval:
        return self.low[node], self.high[node]


@dataclass(frozen=True)
class Node(ABC):
    """`args` are the positions of earlier nodes."""

    args: tuple[int, ...]

    @abstractmethod
    def value(self, values: list[Array]) -> Array: ...

    @abstractmethod
    def enclose(self, r: Ranges) -> Interval:
        """A range that holds this node's values."""

    @abstractmethod
    def narrow(self, r: Ranges, own: Interval) -> Sequence[Interval]:
        """For each argument, a range outside which this node cannot lie in its `own` range."""

    @abstractmethod
    def plane(self, r: Ranges, own: Interval, below: bool) -> Plane:
        """A linear function of the arguments that lies below this node, or else above it."""

    def spreads(self, r: Ranges) -> Sequence[Number]:
        """How much each argument is to blame for the width of this node's range."""
        return (1.0,)

    def direction(self, positive: list[bool]) -> Sequence[int]:
        """For each argument, the sign that every plane's slope has; 0 if it varies."""
        return (0,) * len(self.args)


@dataclass(frozen=True)
class Sum(Node):
    weights: tuple[float, ...]
    offset: float = 0.0

    def value(self, values: list[Array]) -> Array:
        total = self.offset
        for arg, weight in zip(self.args, self.weights, strict=True):
            total = total + weight * values[arg]
        return total  # type: ignore[return-value]

    def terms(self, r: Ranges) -> Interval:
        """The range of each weighted argument, a row each."""
        ends = [
            r.of(a)[:: 1 if w > 0 else -1] for a, w in zip(self.args, self.weights, strict=True)
        ]
        terms = np.array(ends) * np.array(self.weights)[:, None, None]
        return terms[:, 0], terms[:, 1]

    def enclose(self, r: Ranges) -> Interval:
        if len(self.args) == 1:
            weight, (low, high) = self.weights[0], r.of(self.args[0])
            low, high = weight * low + self.offset, weight * high + self.offset
            return (low, high) if weight > 0 else (high, low)
        low, high = self.terms(r)
        # Terms may cancel, so the rounding error goes by their sizes.
        return (
            np.fmax((low - 1e-15 * np.abs(low)).sum(0) + self.offset, -np.inf),
            np.fmin((high + 1e-15 * np.abs(high)).sum(0) + self.offset, np.inf),
        )

    def narrow(self, r: Ranges, own: Interval) -> Sequence[Interval]:
        least, most = widened(*own)
        noise = 1e-14 * abs(self.offset)
        least, most = least - (self.offset + noise), most - (self.offset - noise)
        if len(self.args) == 1:
            low, high = least / self.weights[0], most / self.weights[0]
            return [(low, high) if self.weights[0] > 0 else (high, low)]
        low, high = widened(*self.terms(r))
        weights = np.array(self.weights)[:, None]
        ends = zip((least - _others(high)) / weights, (most - _others(low)) / weights, strict=True)
        return [(a, b) if w > 0 else (b, a) for (a, b), w in zip(ends, self.weights, strict=True)]

    def plane(self, r: Ranges, own: Interval, below: bool) -> Plane:
        return Plane(self.weights, self.offset)

    def spreads(self, r: Ranges) -> Sequence[Number]:
        if len(self.args) == 1:
            return (1.0,)
        low, high = self.terms(r)
        return list(np.fmin(high - low, 1e100))

    def direction(self, positive: list[bool]) -> Sequence[int]:
        return [1 if weight > 0 else -1 for weight in self.weights]


def _others(terms: Array) -> Array:
    """For each row the sum of the other rows, without subtracting: it may be infinite."""
    others = np.zeros_like(terms)
    others[1:] = terms[:-1].cumsum(0)
    others[:-1] += terms[:0:-1].cumsum(0)[::-1]
    return others


@dataclass(frozen=True)
class Product(Node):
    def value(self, values: list[Array]) -> Array:
        return values[self.args[0]] * values[self.args[1]]

    def enclose(self, r: Ranges) -> Interval:
        x, y = self.args
        if r.positive[x] and r.positive[y]:
            # fmax reads zero times infinity as zero.
            return np.fmax(r.low[x] * r.low[y], 0), np.fmax(r.high[x] * r.high[y], 0)
        return _times(r.of(x), r.of(y))

    def narrow(self, r: Ranges, own: Interval) -> Sequence[Interval]:
        x, y = self.args
        least, most = widened(*own)
        if r.positive[x] and r.positive[y]:
            return [(least / np.abs(r.high[a]), most / np.abs(r.low[a])) for a in (y, x)]
        ranges = []
        for low, high in (r.of(y), r.of(x)):
            # With a factor of zero, the other factor can be anything.
            known = (low > 0) | (high < 0)
            known |= ((least > 0) | (most < 0)) & ((low == 0) != (high == 0))
            quotient = _times((least, most), (1 / -(0.0 - high), 1 / (low + 0.0)))
            ranges.append(tuple(np.where(known, end, np.nan) for end in quotient))
        return ranges  # type: ignore[return-value]

    def plane(self, r: Ranges, own: Interval, below: bool) -> Plane:
        """A blend of McCormick's two planes, each of which is exact at one corner."""
        x, y = self.args
        (x1, x2), (y1, y2) = r.of(x), r.of(y)
        if below and r.positive[x] and r.positive[y]:
            # Times a vast slope, the rounding error of a factor at zero would swamp the plane.
            x1, y1 = (np.where(b < 1e-12, np.fmin(a, 1e7), a) for a, b in ((x1, y1), (y1, x1)))
            # The wider the box, the less weight for the far corner, which may be at infinity.
            x_ratio, y_ratio = np.fmin(x1 / x2, 1), np.fmin(y1 / y2, 1)
            ratio = 0.5 * x_ratio * y_ratio
            near = 1 - 2 * ratio * ratio
            slopes = y1 * (near + ratio * x_ratio), x1 * (near + ratio * y_ratio)
            return Plane(slopes, -x1 * y1 * (near + ratio))
        if not below:
            y1, y2 = y2, y1
        first, second = np.isfinite(x1 * y1), np.isfinite(x2 * y2)
        if not (first.all() and second.all()):
            x1, y1 = np.where(first, x1, x2), np.where(first, y1, y2)
            x2, y2 = np.where(second, x2, x1), np.where(second, y2, y1)
        return _if_finite(
            Plane((0.5 * (y1 + y2), 0.5 * (x1 + x2)), -0.5 * (x1 * y1 + x2 * y2)), own, below
        )

    def spreads(self, r: Ranges) -> Sequence[Number]:
        return [relative_width(*r.of(arg)) for arg in self.args]

    def direction(self, positive: list[bool]) -> Sequence[int]:
        return [int(positive[other]) for other in reversed(self.args)]


def _times(x: Interval, y: Interval) -> Interval:
    corners = np.array([x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]])
    corners[np.isnan(corners)] = 0
    return corners.min(0), corners.max(0)


def relative_width(low: Array, high: Array) -> Array:
    """The logarithm of the ratio of the ends, or 2 for a range that touches zero."""
    return np.where(low * high > 0, np.fmin(np.abs(np.log(high / low)), 40), 2.0 * (high > low))


def _if_finite(plane: Plane, own: Interval, below: bool) -> Plane:
    """Elsewhere the end of the node's range serves as a flat plane."""
    finite = np.isfinite(plane.height)
    if finite.all():
        return plane
    slopes = [np.where(finite, slope, 0.0) for slope in plane.slopes]
    return Plane(slopes, np.where(finite, plane.height, own[not below]))


def _off_infinity(low: Array, high: Array) -> Interval:
    """A range that is wholly at infinity, such as that of log(0), would spoil the arithmetic."""
    return np.minimum(low, 1e150), np.maximum(high, -1e150)


@dataclass(frozen=True)
class Apply(Node):
    curve: Curve

    def value(self, values: list[Array]) -> Array:
        return self.curve.value(values[self.args[0]])

    def enclose(self, r: Ranges) -> Interval:
        return _off_infinity(*self.curve.image(*r.of(self.args[0]), r.positive[self.args[0]]))

    def narrow(self, r: Ranges, own: Interval) -> Sequence[Interval]:
        span = self.curve.preimage(own, r.of(self.args[0]), r.positive[self.args[0]])
        return [widened(*_off_infinity(*span))]

    def plane(self, r: Ranges, own: Interval, below: bool) -> Plane:
        """A tangent on the outer side of the bend, and the chord on the inner side."""
        curve, (low, high) = self.curve, r.of(self.args[0])
        outer, inner = curve.bend(low, high, r.positive[self.args[0]])[:: 1 if below else -1]
        if outer is not False:
            at = np.where(low > 0, np.sqrt(low * high), 0.5 * (low + high))
            slope = curve.slope(at)
            if not np.isfinite(at).all():
                # An endless range keeps the tangent at its finite end only if that leads away.
                end = np.where(np.isfinite(low), low, high)
                away = (curve.slope(end) > 0) == (np.isfinite(low) == below)
                at = np.where(np.isfinite(at), at, np.where(away, end, np.nan))
                slope = curve.slope(at)
        if outer is not True:
            chord = (curve.value(high) - curve.value(low)) / (high - low)
            chord = np.where(inner & (high > low), chord, np.nan)
            at, slope = (
                (low, chord)
                if outer is False
                else (np.where(outer, at, low), np.where(outer, slope, chord))
            )
        return _if_finite(Plane((slope,), curve.value(at) - slope * at), own, below)
