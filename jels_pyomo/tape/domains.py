"""The values between its bounds that a variable may take."""

import math
from itertools import accumulate, count, takewhile
from typing import NamedTuple

from pyomo.core.base.range import NumericRange
from pyomo.core.base.var import VarData

from jels_pyomo.errors import InputError

_MOST_VALUES = 100_000
Span = tuple[float, float]


class Gaps(NamedTuple):
    """Every `step` from `origin`, or only the `spans`, in rising order, or else any value."""

    step: float = 0.0
    origin: float = 0.0
    spans: tuple[Span, ...] = ()

    @classmethod
    def of(cls, variable: VarData) -> "Gaps":
        if variable.is_continuous() or variable.is_integer():
            return cls(step=float(variable.is_integer()))
        try:
            ranges = list(variable.domain.ranges())
            if len(ranges) == 1 and ranges[0].step:
                return cls(float(abs(ranges[0].step)), float(ranges[0].start))
            low, high = bounds_of(variable)
            spans = sorted(span for numbers in ranges for span in _spans(numbers, low, high))
            starts, ends = zip(*spans, strict=True)
            ends_so_far = map(float, accumulate(ends, max))
            return cls(spans=tuple(zip(map(float, starts), ends_so_far, strict=True)))
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"the domain of {variable.name} must be a range, or a set of at most "
                f"{_MOST_VALUES:,} numbers or ranges; for more, use an integer variable"
            ) from None

    @property
    def exist(self) -> bool:
        return bool(self.step or self.spans)

    @property
    def leave_only_points(self) -> bool:
        return self.exist and all(start == end for start, end in self.spans)


def bounds_of(variable: VarData) -> Span:
    low, high = variable.bounds
    return -math.inf if low is None else low, math.inf if high is None else high


def _spans(numbers: NumericRange, low: float, high: float) -> list[Span]:
    if not numbers.step:
        return [(numbers.start, numbers.end)]
    end = numbers.end
    if not math.isfinite(end):
        end = high if numbers.step > 0 else low
    if not (end - numbers.start) / numbers.step < _MOST_VALUES:
        raise ValueError
    values = takewhile(
        lambda v: (end - v) / numbers.step > -1e-9, count(numbers.start, numbers.step)
    )
    return [(value, value) for value in values]
