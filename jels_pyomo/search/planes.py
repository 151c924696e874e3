"""Planes that lie below the objective, and on either side of each node that a limit cuts.

Going from a node down to the variables, each operation is replaced by a plane in its arguments.
The error of that shrinks with the square of a box's width, where the error of interval
arithmetic shrinks only with the width.
"""

from dataclasses import dataclass, field

import numpy as np

from jels_pyomo.search.graph import Graph
from jels_pyomo.search.nodes import Node, Number, Plane, Ranges, Sum

# Over a range this many times its end, a plane that is good at the centre is useless at that end.
_WIDE = 1e3


@dataclass
class Estimate:
    """`height` plus each column times its slope. `size` is that of the numbers added up.

    `uses` lists each plane that went into it, with its node and its weight.
    """

    root: int
    slopes: dict[int, Number] = field(default_factory=dict)
    height: Number = 0.0
    size: Number = 0.0
    uses: list[tuple[int, Node, Plane, Number]] = field(default_factory=list)


class Planes:
    """The columns are the variables and the `cut` nodes, which a limit cuts low or high.

    The first of the `estimates` lies below the objective. The others are at most zero at every
    feasible point: they tie a cut node to the columns before it.
    """

    def __init__(self, graph: Graph, r: Ranges, cut: dict[int, list[bool]]) -> None:
        self._graph, self._r, self._cut = graph, r, cut
        self._known: dict[tuple[int, bool], Plane] = {}
        self._centres: dict[tuple[int, bool], Number] = {}
        self.columns = [*graph.domains, *cut]
        self.estimates = [self._below(graph.objective, 1, opened=False)]
        for column in sorted(cut, reverse=True):
            used = any(column in estimate.slopes for estimate in self.estimates)
            for sign, pressed in zip((-1, 1), cut[column], strict=True):
                if used or pressed:
                    self.estimates.append(tie := self._below(column, sign, opened=True))
                    tie.slopes[column] = -float(sign)

    def _below(self, root: int, sign: int, opened: bool) -> Estimate:
        """A plane below `sign` times a node. An `opened` root is not taken as a column."""
        estimate = Estimate(root)
        # Each node's weight so far, and its sign if that is the same in every box.
        pending: dict[int, tuple[Number, int]] = {root: (float(sign), sign)}
        for position in range(root, -1, -1):
            if position not in pending:
                continue
            (weight, sure), node = pending[position], self._graph.nodes[position]
            if node is None or (position in self._cut and not (opened and position == root)):
                estimate.slopes[position] = weight
                continue
            exact = isinstance(node, Sum) and position not in self._graph.facts
            for part, side in [(weight, sure)] if sure or exact else _by_sign(weight):
                plane = self._plane(position, node, side > 0)
                height = part * plane.height
                if not exact:
                    height = np.where(part == 0, 0, height)
                    estimate.uses.append((position, node, plane, part))
                estimate.height = estimate.height + height
                estimate.size = estimate.size + np.abs(height)
                directions = node.direction(self._r.positive)
                for arg, slope, direction in zip(node.args, plane.slopes, directions, strict=True):
                    more, its_sign = part * slope, side * direction
                    if arg in pending:
                        before, agreed = pending[arg]
                        more, its_sign = before + more, its_sign * (its_sign == agreed)
                    pending[arg] = more, its_sign
        return estimate

    def _plane(self, position: int, node: Node, below: bool) -> Plane:
        """Where a fact says more than the plane does at the box's centre, the fact stands in."""
        if (position, below) not in self._known:
            own = self._r.of(position)
            plane, end = node.plane(self._r, own, below), own[not below]
            if position in self._graph.facts:
                height = self._height_at_centre(node, plane, below)
                weak = ~(height >= end if below else height <= end)
                flat = (weak | (own[1] - own[0] > _WIDE * (np.abs(end) + 1))) & np.isfinite(end)
                slopes = [np.where(flat, 0.0, slope) for slope in plane.slopes]
                plane = Plane(slopes, np.where(flat, end, plane.height))
            self._known[position, below] = plane
        return self._known[position, below]

    def _height_at_centre(self, node: Node, plane: Plane, below: bool) -> Number:
        """With each argument replaced by its own plane in turn."""
        height, directions = plane.height, node.direction(self._r.positive)
        for arg, slope, direction in zip(node.args, plane.slopes, directions, strict=True):
            for part, side in [(slope, direction)] if direction else _by_sign(slope):
                height = height + np.where(
                    part == 0, 0, part * self._at_centre(arg, below == (side > 0))
                )
        return height

    def _at_centre(self, position: int, below: bool) -> Number:
        if (position, below) not in self._centres:
            node = self._graph.nodes[position]
            if node is None or position in self._cut:
                low, high = self._r.of(position)
                high = np.fmin(high, 1e6 * (np.abs(low) + 1))
                value: Number = np.where(low > 0, np.sqrt(low * high), (low + high) / 2)
            else:
                value = self._height_at_centre(node, self._plane(position, node, below), below)
            self._centres[position, below] = value
        return self._centres[position, below]


def _by_sign(weight: Number) -> list[tuple[Number, int]]:
    """A positive weight takes the plane below its node, and a negative one that above."""
    if np.min(weight) >= 0:
        return [(weight, 1)]
    if np.max(weight) <= 0:
        return [(weight, -1)]
    return [(np.maximum(weight, 0), 1), (np.minimum(weight, 0), -1)]
