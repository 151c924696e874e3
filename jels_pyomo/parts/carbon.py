"""Emissions, with a price on them, an allowance, or a cap.

    buyer's  = e_F / T + e_b (buyer's stock)
    vendor's = e_S / (n T) + e_p made + e_w (made - D) + e_v (vendor's stock)

Each party pays carbon_price on its own, and the vendor gets it back on carbon_allowance.
Together they may not pass carbon_cap.
"""

from functools import partial
from types import SimpleNamespace

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import NON_NEGATIVE, POSITIVE, Rule, absent, named
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.model.costs import Term
from jels_pyomo.model.quantities import quantity
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part, Report


def pose(m: BlockData, b: BlockData) -> None:
    deliveries, made = m.f / m.Q, quantity(m, "made")
    b.buyer_emissions = pyo.Expression(
        expr=b.emissions_per_shipment * deliveries
        + b.buyer_holding_emissions * quantity(m, "buyer_stock")
    )
    b.vendor_emissions = pyo.Expression(
        expr=b.emissions_per_setup * deliveries / m.n
        + b.emissions_per_unit_made * made
        + b.emissions_per_unit_wasted * (made - m.D)
        + b.vendor_holding_emissions * quantity(m, "vendor_stock")
    )
    b.emissions = pyo.Expression(expr=b.buyer_emissions + b.vendor_emissions)
    if hasattr(b, "carbon_price"):
        b.buyer_carbon = pyo.Expression(expr=b.carbon_price * b.buyer_emissions)
        b.vendor_carbon = pyo.Expression(expr=b.carbon_price * b.vendor_emissions)
        mark(Role.BUYER_COST, b.buyer_carbon)
        mark(Role.VENDOR_COST, b.vendor_carbon)
    if hasattr(b, "carbon_allowance"):
        b.allowance = pyo.Expression(expr=-b.carbon_price * b.carbon_allowance)
        mark(Role.VENDOR_COST, b.allowance)
    if hasattr(b, "carbon_cap"):
        b.cap = pyo.Constraint(expr=b.emissions <= b.carbon_cap, doc="the cap on emissions")
        mark(Role.JOINT, b.cap)


def _priced(factor: str, p: SimpleNamespace) -> Term:
    return getattr(p, "carbon_price", 0) * getattr(p, factor)


_factor = partial(named, valid=NON_NEGATIVE, default=0.0)
_FACTORS = (
    _factor("emissions_per_shipment", "emitted by one shipment", sample=60),
    _factor("emissions_per_setup", "emitted by one set-up", sample=100),
    _factor("emissions_per_unit_made", "emitted for each unit made", sample=1),
    _factor("emissions_per_unit_wasted", "emitted for each unit that is never sold", sample=2),
    _factor("buyer_holding_emissions", "emitted per unit and year", sample=1.5, per_year=1),
    _factor("vendor_holding_emissions", "emitted per unit and year", sample=1, per_year=1),
)

PART = Part(
    name="carbon",
    party=None,
    heading="Carbon. Give at least one of the first six, all in one unit such as kg.",
    fields=(
        *_FACTORS,
        named("carbon_price", "money per unit emitted", NON_NEGATIVE, sample=0.5),
        named(
            "carbon_allowance",
            "emissions a year that are free",
            NON_NEGATIVE,
            sample=1500,
            per_year=1,
        ),
        named("carbon_cap", "most emissions a year", POSITIVE, sample=20000, per_year=1),
    ),
    any_of=tuple(field.name for field in _FACTORS),
    rules=(
        Rule(
            "carbon_allowance needs carbon_price; give one, or use carbon_cap for a limit",
            lambda p: ~absent(p.carbon_allowance) & absent(p.carbon_price),
        ),
    ),
    pose=pose,
    suits_leader=True,
    not_with_leader=("carbon_cap",),
    acts_like={
        "S": partial(_priced, "emissions_per_setup"),
        "h_b": partial(_priced, "buyer_holding_emissions"),
        "h_v": partial(_priced, "vendor_holding_emissions"),
    },
    constant=lambda m, b: b.component("allowance"),
    charges_each_batch=True,
    cures={"cap": "Raise carbon_cap; without it, a front against emissions shows their least."},
    reports=(Report("emissions", "a year", lambda b: b.emissions, outcome=True),),
    sentences=lambda r: [f"The two parties emit {readable(r.emissions)} a year."],
)
