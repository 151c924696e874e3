"""The values that a variable may take."""

import math
from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np
from pyomo.core.base.range import NumericRange
from pyomo.core.base.var import VarData

from jels_pyomo.errors import InputError

Array = np.ndarray

# Rounding must not exclude an allowed value that lies this close, relative to its size.
_NEAR = 1e-12
_MOST_VALUES = 100_000


@dataclass(frozen=True, eq=False)
class Domain:
    """From `low` to `high`: everything, every `step` from `origin`, or only the `spans`.

    `spans` has a row of starts and a row of ends, in rising order.
    """

    low: float
    high: float
    step: float = 0.0
    origin: float = 0.0
    spans: Array | None = None

    @classmethod
    def of(cls, variable: VarData) -> "Domain":
        low, high = variable.bounds
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if variable.is_continuous() or variable.is_integer():
            return cls(low, high, step=float(variable.is_integer()))
        try:
            ranges = list(variable.domain.ranges())
            if len(ranges) == 1 and ranges[0].step:
                return cls(low, high, abs(ranges[0].step), ranges[0].start)
            spans = np.array(sorted(span for r in ranges for span in _spans(r, low, high)), float)
            return cls(low, high, spans=np.maximum.accumulate(spans).T)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"the domain of {variable.name} must be a range, or a set of at most "
                f"{_MOST_VALUES:,} numbers or ranges; for more, use an integer variable"
            ) from None

    @property
    def has_gaps(self) -> bool:
        return bool(self.step) or self.spans is not None

    def inward(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and the greatest allowed value in each range; they cross if there is none."""
        if self.step:
            first, last = (low - self.origin) / self.step, (high - self.origin) / self.step
            first = np.ceil(first - np.minimum(_NEAR * np.abs(first), 1e-3))
            last = np.floor(last + np.minimum(_NEAR * np.abs(last), 1e-3))
            return self.origin + self.step * first, self.origin + self.step * last
        if self.spans is None:
            return low, high
        starts, ends = self.spans
        first = np.searchsorted(ends, low - _NEAR * np.abs(low)).clip(max=len(ends) - 1)
        last = (np.searchsorted(starts, high + _NEAR * np.abs(high), "right") - 1).clip(0)
        empty = (ends[first] < low - _NEAR * np.abs(low)) | (first > last)
        empty |= starts[last] > high + _NEAR * np.abs(high)
        low, high = low.clip(starts[first], ends[first]), high.clip(starts[last], ends[last])
        return np.where(empty, np.inf, low), np.where(empty, -np.inf, high)

    def nearest(self, x: Array) -> Array:
        """The allowed value next to each x, which lies between two allowed values or on one."""
        if not self.has_gaps:
            return x
        above, below = self.inward(x, x + np.inf)[0], self.inward(x - np.inf, x)[1]
        return np.where(np.abs(above - x) < np.abs(x - below), above, below)

    def span_of(self, x: float) -> tuple[float, float]:
        """The widest range without a gap that holds the allowed value x."""
        if self.spans is None:
            return (x, x) if self.step else (self.low, self.high)
        start, end = self.spans[:, np.searchsorted(self.spans[1], x)]
        return max(start, self.low), min(end, self.high)


def _spans(numbers: NumericRange, low: float, high: float) -> list[tuple[float, float]]:
    if not numbers.step:
        return [(numbers.start, numbers.end)]
    end = min(numbers.end, high) if numbers.step > 0 else max(numbers.end, low)
    if not (end - numbers.start) / numbers.step < _MOST_VALUES:
        raise ValueError
    values = takewhile(
        lambda v: (end - v) / numbers.step > -1e-9, count(numbers.start, numbers.step)
    )
    return [(value, value) for value in values]
