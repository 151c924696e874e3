"""The global search, in Pyomo's terms."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.var import VarData

from jels_pyomo.search.domains import Array
from jels_pyomo.search.graph import Linear
from jels_pyomo.search.pieces import Piece
from jels_pyomo.search.reader import Reader
from jels_pyomo.search.relaxation import FAR
from jels_pyomo.search.tree import Tree
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.prices import shadow_prices
from jels_pyomo.solvers.problem import (
    SOLVED_TOLERANCE,
    Condition,
    Problem,
    Row,
    is_sos,
    is_violated,
    sides_of,
    size_of_terms,
)
from jels_pyomo.solvers.reader import Expression, evaluate
from jels_pyomo.solvers.variables import bounded, held, relaxed

# How far inside its piece a point is asked to be. A piece may be a single point, with no inside.
_INSETS = (1e-9, 0.0, 1e-7)
_LARGE = 1e5


class GlobalSearch:
    """The least loss over the free variables, where a loss is the objective or minus it.

    `definitions` maps variables or named expressions to what they must equal, which spares the
    search those variables. `facts` are expressions that no feasible point makes negative, though
    interval arithmetic would not see it. `tree` does the work, and holds the loss and the bound.
    """

    def __init__(
        self,
        objective: Expression,
        maximise: bool,
        constraints: Sequence[Condition],
        definitions: ComponentMap | None = None,
        deadline: float = math.inf,
        facts: Sequence[Expression] = (),
    ) -> None:
        self._objective, self._maximise = objective, maximise
        definitions = definitions or ComponentMap()
        self._defined = [(v, rule) for v, rule in definitions.items() if v.is_variable_type()]
        self._reader = Reader(objective, -1 if maximise else 1, constraints, definitions, facts)
        self.tree = Tree(self._reader.graph, deadline)
        rows = {position: row for row, position in enumerate(self._reader.graph.domains)}
        # Each free variable by its row in a point. The other rows are the graph's own.
        self._variables = {
            rows[position]: variable
            for variable, form in self._reader.variables.items()
            for position in form.weights
        }
        # A variable that may be zero is no measure of its constraints' size when it is.
        domains = list(self.tree.graph.domains.values())
        self._typical = {
            id(variable): min(domains[row].high - domains[row].low, 1.0)
            for row, variable in self._variables.items()
            if domains[row].low <= 0 <= domains[row].high
        }

    def decides(self, variable: VarData) -> bool:
        return any(variable is own for own in self._variables.values())

    def start_here(self) -> None:
        """Descend from the values that the variables hold."""
        self.tree.start_from(self._held_point())

    def load(self) -> None:
        """Put the best point in the variables."""
        assert self.tree.point is not None
        with np.errstate(all="ignore"):
            values, _ = self._reader.graph.values(self.tree.point[:, None])
        for variable, form in self._reader.variables.items():
            value = _number(form, values)
            value *= abs(value) > 1e-14 * self._typical.get(id(variable), 0)
            variable.set_value(
                round(value) if variable.is_integer() else value, skip_validation=True
            )
        self._follow_definitions()

    def assumptions(self) -> list[str]:
        """What the bound takes for granted."""
        names = [
            self._variables[row].name for row in sorted(self.tree.beyond) if row in self._variables
        ]
        return [f"|{name}| <= {FAR:.0e}" for name in names] or [
            f"no step function passes {FAR:.0e}"
        ] * bool(self.tree.beyond)

    def runaway(self) -> str | None:
        """Which variable runs off, and where to, if the loss has no least value."""
        tree = self.tree
        if tree.point is None:
            return None
        for row, pole in tree.poles.items():
            if row in self._variables and abs(tree.point[row] - pole) <= 1e-9 * abs(pole) + 1e-100:
                return f"{self._variables[row].name} approaches {round(pole, 99) + 0:.10g}"
        domains = list(tree.graph.domains.values())
        for row, variable in self._variables.items():
            x, domain = tree.point[row], domains[row]
            if abs(x) < _LARGE or math.isfinite(domain.high if x > 0 else domain.low):
                continue
            moved = np.repeat(tree.point[:, None], 3, axis=1)
            moved[row] = domain.nearest(
                np.clip([math.copysign(1, x), x / 1e3, x * 1e3], domain.low, domain.high)
            )
            with np.errstate(all="ignore"):
                back, nearer, further = tree.graph.loss_at(moved)
            if back <= tree.loss:  # Nothing depends on it.
                tree.point = moved[:, 0]
            elif abs(x) >= FAR / 1e5 or tree.bottomless or further <= tree.loss < nearer < math.inf:
                return f"{variable.name} {'grows' if x > 0 else 'falls'} without limit"
        return None

    def finish(
        self, solve: Callable[[Problem], Outcome], constraints: Sequence[Condition], boxed: bool
    ) -> Outcome:
        """Solve the smooth piece that holds the variables' values, with the integers held.

        The answer is on the right side of every jump by Pyomo's own evaluation, and its prices
        are final. `boxed` bounds every variable near its value, for a solver that needs that.
        """
        start = self._held_point()
        for inset in _INSETS:
            with self._piece_at(start, constraints, inset, boxed) as (problem, originals):
                outcome = solve(problem)
                if outcome.status is Status.CONVERGED:
                    prices = shadow_prices(problem, outcome.prices)
                    prices = {originals.get(key, key): price for key, price in prices.items()}
                    self._follow_definitions()
                    outcome = replace(outcome, prices=prices, bound=None)
                    if not self._reader.choices:
                        return replace(outcome, loss=problem.loss()) if self._defined else outcome
                    loss = self._onto_edges(problem, constraints)
                    if loss <= outcome.loss + 1e-7 * size_of_terms(problem.objective):
                        return replace(outcome, loss=loss)
                    outcome = Outcome(Status.FAILED, "its point is on the wrong side of a step")
                if outcome.status is Status.STOPPED or not self._reader.choices:
                    break
        return replace(outcome, loss=math.inf)

    def true_loss(self, constraints: Sequence[Condition], tolerance: float) -> float:
        """By Pyomo's evaluation of the variables' values; inf if they break a constraint."""
        loss = evaluate(self._objective) * (-1 if self._maximise else 1)
        broken = any(is_violated(c, tolerance, self._typical) for c in constraints if not is_sos(c))
        return math.inf if broken or math.isnan(loss) else loss

    def _onto_edges(self, problem: Problem, constraints: Sequence[Condition]) -> float:
        """A solver ends a hair from an edge such as 900. Go onto it if that is no worse."""
        loss = self.true_loss(constraints, SOLVED_TOLERANCE)
        for variable in filter(self.decides, problem.variables):
            value, (low, high) = variable.value, variable.bounds
            rounded = float(f"{value:.7g}")
            inside = (low is None or low <= rounded) and (high is None or rounded <= high)
            if inside and 0 < abs(rounded - value) <= 5e-9 * abs(value):
                for attempt in (rounded, value):
                    variable.set_value(attempt, skip_validation=True)
                    self._follow_definitions()
                    if (there := self.true_loss(constraints, 1e-10)) < loss:
                        loss = there
                        break
        return loss

    def _follow_definitions(self) -> None:
        for variable, rule in self._defined:
            value = evaluate(rule)
            variable.set_value(value if math.isfinite(value) else 1.0, skip_validation=True)

    def _held_point(self) -> Array:
        """The variables' values, with the graph's own variables as in the best point."""
        best = self.tree.point
        point = np.zeros(len(self.tree.graph.domains)) if best is None else best.copy()
        for row, variable in self._variables.items():
            point[row] = 1.0 if variable.value is None else variable.value
        return point

    @contextlib.contextmanager
    def _piece_at(
        self, point: Array, constraints: Sequence[Condition], inset: float, boxed: bool
    ) -> Iterator[tuple[Problem, dict[int, int]]]:
        """The smooth problem, and for each rewritten row's id that of its constraint."""
        reader, domains = self._reader, list(self._reader.graph.domains.values())
        with np.errstate(all="ignore"):
            values, _ = reader.graph.values(point[:, None])
        with contextlib.ExitStack() as stack:
            for row, variable in self._variables.items():
                x = float(point[row])
                variable.set_value(round(x) if variable.is_integer() else x, skip_validation=True)
                low, high = domains[row].span_of(x)
                if low == high:
                    stack.enter_context(held([variable]))
                elif domains[row].has_gaps:
                    stack.enter_context(relaxed([variable]))
                    stack.enter_context(bounded(variable, low, high))
            self._follow_definitions()
            for member, allowed in reader.allowed:
                if not (member.fixed or allowed.at(values)[0]):
                    member.set_value(0, skip_validation=True)
                    stack.enter_context(held([member]))
            piece = Piece(
                {k: _number(form, values) for k, form in reader.choices.items()},
                reader.jumpy,
                inset,
            )
            objective, originals = piece.smooth(self._objective), {}
            rows = [c for c in constraints if not is_sos(c)]
            for k, c in enumerate(rows if reader.choices else []):
                least, body, most = sides_of(c)
                if (smooth := piece.smooth(body)) is not body:
                    rows[k] = Row(c.name, smooth, least, most)
                    originals[id(rows[k])] = id(c)
            problem = Problem(objective, self._maximise, rows + piece.edges)
            for variable in problem.variables if boxed else []:
                x, (low, high) = variable.value, variable.bounds
                reach = x / 2 if (low or 0) > 0 else abs(x) + 1
                ends = np.clip(
                    [x - reach, x + reach], -np.inf if low is None else low, high
                ).tolist()
                stack.enter_context(bounded(variable, *ends))
            yield problem, originals


def _number(form: Linear, values: list[Array]) -> float:
    return float(np.ravel(form.at(values))[0])
