"""From one plan for many buyers to others that may be better.

Given q, and what one more unit of flow or of shipment costs the vendor, the buyers come apart.
So each one's loss is tabulated against its interval, and the vendor's against the cycle.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData

from jels_pyomo.model import costs
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.buyers import counts_of, without_cycle
from jels_pyomo.model.costs import Term
from jels_pyomo.model.hooks import start_parts
from jels_pyomo.model.policy import CAPACITY_TOLERANCE
from jels_pyomo.model.quantities import quantity
from jels_pyomo.model.record import has_own_frequencies, never_stops
from jels_pyomo.model.roles import Role, with_role
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.buyers.chain import Chain
from jels_pyomo.networks.buyers.cycles import Schedules, Totals, merged
from jels_pyomo.networks.buyers.tables import Choice, Table, tabulate
from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.kernels import Array
from jels_pyomo.search.statement import Statement
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import Condition, is_bounded, is_continuous, variables_in
from jels_pyomo.solvers.slopes import Slopes
from jels_pyomo.solvers.variables import held, restore, suggest
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import evaluate

# Of each buyer's best intervals in a cycle, those that are searched and not just looked up.
_SEARCHED = 6
_VENDOR_POINTS, _VENDOR_BOXES = 25, 2000
# Multiples of the present multiplier for the vendor's space.
_MULTIPLES = (0, 0.125, 0.25, 0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 4, 8, 32)


class Candidates:
    """Made at the plan that the model shows, and for cycles within a factor `reach` of its own.

    `prices` are the loss that a unit more of each constraint's limit would save, by its name.
    """

    def __init__(self, sub: Chain, prices: dict[str, float], reach: float) -> None:
        m = self._m = sub.m
        self._sub, self._start, self._continuous = sub, sub.values(), never_stops(m)
        self._multiplier = max(prices.get(m.vendor_space_limit.name, 0), 0)
        self._C = 0.0 if self._continuous else m.n.value * m.T.value
        self._vendor_terms = m.setups + m.capital + sum(_vendors_part_terms(m))
        slope = ComponentMap(Slopes(self._vendor_terms)()[1]).get(m.f, 0)
        self._unit_cost = slope + prices.get(m.capacity.name, 0) / m.P.value
        self._f, Q = evaluate(m.f), evaluate(m.Q)
        # An imaginary step gives a derivative to full precision.
        self._per_flow, self._per_size = (
            self._stock_cost(self._f + df, Q + dQ, self._C, self._multiplier).imag / 1e-30
            for df, dQ in ((1e-30j, 0), (0, 1e-30j))
        )
        self._reach = reach
        self._tables = list(self._tabulate_buyers())
        self._curves = [table.curve for table in self._tables]
        self._vendor_loss = self._tabulate_vendor()
        with np.errstate(all="ignore"):
            self._schedules, C = self._schedules_and_cycles()
            self._found = self._schedules.most_promising(C, self._multipliers(), self._loss)

    def __iter__(self) -> Iterator[tuple[float, ...]]:
        """Put each candidate in the variables, the best first, and yield its whole numbers."""
        seen = set()
        for _, C, multiplier in self._found:
            with np.errstate(all="ignore"):
                options = list(self._schedules.intervals(np.array([C]), multiplier, _SEARCHED))
            if not has_own_frequencies(self._m):
                options = [options[0][:1]] * len(self._tables)
            key = []
            for table, intervals in zip(self._tables, options, strict=True):
                T = float(intervals[0, 0])
                key.append(T if self._continuous else round(C / T))
                key += [x for v, x in table.choice_near(T).values if not is_continuous(v)]
            if tuple(key) not in seen:
                seen.add(tuple(key))
                restore(variables_of(self._m), self._start)
                self._place(C, list(map(partial(_best_choice, multiplier), self._tables, options)))
                yield tuple(key)

    @property
    def least_loss(self) -> float:
        """The estimated loss of the best candidate."""
        return self._found[0].loss if self._found else np.inf

    def least_common_loss(self) -> float:
        """An estimate, for all the buyers at one interval. NaN if the tables cannot tell."""
        if max(curve.T[0] for curve in self._curves) >= min(curve.T[-1] for curve in self._curves):
            return np.nan
        lows, highs = zip(*self._sub.ranges, strict=True)
        schedules = Schedules([merged(self._curves)], [(max(lows), min(highs))])
        with np.errstate(all="ignore"):
            C = schedules.cycles_near(self._C, self._reach)
            found = schedules.most_promising(C, np.zeros(1), self._loss)
        return found[0].loss if found else np.nan

    def _place(self, C: float, choices: list[Choice]) -> None:
        m, intervals = self._m, [choice.T for choice in choices]
        for choice in choices:
            for variable, value in choice.values:
                suggest(variable, value)
        flows = [evaluate(b.f) for b in m.buyer.values()]
        suggest(m.f, sum(flows))
        suggest(m.T, np.average(intervals, weights=np.add(flows, 1e-300)))
        if has_own_frequencies(m):
            restore((b.T_free for b in m.buyer.values()), intervals)
        if not self._continuous:
            suggest(m.n, C / m.T.value)
            counts = counts_of(m)
            restore(counts, [float(round(C / T)) for T in intervals[: len(counts)]])
            self._vendors_best()

    def _stock_cost(self, f: Term, Q: Term, C: Term, multiplier: float) -> Term:
        """What the vendor's stock costs, where Q is one shipment for each buyer."""
        n, rho = self._line(f, Q, C)
        holding = self._m.h_v.value * costs.vendor_stock(n, Q, rho)
        return holding + multiplier * costs.vendor_peak_stock(n, Q, rho)

    def _line(self, f: Term, Q: Term, C: Term) -> tuple[Term, Term]:
        """The mean n, and the utilisation."""
        rho = costs.utilisation(f, self._m.P.value)
        rho = np.where(self._continuous or np.real(rho) > 1 + CAPACITY_TOLERANCE, 1, rho)
        return (1 if self._continuous else f * C / (Q + 1e-300)), rho

    def _tabulate_buyers(self) -> Iterator[Table]:
        m, sub, reach = self._m, self._sub, self._reach
        now = [evaluate(b.T if has_own_frequencies(m) else m.T) for b in m.buyer.values()]
        with without_cycle(m) as intervals:
            rows = _rows_by_buyer(m, sub.constraints, intervals)
            shared = [v for v in variables_of(m) if _owner(v) is None and v is not m.T]
            for (j, b), T, interval in zip(m.buyer.items(), now, intervals, strict=True):
                sub.mind_the_time()
                suggest(interval, T)
                per_unit = sum(costs.vendor_unit_costs(b, m.q).values()) + self._unit_cost
                loss = b.buyer_cost + b.f * (per_unit + self._per_flow) + b.Q * self._per_size
                loss -= b.revenue if is_priced(b) else 0
                # Only a buyer with one shipment a cycle could want a longer interval.
                span = T / reach / 2, min(max(self._C, 2 * T), 8 * T) * reach
                if interval.fixed:
                    span = T * (1 - 1e-12), T * (1 + 1e-12)
                usable = evaluate(quantity(b, "usable_share"))
                with held(shared):
                    limits = [*rows[j], *rows[None]]
                    yield tabulate(loss, b.D, usable, limits, interval, span, len(m.buyer))

    def _tabulate_vendor(self) -> Callable[[Array], Array]:
        """The least cost of set-ups, capital and the vendor's parts, for any cycle."""
        from scipy.interpolate import PchipInterpolator

        m = self._m
        if self._continuous:
            return partial(np.full_like, fill_value=evaluate(self._vendor_terms))
        C, found = self._C * np.geomspace(1 / self._reach, self._reach, _VENDOR_POINTS), []
        for cycle in C.tolist():
            m.T.set_value(cycle / m.n.value, skip_validation=True)
            found.append(self._vendors_best())
        m.T.set_value(self._C / m.n.value, skip_validation=True)
        known = np.isfinite(found)
        if known.sum() < 2:
            return np.zeros_like
        a_cycle = PchipInterpolator(C[known], (C * found)[known])
        return lambda cycle: a_cycle(cycle) / cycle

    def _vendors_best(self) -> float:
        """Choose what the vendor alone decides, other than q."""
        m = self._m
        given = ComponentMap((c, evaluate(c)) for c in (m.f, m.n, m.T, m.q))
        rows = [m.investment_budget_limit] if m.investment_budget_limit.active else []
        for b in blocks_of(m).values():
            rows += b.component_data_objects(pyo.Constraint, active=True)
        start_parts(m)
        statement = Statement(self._vendor_terms, False, rows, given)
        search = GlobalSearch(statement, self._sub.solver.deadline)
        search.start_here()
        search.tree.run(1e-5, _VENDOR_BOXES)
        if search.tree.point is not None:
            search.load()
        return search.tree.incumbent

    def _schedules_and_cycles(self) -> tuple[Schedules, Array]:
        m = self._m
        curves = self._curves if has_own_frequencies(m) else [merged(self._curves)]
        if not self._continuous:
            schedules = Schedules(curves, self._sub.ranges)
            return schedules, schedules.cycles_near(self._C, self._reach)
        if has_own_frequencies(m):
            return Schedules(curves, ranges=None), np.ones(1)
        # With no batch, the common interval takes the place of the cycle.
        return Schedules(curves, [(1, 1)]), curves[0].T

    def _multipliers(self) -> Array:
        """What to add to the price of a unit of shipment, to find plans that fit the vendor."""
        m = self._m
        if not (has_own_frequencies(m) and is_bounded(m.vendor_space_limit)):
            return np.zeros(1)
        multipliers = (
            np.multiply(_MULTIPLES, self._multiplier or m.h_v.value or 1) - self._multiplier
        )
        # Of each unit of a shipment, the share rho counts towards the vendor's peak stock.
        return np.unique(multipliers * min(self._f / m.P.value, 1))

    def _loss(self, s: Totals) -> Array:
        """The loss at each cycle, with the vendor's true cost of stock in place of its prices."""
        m = self._m
        loss = s.loss - self._per_flow * s.f - self._per_size * s.Q - self._unit_cost * self._f
        loss += self._stock_cost(s.f, s.Q, s.C, 0) + self._vendor_loss(s.C)
        n, rho = self._line(s.f, s.Q, s.C)
        over = costs.vendor_peak_stock(n, s.Q, rho) - m.vendor_space.value
        if m.vendor_space_limit.active:
            # Past the limit, the solver will have to cut something, at more than the multiplier.
            loss += np.maximum(over, 0) * 1e3 * (self._multiplier + m.h_v.value)
        return np.where(np.isnan(loss), np.inf, loss)


