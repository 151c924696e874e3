"""Many buyers as one, for whom the closed forms give starting points."""

import math
from functools import partial

import numpy as np

from jels_pyomo import costs
from jels_pyomo.closed_form.columns import Columns
from jels_pyomo.closed_form.landscape import Landscape
from jels_pyomo.closed_form.profile import ENDLESS, WALL
from jels_pyomo.closed_form.scan import first_guess
from jels_pyomo.model.state import Policy
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.guide import Guide
from jels_pyomo.optimise.methods.local import conclude
from jels_pyomo.optimise.methods.neighbours import best_neighbour
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.subproblem import (
    Optimum,
    Solution,
    Start,
    Subproblem,
    improves,
)
from jels_pyomo.parts import setup_investment
from jels_pyomo.solvers.variables import suggest


class MergedBuyers(Guide):
    """The buyers merged into one give the starting points; with one buyer that is exact."""

    def __init__(self, sub: Subproblem, p: Columns, moments: str) -> None:
        self._p, self._priced = p, np.isnan(p.D)
        if not sub.changes.reshaped:
            _require_rates(p, moments)
        super().__init__(
            sub, Landscape.of(_merged(p), moments), AllowedShipments.of(sub.m, narrow=False)
        )
        most = np.minimum(costs.flow(p, p.q0, np.where(self._priced, p.l, p.D)), p.x).sum()
        self._reaches_wall = bool(most >= p.P[0] * (1 - WALL))
        self.may_be_endless = self.allowed.may_be_endless(sub.m) and self._reaches_wall

    def start_at(self, policy: Policy) -> Start:
        return partial(self._place, policy)

    def _place(self, policy: Policy) -> None:
        m, p = self.sub.m, self._p
        suggest(m.q, policy.q)
        suggest(setup_investment.variable(m), policy.S)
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
        """Walk n from the merged buyer's optimum, and try the other side of the wall too."""
        sub, allowed = self.sub, self.allowed
        policy, loss = self.optimum()
        unpromising = loss >= 0 and may_sell_nothing(sub)
        if unpromising and self._p.size == 1:
            return Optimum(None)
        inland = Policy.at(first_guess(self.land, depth=3), 0).n
        n = min(inland if policy.endless or unpromising else policy.n, allowed.top)
        first = self._best_at(n)
        if first.converged:
            best_neighbour(sub, first, allowed, sub.solve_near, step=max(int(n) // 16, 1))
        if self._reaches_wall and (self.may_be_endless or allowed.high < math.inf):
            self._best_at(min(allowed.high, ENDLESS))
        if unpromising and not (sub.best and improves(sub.best.loss, 0)):
            # With no profit to be had the solver slides towards zero, and may not converge.
            return Optimum(None)
        return conclude(sub, self, [])

    def _best_at(self, n: float) -> Solution:
        for start in self.advice([n])[0].starts:
            self.sub.solve_at(n, start)
        return self.sub.solutions[n]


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
    each = Landscape.of(p.take(rows).replace(P=np.inf), moments)
    messages.require_rates(each, rows)
    flow = costs.flow(each.p, each.p.q_low, each.p.D).sum()
    one = each.p.take(np.zeros(1, int))
    total = one.replace(D=flow * costs.usable_share(one, one.q_low), P=p.P[0], x=np.inf)
    messages.require_rates(Landscape.of(total, moments))
