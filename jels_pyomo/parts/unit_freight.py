"""The buyer pays freight for each unit, at a rate that falls for the whole of a larger shipment.

decisions:  for each break, whether the shipment reaches it
buyer's cost += f (first rate - the sum of the discounts reached)
"""

import math
from itertools import compress, pairwise
from types import SimpleNamespace

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import PairList, Pairs, named
from jels_pyomo.model.costs import Term
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import EDGE_TOLERANCE, Part
from jels_pyomo.solvers.variables import suggest
from jels_pyomo.tape.values import evaluate


def pose(m: BlockData, b: BlockData) -> None:
    breaks = _breaks(b)
    b.reached = pyo.Var(range(len(breaks)), domain=pyo.Binary, initialize=0)
    b.size = pyo.Constraint(range(len(breaks)))
    for j, (size, _) in enumerate(breaks):
        b.size[j] = m.Q >= size * b.reached[j]
    discount = sum(saving * b.reached[j] for j, (_, saving) in enumerate(breaks))
    b.rate = pyo.Expression(expr=b.freight_rates[0][1] - discount, doc="money per unit")
    b.freight = pyo.Expression(expr=m.f * b.rate)
    mark(Role.BUYER_DECISION, b.reached)
    mark(Role.IDENTITY, b.size)
    mark(Role.BUYER_COST, b.freight)


def shape(values: SimpleNamespace) -> tuple[bool, ...]:
    """Whether the rate falls at each size."""
    return tuple(rate < before for (_, before), (_, rate) in pairwise(values.freight_rates))


def _breaks(b: BlockData) -> list[tuple[Term, Term]]:
    """Each size at which the rate falls, and by how much."""
    steps = compress(pairwise(b.freight_rates), b.shape)
    return [(size, before - rate) for (_, before), (size, rate) in steps]


def _sizes(b: BlockData) -> list[float]:
    steps = pairwise([evaluate(number) for number in pair] for pair in b.freight_rates)
    return [size for (_, before), (size, rate) in steps if rate < before]


def start(m: BlockData, b: BlockData) -> None:
    for j, size in enumerate(_sizes(b)):
        suggest(b.reached[j], int(evaluate(m.Q) >= size))


def settle(m: BlockData, b: BlockData) -> None:
    """A shipment on a break is exactly on it."""
    for j, size in enumerate(_sizes(b)):
        if b.reached[j].value and math.isclose(evaluate(m.Q), size, rel_tol=EDGE_TOLERANCE):
            suggest(m.Q, size)


def _is_a_tariff(rates: PairList) -> bool:
    return rates[0][0] == 0 and all(a[0] < b[0] and a[1] >= b[1] for a, b in pairwise(rates))


_TARIFF = Pairs(
    "pairs of a size and a rate, as in 0:2 130:1.5, whose sizes rise from 0 and whose rates "
    "never rise",
    _is_a_tariff,
)

PART = Part(
    name="unit_freight",
    party="buyer",
    heading="Freight by the unit.",
    fields=(
        named(
            "freight_rates",
            "from this size on, money for every unit",
            _TARIFF,
            sample=((0, 2), (300, 1.5), (500, 1.25)),
        ),
    ),
    assumes=("lot_spread",),
    pose=pose,
    suits_leader=True,
    shape=shape,
    start=start,
    settle=settle,
)