def _best_choice(multiplier: float, table: Table, intervals: Array) -> Choice:
    """Of the buyer's choices at these intervals, the best with the multiplier on its shipment."""
    choices = map(table.choice_at, dict.fromkeys(intervals.ravel().tolist()))
    return min(choices, key=lambda choice: choice.loss + multiplier * choice.flow * choice.T)


def _vendors_part_terms(m: BlockData) -> Iterator[Expression]:
    for b in blocks_of(m).values():
        yield from with_role(b, pyo.Expression, Role.VENDOR_COST)


def _owner(data: ComponentData) -> int | None:
    """The buyer whose block holds it."""
    block = data.parent_block()
    while block is not None and block.parent_component() is not data.model().buyer:
        block = block.parent_block()
    return None if block is None else block.index()


def _rows_by_buyer(
    m: BlockData, constraints: list[Condition], intervals: list[VarData]
) -> dict[int | None, list[Condition]]:
    """Each buyer's constraints on its own decisions, and under None others on the common T."""
    rows: dict[int | None, list[Condition]] = defaultdict(list)
    counts = ComponentSet(counts_of(m))
    own = ComponentSet([*intervals, *(v for b in m.buyer.values() for v in variables_of(b))])
    for c in constraints:
        variables = [v for v in variables_in(c) if v is not m.q]
        owners = {_owner(v) for v in variables} - {None}
        alone = all(v in own and v not in counts for v in variables) and len(owners) <= 1
        # A sum over all the buyers is the vendor's, even if there is only one.
        if variables and alone and c is not m.capacity and c is not m.vendor_space_limit:
            # A buyer's limit on the common T need not be in every other buyer's table.
            stated_by = _owner(c) if isinstance(c, ComponentData) else None
            rows[next(iter(owners), stated_by)].append(c)
    return rows
