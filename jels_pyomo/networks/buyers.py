"""One vendor and many buyers."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from jels_pyomo import costs
from jels_pyomo.closed_form.columns import Columns, from_parameters
from jels_pyomo.closed_form.landscape import Landscape
from jels_pyomo.closed_form.profile import ENDLESS, WALL
from jels_pyomo.closed_form.scan import first_guess
from jels_pyomo.errors import raise_all
from jels_pyomo.frames import Inputs
from jels_pyomo.model import params
from jels_pyomo.model.buyers import VENDOR_FIELDS, build_chain, buyer_fields
from jels_pyomo.model.state import Policy, is_priced
from jels_pyomo.networks.plan import (
    Extension,
    Plan,
    add_objective,
    members_of,
    plan_settings,
    table_with,
)
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.guide import Guide
from jels_pyomo.optimise.methods.branch_and_bound import branch_and_bound
from jels_pyomo.optimise.methods.local import conclude
from jels_pyomo.optimise.methods.neighbours import best_neighbour
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.subproblem import (
    Goal,
    Optimum,
    Solution,
    Start,
    StoppedError,
    Subproblem,
    improves,
)
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import setup_investment
from jels_pyomo.roles import Role, has_role
from jels_pyomo.solvers.problem import active_constraints
from jels_pyomo.solvers.variables import suggest

_COLUMNS = ("shipment_size", "demand", "price", "buyer")
_UNPROVEN = "The best plan found; there is no proven bound."


def solve_buyers(frame: pd.DataFrame, base: Any = None, **arguments: Any) -> Plan:
    """Plan for a table of buyers who share one vendor, one q and one interval T.

    `base` holds the vendor's parameters and any that the buyers have in common. Takes
    `moments`, `solver`, `options`, `extend`, `time_limit` and `verbose`, as `solve` does.
    In `extend`, `m.buyer[j]` is the block for row j, counted from 0.

    >>> shops = pd.DataFrame({"h_b": [79, 84, 55], "F": [36, 25, 62], "D": [5, 5, 34]})
    >>> plan = solve_buyers(shops, {"h_v": 46, "S": 48, "P": 2853})
    >>> plan.shipments, round(plan.interval, 4), round(plan.objective, 3)
    (1, 0.3548, 963.818)
    """
    settings = plan_settings(arguments)
    buyers, moments = members_of(Inputs.of(frame, base), "solve_buyers"), settings.form[1]
    raise_all(
        [
            f"{field.title} is the vendor's and cannot differ between rows; put it in the base"
            for field in VENDOR_FIELDS
            if len({getattr(p, field.name) for p in buyers}) > 1
        ]
    )
    with ONE_AT_A_TIME, ChosenSolver(settings) as solver:
        m = build_chain(buyers, moments)
        blocks = list(m.buyer.values())
        add_objective(m, blocks, sum(b.buyer_cost for b in blocks) + m.vendor_cost)
        extension = Extension.apply(m, settings, [m.n])
        if settings.extend:
            vendor = params.read_parameters(m, VENDOR_FIELDS)
            own = [params.read_parameters(b, buyer_fields(is_priced(b))) for b in blocks]
            buyers = [Parameters(**vendor, **values) for values in own]
        sub = Subproblem(m, Goal.of(m), active_constraints(m), solver, extension.changes)
        guide = _MergedBuyers(sub, from_parameters(buyers), moments)
        describe = partial(_plan, frame, sub, extension)
        try:
            return describe(branch_and_bound(sub, guide, None) if sub.changed else guide.search())
        except StoppedError as stop:
            best = stop.incumbent()
            plan = replace(describe(Optimum(best)), status="stopped") if best else None
            raise messages.stopped(solver.label, str(stop), plan, None) from None


class _MergedBuyers(Guide):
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


def _plan(frame: pd.DataFrame, sub: Subproblem, extension: Extension, optimum: Optimum) -> Plan:
    m, solution = sub.m, optimum.solution
    if solution is None:
        table = table_with(frame, [{"demand": 0.0, "buyer": 0.0}] * len(frame), _COLUMNS)
        nothing = {"objective": 0.0, "investment": 0.0, "vendor": 0.0, "_table": table}
        return Plan(
            status="unprofitable",
            message=messages.UNPROFITABLE,
            solver=sub.solver.label,
            _priced=True,
            **nothing,
        )
    endless, sign = solution.n >= ENDLESS, -1 if sub.goal.maximise else 1
    with sub.showing(solution):
        rows = [_row(b, m.component("revenue") is not None) for b in m.buyer.values()]
        limits = Role.SPACE | Role.LIMIT | Role.CAPACITY
        listed = [*(c for c in sub.constraints if has_role(c, limits)), *extension.constraints]
        shares = [row["buyer"] for row in rows]
        objective = sign * solution.outcome.loss
        idle = [
            str(j + 1) for j, b in m.buyer.items() if is_priced(b) and b.D.value < 1e-6 * b.l.value
        ]
        notes = [messages.CONTINUOUS] * endless + optimum.notes + [_UNPROVEN]
        if idle:
            notes.append(
                f"Nothing sells in row {', '.join(idle)}, which still pays F; leave it out."
            )
        return Plan(
            status="continuous" if endless else "optimal",
            message=" ".join(notes),
            objective=objective,
            solver=sub.solver.label,
            shipments=None if endless else int(solution.n),
            interval=m.T.value,
            defect_bound=float(m.q.value),
            investment=float(pyo.value(m.investment)),
            setup_cost=float(pyo.value(m.S_paid)),
            vendor=None if None in shares else objective - sum(shares),
            _table=table_with(frame, rows, _COLUMNS),
            _priced=sub.goal.maximise,
            _shadow_prices=price_rows(listed, solution.prices()),
            _variables=extension.values(),
        )


def _row(b: Any, as_profit: bool) -> dict[str, Any]:
    row = {"shipment_size": pyo.value(b.Q), "demand": pyo.value(b.D)}
    cost = pyo.value(b.buyer_cost)
    if not is_priced(b):
        return row | {"buyer": -cost if as_profit else cost}
    share = None if b.c.value is None else pyo.value(b.revenue - costs.purchases(b, b.D)) - cost
    return row | {"price": pyo.value(b.price), "buyer": share}
