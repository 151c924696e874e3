"""The loss as a function of the production cycle C, with the best shipments for each C.

It is a lower envelope with many local minima. Given C, a buyer's best n is next to C / t for one
of the intervals t at which its own loss has a local minimum.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jels_pyomo.networks.buyers.tables import Curve
from jels_pyomo.search.kernels import Array

_MOST_MINIMA, _MOST_CYCLES = 24, 100
_ROUNDING = 1e-8
_GRID, _MOST_MULTIPLES = 4096, 4096


class Totals(NamedTuple):
    """For each cycle C, the sums over the buyers of their loss, their flow and one shipment."""

    C: Array
    loss: Array
    f: Array
    Q: Array


class Cycle(NamedTuple):
    """A local minimum of the loss, and the multiplier at which the buyers chose their shipments."""

    loss: float
    C: float
    multiplier: float


class Schedules:
    """Each curve's n is the best in its range, given a `multiplier` on the size of a shipment.

    Without `ranges` there is no cycle, and each curve has its best interval.
    """

    def __init__(
        self, curves: Sequence[Curve], ranges: Sequence[tuple[float, float]] | None
    ) -> None:
        self._curves, self._ranges = curves, ranges

    def cycles_near(self, C: float, reach: float) -> Array:
        """A fine grid, and the cycles that give a buyer exactly a full load, a break or a limit."""
        t = np.concatenate([_best_intervals(curve.T, curve.loss) for curve in self._curves])
        count = _MOST_MULTIPLES // t.size + 8
        multiples = (t * (np.fmax(np.rint(C / t) - count // 2, 1) + np.arange(count))).ravel()
        distance = np.abs(np.log(multiples / C))
        nearest = distance.argsort()[: min(2 * _MOST_MULTIPLES, (distance <= np.log(reach)).sum())]
        return np.union1d(np.geomspace(C / reach, C * reach, _GRID), multiples[nearest])

    def most_promising(
        self, C: Array, multipliers: Array, loss_of: Callable[[Totals], Array]
    ) -> list[Cycle]:
        """The best first."""
        found = []
        for multiplier in multipliers.tolist():
            sums = np.zeros((3, C.size))
            for curve, (T, *_) in zip(self._curves, self.intervals(C, multiplier), strict=True):
                flow = _at(curve, curve.flow, T, outside=0)
                sums += _at(curve, curve.loss, T), flow, flow * T
            loss = loss_of(Totals(C, *sums))
            found += [
                Cycle(float(loss[k]), float(C[k]), multiplier) for k in _minima(loss)[:_MOST_CYCLES]
            ]
        return sorted(found)

    def intervals(self, C: Array, multiplier: float, count: int = 1) -> Iterator[Array]:
        """Yield each curve's `count` best intervals, a row each, in each of these cycles."""
        for k, curve in enumerate(self._curves):
            charged = curve.loss + multiplier * curve.flow * curve.T
            t = _best_intervals(curve.T, charged)
            if self._ranges is None:
                yield np.tile(t[:count], C.size)
                continue
            T = C / np.clip([np.floor(C / t), np.ceil(C / t)], *self._ranges[k])
            # A minimum may be a single point, such as a break in a rate that is also a full load.
            T = np.where(np.abs(T / t - 1) < _ROUNDING, t, T).reshape(-1, C.size)
            losses = _at(curve, charged, T)
            ranks = losses.argmin(axis=0)[None] if count == 1 else losses.argsort(axis=0)[:count]
            yield np.take_along_axis(T, ranks, axis=0)


def merged(curves: Sequence[Curve]) -> Curve:
    """Buyers who share one interval, as one."""
    T = np.unique(np.concatenate([curve.T for curve in curves]))
    loss, flow = (sum(_at(t, getattr(t, name), T) for t in curves) for name in ("loss", "flow"))
    return Curve(T, np.asarray(loss), np.asarray(flow))


def _best_intervals(T: Array, loss: Array) -> Array:
    """The intervals of the lowest local minima, as a column. If none is feasible, any serves."""
    return T[_minima(loss)[:_MOST_MINIMA] if np.isfinite(loss).any() else [0], None]


def _minima(loss: Array) -> Array:
    """The positions of the local minima, the lowest first."""
    padded = np.concatenate([[np.inf], loss, [np.inf]])
    found = np.flatnonzero((loss < padded[:-2]) & (loss <= padded[2:]))
    return found[loss[found].argsort(kind="stable")]


def _at(curve: Curve, column: Array, T: Array, outside: float = np.inf) -> Array:
    values = np.interp(T, curve.T, column, outside, outside)
    return np.where(np.isnan(values), outside, values)
