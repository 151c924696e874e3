"""Demand falls with the price along a curve, where the paper has a line.

isoelastic:   D = l price^-m, with m > 1 and no bound on D
exponential:  D = l exp(-m price)
"""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import Rule, Words, absent, named
from jels_pyomo.model import costs
from jels_pyomo.model.costs import Symbols, Term
from jels_pyomo.parts.part import Part

# The price divides by D, so D stays above zero. This much counts as selling nothing.
LEAST_DEMAND = 1e-30


def price(curve: str | None, p: Symbols, D: Term) -> Term:
    """The price at which D units a year are sold, on any of the three curves."""
    if curve == "isoelastic":
        return (p.l / D) ** (1 / p.m)
    return pyo.log(p.l / D) / p.m if curve == "exponential" else costs.price(p, D)


def curve_of(m: BlockData) -> str:
    """That of a model, or of a product's or a buyer's block."""
    return getattr(m, "_added", {}).get(PART.name, {}).get("demand_curve", "linear")


def pose(m: BlockData, b: BlockData) -> None:
    top = None if b.demand_curve == "isoelastic" else m.l
    m.D.bounds = LEAST_DEMAND, top
    m.demand_range.set_value((LEAST_DEMAND, m.D, top))
    m.price.set_value(price(b.demand_curve, m, m.D))
    # As one power of D, the revenue is plainly concave, and plainly small where D is.
    isoelastic = m.l ** (1 / m.m) * m.D ** (1 - 1 / m.m)
    m.revenue.set_value(isoelastic if top is None else m.D * m.price)


PART = Part(
    name="curved_demand",
    party="buyer",
    heading="Another demand curve, with demand_intercept as l and demand_slope as m.",
    fields=(
        named(
            "demand_curve",
            "linear, isoelastic (l price^-m) or exponential (l exp(-m price))",
            Words.of("linear", "isoelastic", "exponential"),
            sample="exponential",
            default="linear",
        ),
    ),
    rules=(
        Rule(
            "demand_curve needs demand_intercept (l) and demand_slope (m) in place of demand (D)",
            lambda p: (
                ~absent(p.D)
                & ((p.demand_curve == "isoelastic") | (p.demand_curve == "exponential"))
            ),
        ),
        Rule(
            "demand_slope (m) must be > 1 on an isoelastic demand_curve, or no price is too high",
            lambda p: (p.demand_curve == "isoelastic") & (p.m > 0) & (p.m <= 1),
        ),
    ),
    pose=pose,
)
