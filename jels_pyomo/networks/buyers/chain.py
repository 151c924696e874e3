"""The problem of a vendor and many buyers, as the solver gets it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, partial

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo import clock
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.buyers import counts_of, without_cycle
from jels_pyomo.model.continuous import continuous_production
from jels_pyomo.model.hooks import solved_out, start_parts
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.record import has_own_frequencies
from jels_pyomo.model.state import is_priced, market_size
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.methods.branch_and_bound import out_of_time
from jels_pyomo.optimise.subproblem import Solution, Start, Subproblem, improves
from jels_pyomo.search.domains import Domain
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import (
    SOLVED_TOLERANCE,
    Condition,
    active_constraints,
    is_continuous,
    is_violated,
    refusing_sos,
)
from jels_pyomo.solvers.variables import held, restore, suggest
from jels_pyomo.tape.values import evaluate

# As shares of a market: the demand that counts as none, and the least that is ever tried.
_NONE, _TRACE = 1e-6, 1e-12


def sells_nothing(b: BlockData) -> bool:
    return is_priced(b) and b.D.value <= _NONE * market_size(b)


def _sell_a_trace(b: BlockData) -> None:
    """Give a buyer who sells nothing as little demand as its parts allow."""
    suggest(b.D, _TRACE * market_size(b))
    limits = [c for part in blocks_of(b).values() for c in active_constraints(part)]
    if any(is_violated(c, SOLVED_TOLERANCE) for c in refusing_sos(limits)):
        suggest(b.D, _NONE * market_size(b))


class Chain(Subproblem):
    """The buyers' problem. At own frequencies m.n is a mean, which follows from the buyers' n.

    `continuous` says whether the plan that the variables hold is for continuous production.
    """

    continuous = False

    @property
    def n(self) -> float:
        return CONTINUOUS if self.continuous else self.m.n.value

    @cached_property
    def ranges(self) -> list[tuple[float, float]]:
        """The least and the most that each number of shipments may be."""
        lines = [n.parent_block() for n in counts_of(self.m)]
        allowed = AllowedShipments.of_lines(self.m, lines, narrow=self.changes.edited)
        return [(each.low, each.high) for each in allowed]

    def start_with(self, n: float, start: Start) -> None:
        """Give every buyer n shipments, or as near as it may have, and start the parts to suit."""
        m = self.m
        restore(self._variables, self._initial)
        start()
        self.continuous = n == CONTINUOUS
        for b in m.buyer.values():
            suggest(b.component("T_free"), m.T.value)
        if not self.continuous:
            suggest(m.n, n)
            for count, (low, high) in zip(counts_of(m), self.ranges, strict=True):
                suggest(count, min(max(n, low), high))
        with self.posed_for(n):
            for block in [*m.buyer.values(), m]:
                start_parts(block)
        for variable in self._variables:
            suggest(variable, 1 if variable.value is None else None)

    def start_from(self, solution: Solution) -> Start:
        return partial(self._restore, solution.values, solution.continuous)

    def start_from_here(self) -> Start:
        return partial(self._restore, self.values(), self.continuous)

    def _restore(self, values: tuple[float | None, ...], continuous: bool) -> None:
        restore(self._variables, values)
        self.continuous = continuous

    def start_like(self, other: "Chain") -> None:
        """Take the plan that a model of the same buyers at a common frequency holds."""
        common, self.continuous = other.m, other.continuous
        for variable in variables_of(common):
            suggest(self.m.find_component(variable.name), variable.value)
        for b in self.m.buyer.values():
            restore([b.n, b.T_free], [common.n.value, common.T.value])

    def is_busy(self) -> bool:
        return evaluate(self.m.rho) > 1 - 1e-7

    def start_continuous(self) -> None:
        """Keep the buyers' intervals, on a line that never stops."""
        for b in self.m.buyer.values() if has_own_frequencies(self.m) else ():
            suggest(b.T_free, evaluate(b.T))
        self.continuous = True
        with self.posed_for(CONTINUOUS):
            start_parts(self.m)

    @contextmanager
    def posed_for(self, n: float) -> Iterator[list[Condition]]:
        if not has_own_frequencies(self.m):
            with super().posed_for(n) as constraints:
                yield constraints
        elif n != CONTINUOUS:
            yield self.constraints
        else:
            with without_cycle(self.m), continuous_production(self.m, *counts_of(self.m)) as busy:
                yield [*self.constraints, busy]

    def finish(self) -> Solution:
        """Solve from the variables' values, with the whole numbers held."""
        for variable in self.whole_numbers():
            if variable.value not in variable.domain:
                suggest(variable, Domain.of(variable).nearest(variable.value))
        # A part may divide by Q, and the solver then cannot follow a demand down to nothing.
        idle = [j for j, b in self.m.buyer.items() if blocks_of(b) and sells_nothing(b)]
        for j in idle:
            _sell_a_trace(self.m.buyer[j])
        demands = [self.m.buyer[j].D for j in idle]
        with self.posed_for(self.n) as constraints, held([*self.whole_numbers(), *demands]):
            outcome, problem = self._solve((self.continuous, "held", *idle), constraints)
            return self.record(self.n, outcome, problem)

    def solved_out_held(self) -> AbstractContextManager[None]:
        """Hold the parts' variables whose best value is known. They would only slow the solver."""
        pairs = [pair for b in (*self.m.buyer.values(), self.m) for pair in solved_out(b)]
        for variable, best in pairs:
            suggest(variable, evaluate(best))
        return held(variable for variable, _ in pairs)

    def is_worse_than(self, rival: Solution) -> bool:
        return self.best is None or improves(rival.loss, self.best.loss)

    def whole_numbers(self) -> list[VarData]:
        return [v for v in self._variables if not is_continuous(v)]

    def mind_the_time(self) -> None:
        if clock.now() > self.solver.deadline:
            raise out_of_time(self)
