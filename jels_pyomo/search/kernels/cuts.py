"""A cut: a function that is linear in the variables and their logarithms, and lies below a node.

The cut starts as a weight on the node. Going down the graph, each node hands its weights on
to its arguments, by the routes of `estimates`, and adds what that costs to the height. So at
every feasible point of the box, and at every stage,

    the first weighted node >= height + sum(weight * node + log_weight * log(node)).

Slopes may be any numbers, since each height is then worked out for them in interval arithmetic.
The error shrinks with the square of a box's width, and is nil where all is convex in logarithms.
"""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.estimates import (
    LINEAR,
    LOGS,
    Estimates,
)
from jels_pyomo.search.kernels.functions import INF, is_finite
from jels_pyomo.search.kernels.narrowing import Ranges
from jels_pyomo.search.kernels.points import Point
from jels_pyomo.search.kernels.rounding import (
    add_down,
    add_up,
    invert_up,
    log_down,
    log_up,
    multiply_down,
    multiply_up,
    times,
)

# Entries of `tally`: what one node adds to the height, and what it hands on, valued at the point.
# Its skew is roughly what it may lose across the box because its slopes are not the true ones.
HEIGHT, HANDED_ON, SKEW = 0, 1, 2


class Cut(NamedTuple):
    """`weights` has a column for a node and one for its logarithm, as LINEAR and LOGS.

    `ends` and `at` have the same columns: the range, and the value at the point.
    """

    weights: Array
    ends: Array
    at: Array
    tally: Array


@kernel
def prepare(r: Ranges, e: Estimates, point: Point, cut: Cut) -> None:
    """Once for each box and point."""
    for k in range(len(point.value)):
        if r.needed[k]:
            cut.ends[k, LINEAR, 0], cut.ends[k, LINEAR, 1] = r.low[k], r.high[k]
            cut.ends[k, LOGS, 0], cut.ends[k, LOGS, 1] = e.log_range[k, 0], e.log_range[k, 1]
            cut.at[k, LINEAR], cut.at[k, LOGS] = point.value[k], e.log_range[k, 2]


@kernel
def clear(cut: Cut) -> None:
    for k in range(len(cut.weights)):
        cut.weights[k, LINEAR] = cut.weights[k, LOGS] = 0.0
    cut.tally[HEIGHT] = 0.0


@kernel
def lift(cut: Cut, height: float) -> None:
    cut.tally[HEIGHT] = add_down(cut.tally[HEIGHT], height)


@kernel
def height_of(cut: Cut) -> float:
    return cut.tally[HEIGHT]


@kernel
def least_multiple(weight: float, low: float, high: float) -> float:
    return multiply_down(weight, low if weight > 0 else high)


@kernel
def add_weight(cut: Cut, k: int, column: int, least: float, most: float) -> None:
    """Add a weight that lies from least to most. The height pays for what is not known of it."""
    before, low, high = cut.weights[k, column], cut.ends[k, column, 0], cut.ends[k, column, 1]
    cut.tally[HANDED_ON] += least * cut.at[k, column]
    least, most = add_down(before, least), add_up(before, most)
    if not (is_finite(least) and is_finite(most)):
        cut.tally[HEIGHT] = -INF
    elif low >= 0 or least == most:
        cut.weights[k, column] = least
    elif high <= 0:
        cut.weights[k, column] = most
    elif -low <= high:
        cut.weights[k, column] = least
        lift(cut, multiply_down(add_up(most, -least), low))
    else:
        cut.weights[k, column] = most
        lift(cut, multiply_down(add_up(most, -least), -high))


@kernel
def add_multiple(cut: Cut, k: int, column: int, weight: float, low: float, high: float) -> None:
    least, most = times(weight, weight, low, high)
    add_weight(cut, k, column, least, most)


@kernel
def least_mixed(
    a: float, b: float, low: float, high: float, log_low: float, log_high: float
) -> float:
    """The least of a x + b log(x) from low to high. Unless b is 0, low is positive."""
    linear = least_multiple(a, low, high)
    if b == 0:
        return linear
    if a == 0 or (a > 0) == (b > 0):
        return add_down(linear, least_multiple(b, log_low, log_high))
    at_low = add_down(multiply_down(a, low), multiply_down(b, _log_end(b, low)))
    if a > 0 and multiply_down(a, low) >= -b:
        return at_low
    at_high = add_down(multiply_down(a, high), multiply_down(b, _log_end(b, high)))
    if a < 0:  # It is concave.
        return min(at_low, at_high)
    if multiply_up(a, high) <= -b:
        return at_high
    # It is convex, and least at x = -b / a.
    return multiply_down(-b, add_down(1.0, -log_up(multiply_up(-b, invert_up(a)))))


@kernel
def _log_end(weight: float, x: float) -> float:
    return log_down(x) if weight > 0 else log_up(x)


@kernel
def least_at(cut: Cut, k: int, a: float, b: float) -> float:
    """The least of a node's value times a, plus its logarithm times b."""
    ends = cut.ends
    return least_mixed(
        a, b, ends[k, LINEAR, 0], ends[k, LINEAR, 1], ends[k, LOGS, 0], ends[k, LOGS, 1]
    )
