"""Solve scenario after scenario with one set of arguments and one solver."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from jels_pyomo.closed_form.columns import from_parameters
from jels_pyomo.closed_form.landscape import Landscape
from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.closed_form.proof import least_loss, why_not_covered
from jels_pyomo.errors import InfeasibleError, InputError, JelsError, SolverError
from jels_pyomo.model.state import Policy, decision_variables, endless_batch, place
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.guide import Optimum
from jels_pyomo.optimise.methods import direct
from jels_pyomo.optimise.preparation import PreparedModel, prepared
from jels_pyomo.optimise.regimes import Regimes
from jels_pyomo.optimise.reporting import figures, messages
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.optimise.subproblem import Solution, StoppedError, Subproblem
from jels_pyomo.parts import refuse_added_parts
from jels_pyomo.results import NO_TRADE, Result

MakeResult = Callable[..., Result]
ERRORS = {"invalid": InputError, "infeasible": InfeasibleError, "failed": SolverError}


def status_of_error(error: BaseException) -> str:
    """The status of a table's row whose solve raised this."""
    return next((status for status, kind in ERRORS.items() if isinstance(error, kind)), "failed")


class Session(contextlib.AbstractContextManager):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._solvers = None if settings.method == "direct" else ChosenSolver(settings)

    def __exit__(self, *error: object) -> None:
        if self._solvers:
            self._solvers.close()

    def solve(self, source: Any, regime: str) -> Result:
        """A model that is passed in keeps the solution, or no values if there is none."""
        try:
            with prepared(source, self._settings) as bench:
                if self._settings.method in ("direct", "paper"):
                    refuse_added_parts(bench.p, f"the method {self._settings.method}")
                formulation, moments = bench.m._form
                make = partial(
                    Result,
                    regime=regime,
                    parameters=bench.p,
                    formulation=formulation,
                    moments=moments,
                    method=self._settings.method,
                )
                if self._solvers is None:
                    return self._solve_directly(bench, regime, make)
                return self._solve_with(self._solvers, bench, regime, make)
        except JelsError:
            if isinstance(source, pyo.Block) and hasattr(source, "_form"):
                _clear(source)
            raise

    def _solve_with(
        self, solvers: ChosenSolver, bench: PreparedModel, regime: str, make: MakeResult
    ) -> Result:
        solvers.start_clock()
        land = Landscape.of(from_parameters([bench.p]), bench.m._form[1])
        regimes = Regimes(bench.m, land, bench.changes, self._settings.method, solvers)
        try:
            if regime == "coordinated":
                sub, optimum = regimes.coordinated()
            else:
                sub, optimum = regimes.independent(invested=regime == "independent_invested")
        except StoppedError as stop:
            raise _stopped(stop, make if regime == "coordinated" else None) from None
        notes = self._with_proof(bench, land, regime, optimum)
        fields = {"solver": solvers.label, "bound": _as_objective(optimum.bound, sub)}
        if optimum.solution is None:
            _clear(bench.m)
            bench.m.D.set_value(0)
            notes = notes if messages.BUYER_DECLINES in notes else [messages.UNPROFITABLE, *notes]
            fields["solver"] = solvers.label or direct.LABEL
            return make(status="unprofitable", message=" ".join(notes), **NO_TRADE, **fields)
        fields |= _figures(sub, optimum.solution, with_prices=regime == "coordinated")
        if optimum.solution.n >= ENDLESS:
            return make(
                status="continuous", message=" ".join([messages.CONTINUOUS, *notes]), **fields
            )
        if solvers.label is None:
            notes = ["Nothing but n was left to decide, so the model was only evaluated."]
        return make(status="optimal", message=" ".join(notes) or messages.UNPROVEN, **fields)

    def _with_proof(
        self, bench: PreparedModel, land: Landscape, regime: str, optimum: Optimum
    ) -> list[str]:
        """Add a bound to the optimum if one was asked for. Returns its notes."""
        m, reason = bench.m, why_not_covered(land)
        if bench.changes or not m.n.is_integer():
            reason = "the proof does not cover a changed model"
        if self._settings.certify and regime == "coordinated" and not reason:
            high = min(land.p.n_high[0], m.n.ub or math.inf)
            low, high = (m.n.value, m.n.value) if m.n.fixed else (m.n.lb, high)
            known = np.array([optimum.solution.loss if optimum.solution else 0.0])
            optimum.bound = float(least_loss(land.where(n_low=low, n_high=high), known)[0])
        if optimum.bound is not None or self._settings.certify:
            note = messages.proof_note(regime, reason if optimum.bound is None else "")
            return [*optimum.notes, note]
        return optimum.notes

    def _solve_directly(self, bench: PreparedModel, regime: str, make: MakeResult) -> Result:
        m = bench.m
        if bench.changes or m.n.fixed or m.n.bounds != (1, None):
            raise InputError(
                "the direct method knows only the built-in models; use the method search"
            )
        columns = direct.solve_columns(
            from_parameters([bench.p]), regime, m._form[1], self._settings.certify
        )
        row = {name: column.tolist()[0] for name, column in columns.items()}
        row = {name: None if value != value else value for name, value in row.items()}
        if row["status"] in ERRORS:
            raise ERRORS[row["status"]](row["message"])
        _clear(m)
        if row["status"] == "unprofitable":
            m.D.set_value(0)
            return make(**row)
        endless = row["shipments"] is None
        m.n.set_value(None if endless else int(row["shipments"]))
        names = ("shipment_size", "defect_bound", "demand", "setup_cost")
        place(m, Policy(m.n.value, *(row[name] for name in names)))
        with endless_batch(m) if endless else contextlib.nullcontext():
            details = {"_breakdown": figures.money_fields(m)["_breakdown"]}
            details["_shadow_prices"] = price_rows(m, None)
        m.n.set_value(None if endless else m.n.value)
        return make(**row | details | {"shipments": m.n.value})


def _figures(sub: Subproblem, solution: Solution, with_prices: bool) -> dict[str, Any]:
    m, endless = sub.m, solution.n >= ENDLESS
    with sub.showing(solution):
        fields = figures.policy_fields(m, endless) | figures.money_fields(m)
        fields["_shadow_prices"] = price_rows(m, solution.outcome.prices if with_prices else None)
    m.n.set_value(fields["shipments"], skip_validation=True)
    return fields | {"_trace": figures.trace_of(sub)}


def _as_objective(loss: float | None, sub: Subproblem) -> float | None:
    return None if loss is None else (-loss if sub.maximise else loss) + 0.0


def _stopped(stop: StoppedError, make: MakeResult | None) -> SolverError:
    """`make` is None where a stage's incumbent is no answer to the regime that was asked for."""
    sub, best = stop.sub, stop.incumbent()
    solver, incumbent, bound = sub.solvers.label, None, None
    if make:
        bound = _as_objective(stop.bound, sub)
    if make and best:
        fields = _figures(sub, best, with_prices=False)
        incumbent = make(status="stopped", message="", solver=solver, bound=bound, **fields)
    return messages.stopped(solver, str(stop), incumbent, bound)


def _clear(m: Any) -> None:
    """Leave no numbers that could pass for an answer."""
    for variable in [m.n, *decision_variables(m)]:
        if variable.ctype is pyo.Var and not variable.fixed:
            variable.set_value(None)
