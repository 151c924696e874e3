"""A proven lower bound on the loss, by branch and bound on q and the flow f.

In these coordinates the rates P and x and the budget are sides of the first box. For fixed n and Q
the loss is linear in q and in f separately, apart from three terms. In a box each is replaced by a
linear term that never exceeds it:

- ln(q0 / q) is convex in q, and gives way to its tangent at the box's highest q.
- -D (l - D) / m is convex in D, and D = f u is linear in each of q and f. It gives way to its
  tangent at the box's least D.
- The passed stock has the form a + b u + c / u, so it is convex or concave throughout. It gives way
  to its chord, lowered by twice any gap at the middle. A convex function sags no further than that.

For any n and Q, the least of the relaxed loss is then at a corner. The limits on n and Q do not
depend on q or f, so the least of the four corners' optima, which have a closed form, bounds the
box. vendor_space depends on f, which is why it is not covered. With a fixed demand, q follows from
f, and the tangent and the chord are taken in f.

Each replacement's error shrinks with the square of the box's width, so the gap closes in about
twenty halvings, even at full capacity. The result is the least bound of all the boxes.

The proof runs in ordinary floating point, so it allows for rounding. With eps = 2^-52:

- A utilisation within 1e-10 of 1 is read as 1. The vendor's stock is rho + (n - 1)(1 - rho) half
  lots, which then falls for n > 2, and rises by at most 1e-10 of itself for n = 1. The allowance is
  1e-10 of the terms.
- Products, roots and sums of positive terms take under a hundred roundings, or about 1e-14. The
  allowance is another 1e-10.
- 1 - rho and rho - 1/2 cancel in G and H, by a few eps h_v. Each is lowered by 32 eps h_v before Q
  and n are chosen.
- The revenue cancels against the costs, and l - D within it. The allowance is 32 eps D l / m.
- ln(q0 / q) may be near zero. The allowance is 32 eps i / delta, where q < q0.

tests/closed_form/test_margin.py makes each difference cancel, and checks the bound in 80 digits.
"""

from dataclasses import replace

import numpy as np

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.model import costs
from jels_pyomo.model.policy import CAPACITY_TOLERANCE

_MOST_LEVELS = 60
_ROWS_AT_ONCE = 256
_MOST_BOXES = 400_000
# Reading a utilisation near 1 as 1 raises a term by at most the share CAPACITY_TOLERANCE. The
# other half covers the rounding of sums of positive terms, products and roots.
_MARGIN = 2 * CAPACITY_TOLERANCE
# Rounding, as a share of the numbers that go into a difference.
_CANCELLED = 32 * np.finfo(float).eps


def is_covered(reduced: ReducedProblem) -> bool:
    """Whether the argument holds for these rows."""
    return not (reduced.store_limited or reduced.lowers_setup)


def least_loss(reduced: ReducedProblem, known: Array, gap: float = 1e-6) -> Array:
    """For each feasible row, a loss that no policy goes below, within `gap` of the `known` one.

    The bound is valid whatever `known` is; a poor one only makes it weaker.
    """
    if reduced.p.size > _ROWS_AT_ONCE:
        halves = np.array_split(np.arange(reduced.p.size), 2)
        return np.concatenate([least_loss(reduced.take(rows), known[rows], gap) for rows in halves])
    p = reduced.p
    target = known - gap * np.abs(known)
    bound = np.full(p.size, np.inf)
    owner = np.arange(p.size)
    boxes = np.array([p.q_low, p.q_high, np.zeros(p.size), p.f_high])
    for level in range(_MOST_LEVELS):
        with np.errstate(all="ignore"):
            floor = _floor_in(reduced.take(owner), *boxes)
        divisible = (boxes[1] > boxes[0]) | reduced.sets_price
        going_on = level < _MOST_LEVELS - 1 and owner.size < _MOST_BOXES
        still_open = ~(floor >= target[owner]) & divisible & going_on
        np.minimum.at(bound, owner[~still_open], floor[~still_open])
        if not still_open.any():
            break
        owner, boxes = _halves(reduced, owner[still_open], boxes[:, still_open])
    return bound


def _halves(reduced: ReducedProblem, owner: Array, boxes: Array) -> tuple[Array, Array]:
    """Split q at its geometric middle and, if the price is free, f at its middle."""
    for low in (0, 2) if reduced.sets_price else (0,):
        wide = np.flatnonzero(boxes[low + 1] > boxes[low])
        upper = boxes[:, wide]
        ends = upper[low : low + 2]
        middle = np.sqrt(ends.prod(axis=0)) if low == 0 else ends.mean(axis=0)
        upper[low] = boxes[low + 1, wide] = middle
        owner, boxes = np.concatenate([owner, owner[wide]]), np.hstack([boxes, upper])
    return owner, boxes


def _floor_in(reduced: ReducedProblem, q1: Array, q2: Array, f1: Array, f2: Array) -> Array:
    p = reduced.p
    q = np.array([q1, q2])[:, None]
    # The investment's tangent at q2. With a fixed demand the box is a range of f, and q follows.
    tangent = (q2 - q) / q2
    if reduced.sets_price:
        D = np.array([f1, f2]) * costs.usable_share(p, q)
        q_middle = (q1 + q2) / 2
        # The revenue lies this far below its tangent at the box's least demand.
        gift = (D - f1 * costs.usable_share(p, q2)) ** 2 / p.m
    else:
        D, gift = p.D, 0
        q_middle = costs.defect_bound_for(p, p.D / costs.flow(p, q, p.D).mean(axis=(0, 1)))
        tangent = tangent * (2 - q2) / (2 - q)
    gift = gift + costs.capital(p, np.fmax(costs.investment(q2, q, p.delta) - tangent / p.delta, 0))
    # A convex function lies below its chord by at most twice what it does in the middle.
    chord = costs.passed_stock(p, q, reduced.moments).mean(axis=(0, 1))
    sag = 2 * np.maximum(chord - costs.passed_stock(p, q_middle, reduced.moments), 0)

    profile = reduced.profile(q, D, p.S)
    # The vendor's stock, the revenue and the investment each have a difference that may cancel.
    stock_error = _CANCELLED * p.h_v
    G = profile.G - p.h_b * sag - stock_error
    profile = replace(profile, G=G, H=np.maximum(profile.H - stock_error, 0))
    loss = np.where(profile.a > 0, profile.best_shipments()[1], profile.rest)
    rounding = _MARGIN * (np.abs(loss - profile.rest) + np.abs(profile.rest))
    rounding += _CANCELLED * np.where(q < p.q0, costs.capital(p, 1 / p.delta), 0)
    if reduced.sells:
        rounding += _CANCELLED * D * p.l / p.m
    return (loss - gift - rounding).min(axis=(0, 1))
