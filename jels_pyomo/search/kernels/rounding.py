"""Arithmetic that rounds outwards. Every number that a proof rests on comes from here.

A `_down` result is never above the real one, and an `_up` result never below it. An infinite
end stands for ever larger real numbers, so zero times it is zero, and its reciprocal is zero.
A result that overflows is known to be at least LARGEST, and one that underflows keeps its sign.
"""

from jels_pyomo.search.kernels import Interval, kernel
from jels_pyomo.search.kernels.functions import INF, exp, log

LARGEST, TINY = 1e307, 1e-307
ULP = 2.0**-52
# What is assumed of the maths library, and of the few operations that `functions` adds to it.
LIBRARY_ULPS = 32


@kernel
def _below(x: float, ulps: int) -> float:
    return LARGEST if x == INF else x - (abs(x) * (ulps * ULP) + TINY)


@kernel
def library_down(x: float) -> float:
    """A lower bound on the true result of a function of the maths library."""
    return _below(x, LIBRARY_ULPS)


@kernel
def library_up(x: float) -> float:
    return -_below(-x, LIBRARY_ULPS)


@kernel
def add_down(a: float, b: float) -> float:
    """An exact sum stays exact, so that 1 - x is never negative where x <= 1."""
    total = a + b
    if not abs(total) < INF:
        return LARGEST if total > 0 else -INF
    # Knuth's two-sum gives the rounding error itself.
    part = total - a
    error = (a - (total - part)) + (b - part)
    return total if error >= 0 else _below(total, 1)


@kernel
def add_up(a: float, b: float) -> float:
    return -add_down(-a, -b)


@kernel
def multiply_down(a: float, b: float) -> float:
    if a == 0 or b == 0:
        return 0.0
    if abs(a) == 1 or abs(b) == 1:
        return min(a * b, LARGEST)
    product = _below(a * b, 1)
    return max(product, 0.0) if (a > 0) == (b > 0) else product


@kernel
def multiply_up(a: float, b: float) -> float:
    return -multiply_down(-a, b)


@kernel
def invert_down(x: float) -> float:
    """1 / x, for x >= 0."""
    if x == 0 or x == 1:
        return LARGEST if x == 0 else 1.0
    return max(_below(1 / x, 1), 0.0)


@kernel
def invert_up(x: float) -> float:
    """1 / x, for x >= 0."""
    if x == 0 or x == 1:
        return INF if x == 0 else 1.0
    return 0.0 if x == INF else -_below(-1 / x, 1)


@kernel
def log_down(x: float) -> float:
    """For x >= 0. A logarithm is never subnormal, so it needs no room for underflow."""
    return 0.0 if x == 1 else library_down(log(min(x, LARGEST)))


@kernel
def log_up(x: float) -> float:
    return 0.0 if x == 1 else library_up(log(max(x, TINY)))


@kernel
def exp_down(x: float) -> float:
    return max(library_down(exp(x)), 1.0 if x >= 0 else 0.0)


@kernel
def exp_up(x: float) -> float:
    return min(library_up(exp(x)), 1.0 if x <= 0 else INF)


@kernel
def times(a_low: float, a_high: float, b_low: float, b_high: float) -> Interval:
    if a_low >= 0:
        least = multiply_down(a_low if b_low >= 0 else a_high, b_low)
        return least, multiply_up(a_high if b_high >= 0 else a_low, b_high)
    if a_high <= 0:
        least = multiply_down(a_low if b_high >= 0 else a_high, b_high)
        return least, multiply_up(a_high if b_low >= 0 else a_low, b_low)
    least = min(multiply_down(a_low, max(b_high, 0.0)), multiply_down(a_high, min(b_low, 0.0)))
    return least, max(multiply_up(a_low, min(b_low, 0.0)), multiply_up(a_high, max(b_high, 0.0)))


@kernel
def reciprocal(low: float, high: float) -> Interval:
    """The range of 1 / x over the numbers of this range other than zero."""
    if low == 0 and high == 0:
        return INF, -INF
    if low >= 0:
        return invert_down(high), invert_up(low)
    if high <= 0:
        return -invert_up(-high), -invert_down(-low)
    return -INF, INF


@kernel
def other_factor(low: float, high: float, known_low: float, known_high: float) -> Interval:
    """Where a factor lies, given the product and the known factor."""
    if low <= 0 <= high and known_low <= 0 <= known_high:
        return -INF, INF
    least, most = reciprocal(known_low, known_high)
    return times(least, most, low, high) if least <= most else (least, most)


@kernel
def magnitudes(low: float, high: float) -> Interval:
    return max(max(low, -high), 0.0), max(-low, high)
