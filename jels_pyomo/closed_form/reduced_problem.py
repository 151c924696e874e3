"""What is left to decide once Q and n are solved out: q, and perhaps D and S."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jels_pyomo.closed_form.profile import Array, Profile
from jels_pyomo.inputs.columns import Columns
from jels_pyomo.model import costs
from jels_pyomo.model.costs import FLOOR, can_invest
from jels_pyomo.model.policy import CAPACITY_TOLERANCE, CONTINUOUS

_DEPTH = -np.log(FLOOR)
# Demand below e^-16 of the market's reach counts as none.
_FLOW_DEPTH = 16.0


@dataclass(frozen=True)
class ReducedProblem:
    """Rows of scenarios of one kind, with the range of each decision.

    A point z has a coordinate for q, then for f if the price is free, then for S if that is.
    Each is the logarithm of how far the decision lies below its top, so z = 0 is on the
    capacity limit whenever that can be reached.
    """

    p: Columns
    moments: str
    sells: bool
    sets_price: bool
    lowers_setup: bool
    store_limited: bool
    charged: bool = False
    size_agreed: bool = False

    @classmethod
    def of(cls, p: Columns, moments: str) -> "ReducedProblem":
        """The coordinated problem. All rows have a fixed demand, or none has."""
        sells = bool(np.isnan(p.D).all())
        lowers_setup = bool(can_invest(p.S, p.setup_efficiency, p.investment_budget).any())
        invests = can_invest(p.q0, p.delta, p.investment_budget)
        with np.errstate(all="ignore"):
            depth = np.where(invests, np.minimum(p.delta * p.investment_budget, _DEPTH), 0)
            q_low, q_high, top_rate = p.q0 * np.exp(-depth), p.q0, np.minimum(p.P, p.x)
            if sells:
                f_high = np.minimum(top_rate, costs.flow(p, p.q0, p.l))
            else:
                q_high = np.clip(costs.defect_bound_for(p, p.D / top_rate), q_low, p.q0)
                f_high = costs.flow(p, q_high, p.D)
        n_high = p.max_shipments
        ranges = p.replace(q_low=q_low, q_high=q_high, f_high=f_high, n_low=1, n_high=n_high)
        return cls(
            ranges,
            moments,
            sells=sells,
            sets_price=sells,
            lowers_setup=lowers_setup,
            store_limited=bool(np.isfinite(p.vendor_space).any()),
        )

    def take(self, rows: Array) -> "ReducedProblem":
        return replace(self, p=self.p.take(rows))

    def where(self, **columns: Any) -> "ReducedProblem":
        return replace(self, p=self.p.replace(**columns))

    def for_buyer(self, q: Any) -> "ReducedProblem":
        """The buyer's own problem at a given q: the same one with a vendor who costs nothing."""
        p = self.p
        # Paying c a unit is the same as a demand curve that starts m c lower.
        l = np.maximum(p.l - p.m * p.c, p.l * FLOOR)
        free = dict.fromkeys(("S", "h_v", "c_w", "c_r", "c_av", "delta"), 0)
        return ReducedProblem.of(p.replace(q0=q, l=l, vendor_space=np.inf, **free), self.moments)

    def for_vendor(self, q: Any, D: Any, Q: Any) -> "ReducedProblem":
        """What is left when the buyer has chosen. The loss is still that of both parties."""
        agreed = self.where(q_low=q, q_high=q, D=D, Q=Q, f_high=costs.flow(self.p, q, D))
        return replace(agreed, sets_price=False, size_agreed=True)

    def with_charges(self, buyer: Any, vendor: Any, money: Any) -> "ReducedProblem":
        """Add a yearly charge for each party's space and for money invested."""
        charges = self.where(buyer_charge=buyer, vendor_charge=vendor, i=self.p.i + money)
        return replace(charges, charged=True)

    def feasible(self) -> Array:
        return self.p.f_high <= np.minimum(self.p.P, self.p.x) * (1 + CAPACITY_TOLERANCE)

    def extent(self) -> Array:
        """The top of each coordinate; the bottom is 0."""
        p = self.p
        tops = [np.log(np.where(p.q_low > 0, p.q_high / p.q_low, 1))]
        if self.sets_price:
            tops.append(np.full(p.size, _FLOW_DEPTH))
        # Continuous production is possible only at the capacity limit.
        tops[-1] = np.where(p.n_low == CONTINUOUS, 0, tops[-1])
        if self.lowers_setup:
            tops.append(np.where(can_invest(p.S, p.setup_efficiency, 1), _DEPTH, 0))
        return np.array(tops)

    def decisions(self, z: Any) -> tuple[Array, Array, Array]:
        """q, D and S at the point z."""
        p = self.p
        q, D, S = p.q_high * np.exp(-z[0]), p.D, p.S
        if self.sets_price:
            D = p.f_high * np.exp(-z[1]) * costs.usable_share(p, q)
        if self.lowers_setup:
            # The coordinate spans what the budget leaves, so the region stays a box.
            left = np.maximum(p.investment_budget - self.invested(q, p.S), 0)
            S = p.S * np.exp(-z[-1] * np.fmin(left * p.setup_efficiency / _DEPTH, 1))
        return q, D, S

    def invested(self, q: Array, S: Array) -> Array:
        p = self.p
        # fmax reads the 0/0 of "nothing to invest in" as zero.
        money = np.fmax(costs.investment(p.q0, q, p.delta), 0)
        if self.lowers_setup:
            money = money + np.fmax(costs.investment(p.S, S, p.setup_efficiency), 0)
        return money

    def profile(self, q: Array, D: Array, S: Array) -> Profile:
        """The loss as a function of Q and n, read off the cost terms at Q = 1."""
        p = self.p
        f = costs.flow(p, q, D)
        rho = costs.utilisation(f, p.P)
        rho = np.maximum(np.minimum(rho, 1), rho > 1 - CAPACITY_TOLERANCE)

        def vendor_stock_cost(n: int) -> Array:
            cost = p.h_v * costs.vendor_stock(n, 1, rho)
            if self.charged:
                return cost + p.vendor_charge * costs.vendor_peak_stock(n, 1, rho)
            return cost

        without_n = vendor_stock_cost(0)
        G = p.h_b * costs.buyer_stock(1, costs.psi(p, q, f, self.moments)) + without_n
        per_unit = sum((costs.buyer_unit_costs(p, q) | costs.vendor_unit_costs(p, q)).values())
        rest = f * per_unit + costs.capital(p, self.invested(q, S))
        return Profile(
            p,
            a=costs.shipping(p, f),
            b=costs.setups(S, f, 1),
            G=G + p.buyer_charge if self.charged else G,
            H=vendor_stock_cost(1) - without_n,
            rho=rho,
            rest=rest - costs.revenue(p, D) if self.sells else rest,
            store_limited=self.store_limited,
            agreed_size=p.Q if self.size_agreed else None,
        )

    def relaxed_loss(self, z: Any) -> Array:
        """The least loss at z if n need not be whole."""
        profile = self.profile(*self.decisions(z))
        return profile.loss(profile.relaxed_shipments())


def rows_by_kind(p: Columns) -> list[Array]:
    """The rows that a ReducedProblem can hold together. A vendor's store or set-up investment costs
    more to solve, so the others are kept apart from those.
    """
    lowers_setup = can_invest(p.S, p.setup_efficiency, p.investment_budget)
    kinds = np.isnan(p.D) + 2 * np.isfinite(p.vendor_space) + 4 * lowers_setup
    return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
