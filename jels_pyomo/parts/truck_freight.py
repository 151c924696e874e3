"""The buyer pays for each truck, full or not.

decision:  trucks, a whole number with trucks * truck_capacity >= Q
buyer's cost += truck_cost * trucks / T
"""

import math

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import NON_NEGATIVE, POSITIVE, named
from jels_pyomo.inputs.spelling.prose import counted
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import EDGE_TOLERANCE, Part, Report
from jels_pyomo.solvers.variables import suggest
from jels_pyomo.tape.values import evaluate


def pose(m: BlockData, b: BlockData) -> None:
    b.trucks = pyo.Var(domain=pyo.PositiveIntegers, initialize=1)
    # With the same ratio in the limit and in the cost, a bound sees at once what a full load costs.
    per_unit = b.trucks / m.Q
    b.load = pyo.Constraint(expr=b.truck_capacity * per_unit >= 1, doc="the trucks' capacity")
    b.trucking = pyo.Expression(expr=b.truck_cost * m.f * per_unit)
    mark(Role.BUYER_DECISION, b.trucks)
    mark(Role.IDENTITY, b.load)
    mark(Role.BUYER_COST, b.trucking)


def start(m: BlockData, b: BlockData) -> None:
    suggest(b.trucks, math.ceil(evaluate(m.Q) / b.truck_capacity.value * (1 - EDGE_TOLERANCE)))


def settle(m: BlockData, b: BlockData) -> None:
    """A full load is exactly full, and no rounding of Q / truck_capacity asks for one more."""
    if not b.truck_cost.value:
        start(m, b)
    full = b.trucks.value * b.truck_capacity.value
    while full / b.truck_capacity.value > b.trucks.value:
        full = math.nextafter(full, 0)
    if math.isclose(evaluate(m.Q), full, rel_tol=EDGE_TOLERANCE):
        suggest(m.Q, full)


PART = Part(
    name="truck_freight",
    party="buyer",
    heading="Freight by the truck. Give both.",
    fields=(
        named("truck_capacity", "units on a full truck", POSITIVE, sample=200, required=True),
        named("truck_cost", "money per truck", NON_NEGATIVE, sample=40, required=True),
    ),
    assumes=("lot_spread",),
    pose=pose,
    suits_leader=True,
    start=start,
    settle=settle,
    reports=(Report("trucks", "per shipment", lambda b: b.trucks, whole=True),),
    sentences=lambda r: [f"Each shipment takes {counted(r.trucks, 'truck')}."],
)
