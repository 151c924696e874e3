"""A lower bound on the objective in each box, from a linear program of planes."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from jels_pyomo.search.blame import errors_at, passed_down
from jels_pyomo.search.domains import Array
from jels_pyomo.search.nodes import Number
from jels_pyomo.search.planes import Planes
from jels_pyomo.search.ranges import Enclosure
from jels_pyomo.search.simplex import solve_all

# Stands for an infinite end wherever a point is needed.
FAR = 1e40
_ROUNDING = 1e-14


class Boxes(NamedTuple):
    """The last axis is the box. `blame` says how much each side's width weakens the `bound`."""

    low: Array
    high: Array
    bound: Array
    blame: Array

    def take(self, chosen: Array) -> "Boxes":
        return Boxes(*(part[..., chosen] for part in self))


class Samples(NamedTuple):
    """A point of each box, and its loss, which is inf if it is not feasible.

    Where the point just misses a limit or a step, `hope` is the loss to expect near it.
    """

    points: Array
    loss: Array
    hope: Array


class Relaxation:
    """The work on one batch of boxes. Only points with a loss below `cutoff` matter.

    `kept` has the positions of the boxes that interval arithmetic alone could not rule out.
    """

    def __init__(self, enclosure: Enclosure, low: Array, high: Array, cutoff: float) -> None:
        self._enclosure, self._graph, self._cutoff = enclosure, enclosure.graph, cutoff
        r, empty, _ = enclosure.forward(low, high)
        self.kept = np.flatnonzero(~(empty | enclosure.backward(r, cutoff)))
        low, high = (ends[:, self.kept] for ends in enclosure.box_of(r))
        self._r, self._empty, self._cut = enclosure.forward(low, high)

    def solve(self) -> tuple[Boxes, Samples]:
        """The kept boxes, narrowed again and with their bounds."""
        planes = Planes(self._graph, self._r, self._cut)
        low, high = (np.array([ends[c] for c in planes.columns]) for ends in self._r[:2])
        slopes, heights = _as_arrays(planes, len(self.kept))
        # Any weights give a valid bound, so the linear program need not be solved exactly.
        point, weights = _lowest_point(slopes, heights, low, high)
        reduced = np.einsum("rb,rcb->cb", weights, slopes)
        least = np.where(reduced == 0, 0, reduced * np.where(reduced > 0, low, high))
        sizes = np.einsum("rb,rcb->cb", weights, np.abs(slopes)) * np.abs(point) + np.abs(least)
        bound = np.where(weights > 0, weights * heights, 0).sum(axis=0)
        bound += (least - _ROUNDING * sizes).sum(axis=0)
        # Without the objective, a sum of ties that is above zero proves the box infeasible.
        bound = np.where(weights[0] > 0, bound, np.where(bound > 0, np.inf, -np.inf))

        # A step along a side raises the plane, and beyond the cutoff nothing is of use.
        size, (box_low, box_high) = len(self._graph.domains), self._enclosure.box_of(self._r)
        reach = (self._cutoff - bound) / reduced[:size] * (1 + 1e-12)
        box_high[:size] = np.fmin(high[:size], np.where(reach > 0, low[:size] + reach, np.nan))
        box_low[:size] = np.fmax(low[:size], np.where(reach < 0, high[:size] + reach, np.nan))
        bound = np.where(self._empty, np.inf, np.fmax(bound, self._r.low[self._graph.objective]))
        blame, samples = self._examine(planes, weights, point, bound)
        return Boxes(box_low, box_high, bound, blame), samples

    def _examine(
        self, planes: Planes, weights: Array, columns: Array, bound: Array
    ) -> tuple[Array, Samples]:
        """Compare each plane with its node at the point where the bound is reached."""
        graph, r = self._graph, self._r
        point, lifted = np.split(columns, [len(graph.domains)])
        levels = {switch: r.of(switch) for switch in graph.switches}
        at = graph.values(point, dict(zip(self._cut, lifted, strict=True)), levels)
        errors = [errors_at(estimate, at) for estimate in planes.estimates]
        if graph.facts:
            _excuse_facts(errors[0], graph.facts, self._cutoff - bound)
        totals = np.array([sum(each.values(), np.zeros(len(bound))) for each in errors])
        explained = (weights * totals).sum(axis=0)
        # What the planes' errors leave unexplained is due to a broken limit or a fraction.
        shortfall = np.fmin(self._cutoff - bound, 1 + np.abs(bound) + 2 * explained)
        unexplained = np.fmin(np.fmax(shortfall - explained, 0), 1e100)
        allowed = graph.nearest(point)
        rounded = np.abs(allowed - point) > 1e-9 * np.abs(allowed)
        breaches = np.zeros(totals.shape)
        for row, tie in enumerate(planes.estimates[1:], start=1):
            (low, high), value = r.of(tie.root), at[1][tie.root]
            outside = np.fmin(np.maximum(low - value, value - high), 1e100)
            # An equality has no width, and nearly every point misses it by a little.
            width = np.where(high > low, high - low, np.abs(high))
            breaches[row] = np.where(outside > 0, outside / (outside + width) + 1e-9, 0)
        breaches /= np.fmax(breaches.max(axis=0), rounded.any(axis=0))
        weights = weights + np.where(breaches * totals > 0, unexplained * breaches / totals, 0)
        blame: dict[int, Number] = {}
        for weight, each in zip(weights, errors, strict=True):
            for position, error in each.items():
                blame[position] = blame.get(position, 0.0) + weight * error
        scores = passed_down(graph, r, blame)
        scores[: len(point)] += unexplained * rounded
        loss, hope = graph.loss_at(allowed), bound + explained
        astray = np.isinf(loss)
        if levels:
            # A point on the edge of a step may have slipped out of its box.
            values, _ = graph.values(allowed)
            astray |= np.any([values[switch] != at[0][switch] for switch in levels], axis=0)
        return scores, Samples(allowed, loss, np.where(astray & (hope < np.inf), hope, np.inf))


