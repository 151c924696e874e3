"""Policies that products offer at some rents, and the rents at which known offers fit the limits.

This is the master problem of Dantzig and Wolfe. It needs no formula of any product.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, milp

from jels_pyomo.closed_form.profile import Array

_MOST_NODES = 200


@dataclass(frozen=True, eq=False)
class Offer:
    """One product's policy, with its loss before any rent and its use of each shared limit.

    n may be IDLE or CONTINUOUS. Offers of one `piece` have the same whole numbers, and the same
    variables on their bounds, so a solver is likely to take them to the same point.
    """

    n: float
    piece: tuple[float | None, ...]
    values: tuple[float | None, ...]
    loss: float
    use: Array

    def charged(self, rents: Array) -> float:
        return self.loss + float(rents @ self.use)


class Mixture(NamedTuple):
    """The least loss if a product could mix its offers, with the rents and the largest shares."""

    loss: float
    rents: Array
    offers: list[Offer]


class Offers:
    """All that each product has offered. A limit that is not shared is inf."""

    def __init__(self, size: int, limits: Array) -> None:
        self.of: list[list[Offer]] = [[] for _ in range(size)]
        self._shared = np.flatnonzero((limits > 0) & (limits < np.inf))
        self._limits = limits[self._shared]

    def add(self, offers: Sequence[Offer]) -> None:
        for known, offer in zip(self.of, offers, strict=True):
            known.append(offer)

    def ceiling(self, rents: Array) -> float:
        """The Lagrangian bound at these rents is no higher than this."""
        least = (min(offer.charged(rents) for offer in known) for known in self.of)
        return sum(least) - float(rents[self._shared] @ self._limits)

    def ranked(self, row: int, rents: Array) -> list[tuple[float, Offer]]:
        """The best offer of each piece, with what it costs more than the best of all."""
        best: dict[tuple, Offer] = {}
        for offer in sorted(self.of[row], key=lambda offer: offer.charged(rents)):
            best.setdefault(offer.piece, offer)
        least = next(iter(best.values())).charged(rents)
        return [(offer.charged(rents) - least, offer) for offer in best.values()]

    def mixture(self, rents: Array) -> Mixture | None:
        """More of a limit can be bought at a multiple of these rents, so a mixture always fits."""
        losses, uses, one_each, origin, unit = self._table()
        dearest = np.maximum(4 * rents[self._shared] * self._limits / unit, 50)
        bought = np.eye(len(dearest))
        lp = linprog(
            np.concatenate([losses, dearest]),
            A_ub=np.hstack([uses, -bought]),
            b_ub=np.ones(len(dearest)),
            A_eq=sparse.hstack([one_each, sparse.csr_array((len(self.of), len(dearest)))]),
            b_eq=np.ones(len(self.of)),
        )
        if not lp.success:
            return None
        rents = np.zeros(len(rents))
        rents[self._shared] = np.maximum(-lp.ineqlin.marginals, 0) * unit / self._limits
        return Mixture(origin + lp.fun * unit, rents, self._largest(lp.x))

    def fitting(self) -> list[Offer] | None:
        """One offer of each product, such that they fit the limits just as they are."""
        losses, uses, one_each, *_ = self._table()
        rows = [LinearConstraint(uses, ub=1 + 1e-9), LinearConstraint(one_each, 1, 1)]
        found = milp(losses, integrality=1, constraints=rows, options={"node_limit": _MOST_NODES})
        return None if found.x is None else self._largest(found.x)

    def _table(self) -> tuple[Array, Array, sparse.csr_array, float, float]:
        """A column for each offer. Losses are small differences, so the LP keeps its precision."""
        rows = np.repeat(np.arange(len(self.of)), list(map(len, self.of)))
        offers = [offer for known in self.of for offer in known]
        least = np.array([min(offer.loss for offer in known) for known in self.of])
        unit = (np.abs(least).sum() or 1.0) / 1e3
        losses = (np.array([offer.loss for offer in offers]) - least[rows]) / unit
        uses = np.array([offer.use[self._shared] / self._limits for offer in offers]).T
        one_each = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
        return losses, uses, one_each, float(least.sum()), unit

    def _largest(self, shares: Array) -> list[Offer]:
        each = np.split(shares, np.cumsum(list(map(len, self.of))))
        return [known[share.argmax()] for known, share in zip(self.of, each, strict=False)]
