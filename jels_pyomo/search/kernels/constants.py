"""Work out a graph's constants and limits from one scenario's numbers."""

from typing import NamedTuple

import numpy as np

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.curves import image, value_at
from jels_pyomo.search.kernels.functions import INF, NAN, divide, is_finite
from jels_pyomo.search.kernels.graph import (
    FLOOR,
    HIGH,
    LOW,
    POWER,
    VALUE,
    Limits,
    is_staircase,
)
from jels_pyomo.search.kernels.rounding import add_down, add_up, magnitudes, reciprocal, times
from jels_pyomo.tape.values import ON_A_JUMP

# A constant is GIVEN, or made from two earlier ones by these operations, FLOOR, CEIL or a curve.
# WIDEN is the first give or take the size of the second. EXPONENT is exact if it looks whole.
GIVEN, ADD, MULTIPLY, DIVIDE, MAXIMUM, WIDEN, EXPONENT = range(-7, 0)
# A graph may rely on the kind of each constant, and on nothing else about it. Each is one bit.
ZERO, ONE, MINUS_ONE, POSITIVE, NEGATIVE, NEAR_ZERO = 1, 2, 4, 8, 16, 32
INFINITE, MINUS_INFINITE, UNDEFINED = 64, 128, 256
# The low end, the value and the high end.
Number = tuple[float, float, float]


class Recipe(NamedTuple):
    """Each constant's operation, its two arguments and the kinds that it may have, a row each.

    A row of `limits` is a node, its least and greatest value, and 1 if a policy is held to them.
    """

    constants: Array
    limits: Array


@kernel
def kind_of(low: float, value: float, high: float) -> int:
    if value != value:
        return UNDEFINED
    if not is_finite(value):
        return INFINITE if value > 0 else MINUS_INFINITE
    if low == high and (low == 0 or abs(low) == 1):
        if low == 0:
            return ZERO
        return ONE if low == 1 else MINUS_ONE
    if low > 0:
        return POSITIVE
    return NEGATIVE if high < 0 else NEAR_ZERO


@kernel
def fold(op: int, a: Number, b: Number) -> Number:
    a_low, x, a_high = a
    b_low, y, b_high = b
    if x != x or y != y:
        return NAN, NAN, NAN
    if op == ADD:
        low, value, high = add_down(a_low, b_low), x + y, add_up(a_high, b_high)
    elif op == MULTIPLY:
        value, (low, high) = x * y, times(a_low, a_high, b_low, b_high)
    elif op == DIVIDE:
        low, high = reciprocal(b_low, b_high)
        value, (low, high) = divide(x, y), times(a_low, a_high, low, high)
    elif op == MAXIMUM:
        low, value, high = max(a_low, b_low), max(x, y), max(a_high, b_high)
    elif op == WIDEN:
        room = magnitudes(b_low, b_high)[1]
        low, value, high = add_down(a_low, -room), x, add_up(a_high, room)
    elif op == EXPONENT:
        low, value, high = (x, x, x) if np.floor(x) == x else (a_low, x, a_high)
    elif is_staircase(op):
        whole = float(np.rint(x))
        if not abs(x - whole) <= ON_A_JUMP * abs(x):
            whole = float(np.floor(x) if op == FLOOR else np.ceil(x))
        low, value, high = whole, whole, whole
    elif op == POWER and x == 0 and a_low == a_high and y > 0:
        low, value, high = 0.0, 0.0, 0.0
    else:
        value, (low, high) = value_at(op, x, y), image(op, a_low, a_high, b_low, b_high)
    if is_finite(value) and low <= high:
        return low, value, high
    # Only an infinite Param makes an infinite constant. One that overflows has no value.
    return (NAN, NAN, NAN) if is_finite(x) and is_finite(y) else (value, value, value)


@kernel
def _number(numbers: Array, k: int) -> Number:
    return numbers[k, LOW], numbers[k, VALUE], numbers[k, HIGH]


@kernel
def bind(recipe: Recipe, numbers: Array, limits: Limits) -> bool:
    """Complete `numbers`, whose given rows have their VALUE, and then the limits.

    False if a constant is of another kind than the graph was made for.
    """
    for k in range(len(recipe.constants)):
        op, a, b = recipe.constants[k, 0], recipe.constants[k, 1], recipe.constants[k, 2]
        low = value = high = numbers[k, VALUE]
        if op != GIVEN:
            low, value, high = fold(op, _number(numbers, a), _number(numbers, b))
        if not kind_of(low, value, high) & recipe.constants[k, 3]:
            return False
        numbers[k, LOW], numbers[k, VALUE], numbers[k, HIGH] = low, value, high
    for node in range(len(limits.outer)):
        limits.outer[node, 0], limits.outer[node, 1] = -INF, INF
        limits.inner[node, 0], limits.inner[node, 1] = -INF, INF
    for row in range(len(recipe.limits)):
        node, least, most = recipe.limits[row, 0], recipe.limits[row, 1], recipe.limits[row, 2]
        limits.outer[node, 0] = max(limits.outer[node, 0], numbers[least, LOW])
        limits.outer[node, 1] = min(limits.outer[node, 1], numbers[most, HIGH])
        if recipe.limits[row, 3]:
            limits.inner[node, 0] = max(limits.inner[node, 0], numbers[least, VALUE])
            limits.inner[node, 1] = min(limits.inner[node, 1], numbers[most, VALUE])
    return True
