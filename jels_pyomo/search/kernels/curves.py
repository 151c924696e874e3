"""The smooth functions of one argument: at a point, and over an interval.

`p` is the exponent of a POWER. A whole one is always known exactly.
"""

import math

import numpy as np

from jels_pyomo.search.kernels import Interval, kernel
from jels_pyomo.search.kernels import functions as f
from jels_pyomo.search.kernels.functions import INF, NAN, divide
from jels_pyomo.search.kernels.graph import (
    ASINH,
    ATAN,
    EXP,
    EXP_REMAINDER,
    EXPM1,
    LOG,
    OVER_TANH,
    POWER,
    SIN,
    TANH,
)
from jels_pyomo.search.kernels.rounding import (
    add_down,
    add_up,
    exp_down,
    exp_up,
    library_down,
    library_up,
    log_down,
    log_up,
    magnitudes,
    reciprocal,
    times,
)


@kernel
def _is_whole(p_low: float, p_high: float) -> bool:
    return p_low == p_high and np.floor(p_low) == p_low


@kernel
def _is_odd(p: float) -> bool:
    return 2 * np.floor(p / 2) != p


@kernel
def value_at(op: int, x: float, p: float) -> float:
    """NaN where it is not defined."""
    if op == POWER:
        if x > 0 or (x == 0 and p >= 0):
            return f.power(x, p)
        if x < 0 and _is_whole(p, p):
            return -f.power(-x, p) if _is_odd(p) else f.power(-x, p)
        return NAN
    if op == EXP:
        return f.exp(x)
    if op == LOG:
        return f.log(x) if x > 0 else NAN
    if op == EXPM1:
        return f.expm1(x)
    if op == EXP_REMAINDER:
        return f.exp_remainder(x)
    if op == SIN:
        return math.sin(x) if f.is_finite(x) else NAN
    if op == ATAN:
        return math.atan(x)
    if op == TANH:
        return math.tanh(x)
    return math.asinh(x) if op == ASINH else f.over_tanh(x)


@kernel
def derivatives(op: int, x: float, p: float, y: float) -> tuple[float, float]:
    """The first and the second, where the value is y. No first one is a difference."""
    if op == POWER:
        if x == 0:
            return (0.0 if p > 1 else INF), (2.0 if p == 2 else 0.0)
        return p * y / x, p * y / x * (p - 1) / x
    if op == EXP:
        return y, y
    if op == LOG:
        return divide(1.0, x), divide(-1.0, x * x)
    if op == EXPM1:
        return f.exp(x), f.exp(x)
    if op == EXP_REMAINDER:
        return f.expm1(x), f.exp(x)
    if op == SIN:
        return (math.cos(x) if f.is_finite(x) else NAN), -y
    if op == ATAN:
        slope = 1 / (1 + x * x)
        return slope, -2 * x * slope * slope
    if op == TANH:
        slope = 1 / (1 + f.sinh(x) * f.sinh(x))
        return slope, -2 * y * slope
    if op == ASINH:
        slope = 1 / (abs(x) if abs(x) > 1e9 else f.sqrt(1 + x * x))
        return slope, -x * slope * slope * slope
    bend = 2 / 3 if abs(x) < 1e-3 else 2 * (y - 1) / (f.sinh(x) * f.sinh(x))
    return f.over_tanh_slope(x), bend


@kernel
def _positive_power(low: float, high: float, p_low: float, p_high: float) -> Interval:
    """For 0 <= low. Whichever is held, a power is monotone in its base and in its exponent."""
    if p_low < 0 < p_high:
        return 0.0, INF
    small, large = (low, high) if p_low >= 0 else (high, low)
    least = f.power(small, p_high if small < 1 else p_low)
    most = f.power(large, p_low if large < 1 else p_high)
    is_exact_zero = large == 0 and p_low > 0
    return (
        1.0 if small == 1 else max(library_down(least), 0.0),
        most if large == 1 or is_exact_zero else library_up(most),
    )


@kernel
def _power_image(low: float, high: float, p_low: float, p_high: float) -> Interval:
    if p_low == -1 and p_high == -1:
        return reciprocal(low, high)
    whole = _is_whole(p_low, p_high)
    if not whole:
        low = max(low, 0.0)
    if low > high or (low == 0 and high == 0 and p_high < 0):
        return INF, -INF
    near, far = magnitudes(low, high)
    least, most = _positive_power(near, far, p_low, p_high)
    if low >= 0 or not _is_odd(p_low):
        return least, most
    if high <= 0:
        return -most, -least
    if p_low < 0:
        return -INF, INF
    return (
        -_positive_power(0.0, -low, p_low, p_high)[1],
        _positive_power(0.0, high, p_low, p_high)[1],
    )


@kernel
def _sine_image(low: float, high: float) -> Interval:
    if not high - low < 6:
        return -1.0, 1.0
    # Each third is shorter than pi, so a turning point shows as a change of sign in the cosine.
    least, most, left = math.sin(low), math.sin(low), low
    for part in range(1, 4):
        right = high if part == 3 else f.clip(low + part * (high - low) / 3, left, high)
        if right - left > 3:
            return -1.0, 1.0
        least, most = min(least, math.sin(right)), max(most, math.sin(right))
        if math.cos(left) >= 0 >= math.cos(right):
            most = 1.0
        if math.cos(left) <= 0 <= math.cos(right):
            least = -1.0
        left = right
    return max(library_down(least), -1.0), min(library_up(most), 1.0)


