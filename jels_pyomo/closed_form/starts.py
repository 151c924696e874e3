"""Where to start descending, so that no basin of the loss is missed.

The loss is concave in the flow near two places, and can have a basin on each side of both: the
capacity limit, where it behaves like sqrt(1 - rho), and the flow at which G = 0, where it behaves
like sqrt(G) and the best n leaves 1.
"""

from typing import NamedTuple

import numpy as np

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.closed_form.reduced_problem import ReducedProblem


class StartGrid(NamedTuple):
    """Coordinates along the axis that leads away from the capacity limit, and along any other."""

    from_capacity: tuple[float, ...]
    other: tuple[float, ...]


QUICK = StartGrid(
    (0, 0.004, 0.016, 0.06, 0.2, 0.45, 0.8, 1.25, 2, 3, 4.3, 5.6, 7), (0, 0.6, 2, 4.5, 9)
)
# For one scenario the size of the grid costs nothing.
THOROUGH = StartGrid(
    (0, *np.geomspace(3e-4, 12, 90)), (0, 0.1, 0.3, 0.6, 1, 1.5, 2, 3, 4.5, 6, 9, 14)
)

_BELOW_CAPACITY = (0.2, 1.25)
_STEPS_ASIDE = np.array(
    [0.006, 0.012, 0.025, 0.05, 0.08, 0.12, 0.17, 0.23, 0.3, 0.4, 0.52, 0.68, 0.9]
)
_ASIDE = np.concatenate([-_STEPS_ASIDE[::-1], [0], _STEPS_ASIDE])


def starts_on_grid(reduced: ReducedProblem, grid: StartGrid) -> tuple[Array, Array]:
    """Each grid point that no neighbour beats, and the best one below capacity, with its row."""
    extent, rows = reduced.extent(), reduced.p.size
    size, capacity_axis = len(extent), int(reduced.sets_price)
    steps = [grid.from_capacity if axis == capacity_axis else grid.other for axis in range(size)]
    lines = [np.minimum(np.array(s)[:, None], top) for s, top in zip(steps, extent, strict=True)]
    mesh = [
        np.expand_dims(line, [other for other in range(size) if other != axis])
        for axis, line in enumerate(lines)
    ]
    loss = reduced.relaxed_loss(mesh)
    loss = np.where(np.isnan(loss), np.inf, loss)
    chosen = _dips(loss, range(size))
    along, keep = np.moveaxis(loss, capacity_axis, 0), np.moveaxis(chosen, capacity_axis, 0)
    if reduced.sets_price:
        # Selling next to nothing is always a local optimum; it earns nothing.
        keep[-1] &= along[-1] < 0
    # A shallow basin can hide between grid points on the slope down to the capacity limit.
    first, last = np.searchsorted(grid.from_capacity, _BELOW_CAPACITY)
    zone = along[first : last + 1]
    best = np.unravel_index(zone.reshape(-1, rows).argmin(axis=0), zone.shape[:-1])
    # With a fixed demand, a loss that still falls beyond the zone leads to a start of its own.
    still_falls = along[last + 1].reshape(-1, rows).min(axis=0) < zone.reshape(-1, rows).min(axis=0)
    wanted = reduced.sets_price | (~still_falls & (extent[capacity_axis] > 0))
    keep[first : last + 1][(*best, np.arange(rows))] |= wanted
    *position, owner = np.nonzero(chosen)
    return owner, np.array([line[at, owner] for line, at in zip(lines, position, strict=True)])


def starts_nearby(reduced: ReducedProblem, z: Array) -> tuple[Array, Array]:
    """Other basins on lines through each row's best point so far, with their rows."""
    extent, rows = reduced.extent(), np.arange(reduced.p.size)
    if not (reduced.sets_price or reduced.store_limited):
        # With a fixed demand, G seldom moves enough to matter.
        G = reduced.profile(*reduced.decisions(np.stack([0 * extent, extent], axis=1))).G
        rows = np.flatnonzero((G[1] < G[0] / 2) & (G[0] > 0))
    reduced, z, extent = reduced.take(rows), z[:, rows], extent[:, rows]
    across = np.repeat(z[:, None], len(_ASIDE), axis=1)
    across[int(reduced.sets_price)] += _ASIDE[:, None]
    owners, starts = [], []
    for line in (
        [across, _at_constant_demand(reduced, z, extent)] if reduced.sets_price else [across]
    ):
        line = np.clip(line, 0, extent[:, None])
        elsewhere = np.abs(line - z[:, None]).max(axis=0) > 1e-3
        at, column = np.nonzero(_dips(reduced.relaxed_loss(line), [0]) & elsewhere)
        owners.append(rows[column])
        starts.append(line[:, at, column])
    return np.concatenate(owners), np.hstack(starts)


def _at_constant_demand(reduced: ReducedProblem, z: Array, extent: Array) -> Array:
    """A line along q. The loss has a narrow valley there, which runs across the grid."""
    depths = np.minimum(np.array(QUICK.from_capacity[3:])[:, None], extent[0])
    line = np.repeat(z[:, None], len(depths) + 2, axis=1)
    line[0] = np.sort(np.vstack([0 * z[0], z[0], depths]), axis=0)
    line[1] += np.log(reduced.decisions(line)[1] / reduced.decisions(z)[1])
    return line


def _dips(loss: Array, axes: range | list[int]) -> Array:
    """Where the loss is below its neighbours on these axes; of equal neighbours, the first."""
    chosen = np.ones(loss.shape, bool)
    for axis in axes:
        along, keep = np.moveaxis(loss, axis, 0), np.moveaxis(chosen, axis, 0)
        keep[1:] &= along[1:] < along[:-1]
        keep[:-1] &= along[:-1] <= along[1:]
    return chosen
