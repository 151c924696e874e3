"""`method="search"`, `"sweep"` and `"minlp"`."""

import math

import numpy as np

from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.closed_form.scan import scan
from jels_pyomo.closed_form.shipment_range import reaches_wall, shipment_range
from jels_pyomo.errors import InputError, SolverError
from jels_pyomo.optimise.enumeration import DENSE, Enumeration, top_of
from jels_pyomo.optimise.guide import Optimum, Task, conclude
from jels_pyomo.optimise.subproblem import Solution, StoppedError, improves
from jels_pyomo.progress import progress
from jels_pyomo.solvers.problem import size_of_terms
from jels_pyomo.solvers.variables import bounded

MOST_SOLVES = 50_000
LOCAL = "A local optimum of the changed model."


def search(task: Task) -> Optimum:
    """Solve in the basin that the scan found best, then step n while that helps."""
    if task.changes:
        return _search_changed(task)
    sub = task.sub
    policy, expected = task.built_in_optimum()
    if task.may_idle and expected >= 0:
        return Optimum(None)
    with task.boxed_in(expected):
        best = sub.solve_at(policy.n, task.start_at(policy))
        _require_as_good(task, best, expected)
        return Optimum(best if policy.endless else walk(task, best, step=1))


def walk(task: Task, best: Solution, step: int) -> Solution:
    """Move n while that helps, doubling the step after a gain and halving it otherwise."""
    sub, top = task.sub, top_of(task.span.low, task.span.high)
    while step:
        for n in (max(best.n - step, task.span.low), min(best.n + step, max(top, best.n + 1))):
            if n <= task.span.high and n not in sub.solutions:
                neighbour = sub.solve_at(n, sub.start_from(best))
                if improves(neighbour.loss, best.loss, margin=1e-9):
                    best, step = neighbour, 2 * step
                    break
        else:
            step //= 2
        if best.n >= top:
            break
    return best


def _search_changed(task: Task) -> Optimum:
    sub, span = task.sub, task.span
    first = [ENDLESS] * task.endless_allowed
    policy, _ = task.built_in_optimum()
    first += [] if policy.endless else [policy.n]
    enumeration = Enumeration(sub, task.guide, ceiling=0 if task.may_idle else math.inf)
    enumeration.run(span.low, span.high, first, dense=0 if span.hopeless else DENSE)
    notes, beyond = [LOCAL], span.low + DENSE
    if sub.best and beyond <= span.high and not _ruled_out_from(task, beyond, sub.best):
        notes.append(f"Every n up to {beyond - 1:,} was considered; larger n were only sampled.")
    return conclude(sub, span, task.may_idle, notes)


def _ruled_out_from(task: Task, n: int, best: Solution) -> bool:
    if task.changes.reshaped:
        return False
    return not improves(float(scan(task.land.where(n_low=n)).loss[0]), best.loss)


def _require_as_good(task: Task, solution: Solution, expected: float) -> None:
    """The scan's point is feasible, so a worse answer means the solver went astray."""
    if not solution.converged:
        raise task.sub.failure(solution)
    with task.sub.showing(solution):
        allowance = 1e-6 * abs(expected) + 1e-9 * size_of_terms(task.sub.objective)
    if not solution.loss <= expected + allowance:
        raise SolverError(
            f"{task.sub.solvers.label} converged to a point that is worse than its start by "
            f"{solution.loss - expected:.3g}; tighten its tolerances or use another solver"
        )


def finite_range(task: Task, method: str, trust_structure: bool) -> range:
    """Every n between valid bounds, or an error if there are too many."""
    low, high = shipment_range(task.land) if trust_structure else (task.span.low, task.span.high)
    if high == math.inf:
        why = "the line can be busy all year" if trust_structure else "the model was changed"
        raise InputError(
            f"the method {method} would not end: n has no finite bound, because {why}; "
            "set max_shipments, or use the method search"
        )
    if high - low >= MOST_SOLVES:
        raise InputError(
            f"the method {method} would solve every n from {low:,} to {high:,.0f}, more than "
            f"{MOST_SOLVES:,}; set a lower max_shipments, or use the method search"
        )
    return range(low, int(high) + 1)


def sweep(task: Task) -> Optimum:
    """One NLP for every n between valid bounds."""
    sub, built_in = task.sub, not task.changes
    if built_in and task.may_idle and task.built_in_optimum()[1] >= 0:
        return Optimum(None)
    shipments = finite_range(task, "sweep", trust_structure=built_in)
    leads = task.guide(list(shipments))
    expected = min(lead.floor for lead in leads)
    with progress("Trying each n", len(shipments)) as advance, task.boxed_in(expected):
        for n, lead in zip(shipments, leads, strict=True):
            # Where no price pays, the NLP would only slide towards selling nothing.
            if not (built_in and task.may_idle and lead.floor == 0) and lead.floor < math.inf:
                for start in lead.starts[:1] if built_in else lead.starts:
                    sub.solve_at(n, start)
            advance(1)
    optimum = conclude(sub, task.span, task.may_idle, [] if built_in else [LOCAL])
    if built_in and optimum.solution:
        _require_as_good(task, optimum.solution, expected)
    return optimum


def minlp(task: Task) -> Optimum:
    """One solve with n as the solver's own variable, and one for the endless batch."""
    sub, span = task.sub, task.span
    policy, expected = task.built_in_optimum()
    built_in = not task.changes and sub.m.n.is_integer()
    if built_in and task.may_idle and expected >= 0:
        return Optimum(None)
    if built_in and policy.endless:  # No integer n is best, so there is nothing to branch on.
        return search(task)
    low, high = shipment_range(task.land) if built_in else (span.low, span.high)
    # On the capacity wall n would grow for ever. A bound on the rest then proves nothing.
    artificial = high == math.inf and reaches_wall(task.land)
    if task.endless_allowed:
        for start in task.guide([ENDLESS])[0].starts:
            sub.solve_at(ENDLESS, start)
    high = top_of(low, high) if artificial else high
    n = float(np.clip(policy.n, low, high))
    bound = None
    limits = (low, high) if sub.m.n.is_integer() else (None, None)
    with bounded(sub.m.n, *limits), task.boxed_in(expected):
        for start in task.guide([n])[0].starts:
            try:
                solution = sub.solve_with_n_free(n, start)
            except StoppedError as stop:
                stop.bound = None if artificial else stop.solution.outcome.bound
                raise
            bound = None if artificial else solution.outcome.bound
            if solution.converged and (built_in or solution.outcome.bound is not None):
                break
    proven = bound is not None
    optimum = conclude(sub, span, task.may_idle, [] if built_in or proven else [LOCAL])
    if built_in and optimum.solution:
        _require_as_good(task, optimum.solution, expected)
    optimum.bound = min(bound, 0) if bound is not None and task.may_idle else bound
    return optimum
