"""Demand falls with the price along a curve, where the paper has a line.

isoelastic:   D = l price^-m, with m > 1 and no bound on D
exponential:  D = l exp(-m price)
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import Rule, Words, absent, named
from jels_pyomo.model.costs import Symbols, Term
from jels_pyomo.model.demand_curve import LEAST_DEMAND, DemandCurve
from jels_pyomo.parts.part import Part


class _Curved(DemandCurve):
    least_demand = LEAST_DEMAND
    meaning = "see demand_curve"

    def market_size(self, l: float) -> float:
        """l may dwarf the best demand."""
        return min(l, 1.0)

    def as_a_line(self, p: Symbols, most: float) -> tuple[float, float]:
        D = min(self._likely_share(p) * p.l, most)
        return 2 * D, D / self.price(p, D)

    def _likely_share(self, p: Symbols) -> float:
        """Roughly the best D over l."""
        return 1 / 3


class _Isoelastic(_Curved):
    is_bounded = False
    if_unbounded = (
        "on this demand_curve the profit grows without limit as the price falls; "
        "give a finite production_rate (P) or a unit_production_cost"
    )

    def price(self, p: Symbols, D: Term) -> Term:
        return (p.l / D) ** (1 / p.m)

    def demand(self, p: Symbols, price: Term) -> Term:
        return p.l * np.float64(price) ** -p.m

    def revenue(self, m: BlockData) -> Term:
        """As one power of D, it is plainly concave, and plainly small where D is."""
        return m.l ** (1 / m.m) * m.D ** (1 - 1 / m.m)

    def _likely_share(self, p: Symbols) -> float:
        """The best D over l, if the price is twice the cost of a unit."""
        unit_cost = p.c_i + (p.unit_production_cost or 0) or 1
        return (2 * unit_cost) ** -min(p.m, 10)


class _Exponential(_Curved):
    def price(self, p: Symbols, D: Term) -> Term:
        return pyo.log(p.l / D) / p.m

    def demand(self, p: Symbols, price: Term) -> Term:
        return p.l * np.exp(-p.m * price)

    def revenue(self, m: BlockData) -> Term:
        return m.D * m.price


_CURVES = {"isoelastic": _Isoelastic(), "exponential": _Exponential()}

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
    curve=lambda values: _CURVES[values.demand_curve],
    suits_leader=True,
)
