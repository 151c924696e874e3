"""The buyer orders whole packs.

decision:  packs, a whole number with Q = pack_size * packs
"""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import POSITIVE, Rule, Truths, named, or_zero
from jels_pyomo.inputs.spelling.prose import counted, units
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import EDGE_TOLERANCE, Part, Report
from jels_pyomo.parts.shipment_schedule import equal_lots_only
from jels_pyomo.solvers.variables import suggest
from jels_pyomo.tape.values import evaluate


def pose(m: BlockData, b: BlockData) -> None:
    b.packs = pyo.Var(domain=pyo.PositiveIntegers, initialize=1)
    b.pack_size_rule = pyo.Constraint(
        expr=m.Q - b.pack_size * b.packs == 0, doc="whole packs of pack_size"
    )
    mark(Role.BUYER_DECISION, b.packs)
    mark(Role.IDENTITY, b.pack_size_rule)


def start(m: BlockData, b: BlockData) -> None:
    suggest(b.packs, round(evaluate(m.Q) / b.pack_size.value))


def settle(m: BlockData, b: BlockData) -> None:
    full = b.packs.value * b.pack_size.value
    if abs(evaluate(m.Q) - full) <= 10 * EDGE_TOLERANCE * full:
        suggest(m.Q, full)


def _fits(store: str) -> Rule:
    def broken(p: SimpleNamespace) -> Truths:
        packs = np.maximum(np.ceil(or_zero(p.min_shipment_size) / p.pack_size - 1e-9), 1)
        room = getattr(p, store)
        # A minimum that is too large by itself has a rule of its own.
        is_other_fault = (room < 0) | (p.min_shipment_size > room)
        return (packs * p.pack_size > room * (1 + 1e-9)) & np.logical_not(is_other_fault)

    return Rule(f"no order in whole packs fits {store}; lower pack_size, or raise {store}", broken)


PART = Part(
    name="whole_packs",
    party="buyer",
    fields=(
        named(
            "pack_size",
            "units in a pack; 1 gives whole units",
            POSITIVE,
            sample=25,
            also_called=("case_pack", "order_multiple"),
        ),
    ),
    rules=(equal_lots_only("pack_size"), _fits("buyer_space"), _fits("vendor_space")),
    pose=pose,
    suits_leader=True,
    needs_one_buyer=True,
    start=start,
    settle=settle,
    set_by_policy=("packs",),
    cures={"pack_size_rule": "Lower pack_size, or loosen the other limits."},
    reports=(Report("packs", "per shipment", lambda b: b.packs, whole=True, outcome=True),),
    sentences=lambda r: [
        f"Each shipment is {counted(r.packs, 'pack')} of {units(r.parameters.pack_size)}."
    ],
)
