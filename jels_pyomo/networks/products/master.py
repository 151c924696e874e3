"""The master problem of Dantzig and Wolfe (1960). It needs no formula of any product.

Each shared limit has a multiplier, which a product pays for each unit that it uses. A *column* is
one policy of one product. The master finds the multipliers at which the known columns just fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, milp

from jels_pyomo.model.policy import Policy

# The n of a product that is not sold.
IDLE = 0.0
_MOST_NODES = 200
# A linear program gets about this many columns at most, but at least a few of each product.
_MOST_COLUMNS, _FEW_COLUMNS = 2000, 5


@dataclass(frozen=True, eq=False)
class Column:
    """A policy with its loss before any charge, and its use of each shared limit.

    n may be IDLE or CONTINUOUS. The `point` is a Policy, or the value of each of the product's
    variables. Columns of one `piece` have the same whole numbers and the same variables on their
    bounds, so a solver is likely to take them to the same optimum.
    """

    n: float
    piece: tuple[float | None, ...]
    point: Policy | list[float | None]
    loss: float
    use: tuple[float, ...]

    def charged(self, multipliers: Sequence[float]) -> float:
        buyers, vendors, money = self.use
        return (
            self.loss + multipliers[0] * buyers + multipliers[1] * vendors + multipliers[2] * money
        )


class Mixture(NamedTuple):
    """The least loss if a product could mix its columns, and the column that each uses most.

    It `overfills` if it had to buy more of a limit.
    """

    loss: float
    multipliers: np.ndarray
    columns: list[Column]
    overfills: bool


class _Table(NamedTuple):
    """The columns' losses are counted from `origin` in this `unit`, to keep their precision."""

    losses: np.ndarray
    uses: np.ndarray
    one_of_each: sparse.csr_array
    origin: float
    unit: float


class Master:
    """`columns` has those known for each product. A limit that is not shared is inf."""

    def __init__(self, size: int, limits: np.ndarray) -> None:
        self.columns: list[list[Column]] = [[] for _ in range(size)]
        self._shared = np.flatnonzero((limits > 0) & (limits < np.inf))
        self._limits = limits[self._shared]

    def add(self, columns: dict[int, Column]) -> None:
        """Add a column to each of these rows."""
        for row, column in columns.items():
            self.columns[row].append(column)

    def worth_of_limits(self, multipliers: np.ndarray) -> float:
        return float(multipliers[self._shared] @ self._limits)

    def ceiling(self, multipliers: np.ndarray) -> float:
        """The Lagrangian bound at these multipliers is no higher than this."""
        each = multipliers.tolist()
        least = (min(column.charged(each) for column in known) for known in self.columns)
        return sum(least) - self.worth_of_limits(multipliers)

    def ranked(self, row: int, multipliers: np.ndarray) -> list[tuple[float, Column]]:
        """The best column of each piece, after its reduced cost. The cheapest comes first."""
        each = multipliers.tolist()
        best: dict[tuple, Column] = {}
        for column in sorted(self.columns[row], key=lambda column: column.charged(each)):
            best.setdefault(column.piece, column)
        least = next(iter(best.values())).charged(each)
        return [(column.charged(each) - least, column) for column in best.values()]

    def thin_out(self, multipliers: np.ndarray) -> None:
        """In a large table, keep only each product's cheapest columns."""
        most, each = max(_MOST_COLUMNS // len(self.columns), _FEW_COLUMNS), multipliers.tolist()
        for known in self.columns:
            if len(known) > most:
                known[:] = sorted(known, key=lambda column: column.charged(each))[:most]

    def mixture(self, highest: np.ndarray) -> Mixture | None:
        """More of a limit can be bought at a multiple of the `highest` multipliers so far.

        A mixture thus always fits, and the multipliers grow only by that factor at a time.
        """
        table = self._table()
        price = np.maximum(4 * highest[self._shared] * self._limits / table.unit, 50)
        not_bought = sparse.csr_array((len(self.columns), len(price)))
        lp = linprog(
            np.concatenate([table.losses, price]),
            A_ub=np.hstack([table.uses, -np.eye(len(price))]),
            b_ub=np.ones(len(price)),
            A_eq=sparse.hstack([table.one_of_each, not_bought]),
            b_eq=np.ones(len(self.columns)),
        )
        if not lp.success:
            return None
        multipliers = np.zeros(len(highest))
        multipliers[self._shared] = np.maximum(-lp.ineqlin.marginals, 0) * table.unit / self._limits
        loss, bought = table.origin + lp.fun * table.unit, lp.x[len(table.losses) :]
        return Mixture(loss, multipliers, self._most_used(lp.x), bool((bought > 0).any()))

    def fitting(self) -> list[Column] | None:
        """One column of each product, such that they fit the limits just as they are."""
        table = self._table()
        rows = [
            LinearConstraint(table.uses, ub=1 + 1e-9),
            LinearConstraint(table.one_of_each, 1, 1),
        ]
        options = {"node_limit": _MOST_NODES}
        found = milp(table.losses, integrality=1, constraints=rows, options=options)
        return None if found.x is None else self._most_used(found.x)

    def _table(self) -> _Table:
        rows = np.repeat(np.arange(len(self.columns)), list(map(len, self.columns)))
        columns = [column for known in self.columns for column in known]
        least = np.array([min(column.loss for column in known) for known in self.columns])
        unit = (np.abs(least).sum() or 1.0) / 1e3
        losses = (np.array([column.loss for column in columns]) - least[rows]) / unit
        uses = (np.array([column.use for column in columns])[:, self._shared] / self._limits).T
        one_of_each = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
        return _Table(losses, uses, one_of_each, float(least.sum()), unit)

    def _most_used(self, shares: np.ndarray) -> list[Column]:
        each = np.split(shares, np.cumsum(list(map(len, self.columns))))
        return [known[share.argmax()] for known, share in zip(self.columns, each, strict=False)]
