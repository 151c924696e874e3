"""The search for a plan for many buyers. No bound comes of it.

The solver starts from the buyers merged into one. Where the buyers have whole numbers of their
own, rounds follow while they gain: in each, the solver finishes the most promising candidate
schedules. Last, the vendor's whole numbers move while that gains.
"""

import math
from functools import partial
from itertools import islice

from pyomo.core.base.var import VarData

from jels_pyomo.errors import InfeasibleError
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.record import has_own_frequencies
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.buyers.candidates import Candidates
from jels_pyomo.networks.buyers.chain import Chain
from jels_pyomo.networks.buyers.merged import MergedBuyers
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.methods.branch_and_bound import branch_and_bound
from jels_pyomo.optimise.methods.neighbours import best_neighbour, walk
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.subproblem import Optimum, Solution, improves
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.prices import multipliers_from_ipopt
from jels_pyomo.solvers.variables import held, suggest
from jels_pyomo.tape.values import evaluate

# How far each round looks from the present cycle, as a factor.
_REACHES = (30, 3, 3, 3, 3, 3)
# The most candidates that a round finishes, and the most that this times the buyers may be.
_FINISHED_A_ROUND, _MOST_EFFORT = 6, 400
# A common frequency is solved too, unless it seems dearer by this share of the fixed costs.
_CLEARLY_DEARER = 0.2
_UNFINISHED = "The solver failed on a promising schedule, which may be better than this."
_UNPROVEN = "That is what the search found; it is not proven."


