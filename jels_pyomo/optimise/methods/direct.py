"""`method="direct"` on the paper's model: whole columns of scenarios at once, with no solver."""

from typing import Any

import numpy as np

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.closed_form.proof import least_loss
from jels_pyomo.closed_form.reduced_problem import ReducedProblem, can_invest, rows_by_kind
from jels_pyomo.closed_form.scan import Points, polished, scan
from jels_pyomo.inputs.columns import Columns
from jels_pyomo.model import costs
from jels_pyomo.model.policy import CONTINUOUS, Policies
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.settings import CERTIFIED_GAP
from jels_pyomo.results import NO_TRADE, NUMBER_FIELDS
from jels_pyomo.solvers.problem import GIVEN_TOLERANCE

LABEL = f"direct (NumPy {np.__version__})"
_OVERFLOW = "the costs overflow; use units that make the numbers less extreme"


class Answers:
    """A column for each result field, filled in as rows are settled."""

    def __init__(self, size: int, regime: str) -> None:
        self.columns: dict[str, Array] = {name: np.full(size, np.nan) for name in NUMBER_FIELDS}
        for name, text in {"status": "", "message": "", "regime": regime, "solver": None}.items():
            self.columns[name] = np.empty(size, object)
            self.columns[name].fill(text)

    def put(self, rows: Any, **values: Any) -> None:
        for name, value in values.items():
            self.columns[name][rows] = value


def covers(p: Columns, regime: str, gap: float | None) -> Array:
    """Which rows without added parts need no global search."""
    needs_search = can_invest(p.S, p.setup_efficiency, p.investment_budget)
    if gap and regime == "coordinated":
        needs_search = needs_search | np.isfinite(p.vendor_space)
    return ~needs_search


def solve_columns(p: Columns, regime: str, moments: str, gap: float | None) -> dict[str, Array]:
    """The result fields for valid scenarios that the closed forms cover."""
    answers = Answers(p.size, regime)
    unpaid = np.isnan(p.D) & np.isnan(p.c) & (regime != "coordinated")
    answers.put(unpaid, status="invalid", message=messages.NEEDS_WHOLESALE_PRICE)
    with np.errstate(all="ignore"):
        for kind in rows_by_kind(p):
            if len(rows := kind[~unpaid[kind]]):
                _solve_kind(ReducedProblem.of(p.take(rows), moments), rows, regime, gap, answers)
    return answers.columns


def evaluate_columns(p: Columns, policies: Policies, moments: str, note: str) -> dict[str, Array]:
    """`status`, `message` and `objective` of a policy for each row that the closed forms cover."""
    answers = Answers(p.size, "")
    with np.errstate(all="ignore"):
        for rows in rows_by_kind(p):
            own, (n, Q, q, D, S) = p.take(rows), (column[rows] for column in policies)
            # The limits are checked below, where each can be named.
            unlimited = ReducedProblem.of(own.replace(vendor_space=np.inf), moments)
            profile, f = unlimited.for_vendor(q, D, Q).profile(q, D, S), costs.flow(own, q, D)
            objective = -profile.loss(n) if unlimited.sells else profile.loss(n)
            answers.put(rows, status="evaluated", message=note, objective=objective)
            limits = {
                "vendor_space": (profile.vendor_peak(n, Q), own.vendor_space),
                "buyer_space": (Q, own.buyer_space),
                "max_shipments": (n, own.max_shipments),
                "inspection_capacity": (f, own.x),
                "capacity": (f, own.P),
            }
            for name, (used, limit) in limits.items():
                broken, text = (
                    rows[used > limit * (1 + GIVEN_TOLERANCE)],
                    f"The policy breaks {name}.",
                )
                answers.put(broken, status="infeasible", message=text, objective=np.nan)
    return {name: answers.columns[name] for name in ("status", "message", "objective")}


def _solve_kind(
    reduced: ReducedProblem, rows: Array, regime: str, gap: float | None, out: Answers
) -> None:
    def drop(leaving: Array, **values: Any) -> Array:
        nonlocal reduced, rows
        out.put(rows[leaving], **values)
        staying = np.flatnonzero(~leaving)
        reduced, rows = reduced.take(staying), rows[staying]
        return staying

    def best_of(problem: ReducedProblem, without_profit: str) -> Points:
        short = ~problem.feasible()
        reasons = messages.shortfalls(problem.take(np.flatnonzero(short)))
        able = drop(short, status="infeasible", message=reasons)
        points = scan(problem.take(able))
        if regime != "coordinated":
            points = polished(problem.take(able), points)
        if gap and regime == "coordinated":
            known = np.minimum(points.loss, 0) if reduced.sells else points.loss
            out.put(
                rows,
                bound=least_loss(reduced, known, min(gap, CERTIFIED_GAP))
                * (-1 if reduced.sells else 1)
                + 0.0,
            )
        points = points.take(drop(_overflows(points), status="failed", message=_OVERFLOW))
        idle = reduced.sells & (points.loss >= 0)
        return points.take(
            drop(idle, status="unprofitable", message=without_profit, solver=LABEL, **NO_TRADE)
        )

    every_row = rows
    if regime != "independent":
        points = best_of(reduced, messages.UNPROFITABLE)
    if regime != "coordinated":
        q = reduced.p.q0 if regime == "independent" else points.q
        order = best_of(reduced.for_buyer(q), messages.BUYER_DECLINES)
        points = scan(reduced.for_vendor(order.q, order.D, order.Q))
        cramped = np.isinf(points.loss)
        reasons = list(
            map(messages.store_too_small, order.Q[cramped], reduced.p.vendor_space[cramped])
        )
        points = points.take(drop(cramped, status="infeasible", message=reasons))
        points = points.take(drop(_overflows(points), status="failed", message=_OVERFLOW))
    out.put(rows, solver=LABEL, **_describe(reduced, points))
    usual = messages.SEQUENTIAL if regime != "coordinated" else "" if gap else messages.UNPROVEN
    out.put(rows, status="optimal", message=usual)
    out.put(rows[points.n == CONTINUOUS], status="continuous", message=messages.CONTINUOUS)
    if gap:
        answered = every_row[~np.isnan(out.columns["objective"][every_row])]
        note = (
            "No policy can pass the bound." if regime == "coordinated" else messages.NO_JOINT_BOUND
        )
        out.put(
            answered,
            message=[f"{text} {note}".strip() for text in out.columns["message"][answered]],
        )


def _overflows(points: Points) -> Array:
    """Where the loss is not finite, or n is beyond the whole numbers of floating point."""
    return ~np.isfinite(points.loss) | ((points.n > 2**53) & (points.n != CONTINUOUS))


def _describe(reduced: ReducedProblem, points: Points) -> dict[str, Array]:
    p, q, D, Q = reduced.p, points.q, points.D, points.Q
    f = costs.flow(p, q, D)
    buyer = (
        costs.shipping(p, f / Q)
        + f * sum(costs.buyer_unit_costs(p, q).values())
        + p.h_b * costs.buyer_stock(Q, costs.psi(p, q, f, reduced.moments))
    )
    objective = points.loss
    if reduced.sells:
        objective, buyer = -objective, costs.revenue(p, D) - costs.purchases(p, D) - buyer
    return {
        "shipments": np.where(points.n != CONTINUOUS, points.n, np.nan),
        "shipment_size": Q,
        "defect_bound": q,
        "interval": costs.interval(f, Q),
        "demand": D,
        "price": costs.price(p, D),
        "investment": reduced.invested(q, points.S),
        "setup_cost": points.S,
        "objective": objective,
        "buyer": buyer,
        "vendor": objective - buyer,
    }
