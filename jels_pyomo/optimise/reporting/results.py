"""From an optimum to a Result."""

import contextlib
from functools import partial
from typing import Any

from jels_pyomo.errors import ERRORS, SolverError
from jels_pyomo.inputs.choices import VENDOR_LEADS
from jels_pyomo.inputs.columns import from_parameters
from jels_pyomo.model.continuous import continuous_production
from jels_pyomo.model.hooks import notes_of_parts
from jels_pyomo.model.policy import Policy
from jels_pyomo.model.record import form_of
from jels_pyomo.model.state import clear_decisions, place
from jels_pyomo.optimise.methods import direct
from jels_pyomo.optimise.preparation import PreparedModel
from jels_pyomo.optimise.reporting import figures, messages
from jels_pyomo.optimise.reporting.duals import fill_duals, unfilled_notes
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.settings import DEFAULT_GAP, Settings
from jels_pyomo.optimise.subproblem import Optimum, Solution, StoppedError, Subproblem
from jels_pyomo.optimise.today import Today
from jels_pyomo.results import NO_TRADE, Result, Rows, relative_gap
from jels_pyomo.search.kernels.state import NEAR_ZERO
from jels_pyomo.solvers.problem import active_constraints
from jels_pyomo.tape.values import evaluate


class Reporter:
    """Each method also leaves its policy in the model."""

    def __init__(
        self, model: PreparedModel, regime: str, settings: Settings, today: Today | None
    ) -> None:
        self._today = today
        self._m, self._p, self._settings = model.m, model.p, settings
        self._regime, self._coordinated = regime, regime == "coordinated"
        self._objective, self._constant = model.objective, evaluate(model.constant)
        formulation, moments = form_of(model.m)
        self._make = partial(
            Result,
            regime=regime,
            parameters=model.p,
            formulation=formulation,
            moments=moments,
            method=settings.method,
            _edited=model.changes.edited,
        )

    def result(self, sub: Subproblem, optimum: Optimum) -> Result:
        return self._make(**self._fields(sub, optimum, in_detail=True))

    def row(self, sub: Subproblem, optimum: Optimum) -> dict[str, Any]:
        """Only the result fields, as a table needs them."""
        fields = self._fields(sub, optimum, in_detail=False)
        fields |= {
            k: list(v) if isinstance(v, tuple) else v for k, v in fields.get("_reported", ())
        }
        fields |= dict(fields["_outputs"])
        return {name: value for name, value in fields.items() if not name.startswith("_")}

    def _fields(self, sub: Subproblem, optimum: Optimum, in_detail: bool) -> dict[str, Any]:
        m, solution, label = self._m, optimum.solution, sub.solver.label
        notes = [*optimum.notes, *self._proof_notes(optimum)]
        bound = self._bound_to_show(optimum)
        bound = None if bound is None else sub.goal.value_of(bound) + self._constant
        if solution is None:
            self._show_no_trade()
            if {messages.BUYER_DECLINES, messages.VENDOR_DECLINES}.isdisjoint(notes):
                notes.insert(0, messages.UNPROFITABLE)
            fields = {"status": "unprofitable", **NO_TRADE, "solver": label or direct.LABEL}
            if self._constant:
                fields |= {"objective": self._constant, "vendor": self._constant}
                fields["_breakdown"] = figures.constant_terms(m)
                notes.insert(1, messages.ONLY_THE_CONSTANT)
            fields["_outputs"] = tuple((name, None) for name in self._settings.output_names)
        else:
            fields, remarks = self._figures(sub, solution, in_detail, with_prices=self._coordinated)
            if self._regime == VENDOR_LEADS:
                fields["wholesale_price"] = m.c.value
                if messages.BUYER_BREAKS_EVEN in notes:
                    fields["buyer"] = 0.0  # Its terms cancel, bar a rounding error of either sign.
            notes = [*remarks, *notes]
            continuous = solution.continuous
            if continuous or label is None:
                notes.insert(0, messages.CONTINUOUS if continuous else messages.ONLY_EVALUATED)
            fields |= {"status": "continuous" if continuous else "optimal", "solver": label}
            fields["_least_scale"] = NEAR_ZERO * optimum.size
            if self._constant and bound is not None:
                fields["_least_scale"] = max(fields["_least_scale"], abs(optimum.loss))
                notes.append(messages.GAP_WITHOUT_CONSTANT)
        if in_detail:
            notes += unfilled_notes(m)
        fields |= {"message": " ".join(notes), "bound": bound}
        return self._today.beside(fields) if self._today else fields

    def stopped(self, stop: StoppedError) -> SolverError:
        """The error for a solve that hit a limit. In an independent regime it has no incumbent."""
        sub, label, incumbent, bound = stop.sub, stop.sub.solver.label, None, None
        if self._coordinated and stop.bound is not None:
            bound = sub.goal.value_of(stop.bound) + self._constant
        if self._coordinated and (best := stop.incumbent()):
            fields, _ = self._figures(sub, best, in_detail=True, with_prices=False)
            incumbent = self._make(
                status="stopped", message="", solver=label, bound=bound, **fields
            )
        return messages.stopped(label, str(stop), incumbent, bound)

    def direct_result(self) -> Result:
        m, gap = self._m, self._settings.proof_gap
        columns = direct.solve_columns(
            from_parameters([self._p]), self._regime, form_of(m).moments, gap
        )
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
        with continuous_production(m) if n is None else contextlib.nullcontext():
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

    def _bound_to_show(self, optimum: Optimum) -> float | None:
        """The search's bound is shown even if no proof was asked for, unless that was refused."""
        settings = self._settings
        is_refused = settings.certify is not None and not settings.certify
        if not self._coordinated or (is_refused and settings.method != "minlp"):
            return None
        return optimum.bound

    def _proof_notes(self, optimum: Optimum) -> list[str]:
        settings = self._settings
        if not self._coordinated:
            was_asked = settings.proof_gap not in (None, DEFAULT_GAP)
            return [messages.NO_JOINT_BOUND] if was_asked else []
        if (bound := self._bound_to_show(optimum)) is None:
            if settings.proof_gap:
                return [messages.NO_FINITE_BOUND]
            # The local methods, and a status other than optimal, have said enough.
            plain = optimum.solution and not optimum.solution.continuous
            has_said_enough = not plain or (settings.method != "search" and optimum.notes)
            return [] if has_said_enough else [messages.UNPROVEN]
        wanted = settings.proof_gap or (None if settings.method == "minlp" else DEFAULT_GAP)
        gap = relative_gap(optimum.loss, bound, NEAR_ZERO * optimum.size)
        near_zero = gap < relative_gap(optimum.loss, bound)
        return [messages.proof(gap, wanted, optimum.assumptions, near_zero)]

    def _figures(
        self, sub: Subproblem, solution: Solution, in_detail: bool, with_prices: bool
    ) -> tuple[dict[str, Any], list[str]]:
        """The fields of a policy, and what the parts have to say of it."""
        m, continuous = self._m, solution.continuous
        known = dict(solution.known or {})
        with sub.showing(solution):
            fields = figures.policy_fields(m, continuous, known)
            fields["_outputs"] = figures.outputs(m, self._settings.output_names)
            remarks = notes_of_parts(m, sub.changes.edited)
            if in_detail:
                fields |= figures.money_fields(m, known) | {"_trace": figures.trace_of(sub)}
                fields["_shadow_prices"] = self._prices(sub, solution, with_prices)
            else:
                fields |= figures.totals(m, self._objective, known)
        m.n.set_value(fields["shipments"], skip_validation=True)
        return fields, remarks

    def _prices(self, sub: Subproblem, solution: Solution, are_known: bool) -> Rows:
        prices = solution.prices() if are_known else {}
        # A disjunction's rows are made afresh each time, and prices go by identity.
        solved = {c.name: c for c in sub.constraints}
        listed = [solved.get(c.name, c) for c in active_constraints(self._m)]
        if are_known:
            fill_duals(self._m, prices, solution.continuous)
        return price_rows(listed, prices)

    def _show_no_trade(self) -> None:
        clear_decisions(self._m)
        self._m.D.set_value(0, skip_validation=True)
