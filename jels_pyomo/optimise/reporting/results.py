"""From an optimum to a Result."""

import contextlib
from functools import partial
from typing import Any

from jels_pyomo.choices import VENDOR_LEADS
from jels_pyomo.closed_form.columns import from_parameters
from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.errors import ERRORS, SolverError
from jels_pyomo.model.added import notes_of_parts
from jels_pyomo.model.state import Policy, clear_decisions, endless_batch, place
from jels_pyomo.optimise.methods import direct
from jels_pyomo.optimise.preparation import PreparedModel
from jels_pyomo.optimise.reporting import figures, messages
from jels_pyomo.optimise.reporting.duals import fill_duals, unfilled_notes
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.settings import DEFAULT_GAP, Settings
from jels_pyomo.optimise.subproblem import Optimum, Solution, StoppedError, Subproblem
from jels_pyomo.results import NO_TRADE, Result, relative_gap
from jels_pyomo.solvers.problem import active_constraints


class Reporter:
    """Each method also leaves its policy in the model."""

    def __init__(self, model: PreparedModel, regime: str, settings: Settings) -> None:
        self._m, self._p, self._settings = model.m, model.p, settings
        self._regime, self._coordinated = regime, regime == "coordinated"
        formulation, moments = model.m._form
        self._make = partial(
            Result,
            regime=regime,
            parameters=model.p,
            formulation=formulation,
            moments=moments,
            method=settings.method,
        )

    def result(self, sub: Subproblem, optimum: Optimum) -> Result:
        notes, label = [*optimum.notes, *self._proof_notes(optimum)], sub.solver.label
        bound = None if optimum.bound is None else sub.goal.value_of(optimum.bound)
        if optimum.solution is None:
            self._show_no_trade()
            if {messages.BUYER_DECLINES, messages.VENDOR_DECLINES}.isdisjoint(notes):
                notes.insert(0, messages.UNPROFITABLE)
            notes += unfilled_notes(self._m)
            fields = {"status": "unprofitable", **NO_TRADE, "solver": label or direct.LABEL}
            return self._make(message=" ".join(notes), bound=bound, **fields)
        fields = self._figures(sub, optimum.solution, with_prices=self._coordinated)
        if self._regime == VENDOR_LEADS:
            fields["wholesale_price"] = self._m.c.value
            if messages.BUYER_BREAKS_EVEN in notes:
                fields["buyer"] = 0.0  # Its terms cancel, bar a rounding error of either sign.
        with sub.showing(optimum.solution):
            remarks = notes_of_parts(self._m, sub.changes.edited)
        self._m.n.set_value(fields["shipments"], skip_validation=True)
        notes = [*remarks, *notes, *unfilled_notes(self._m)]
        endless = optimum.solution.n >= ENDLESS
        if endless or label is None:
            notes.insert(0, messages.CONTINUOUS if endless else messages.ONLY_EVALUATED)
        return self._make(
            status="continuous" if endless else "optimal",
            message=" ".join(notes),
            solver=label,
            bound=bound,
            **fields,
        )

    def stopped(self, stop: StoppedError) -> SolverError:
        """In an independent regime, one stage's incumbent is no answer."""
        sub, label, incumbent, bound = stop.sub, stop.sub.solver.label, None, None
        if self._coordinated and stop.bound is not None:
            bound = sub.goal.value_of(stop.bound)
        if self._coordinated and (best := stop.incumbent()):
            fields = self._figures(sub, best, with_prices=False)
            incumbent = self._make(
                status="stopped", message="", solver=label, bound=bound, **fields
            )
        return messages.stopped(label, str(stop), incumbent, bound)

    def direct_result(self) -> Result:
        m, gap = self._m, self._settings.proof_gap
        columns = direct.solve_columns(from_parameters([self._p]), self._regime, m._form[1], gap)
        row: dict[str, Any] = {name: column.tolist()[0] for name, column in columns.items()}
        row = {name: None if value != value else value for name, value in row.items()}
        if row["status"] in ERRORS:
            raise ERRORS[row["status"]](row["message"])
        if row["status"] == "unprofitable":
            self._show_no_trade()
            return self._direct(row)
        n = None if row["shipments"] is None else int(row["shipments"])
        m.n.set_value(n)
        names = ("shipment_size", "defect_bound", "demand", "setup_cost")
        place(m, Policy(m.n.value, *(row[name] for name in names)))
        with endless_batch(m) if n is None else contextlib.nullcontext():
            details: dict[str, Any] = {"_breakdown": figures.money_fields(m)["_breakdown"]}
            details["_shadow_prices"] = price_rows(active_constraints(m), {})
            if self._coordinated:
                fill_duals(m, {}, n is None)
        m.n.set_value(n)
        row["shipments"] = n
        return self._direct(row | details)

    def _direct(self, row: dict[str, Any]) -> Result:
        if notes := unfilled_notes(self._m):
            row["message"] = " ".join([row["message"], *notes]).strip()
        return self._make(**row)

    def _proof_notes(self, optimum: Optimum) -> list[str]:
        settings = self._settings
        if not self._coordinated:
            return [messages.NO_JOINT_BOUND] * (settings.proof_gap not in (None, DEFAULT_GAP))
        if optimum.bound is None:
            if settings.proof_gap:
                return [messages.NO_FINITE_BOUND]
            # The local methods, and a status other than optimal, have said enough.
            plain = optimum.solution and optimum.solution.n < ENDLESS
            return [messages.UNPROVEN] * bool(
                plain and (settings.method == "search" or not optimum.notes)
            )
        gap = relative_gap(optimum.loss, optimum.bound)
        return [messages.proof(gap, settings.proof_gap, optimum.assumptions)]

    def _figures(self, sub: Subproblem, solution: Solution, with_prices: bool) -> dict[str, Any]:
        m = self._m
        with sub.showing(solution):
            fields = figures.policy_fields(m, solution.n >= ENDLESS) | figures.money_fields(m)
            prices = solution.prices() if with_prices else {}
            # A disjunction's rows are made afresh each time, and prices go by identity.
            solved = {c.name: c for c in sub.constraints}
            listed = [solved.get(c.name, c) for c in active_constraints(m)]
            fields["_shadow_prices"] = price_rows(listed, prices)
            if with_prices:
                fill_duals(m, prices, solution.n >= ENDLESS)
        m.n.set_value(fields["shipments"], skip_validation=True)
        return fields | {"_trace": figures.trace_of(sub)}

    def _show_no_trade(self) -> None:
        clear_decisions(self._m)
        self._m.D.set_value(0, skip_validation=True)
