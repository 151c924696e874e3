"""The values that a side may take."""

import numpy as np

from jels_pyomo.search.kernels import Interval, kernel
from jels_pyomo.search.kernels.functions import INF
from jels_pyomo.search.kernels.graph import Sides

# Beyond this many steps, floating point cannot count them.
MOST_STEPS = 2.0**50


@kernel
def has_gaps(sides: Sides, side: int) -> bool:
    return sides.step[side] > 0 or sides.first_span[side + 1] > sides.first_span[side]


@kernel
def _next_step(origin: float, step: float, x: float) -> float:
    """The first of origin + k step that is not below x."""
    count = np.ceil((x - origin) / step)
    if not abs(count) < MOST_STEPS:
        return x
    # The division may have rounded either way.
    if origin + (count - 1) * step >= x:
        count -= 1
    elif origin + count * step < x:
        count += 1
    return origin + count * step


@kernel
def _spans_below(sides: Sides, side: int, end: int, x: float) -> int:
    """The row of the first span whose start (0) or end (1) is not below x."""
    left, right = sides.first_span[side], sides.first_span[side + 1]
    while left < right:
        middle = (left + right) // 2
        if sides.spans[middle, end] < x:
            left = middle + 1
        else:
            right = middle
    return left


@kernel
def inward(sides: Sides, side: int, low: float, high: float) -> Interval:
    """The least and the greatest allowed value in a range."""
    step, origin = sides.step[side], sides.origin[side]
    if step > 0:
        return _next_step(origin, step, low), -_next_step(-origin, step, -high)
    begin, end = sides.first_span[side], sides.first_span[side + 1]
    if begin == end:
        return low, high
    first, last = _spans_below(sides, side, 1, low), _spans_below(sides, side, 0, high)
    if last == end or sides.spans[last, 0] > high:
        last -= 1
    if first > last:
        return INF, -INF
    return max(low, sides.spans[first, 0]), min(high, sides.spans[last, 1])


@kernel
def nearest(sides: Sides, side: int, x: float, low: float, high: float) -> float:
    """The allowed value next to x, which lies between the allowed values `low` and `high`."""
    above, below = inward(sides, side, x, high)[0], inward(sides, side, low, x)[1]
    return above if abs(above - x) < abs(x - below) else below


@kernel
def span_around(sides: Sides, side: int, x: float) -> Interval:
    """The widest range without a gap that holds the allowed value x."""
    if sides.step[side] > 0:
        return x, x
    row = _spans_below(sides, side, 1, x)
    if row == sides.first_span[side + 1]:
        return -INF, INF
    return sides.spans[row, 0], sides.spans[row, 1]