@kernel
def image(op: int, low: float, high: float, p_low: float, p_high: float) -> Interval:
    """The values where it is defined; empty if that is nowhere."""
    if op == POWER:
        return _power_image(low, high, p_low, p_high)
    if op == EXP:
        return exp_down(low), exp_up(high)
    if op == LOG:
        return (log_down(max(low, 0.0)), log_up(high)) if high > 0 else (INF, -INF)
    if op == SIN:
        return _sine_image(low, high)
    if op == OVER_TANH:
        low, high = magnitudes(low, high)
    left, right = value_at(op, low, 0.0), value_at(op, high, 0.0)
    if op == OVER_TANH:
        return max(library_down(left), 1.0), library_up(right)
    if op == EXP_REMAINDER:
        least = 0.0 if low <= 0 <= high else max(library_down(min(left, right)), 0.0)
        return least, library_up(max(left, right))
    # The others rise through the origin.
    least, most = library_down(left), library_up(right)
    least, most = (max(least, 0.0) if low >= 0 else least), (min(most, 0.0) if high <= 0 else most)
    if op == TANH:
        return max(least, -1.0), min(most, 1.0)
    return (max(least, -1.0) if op == EXPM1 else least), most


@kernel
def _with_magnitude(near: float, far: float, low: float, high: float) -> Interval:
    """The numbers from low to high whose magnitude is from near to far."""
    return (near if low > -near else -far), (-near if high < near else far)


@kernel
def _inverse(op: int, y: float) -> float:
    """The inverse of a curve that rises through the origin; infinite where it does not reach y."""
    if op == EXPM1:
        return f.log1p(y)
    if op == ASINH:
        return f.sinh(y)
    if op == TANH:
        return math.atanh(y) if abs(y) < 1 else math.copysign(INF, y)
    return math.tan(y) if abs(y) <= math.pi / 2 else math.copysign(INF, y)


@kernel
def preimage(
    op: int, least: float, most: float, low: float, high: float, p_low: float, p_high: float
) -> Interval:
    """Holds each point from low to high at which the curve is defined and from least to most."""
    if op == POWER:
        if p_low == -1 and p_high == -1:
            return reciprocal(least, most)
        if p_low <= 0 <= p_high:
            return low, high
        root_low, root_high = reciprocal(p_low, p_high)
        near, far = magnitudes(least, most)
        near, far = _positive_power(near, far, root_low, root_high)
        if not _is_whole(p_low, p_high):
            return near, far
        if _is_odd(p_low) and (least >= 0 or most <= 0):
            return (near, far) if least >= 0 else (-far, -near)
        return _with_magnitude(near, far, low, high)
    if op == EXP:
        return log_down(max(least, 0.0)), log_up(most)
    if op == LOG:
        return exp_down(least), exp_up(most)
    if op == SIN:
        return low, high
    if op == OVER_TANH:  # It lies from |x| to |x| + 1.
        return _with_magnitude(max(add_down(least, -1.0), 0.0), most, low, high)
    if op == EXP_REMAINDER:  # It lies above -1 - x, and for x > 0 above x^2 / 2.
        return -add_up(most, 1.0), library_up(f.sqrt(2 * max(most, 0.0)))
    first, last = _inverse(op, least), _inverse(op, most)
    # Beyond its last finite value, an inverse is known only to be large.
    return min(library_down(first), 1e300), max(library_up(last), -1e300)


@kernel
def curvature(op: int, low: float, high: float, p_low: float, p_high: float) -> int:
    """1 if it is convex from low to high, -1 if it is concave, and 0 if neither is known."""
    if op == POWER:
        if low >= 0:
            if p_low >= 1 or p_high <= 0:
                return 1
            return -1 if p_low >= 0 and p_high <= 1 else 0
        if not _is_whole(p_low, p_high):
            return 0
        if high <= 0:
            return -1 if _is_odd(p_low) else 1
        return 1 if p_low > 0 and not _is_odd(p_low) else 0
    if op == LOG:
        return -1 if low >= 0 else 0
    if op == SIN:
        low, high = _sine_image(low, high)
    elif op != ATAN and op != TANH and op != ASINH:
        return 1
    if low >= 0:
        return -1
    return 1 if high <= 0 else 0


@kernel
def curvature_in_logs(op: int) -> int:
    """The same for log(y) against log(x), over all x > 0. It is 1 if the elasticity rises."""
    if ATAN <= op <= ASINH:
        return -1
    return 1 if EXPM1 <= op <= EXP_REMAINDER or op == OVER_TANH else 0


@kernel
def slope_range(op: int, x: float, p_low: float, p_high: float) -> Interval:
    """Holds the first derivative at x."""
    if op != POWER:
        slope = derivatives(op, x, 0.0, value_at(op, x, 0.0))[0]
        return library_down(slope), library_up(slope)
    if x == 0:
        return (0.0, 0.0) if p_low > 1 else (-INF, INF)
    least, most = _power_image(x, x, p_low, p_high)
    least, most = times(least, most, p_low, p_high)
    per_low, per_high = reciprocal(x, x)
    return times(least, most, per_low, per_high)
