"""Long-run rates with confidence intervals, from samples that come in instalments."""

import numpy as np
from scipy import stats

from jels_pyomo.studies.simulation.stock import Array


class Rates:
    """Several amounts, each per unit of one base, such as costs per year.

    A long-run rate is a ratio of sums, not the mean of each sample's ratio. Every `pool` samples
    in a row count as one, which must be enough to make neighbours nearly independent.
    """

    def __init__(self, pool: int) -> None:
        self._pool, self._count = pool, 0
        self._guess: Array | None = None
        self._sums: list[Array] = []

    def add(self, amounts: Array, base: Array) -> None:
        """`amounts` has a row for each rate, and a column for each sample."""
        starts = np.arange(0, len(base), self._pool)
        amounts, base = np.add.reduceat(amounts, starts, -1), np.add.reduceat(base, starts)
        if self._guess is None:
            self._guess = amounts.sum(-1) / base.sum()
        # Sums of squares about a first guess lose no digits to cancellation.
        excess = amounts - self._guess[:, None] * base
        sums = (excess.sum(-1), (excess**2).sum(-1), excess @ base, base.sum(), base @ base)
        self._sums.append(np.array(np.broadcast_arrays(*sums)))
        self._count += len(base)

    def intervals(self, confidence: float) -> list[list[float]]:
        """Each rate, with the two ends of its interval."""
        excess, excess_squared, product, base, base_squared = np.sum(self._sums, 0)
        shift, count = excess / base, self._count
        residual = np.maximum(excess_squared - 2 * shift * product + shift**2 * base_squared, 0)
        error = np.sqrt(residual * count / (count - 1)) / base
        rate, margin = self._guess + shift, stats.t.ppf((1 + confidence) / 2, count - 1) * error
        return np.transpose([rate, rate - margin, rate + margin]).tolist()
