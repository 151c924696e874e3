"""Narrow a box by interval arithmetic: up the graph, and back down (HC4, Benhamou et al. 1999).

A node's range holds its value at every feasible point of the box that beats the cutoff, if it is
defined there. A node is `needed` if all those points evaluate it. Only a needed node narrows its
arguments, so a branch that may not be taken restricts nothing.
"""

from typing import NamedTuple

import numpy as np

from jels_pyomo.search.kernels import Array, Interval, kernel
from jels_pyomo.search.kernels.curves import image, preimage
from jels_pyomo.search.kernels.domains import inward
from jels_pyomo.search.kernels.functions import INF
from jels_pyomo.search.kernels.graph import (
    FLOOR,
    HIGH,
    LARGER,
    LOW,
    POWER,
    PRODUCT,
    SELECT,
    STEP,
    SUM,
    Graph,
    Limits,
    Sides,
    is_choice,
    is_switch,
)
from jels_pyomo.search.kernels.rounding import add_down, add_up, other_factor, times

_MOST_ROUNDS = 4
# Another round follows if a side has lost this share of its width.
_WORTH_A_ROUND = 0.3


class Ranges(NamedTuple):
    """`image` is what a node's arguments alone allow. `terms` is room for the work on a sum."""

    low: Array
    high: Array
    image: Array
    needed: Array
    terms: Array


@kernel
def taken_branch(graph: Graph, low: Array, high: Array, k: int) -> int:
    """The argument that a SELECT or a LARGER equals, or -1 if its test is open."""
    if low[graph.test[k]] > 0:
        return graph.first[k]
    return graph.second[k] if high[graph.test[k]] < 1 else -1


@kernel
def _mark_arguments(graph: Graph, low: Array, high: Array, needed: Array, k: int) -> None:
    op = graph.op[k]
    if op == SUM:
        for t in range(graph.first[k], graph.second[k]):
            needed[graph.term[t]] = True
    elif op == SELECT:
        needed[graph.test[k]] = True
        taken = taken_branch(graph, low, high, k)
        if taken >= 0:
            needed[taken] = True
    else:
        # An operation with fewer arguments repeats its first.
        needed[graph.first[k]] = needed[graph.second[k]] = needed[graph.test[k]] = True


@kernel
def mark_needed(graph: Graph, limits: Limits, low: Array, high: Array, needed: Array) -> None:
    for k in range(len(needed)):
        needed[k] = limits.required[k]
    for k in range(len(needed) - 1, -1, -1):
        if needed[k]:
            _mark_arguments(graph, low, high, needed, k)


@kernel
def level_at(op: int, x: float) -> float:
    if op == STEP:
        return 1.0 if x >= 0 else 0.0
    return np.floor(x) if op == FLOOR else np.ceil(x)


@kernel
def arguments_for(op: int, least: float, most: float) -> Interval:
    """Where a switch is at these levels, with both ends included."""
    if op == STEP:
        return (0.0 if least > 0 else -INF), (0.0 if most < 1 else INF)
    return (least, add_up(most, 1.0)) if op == FLOOR else (add_down(least, -1.0), most)


@kernel
def term_range(graph: Graph, r: Ranges, t: int) -> Interval:
    node, weight = graph.term[t], graph.weight[t]
    return times(graph.numbers[weight, LOW], graph.numbers[weight, HIGH], r.low[node], r.high[node])


@kernel
def _image_of(graph: Graph, r: Ranges, k: int) -> Interval:
    op, a, b = graph.op[k], graph.first[k], graph.second[k]
    low, high = graph.numbers[graph.constant[k], LOW], graph.numbers[graph.constant[k], HIGH]
    if op == SUM:
        for t in range(a, b):
            if r.low[graph.term[t]] > r.high[graph.term[t]]:
                return INF, -INF
            least, most = term_range(graph, r, t)
            low, high = add_down(low, least), add_up(high, most)
        return low, high
    if is_choice(op):
        taken = taken_branch(graph, r.low, r.high, k)
        if r.low[graph.test[k]] > r.high[graph.test[k]]:
            return INF, -INF
        if taken >= 0:
            return r.low[taken], r.high[taken]
        least = min(r.low[a], r.low[b]) if op == SELECT else max(r.low[a], r.low[b])
        return least, max(r.high[a], r.high[b])
    if r.low[a] > r.high[a] or r.low[b] > r.high[b]:
        return INF, -INF
    if op == PRODUCT:
        return times(r.low[a], r.high[a], r.low[b], r.high[b])
    if is_switch(op):
        return level_at(op, r.low[a]), level_at(op, r.high[a])
    return image(op, r.low[a], r.high[a], low, high)


@kernel
def _cut(r: Ranges, k: int, low: float, high: float) -> None:
    if low > r.low[k]:
        r.low[k] = low
    if high < r.high[k]:
        r.high[k] = high


@kernel
def _upwards(graph: Graph, r: Ranges, variables: int) -> bool:
    """False if a needed node has no value."""
    for k in range(variables, len(graph.op)):
        low, high = _image_of(graph, r, k)
        r.image[k, 0], r.image[k, 1] = low, high
        _cut(r, k, low, high)
        if r.low[k] > r.high[k]:
            if r.needed[k]:
                return False
            r.low[k], r.high[k] = INF, -INF
    return True


