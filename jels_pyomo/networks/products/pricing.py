"""The pricing problem: each product's best columns, when it pays the multipliers.

The closed forms answer for all the plain products at once, and the global search for each other.
"""

import math
from typing import NamedTuple

import numpy as np

from jels_pyomo.errors import InfeasibleError, InputError, SolverError
from jels_pyomo.model.changes import Changes
from jels_pyomo.model.policy import CONTINUOUS, Policy
from jels_pyomo.networks.products.line import ProductLine
from jels_pyomo.networks.products.line_search import LineSearch
from jels_pyomo.networks.products.master import IDLE, Column
from jels_pyomo.optimise.charged_rows import ChargedRows
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.progress import progress

# Runners-up: the global searches for a whole table, and how far n moves in a plain product.
SEARCHES, _NEARBY = 60, 4
# Continuous production is compared with the best n up to this.
_LONG_BATCH = 1000


class Priced(NamedTuple):
    """The best column of each row, and a bound on the sum of their charged losses."""

    columns: dict[int, Column]
    bound: float
    proven: bool
    assumptions: list[str]


class Pricing:
    """`rows` has every product's parameters. A limit that is not shared is inf."""

    def __init__(
        self,
        products: list[ProductLine],
        rows: ChargedRows,
        limits: np.ndarray,
        changes: Changes,
        solver: ChosenSolver,
    ) -> None:
        self._products, self._rows = products, rows
        self._plain = np.flatnonzero([product.is_plain for product in products])
        solver = solver.for_direct_method()
        self.searched = {
            row: LineSearch(product, limits, changes, solver)
            for row, product in enumerate(products)
            if not product.is_plain
        }

    def plain_columns(self, multipliers: np.ndarray) -> dict[int, Column]:
        """The best of each plain product. They cost so little that they can be asked for often."""
        columns, each = {}, multipliers.tolist()
        for row, column in self._in_closed_form(self._plain, multipliers):
            product = self._products[row]
            drops_out = product.may_idle and not column.charged(each) < 0
            columns[row] = product.idle_column() if drops_out else column
        return columns

    def best_columns(self, multipliers: np.ndarray) -> Priced:
        columns, assumptions = self.plain_columns(multipliers), []
        least = np.array([column.charged(multipliers.tolist()) for column in columns.values()])
        bound, proven = self._rows.among(self._plain).bound(multipliers, least)
        with progress("Searching products", len(self.searched)) as advance:
            for row, search in self.searched.items():
                try:
                    columns[row], optimum = search.best(multipliers)
                except (InfeasibleError, InputError, SolverError) as error:
                    raise type(error)(f"Row {row + 1}: {error}") from None
                bound += -math.inf if optimum.bound is None else optimum.bound
                assumptions += optimum.assumptions
                advance(1)
        return Priced(dict(sorted(columns.items())), bound, proven, assumptions)

    def runners_up(
        self, known: list[list[Column]], multipliers: np.ndarray, margin: float
    ) -> list[tuple[int, Column]]:
        """Columns with other whole numbers, within a margin of each row's best. With their rows."""
        products, each = self._products, multipliers.tolist()
        cutoffs = [min(column.charged(each) for column in own) + margin for own in known]
        found = [(row, p.idle_column()) for row, p in enumerate(products) if p.may_idle]
        for row, column in self._plain_neighbours(multipliers):
            # With a price, an n that makes a loss has no optimum.
            if column.charged(each) < min(cutoffs[row], 0 if products[row].may_idle else math.inf):
                found.append((row, column))
        for row, search in self.searched.items():
            others = search.runners_up(
                known[row], multipliers, cutoffs[row], SEARCHES // len(known)
            )
            found += [(row, column) for column in others]
        return found

    def moved(self, row: int, column: Column, step: int, multipliers: np.ndarray) -> Column | None:
        """The best column with `step` more shipments, if that is allowed."""
        n, allowed = column.n + step, self._products[row].allowed
        if column.n in (IDLE, CONTINUOUS) or not allowed.low <= n <= allowed.top:
            return None
        if row in self.searched:
            return self.searched[row].best_at(n, column, multipliers)
        return self._in_closed_form(np.array([row]), multipliers, n_low=n, n_high=n)[0][1]

    def _plain_neighbours(self, multipliers: np.ndarray) -> list[tuple[int, Column]]:
        """Continuous production, and each n near the best whole one."""
        plain = self._rows.among(self._plain)
        best = plain.best(multipliers).policies.n
        most = np.maximum(np.minimum(plain.p.n_high, _LONG_BATCH), plain.p.n_low)
        whole = self._rows.among(self._plain, n_high=most).best(multipliers).policies.n
        pairs = []
        for row, centre in zip(self._plain, np.where(best == CONTINUOUS, whole, best), strict=True):
            product = self._products[row]
            nearby = centre + np.arange(-_NEARBY, _NEARBY + 1)
            pairs += [(row, n) for n in nearby if product.allowed.low <= n <= product.allowed.high]
            if product.allowed.may_be_continuous(product.line):
                pairs.append((row, CONTINUOUS))
        rows, n = np.reshape(pairs, (-1, 2)).T
        return self._in_closed_form(rows.astype(int), multipliers, n_low=n, n_high=n)

    def _in_closed_form(
        self, rows: np.ndarray, multipliers: np.ndarray, **n_range: np.ndarray | float
    ) -> list[tuple[int, Column]]:
        policies, losses, uses = self._rows.among(rows, **n_range).best(multipliers)
        each = map(Policy, *(decision.tolist() for decision in policies))
        return [
            (row, Column(policy.n, (policy.n,), policy, loss, tuple(use)))
            for row, policy, loss, use in zip(
                rows.tolist(), each, losses.tolist(), uses.tolist(), strict=True
            )
        ]
