"""From the search's best point to an answer that the model's own evaluation bears out."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from pyomo.core.base.sos import SOSConstraintData

from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.domains import Domain
from jels_pyomo.search.pieces import Piece
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.prices import shadow_prices
from jels_pyomo.solvers.problem import (
    SOLVED_TOLERANCE,
    Problem,
    Row,
    is_sos,
    is_violated,
    sides_of,
    size_of_terms,
)
from jels_pyomo.solvers.variables import bounded, held, relaxed
from jels_pyomo.tape.values import evaluate

# How far inside its piece a point is asked to be. A piece may be a single point, with no inside.
_OWN_INSETS, _SOLVER_INSETS = (1e-14, 1e-12, 1e-9), (1e-9, 0.0, 1e-7)


def by_descent(search: GlobalSearch) -> None:
    """Load the search's point, on the right side of every jump by the model's own evaluation."""
    search.load()
    tree = search.tree
    assert tree.point is not None
    for inset in _OWN_INSETS if tree.graph.rough else ():
        if tree.is_as_good(_onto_edges(search)):
            return
        search.load(tree.refined(tree.point, inset))


def by_solver(
    search: GlobalSearch, solve: Callable[[Problem], Outcome], boxed: bool, priced: bool
) -> Outcome:
    """Solve the smooth piece that holds the variables' values, with the integers held.

    The answer is on the right side of every jump by the model's own evaluation. If `priced`, it
    has final prices. `boxed` bounds every variable near its value, for a solver that needs that.
    """
    start = [(variable, variable.value) for variable in search.variables.values()]
    is_rough = bool(search.tree.graph.rough)
    for inset in _SOLVER_INSETS:
        for variable, value in start:
            variable.set_value(value, skip_validation=True)
        search.follow_definitions()
        with _piece(search, inset, boxed) as (problem, originals):
            outcome = solve(problem)
            if outcome.status is Status.CONVERGED:
                prices = shadow_prices(problem, outcome.prices) if priced else {}
                prices = {originals.get(key, key): price for key, price in prices.items()}
                search.follow_definitions()
                outcome = replace(outcome, prices=prices, bound=None)
                if not is_rough:
                    is_moved = bool(search.statement.definitions)
                    return replace(outcome, loss=problem.loss()) if is_moved else outcome
                loss = _onto_edges(search)
                if loss <= outcome.loss + 1e-7 * size_of_terms(problem.objective):
                    return replace(outcome, loss=loss)
                outcome = Outcome(Status.FAILED, "its point is on the wrong side of a step")
            if outcome.status is Status.STOPPED or not is_rough:
                break
    return replace(outcome, loss=math.inf)


def _checked_loss(search: GlobalSearch, tolerance: float) -> float:
    """inf if the variables' values break a constraint."""
    # A variable that may be zero is no measure of its constraints' size when it is.
    typical = {}
    for k, variable in search.variables.items():
        low, high = search.tree.limits_of(k)
        if low <= 0 <= high:
            typical[id(variable)] = min(high - low, 1.0)
    rows = [c for c in search.statement.constraints if not is_sos(c)]
    value = evaluate(search.statement.objective)
    if math.isnan(value) or any(is_violated(c, tolerance, typical) for c in rows):
        return math.inf
    return -value if search.statement.maximise else value


def _onto_edges(search: GlobalSearch) -> float:
    """A descent ends a hair from an edge such as 900. Go onto it if that is no worse."""
    loss = _checked_loss(search, SOLVED_TOLERANCE)
    for variable in search.variables.values():
        value, rounded = variable.value, float(f"{variable.value:.7g}")
        if variable.fixed or not 0 < abs(rounded - value) <= 5e-9 * abs(value):
            continue
        if Domain.of(variable).nearest(rounded) == rounded:
            for attempt in (rounded, value):
                variable.set_value(attempt, skip_validation=True)
                search.follow_definitions()
                there = _checked_loss(search, 1e-10)
                if there - 1e-14 * abs(there) <= loss:
                    loss = there
                    break
    return loss


@contextlib.contextmanager
def _piece(
    search: GlobalSearch, inset: float, boxed: bool
) -> Iterator[tuple[Problem, dict[int, int]]]:
    """The smooth problem, and for each rewritten row's id that of its constraint."""
    statement, graph = search.statement, search.tree.graph
    sources = statement.tape.sources
    with contextlib.ExitStack() as stack:
        stack.enter_context(held(sources[step] for step in graph.followers))
        for k, variable in search.variables.items():
            if graph.gaps[k].exist:
                low, high = Domain.of(variable).span_around(variable.value)
                if low == high:
                    stack.enter_context(held([variable]))
                else:
                    stack.enter_context(relaxed([variable]))
                    stack.enter_context(bounded(variable, low, high))
        for sos in filter(is_sos, statement.constraints):
            stack.enter_context(_outside_the_run(sos))
        # A term that a zero switches off may have no value here, which a solver would not forgive.
        zero = [step for step, factor in graph.dropped if math.isnan(evaluate(sources[factor]))]
        rough = statement.tape.containing([*graph.rough, *zero])
        piece = Piece(rough, {id(sources[step]) for step in zero}, inset)
        objective = piece.smooth(statement.objective) if rough else statement.objective
        rows, originals = [c for c in statement.constraints if not is_sos(c)], {}
        for k, c in enumerate(rows if rough else []):
            least, body, most = sides_of(c)
            body = statement.bodies.get(id(c), body)
            if (smooth := piece.smooth(body)) is not body:
                rows[k] = Row(c.name, smooth, least, most)
                originals[id(rows[k])] = id(c)
        problem = Problem(objective, statement.maximise, rows + piece.edges)
        for variable in problem.variables if boxed else []:
            x, (low, high) = variable.value, variable.bounds
            reach = x / 2 if (low or 0) > 0 else abs(x) + 1
            ends = np.clip([x - reach, x + reach], -np.inf if low is None else low, high).tolist()
            stack.enter_context(bounded(variable, *ends))
        yield problem, originals


def _outside_the_run(sos: SOSConstraintData) -> contextlib.AbstractContextManager[None]:
    """Hold at zero all but the run of members that has the values."""
    members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
    sizes = [abs(member.value) for member in members]
    first = max(range(len(members)), key=lambda k: sum(sizes[k : k + sos.level]))
    outside = [v for v in members[:first] + members[first + sos.level :] if not v.fixed]
    for member in outside:
        member.set_value(0, skip_validation=True)
    return held(outside)
