"""A problem as arrays. Each node is an operation on earlier nodes, and the variables come first."""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel

VARIABLE, SUM, PRODUCT = 0, 1, 2
# `first` where the step `test` is 1, and else `second`. LARGER needs both to be defined.
SELECT, LARGER = 3, 4
# The switches, which jump. STEP is 1 from zero upwards, and 0 below.
STEP, FLOOR, CEIL = 5, 6, 7
# The curves, which are smooth functions of `first`.
POWER, EXP, EXPM1, EXP_REMAINDER, LOG, SIN, ATAN, TANH, ASINH, OVER_TANH = range(8, 18)

# A constant is known to lie from LOW to HIGH. VALUE is what floating point makes of it.
LOW, VALUE, HIGH = 0, 1, 2
# The proof covers points that miss a constraint or a jump by this share of the size of its terms.
TOLERANCE = 1e-9
# Stands for an infinite end wherever a point is needed.
FAR = 1e40


class Graph(NamedTuple):
    """A SUM has the terms from `first` up to `second`, each a `term` node with a `weight`.

    `weight` and `constant` are rows of `numbers`. The constant is what a SUM adds, a POWER's
    exponent, or how early a switch jumps at a point, as a share of its argument's size.
    `depends` has a bit for each variable below a node; beyond 63 they share bits.
    """

    op: Array
    first: Array
    second: Array
    test: Array
    constant: Array
    term: Array
    weight: Array
    depends: Array
    numbers: Array
    objective: int


class Limits(NamedTuple):
    """Each node's limits. The proof uses the `outer` range, and a policy aims at the `inner` one.

    A `required` node must be defined. A `watched` one may be held by a constraint or a switch.
    `fragile` lists the nodes that multiply the slack or have a valid inequality. Where the slack is
    near zero, a vast n magnifies their rounding, but one end of their range is known.
    """

    outer: Array
    inner: Array
    required: Array
    watched: Array
    fragile: Array


class Sides(NamedTuple):
    """A box has a side for each variable, then for each switch, and perhaps for one slack.

    A side takes every `step` from its `origin`, or only the `spans` from row `first_span` up to
    that of the next side, or else any value.
    """

    node: Array
    step: Array
    origin: Array
    first_span: Array
    spans: Array
    variables: int


@kernel
def is_choice(op: int) -> bool:
    return SELECT <= op <= LARGER


@kernel
def is_staircase(op: int) -> bool:
    return FLOOR <= op <= CEIL


@kernel
def is_switch(op: int) -> bool:
    return STEP <= op <= CEIL


@kernel
def slack_of(graph: Graph, sides: Sides) -> int:
    """The node of the side that is a slack, or -1."""
    if len(sides.node) == sides.variables:
        return -1
    k = sides.node[len(sides.node) - 1]
    return -1 if is_switch(graph.op[k]) else k
