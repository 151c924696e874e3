"""Holding costs as a yearly rate on what a unit is worth.

    h_b = holding_rate * buyer_unit_value        h_v = holding_rate * vendor_unit_value

A party without a unit value keeps its own holding cost.
"""

from jels_pyomo.inputs.fields import NON_NEGATIVE, POSITIVE, named
from jels_pyomo.inputs.spelling.prose import per_cent
from jels_pyomo.parts.part import Part

_CURE = "for a share of a unit's value, give holding_rate and {}_unit_value instead"

PART = Part(
    name="holding_as_rate",
    party="buyer",
    heading="Holding as a rate. A party's unit value replaces its holding cost.",
    fields=(
        named(
            "holding_rate",
            "yearly cost of holding, as a share of a unit's value",
            POSITIVE,
            sample=0.25,
            per_year=1,
            is_share=True,
            required=True,
        ),
        named("buyer_unit_value", "money that a unit is worth to the buyer", POSITIVE, sample=20),
        named(
            "vendor_unit_value", "money that a unit is worth to the vendor", NON_NEGATIVE, sample=16
        ),
    ),
    any_of=("buyer_unit_value", "vendor_unit_value"),
    supplies={
        "h_b": lambda p: p.holding_rate * p.buyer_unit_value,
        "h_v": lambda p: p.holding_rate * p.vendor_unit_value,
    },
    in_per_cent={"h_b": _CURE.format("buyer"), "h_v": _CURE.format("vendor")},
    suits_leader=True,
    sentences=lambda r: [
        f"Holding stock costs {per_cent(r.parameters.holding_rate)} of its value a year."
    ],
)
