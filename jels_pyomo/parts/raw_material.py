"""The vendor buys each batch's material in equal orders, each arriving as the last runs out.

    decision:  j, a whole number of orders for a batch of B = n Q units
    vendor's cost += material_order_cost j f / B + material_holding_cost B rho / (2 j)

The size B / j of an order is a variable too. It stays finite on a line that never stops, where
both B and j grow without limit.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import NON_NEGATIVE, POSITIVE, Rule, absent, named
from jels_pyomo.inputs.spelling.prose import counted
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part, Report
from jels_pyomo.solvers.variables import relaxed, suggest
from jels_pyomo.tape.values import evaluate

if TYPE_CHECKING:
    from jels_pyomo.results import Result


def pose(m: BlockData, b: BlockData) -> None:
    batch, stored = m.n * m.Q, b.shape
    b.orders = pyo.Var(domain=pyo.PositiveIntegers, initialize=1, doc="material_orders")
    mark(Role.VENDOR_DECISION, b.orders)
    if stored:
        b.order_size = pyo.Var(bounds=(1e-12, None), initialize=1)
        b.enough = pyo.Constraint(expr=b.orders * b.order_size / batch == 1)
        mark(Role.VENDOR_DECISION, b.order_size)
        mark(Role.IDENTITY, b.enough)
    else:
        b.order_size = pyo.Expression(expr=batch / b.orders)
    b.material_ordering = pyo.Expression(expr=b.material_order_cost * m.f / b.order_size)
    b.material_holding = pyo.Expression(expr=b.material_holding_cost * b.order_size * m.rho / 2)
    mark(Role.VENDOR_COST, b.material_ordering, b.material_holding)


def start(m: BlockData, b: BlockData) -> None:
    batch = (m.n.value or 1) * evaluate(m.Q)
    holding, ordering = b.material_holding_cost.value, b.material_order_cost.value
    orders = batch * math.sqrt(holding / (2 * ordering * m.P.value))
    suggest(b.orders, round(orders))
    settle(m, b)


def settle(m: BlockData, b: BlockData) -> None:
    suggest(b.order_size, (m.n.value or 1) * evaluate(m.Q) / b.orders.value)


def continuous(m: BlockData, b: BlockData) -> AbstractContextManager[None]:
    """Let the number of orders be a fraction. Among so many, rounding costs nothing."""
    rounds = b.order_size.ctype is pyo.Var and b.orders.is_integer()
    return relaxed([b.orders]) if rounds else nullcontext()


def sentences(r: "Result") -> Iterator[str]:
    if r.material_orders is not None:
        yield f"The raw material for a batch comes in {counted(r.material_orders, 'order')}."


PART = Part(
    name="raw_material",
    party="vendor",
    heading="Raw material, counted in units of the product. Give both.",
    fields=(
        named("material_order_cost", "money per order", POSITIVE, sample=100, required=True),
        named(
            "material_holding_cost",
            "money per unit and year",
            NON_NEGATIVE,
            sample=1,
            per_year=1,
            required=True,
        ),
    ),
    rules=(
        Rule(
            "vendor_holding_cost (h_v) must be > 0 with material_order_cost, unless max_shipments "
            "is set",
            lambda p: (p.h_v == 0) & (p.S == 0) & absent(p.max_shipments),
        ),
    ),
    assumes=("made",),
    pose=pose,
    suits_leader=True,
    charges_each_batch=True,
    shape=lambda values: values.material_holding_cost > 0,
    start=start,
    settle=settle,
    continuous=continuous,
    reports=(
        Report("material_orders", "per batch", lambda b: b.orders, whole=True, per_batch=True),
    ),
    sentences=sentences,
)