def _excuse_facts(errors: dict[int, Array], facts: Container[int], shortfall: Array) -> None:
    """What lies behind a fact need not be split while the other errors explain the shortfall."""
    left = shortfall - sum(error for position, error in errors.items() if position not in facts)
    for position in filter(facts.__contains__, errors):
        errors[position] = np.fmin(errors[position], np.fmax(left, 0))


def _as_arrays(planes: Planes, count: int) -> tuple[Array, Array]:
    """Slopes by estimate, column and box, and heights. One that overflows says nothing."""
    slopes = np.zeros((len(planes.estimates), len(planes.columns), count))
    heights = np.zeros((len(planes.estimates), count))
    place = {column: j for j, column in enumerate(planes.columns)}
    for row, estimate in enumerate(planes.estimates):
        heights[row] = estimate.height - _ROUNDING * estimate.size
        for column, slope in estimate.slopes.items():
            slopes[row, place[column]] = slope
    useless = ~np.isfinite(heights + slopes.sum(axis=1))
    if useless.any():
        return np.where(useless[:, None], 0, slopes), np.where(useless, -np.inf, heights)
    return slopes, heights


def _lowest_point(slopes: Array, heights: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The linear program's solution, and a weight for each estimate.

    The objective's weight is 1, or 0 where the ties seem to contradict each other.
    """
    first, last = np.clip(-FAR, low, high), np.clip(FAR, low, high)
    weights, share = np.ones(heights.shape), 1.0 * (slopes[0] < 0)
    if len(slopes) > 1:
        scaled = (slopes * (last - first)).transpose(2, 0, 1)
        terms = slopes[1:] * first
        # A tie that is broken by no more than rounding could not be proven so; it counts as met.
        noise = 10 * _ROUNDING * (np.abs(terms).sum(axis=1) + np.abs(heights[1:]))
        limits = np.fmin((noise - heights[1:] - terms.sum(axis=1)).T, 1e200)
        shares, multipliers, infeasible = solve_all(scaled[:, 0], scaled[:, 1:], limits)
        share, weights[0], weights[1:] = shares.T, ~infeasible, multipliers.T
    point = np.where(share < 1, first + share * (last - first), last)
    # Where no plane slopes along a side, the value nearest zero is the most telling.
    return np.where(slopes.any(axis=0), point, np.clip(0, first, last)), weights
