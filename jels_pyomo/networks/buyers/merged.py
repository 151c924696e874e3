"""Many buyers as one, for whom the closed forms give starting points."""

import math
from functools import partial

import numpy as np

from jels_pyomo.inputs.columns import Columns, from_parameters
from jels_pyomo.model import costs, setup_cost
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.buyers import counts_of
from jels_pyomo.model.policy import CAPACITY_TOLERANCE, Policy
from jels_pyomo.model.state import is_priced
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.feasibility import require_rates
from jels_pyomo.optimise.starting_points import StartingPoints, first_guesses
from jels_pyomo.optimise.subproblem import Solution, Start, Subproblem
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import curve_for
from jels_pyomo.solvers.variables import suggest


class MergedBuyers(StartingPoints):
    """The buyers merged into one give the starting points; with one buyer that is exact.

    A `head_start` takes their place.
    """

    head_start: Solution | None = None

    def __init__(self, sub: Subproblem, buyers: list[Parameters], moments: str) -> None:
        p = from_parameters(buyers)
        self._p, self._priced = _on_lines(p, buyers), np.isnan(p.D)
        if sub.changes.keep_the_flows:
            _require_rates(p, moments)
        m = sub.m
        each = AllowedShipments.of_lines(m, [n.parent_block() for n in counts_of(m)], narrow=False)
        allowed = AllowedShipments(min(a.low for a in each), max(a.high for a in each))
        super().__init__(sub, first_guesses(_merged(self._p), moments)[0].reduced, allowed)
        unbounded = [is_priced(b) and b.D.ub is None for b in m.buyer.values()]
        D = np.where(unbounded, np.inf, np.where(self._priced, p.l, p.D))
        most = np.minimum(costs.flow(p, p.q0, D), p.x).sum()
        self._may_fill_line = bool(most >= p.P[0] * (1 - CAPACITY_TOLERANCE) and p.P[0] < np.inf)
        per_batch = m.S.value > 0 or any(part.charges_each_batch for part in blocks_of(m))
        uncapped = all(a.high == math.inf for a in each) and m.capacity.active
        self.may_be_continuous = per_batch and uncapped and self._may_fill_line

    def start_at(self, policy: Policy) -> Start:
        return (
            self.sub.start_from(self.head_start)
            if self.head_start
            else partial(self._place, policy)
        )

    def _place(self, policy: Policy) -> None:
        m, p = self.sub.m, self._p
        suggest(m.q, policy.q)
        suggest(setup_cost.variable(m), policy.S)
        demand = p.D
        if self._priced.all():
            # At the optimum every buyer's marginal revenue is about the same.
            marginal = (p.l.sum() - 2 * policy.D) / p.m.sum()
            demand = np.maximum((p.l - p.m * marginal) / 2, 0.01 * policy.D * p.l / p.l.sum())
        elif self._priced.any():
            demand = np.where(self._priced, p.l / 2, p.D)
        for b, D in zip(m.buyer.values(), demand.tolist(), strict=True):
            suggest(b.D, D)
        f = float(costs.flow(p, m.q.value, demand).sum())
        suggest(m.f, f)
        suggest(m.T, costs.interval(f, policy.Q))

    def far_starts(self) -> list[tuple[float, list[Start]]]:
        """An n below full capacity, and another at it if that is in reach. The best start first."""
        policy, loss = self.optimum()
        if policy.continuous or not loss < (0 if self._priced.all() else math.inf):
            policy = self.policy_below_capacity()
        counts = [min(policy.n, self.allowed.top)]
        if self._may_fill_line and (self.may_be_continuous or self.allowed.high < math.inf):
            counts.append(self.allowed.high)
        starts = [each.starts for each in self.at_each_n(counts)]
        if len(counts) > 1 and not self.reaches_capacity:
            # The buyers can fill the line, though the one who stands for them cannot.
            starts[1] = [self.start_at(policy)]
        return list(zip(counts, starts, strict=True))


def _on_lines(p: Columns, buyers: list[Parameters]) -> Columns:
    """In place of each demand curve, a line whose revenue peaks at a plausible point on it."""
    l, m = np.array(p.l), np.array(p.m)
    for row, buyer in enumerate(buyers):
        if buyer.demand is None:
            most = min(p.x[row], p.P[row] / len(buyers)) / 2
            l[row], m[row] = curve_for(buyer).as_a_line(buyer, most)
    return p.replace(l=l, m=m)


def _merged(p: Columns) -> Columns:
    priced = np.isnan(p.D)
    size = np.where(priced, p.l / 2, p.D)
    share = size / size.sum()
    averaged = ("h_b", "alpha", "beta", "c_i", "c_w", "c_r", "c_ab", "c_av")
    values = {name: share @ getattr(p, name) for name in averaged}
    values |= {"F": p.F.sum(), "buyer_space": (p.buyer_space / share).min()}
    if priced.all():
        values |= {"l": p.l.sum(), "m": p.m.sum(), "x": p.x.sum()}
    else:
        values |= {"D": size.sum(), "l": np.nan, "x": (p.x / share).min()}
    return p.take(np.zeros(1, int)).replace(**values)


def _require_rates(p: Columns, moments: str) -> None:
    rows = np.flatnonzero(~np.isnan(p.D))
    if not rows.size:
        return
    fixed = p.take(rows)
    require_rates(fixed.replace(P=np.inf), moments, rows)
    # All have one q, so a buyer with no errors and this demand needs the same flow as they do.
    demand = (fixed.D / costs.usable_share(fixed, 0)).sum()
    require_rates(fixed.take(np.zeros(1, int)).replace(D=demand, alpha=0, x=np.inf), moments)
