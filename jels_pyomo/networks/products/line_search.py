"""The global search for one product on its own, which pays for its use of the shared limits."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from jels_pyomo.errors import InfeasibleError
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.changes import Changes
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.products.line import SHARED, ProductLine, Region
from jels_pyomo.networks.products.master import IDLE, Column
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.feasibility import feasibility
from jels_pyomo.optimise.methods.branch_and_bound import branch_and_bound
from jels_pyomo.optimise.search_space import global_search
from jels_pyomo.optimise.settings import DEFAULT_GAP
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Goal, Optimum, Subproblem
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import variables_in
from jels_pyomo.solvers.variables import bounded, held

_BOXES = 10_000


class LineSearch:
    """`changes` are those of the whole model. A limit that is not shared is inf."""

    def __init__(
        self, product: ProductLine, limits: np.ndarray, changes: Changes, solver: ChosenSolver
    ) -> None:
        self._product, self._line = product, product.line
        self._limits, self._solver = limits, solver
        prefix = f"{self._line.name}."
        reshaped = [name for name in changes.reshaped if name.startswith(prefix)]
        self._changes = Changes(
            restricted=True,  # Whatever else is true of it, the charges make it a changed model.
            reshaped=frozenset(name.removeprefix(prefix) for name in reshaped),
            parts=frozenset(blocks_of(self._line)),
        )
        # A rewritten formula may have another product's variables, or the user's.
        own = set(map(id, product.variables))
        formulas = [product.loss, *product.uses, *product.built_in] if reshaped else []
        self._foreign = [v for each in formulas for v in variables_in(each) if id(v) not in own]

    def best(self, multipliers: np.ndarray) -> tuple[Column, Optimum]:
        """Its best column, and the optimum that bounds its charged loss."""
        product, sub = self._product, self._alone(multipliers)
        with self._within_limits():
            try:
                optimum = branch_and_bound(sub, self._starting(sub), DEFAULT_GAP)
            except InfeasibleError:
                # A product that cannot be sold at all may still drop out.
                optimum = Optimum(None, bound=0.0)
                if (
                    not product.may_idle
                    or feasibility(sub, sub.constraints) is not Status.INFEASIBLE
                ):
                    raise
        if optimum.solution is None:
            return product.idle_column(), optimum
        sub.start_from(optimum.solution)()
        return product.column_at(optimum.solution.n), optimum

    def best_at(self, n: float, near: Column, multipliers: np.ndarray) -> Column | None:
        pairs = zip(self._product.integers, self._product.region, strict=True)
        region = tuple((n, n) if v is self._line.n else ends for v, ends in pairs)
        return self._best_in(region, near, multipliers, math.inf)

    def runners_up(
        self, known: list[Column], multipliers: np.ndarray, cutoff: float, searches: int
    ) -> list[Column]:
        """The next best columns with other whole numbers, below the cutoff (after Lawler 1972)."""

        def charged(column: Column) -> float:
            return column.charged(multipliers.tolist())

        first = min((column for column in known if column.n != IDLE), key=charged, default=None)
        if first is None or not searches:
            return []
        regions: list[Region | None] = [self._product.region]
        if first.n != CONTINUOUS:
            regions = list(self._around(first, self._product.region))
            if self._starting(self._alone(multipliers)).may_be_continuous:
                regions.insert(0, None)
        found, waiting = [], [(region, first) for region in regions]
        for _ in range(searches):
            if not waiting:
                break
            region, near = waiting.pop(0)
            if column := self._best_in(region, near, multipliers, cutoff):
                found.append(column)
                waiting += [(rest, column) for rest in self._around(column, region or ())]
                waiting.sort(key=lambda entry: charged(entry[1]))
        return found

    def _around(self, column: Column, region: Region) -> Iterator[Region]:
        """Regions that together hold all of this one but the column's whole numbers."""
        values = dict(zip(map(id, self._product.variables), column.point, strict=True))
        same: Region = ()
        for variable, (low, high) in zip(self._product.integers, region, strict=False):
            x = values[id(variable)] or 0
            for side in ((low, x - 1), (x + 1, high)):
                if side[0] <= side[1]:
                    yield (*same, side, *region[len(same) + 1 :])
            same += ((x, x),)

    def _best_in(
        self, region: Region | None, near: Column, multipliers: np.ndarray, cutoff: float
    ) -> Column | None:
        """Its best column in a region or, without one, under continuous production."""
        product, sub = self._product, self._alone(multipliers)
        product.load(near.point)
        with self._within_limits(), contextlib.ExitStack() as stack:
            rows = sub.constraints
            if region is None:
                rows = stack.enter_context(sub.posed_for(CONTINUOUS))
            for variable, ends in zip(product.integers, region or (), strict=False):
                stack.enter_context(bounded(variable, *ends))
            stack.enter_context(product.selling(0.5))
            search = global_search(sub, sub.goal, rows, self._solver.deadline)
            search.tree.cut_off_at(cutoff)
            search.start_here()
            search.tree.run(DEFAULT_GAP, _BOXES)
            if search.tree.point is None:
                return None
            search.load()
        return product.column_at(CONTINUOUS if region is None else self._line.n.value)

    def _alone(self, multipliers: np.ndarray) -> Subproblem:
        product, line = self._product, self._line
        pairs = zip(multipliers.tolist(), product.uses, strict=True)
        cost = product.cost + sum(multiplier * use for multiplier, use in pairs if multiplier)
        goal = Goal(line.revenue - cost, True) if is_priced(line) else Goal(cost, False)
        constraints = product.built_in + product.own
        return Subproblem(line, goal, constraints, self._solver, self._changes)

    def _starting(self, sub: Subproblem) -> StartingPoints:
        reduced, rough_policy = self._product.guess
        return StartingPoints(sub, reduced, self._product.allowed, rough_policy)

    @contextlib.contextmanager
    def _within_limits(self) -> Iterator[None]:
        """No product can take more of a limit than there is, which tightens the bound for a few."""
        line, allowed, space = self._line, self._product.allowed, self._line.space_per_unit.value
        with contextlib.ExitStack() as stack:
            for field, shared, unit in zip(SHARED, self._limits, (space, space, 1), strict=True):
                own = line.component(field.name)
                stack.callback(own.set_value, own.value)
                own.set_value(min(own.value, shared / unit if unit > 0 else math.inf))
            if line.n.is_integer():
                high = allowed.high if allowed.high < math.inf else None
                stack.enter_context(bounded(line.n, allowed.low, high))
            stack.enter_context(held(self._foreign))
            yield
