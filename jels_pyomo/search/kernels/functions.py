"""The maths library's functions, giving inf or NaN where Python's own would raise."""

import math

from jels_pyomo.search.kernels import kernel

INF, NAN = math.inf, math.nan
# exp overflows a little beyond this.
_MOST_EXPONENT = 709.0


@kernel
def clip(x: float, low: float, high: float) -> float:
    """NaN becomes `low`."""
    if x > high:
        return high
    return x if x > low else low


@kernel
def is_finite(x: float) -> bool:
    return abs(x) < INF


@kernel
def divide(a: float, b: float) -> float:
    return a / b if b != 0 else NAN


@kernel
def exp(x: float) -> float:
    return INF if x > _MOST_EXPONENT else math.exp(x)


@kernel
def expm1(x: float) -> float:
    return INF if x > _MOST_EXPONENT else math.expm1(x)


@kernel
def log(x: float) -> float:
    if x > 0:
        return math.log(x)
    return -INF if x == 0 else NAN


@kernel
def log1p(x: float) -> float:
    return math.log1p(x) if x > -1 else -INF


@kernel
def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0 else NAN


@kernel
def power(x: float, p: float) -> float:
    """x to a power, for x >= 0. At the pole it is inf."""
    if p == 2:
        return x * x
    if x == 0 and p < 0:
        return INF
    if p == -1:
        return 1 / x
    if p == 0.5:
        return math.sqrt(x)
    is_modest = 1e-10 < x < 1e10 and abs(p) < 30
    if not is_modest and x > 0 and p * math.log(x) > _MOST_EXPONENT:
        return INF
    return math.pow(x, p)


@kernel
def sinh(x: float) -> float:
    return math.copysign(INF, x) if abs(x) > _MOST_EXPONENT else math.sinh(x)


@kernel
def exp_remainder(x: float) -> float:
    """exp(x) - 1 - x. Near zero that cancels, so its series is summed."""
    if not abs(x) < 1:
        return INF if x > _MOST_EXPONENT else math.expm1(x) - x
    total = 1.0
    for k in range(20, 2, -1):
        total = 1 + total * x / k
    return total * x * x / 2


@kernel
def over_tanh(x: float) -> float:
    """x / tanh(x), which is 1 at zero."""
    return 1.0 if abs(x) < 1e-9 else x / math.tanh(x)


@kernel
def over_tanh_slope(x: float) -> float:
    """(sinh(2x) / 2 - x) / sinh(x)^2. Near zero that cancels, so its series is summed."""
    if abs(x) < 1e-9:
        return 2 * x / 3
    if not abs(x) < 40:
        return math.copysign(1.0, x)
    below = math.sinh(x) * math.sinh(x)
    if abs(x) > 1:
        return 1 / math.tanh(x) - x / below
    total = 1.0
    for k in range(27, 3, -2):
        total = 1 + total * 4 * x * x / (k * (k - 1))
    return total * 2 * x * x * x / 3 / below
