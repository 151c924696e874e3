"""Many buyers as one, for whom the closed forms give starting points."""

import math
from functools import partial

import numpy as np

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.scan import first_guess
from jels_pyomo.closed_form.shipment_range import reaches_capacity
from jels_pyomo.inputs.columns import Columns, from_parameters
from jels_pyomo.model import costs, setup_cost
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.buyers import counts_of
from jels_pyomo.model.policy import CAPACITY_TOLERANCE, Policy
from jels_pyomo.model.state import is_priced
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.methods.local import conclude
from jels_pyomo.optimise.methods.neighbours import best_neighbour
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Optimum, Solution, Start, Subproblem, improves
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
        if not sub.changes.reshaped:
            _require_rates(p, moments)
        m = sub.m
        each = AllowedShipments.of_lines(m, [n.parent_block() for n in counts_of(m)], narrow=False)
        allowed = AllowedShipments(min(a.low for a in each), max(a.high for a in each))
        super().__init__(sub, ReducedProblem.of(_merged(self._p), moments), allowed)
        unbounded = [is_priced(b) and b.D.ub is None for b in m.buyer.values()]
        D = np.where(unbounded, np.inf, np.where(self._priced, p.l, p.D))
        most = np.minimum(costs.flow(p, p.q0, D), p.x).sum()
        self._reaches_capacity = bool(most >= p.P[0] * (1 - CAPACITY_TOLERANCE) and p.P[0] < np.inf)
        # A vendor's part may have a cost for each batch too.
        per_batch = m.S.value > 0 or bool(blocks_of(m))
        uncapped = all(a.high == math.inf for a in each) and m.capacity.active
        self.may_be_continuous = per_batch and uncapped and self._reaches_capacity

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

    def search(self) -> Optimum:
        """Walk n from the merged buyer's optimum, and try full capacity too."""
        sub, allowed = self.sub, self.allowed
        policy, loss = self.optimum()
        unpromising = loss >= 0 and may_sell_nothing(sub)
        if unpromising and self._p.size == 1:
            return Optimum(None)
        inland = first_guess(self.reduced, depth=3).policy(0).n
        n = min(inland if policy.continuous or unpromising else policy.n, allowed.top)
        first = self._best_at(n)
        if first.converged:
            best_neighbour(sub, first, allowed, sub.solve_near, step=max(int(n) // 16, 1))
        if self._reaches_capacity and (self.may_be_continuous or allowed.high < math.inf):
            self._best_at(allowed.high)
        if unpromising and not (sub.best and improves(sub.best.loss, 0)):
            # With no profit to be had the solver slides towards zero, and may not converge.
            return Optimum(None)
        return conclude(sub, self, [])

    def far_starts(self) -> list[tuple[float, Start]]:
        """An n and a start away from full capacity, and another at it if it is within reach."""
        policy, loss = self.optimum()
        if policy.continuous or not loss < (0 if self._priced.all() else math.inf):
            policy = first_guess(self.reduced, depth=3).policy(0)
        starts = [(min(policy.n, self.allowed.top), self.start_at(policy))]
        if self._reaches_capacity and (self.may_be_continuous or self.allowed.high < math.inf):
            n = self.allowed.high
            start = (
                self.at_each_n([n])[0].starts[0] if reaches_capacity(self.reduced) else starts[0][1]
            )
            starts.append((n, start))
        return starts

    def _best_at(self, n: float) -> Solution:
        for start in self.at_each_n([n])[0].starts:
            self.sub.solve_at(n, start)
        return self.sub.solutions[n]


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
    each = ReducedProblem.of(p.take(rows).replace(P=np.inf), moments)
    messages.require_rates(each, rows)
    flow = costs.flow(each.p, each.p.q_low, each.p.D).sum()
    one = each.p.take(np.zeros(1, int))
    total = one.replace(D=flow * costs.usable_share(one, one.q_low), P=p.P[0], x=np.inf)
    messages.require_rates(ReducedProblem.of(total, moments))