@kernel
def _narrow_terms(graph: Graph, r: Ranges, k: int) -> None:
    """Each term is the sum less the terms before it and after it."""
    low, high = graph.numbers[graph.constant[k], LOW], graph.numbers[graph.constant[k], HIGH]
    for t in range(graph.first[k], graph.second[k]):
        least, most = term_range(graph, r, t)
        r.terms[t, 0], r.terms[t, 1], r.terms[t, 2], r.terms[t, 3] = low, high, least, most
        low, high = add_down(low, least), add_up(high, most)
    low, high = r.low[k], r.high[k]
    for t in range(graph.second[k] - 1, graph.first[k] - 1, -1):
        least, most = add_down(low, -r.terms[t, 1]), add_up(high, -r.terms[t, 0])
        if least > r.terms[t, 2] or most < r.terms[t, 3]:
            weight = graph.weight[t]
            weight_low, weight_high = graph.numbers[weight, LOW], graph.numbers[weight, HIGH]
            least, most = other_factor(least, most, weight_low, weight_high)
            _cut(r, graph.term[t], least, most)
        low, high = add_down(low, -r.terms[t, 3]), add_up(high, -r.terms[t, 2])


@kernel
def _narrow_choice(graph: Graph, r: Ranges, k: int) -> None:
    a, b, low, high = graph.first[k], graph.second[k], r.low[k], r.high[k]
    if max(r.low[a], low) > min(r.high[a], high):
        _cut(r, graph.test[k], 0.0, 0.0)
    if max(r.low[b], low) > min(r.high[b], high):
        _cut(r, graph.test[k], 1.0, 1.0)
    taken = taken_branch(graph, r.low, r.high, k)
    if taken >= 0:
        _cut(r, taken, low, high)
    if graph.op[k] == LARGER:
        _cut(r, a, -INF, high)
        _cut(r, b, -INF, high)


@kernel
def _downwards(graph: Graph, r: Ranges, variables: int) -> bool:
    """False if a needed node has no value."""
    for k in range(len(graph.op) - 1, variables - 1, -1):
        if not r.needed[k]:
            continue
        op, a, b, low, high = graph.op[k], graph.first[k], graph.second[k], r.low[k], r.high[k]
        if is_switch(op):
            low, high = np.ceil(low), np.floor(high)
            r.low[k], r.high[k] = low, high
        if low > high:
            return False
        is_cut = low > r.image[k, 0] or high < r.image[k, 1]
        if is_choice(op):
            _narrow_choice(graph, r, k)
        elif op >= POWER:
            # Even uncut, a root or a logarithm rules out negative arguments.
            if is_cut or r.low[a] < 0:
                p = graph.constant[k]
                p_low, p_high = graph.numbers[p, LOW], graph.numbers[p, HIGH]
                least, most = preimage(op, low, high, r.low[a], r.high[a], p_low, p_high)
                _cut(r, a, least, most)
        elif is_cut and op == SUM:
            _narrow_terms(graph, r, k)
        elif is_cut and op == PRODUCT:
            least, most = other_factor(low, high, r.low[b], r.high[b])
            _cut(r, a, least, most)
            least, most = other_factor(low, high, r.low[a], r.high[a])
            _cut(r, b, least, most)
        elif is_cut:
            least, most = arguments_for(op, low, high)
            _cut(r, a, least, most)
        _mark_arguments(graph, r.low, r.high, r.needed, k)
    return True


@kernel
def _shrank(low: float, high: float, least: float, most: float) -> bool:
    """Whether the range from least to most is much narrower than that from low to high."""
    if most - least < (1 - _WORTH_A_ROUND) * (high - low):
        return True
    return (low >= 0 and least > 4 * low) or (low == -INF and least > low)


@kernel
def narrow(
    graph: Graph, limits: Limits, sides: Sides, r: Ranges, low: Array, high: Array, cutoff: float
) -> bool:
    """Narrow the box from `low` to `high` in place. False if none of it is left."""
    for k in range(len(graph.op)):
        r.low[k], r.high[k] = limits.outer[k, 0], limits.outer[k, 1]
        r.needed[k] = limits.required[k]
    for side in range(len(sides.node)):
        _cut(r, sides.node[side], low[side], high[side])
    _cut(r, graph.objective, -INF, cutoff)
    for _ in range(_MOST_ROUNDS):
        if not (_upwards(graph, r, sides.variables) and _downwards(graph, r, sides.variables)):
            return False
        again = False
        for side in range(len(sides.node)):
            k = sides.node[side]
            if r.needed[k]:
                r.low[k], r.high[k] = inward(sides, side, r.low[k], r.high[k])
                if r.low[k] > r.high[k]:
                    return False
                again = again or _shrank(low[side], high[side], r.low[k], r.high[k])
                low[side], high[side] = r.low[k], r.high[k]
        if not again:
            break
    return _upwards(graph, r, sides.variables)