class Rounds:
    """`sub` keeps the solutions."""

    def __init__(self, sub: Chain, starting: MergedBuyers) -> None:
        self._sub, self._starting = sub, starting
        # A plan must do better than this to be worth having.
        self._idle = 0.0 if may_sell_nothing(sub) else math.inf
        # The least loss that a candidate promised, and that of one on which the solver failed.
        self._promised = self._unfinished = math.inf
        # How much more than own frequencies a common one seems to cost.
        self._common_excess = 0.0
        self._has_schedules = has_own_frequencies(sub.m) or bool(sub.changes.parts)

    def search(self) -> None:
        """Search from the merged buyers' optimum, and from full capacity too."""
        sub = self._sub
        for n, starts in self._starting.far_starts():
            # The rounds look far and wide. Without them, the other starts must.
            for start in starts[:1] if self._has_schedules else starts:
                sub.start_with(n, start)
                self.improve()
        if (best := sub.best) and not best.continuous and best.loss < self._idle:
            if not has_own_frequencies(sub.m):
                step = max(int(best.n) // 16, 1)
                best = best_neighbour(sub, best, self._starting.allowed, self._finish_at, step)
            self._walk_vendors_counts(best)

    def improve(self) -> None:
        """Improve the plan that the variables hold. If it fills the line, go on with no batch."""
        sub = self._sub
        could_be_continuous = self._starting.may_be_continuous and not sub.continuous
        best = self._rounds(could_be_continuous)
        if could_be_continuous and best.loss < self._idle:
            sub.start_from(best)()
            if sub.is_busy():
                sub.start_continuous()
                self._rounds(could_be_continuous=False)

    def _rounds(self, could_be_continuous: bool) -> Solution:
        sub, m, earlier = self._sub, self._sub.m, self._sub.best
        start, tried = sub.start_from_here(), set()
        best, priced = sub.finish(), [b.D for b in m.buyer.values() if is_priced(b)]
        demands: list[VarData] = []
        finished = min(max(_MOST_EFFORT // len(m.buyer), 2), _FINISHED_A_ROUND)
        # A round takes longer with more buyers, so it must gain more.
        least_gain = 1e-8 * max(len(m.buyer), 10)
        for turn, reach in enumerate(_REACHES if self._has_schedules else ()):
            # With no profit in sight the solver slides towards zero, which is no place to start.
            before = best.loss if best.loss < self._idle else math.inf
            (sub.start_from(best) if before < math.inf else start)()
            busy = sub.is_busy()
            if could_be_continuous and turn and busy:
                break
            with sub.posed_for(sub.n):
                prices = _prices(sub, best) if before < math.inf else {}
                with held(demands):
                    candidates = Candidates(sub, prices, reach)
            self._promised = min(self._promised, candidates.least_loss)
            if not turn and not sub.continuous:
                self._common_excess = candidates.least_common_loss() - candidates.least_loss
            for rank, whole_numbers in enumerate(islice(candidates, finished)):
                if rank == 0:
                    start = sub.start_from_here()
                elif whole_numbers in tried:
                    continue
                tried.add(whole_numbers)
                found = sub.finish()
                best = found if found.loss < best.loss else best
                if rank == 0 and found.undecided:
                    self._unfinished = min(self._unfinished, candidates.least_loss)
            stalled = turn and not improves(best.loss, min(before, self._idle), least_gain)
            # The price of capacity holds only for the present whole numbers, and may mislead.
            if stalled and busy and priced and not demands:
                demands = priced
                continue
            # Another round is unlikely to gain as much as this one did.
            behind = earlier and improves(earlier.loss, 2 * best.loss - before, 1e-3)
            if stalled or (behind and best.converged):
                break
        return best

    def common_may_win(self) -> bool:
        """Whether a common frequency is worth solving, after a search at own frequencies."""
        sub, best = self._sub, self._sub.best
        if best is None or best.continuous:
            return True
        with sub.showing(best):
            fixed_costs = evaluate(sub.m.setups + sum(b.shipping for b in sub.m.buyer.values()))
        return not self._common_excess > _CLEARLY_DEARER * fixed_costs

    def conclude(self) -> Optimum:
        """If the solver finished no candidate, the global search looks for a plan, or says why."""
        best = self._sub.best
        if best and best.loss < self._idle:
            notes = [_UNFINISHED] if improves(self._unfinished, best.loss, 1e-4) else []
            allowed = self._starting.allowed
            if allowed.high == math.inf and best.n >= allowed.top and not best.continuous:
                notes.append(messages.artificial_bound(int(best.n)))
            return Optimum(best, notes)
        none_pays = self._idle <= self._promised < math.inf or not self._has_schedules
        if self._idle < math.inf and none_pays:
            return Optimum(None, [_UNPROVEN])
        return self.conclude_globally()

    def conclude_globally(self) -> Optimum:
        """The global search takes what the rounds cannot see, and starts from their best plan."""
        sub = self._sub
        plans = [s for s in sub.solutions.values() if s.loss < self._idle]
        finite = [s for s in plans if not s.continuous]
        self._starting.head_start = min(finite, key=lambda solution: solution.loss, default=None)
        try:
            found = branch_and_bound(sub, self._starting, None)
        except InfeasibleError:
            if not plans:
                raise
            return Optimum(sub.best)
        if plans and sub.best and (not found.solution or improves(sub.best.loss, found.loss)):
            found.solution = sub.best
        return found

    def _walk_vendors_counts(self, best: Solution) -> None:
        """The candidates smooth the vendor's costs, and so may be off in its whole numbers."""
        sub = self._sub
        counts = [v for b in blocks_of(sub.m).values() for v in variables_of(b) if v.is_integer()]
        for count in counts:
            best = walk(best, partial(self._finish_with_moved, count))

    def _finish_with_moved(self, count: VarData, near: Solution, steps: int) -> Solution | None:
        self._sub.start_from(near)()
        before = count.value
        suggest(count, before + steps)
        return None if count.value == before else self._sub.finish()

    def _finish_at(self, n: float, near: Solution) -> Solution:
        self._sub.start_from(near)()
        self._sub.m.n.set_value(n)
        if (solution := self._sub.finish()).undecided:
            self._unfinished = -math.inf
        return solution


def _prices(sub: Chain, solution: Solution) -> dict[str, float]:
    """The loss saved by a unit more of each limit. Where prices overlap, any of them serves."""
    if not (solution.converged and solution.problem):
        return {}
    problem = solution.problem
    with held(sub.whole_numbers()):
        found = solution.outcome.prices or multipliers_from_ipopt(problem)
    return {c.name: -problem.sign * found.get(id(c), 0) for c in problem.rows}
