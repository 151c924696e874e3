"""The global optimum of each row: find every basin on a grid, descend, then make n whole.

The grid is dense near full capacity. A descent starts from every minimum of the grid, and of two
lines through the best point, and is repeated at the whole n on either side.
"""

from dataclasses import dataclass, fields

import numpy as np

from jels_pyomo.closed_form.descent import SPACING, descend
from jels_pyomo.closed_form.profile import Array
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.starts import QUICK, StartGrid, starts_nearby, starts_on_grid
from jels_pyomo.model import costs
from jels_pyomo.model.policy import CONTINUOUS, Policy

# A gain below this share of the loss does not justify one more shipment, or continuous production.
TIE = 1e-12


@dataclass(frozen=True)
class Points:
    """A policy for each row. n is CONTINUOUS where the line never stops."""

    n: Array
    Q: Array
    q: Array
    D: Array
    S: Array
    loss: Array

    def take(self, rows: Array) -> "Points":
        return Points(*(getattr(self, field.name)[rows] for field in fields(self)))

    def policy(self, row: int) -> Policy:
        return Policy(*(float(getattr(self, name)[row]) for name in Policy._fields))


def scan(reduced: ReducedProblem, grid: StartGrid = QUICK) -> Points:
    """The best policy that trades, for each feasible row. In model 2 it may make a loss."""
    if not reduced.p.size:
        return Points(*np.empty((6, 0)))
    with np.errstate(all="ignore"):
        owner, z = starts_on_grid(reduced, grid)
        z, relaxed = _descend(reduced.take(owner), z)
        winner = _least_per_row(owner, relaxed)
        more, z_more = starts_nearby(reduced, z[:, winner])
        if more.size:
            z_more, relaxed_more = _descend(reduced.take(more), z_more)
            owner, z = np.concatenate([owner, more]), np.hstack([z, z_more])
            relaxed = np.concatenate([relaxed, relaxed_more])
            winner = _least_per_row(owner, relaxed)
        best = _with_whole_shipments(reduced, z[:, winner])
        # Another basin matters only if rounding n cost more than that basin trailed by.
        distinct = np.abs(z - z[:, winner[owner]]).max(axis=0) > 1e-3
        rivals = np.flatnonzero(distinct & (relaxed < best.loss[owner]))
        if not rivals.size:
            return best
        others = _with_whole_shipments(reduced.take(owner[rivals]), z[:, rivals])
        return _best_of([(np.arange(reduced.p.size), best), (owner[rivals], others)])


def polished(reduced: ReducedProblem, points: Points) -> Points:
    """One more descent at each n. A loss is flat at its optimum; the other party's is not."""
    fixed, p = reduced.where(n_low=points.n, n_high=points.n), reduced.p
    with np.errstate(all="ignore"):
        z = [np.log(np.where(p.q_high > 0, p.q_high / points.q, 1))]
        if reduced.sets_price:
            z.append(np.log(p.f_high / costs.flow(p, points.q, points.D)))
        return _points(fixed, _descend(fixed, np.array(z), spacing=SPACING / 10)[0], points.n)


def scan_each(reduced: ReducedProblem, shipments: Array) -> Points:
    """The best policy of one scenario at each of these n."""
    return scan(
        reduced.take(np.zeros(len(shipments), int)).where(n_low=shipments, n_high=shipments)
    )


def first_guess(reduced: ReducedProblem, depth: float, flat_out: bool = False) -> Points:
    """A feasible policy without any search: q lowered by e^-depth, and half the market.

    With `flat_out` the demand is the most that can be made instead.
    """
    with np.errstate(all="ignore"):
        z = np.zeros_like(reduced.extent())
        z[0] = np.minimum(depth, reduced.extent()[0])
        if reduced.sets_price and not flat_out:
            half_market = costs.flow(reduced.p, reduced.p.q_high, reduced.p.l / 2)
            z[1] = np.maximum(np.log(reduced.p.f_high / half_market), depth / 10)
        return _points(reduced, np.minimum(z, reduced.extent()))


def _descend(
    reduced: ReducedProblem,
    z: Array,
    low: Array | None = None,
    high: Array | None = None,
    spacing: float = SPACING,
) -> tuple[Array, Array]:
    return descend(
        lambda rows: reduced.take(rows).relaxed_loss,
        z,
        np.zeros_like(z) if low is None else low,
        reduced.extent() if high is None else high,
        spacing,
    )


def _with_whole_shipments(reduced: ReducedProblem, z: Array) -> Points:
    """The better of the two whole n next to the relaxed one, each with its own best point."""
    below = np.floor(reduced.profile(*reduced.decisions(z)).relaxed_shipments())
    rows = np.arange(reduced.p.size)
    has_above = np.flatnonzero(below < reduced.p.n_high)
    owner, n = np.concatenate([rows, has_above]), np.concatenate([below, below[has_above] + 1])
    fixed, z = reduced.take(owner).where(n_low=n, n_high=n), z[:, owner]
    found = [(owner, _points(fixed, _descend(fixed, z)[0], n))]
    if not reduced.store_limited:
        return _best_of(found)
    corner = _corner_of_space_limits(fixed)
    axis = int(reduced.sets_price)
    cornered = np.flatnonzero((corner > 0) & (corner < fixed.extent()[axis]))
    # The loss has a crease there, which Newton's method must meet as a face of its box.
    for side in range(2 if cornered.size else 0):
        part = fixed.take(cornered)
        box = [np.zeros_like(z[:, cornered]), part.extent()]
        box[side][axis] = corner[cornered]
        found.append(
            (owner[cornered], _points(part, _descend(part, z[:, cornered], box[0], box[1])[0]))
        )
    return _best_of(found)


def _corner_of_space_limits(reduced: ReducedProblem) -> Array:
    """The coordinate at which a shipment that fills the buyer's store also fills the vendor's."""
    p = reduced.p
    f = p.P * (1 - (p.vendor_space / p.buyer_space - 1) / (p.n_low - 1))
    if reduced.sets_price:
        return np.log(p.f_high / f)
    return np.log(p.q_high / costs.defect_bound_for(p, p.D / f))


def _points(reduced: ReducedProblem, z: Array, n: Array | None = None) -> Points:
    q, D, S = reduced.decisions(z)
    profile = reduced.profile(q, D, S)
    n, loss = profile.best_shipments() if n is None else (n, profile.loss(n))
    return Points(n, profile.shipment_size(n), q, D, S, loss)


def _best_of(found: list[tuple[Array, Points]]) -> Points:
    """The best candidate of each row."""
    owner = np.concatenate([rows for rows, _ in found])
    merged = {
        f.name: np.concatenate([getattr(p, f.name) for _, p in found]) for f in fields(Points)
    }
    handicap = np.where(merged["n"] == CONTINUOUS, TIE * np.abs(merged["loss"]), 0)
    winner = _least_per_row(owner, merged["loss"] + handicap)
    return Points(**{name: column[winner] for name, column in merged.items()})


def _least_per_row(owner: Array, loss: Array) -> Array:
    """The position of each row's first least loss."""
    loss = np.where(np.isnan(loss), np.inf, loss)
    least, first = np.full(owner.max() + 1, np.inf), np.full(owner.max() + 1, len(loss))
    np.minimum.at(least, owner, loss)
    winners = np.flatnonzero(loss == least[owner])
    np.minimum.at(first, owner[winners], winners)
    return first
