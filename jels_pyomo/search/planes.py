"""Planes that lie below the objective, and on either side of each node that a limit cuts.

Going from a node down to the variables, each operation is replaced by a plane in its arguments.
The error of that shrinks with the square of a box's width, where the error of interval
arithmetic shrinks only with the width.
"""

from dataclasses import dataclass, field

import numpy as np

from jels_pyomo.search.graph import Graph
from jels_pyomo.search.nodes import Node, Number, Plane, Ranges, Sum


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
            exact = isinstance(node, Sum)
            for part, side in [(weight, sure)] if sure or exact else _by_sign(weight):
                if (position, side > 0) not in self._known:
                    own = self._r.of(position)
                    self._known[position, side > 0] = node.plane(self._r, own, side > 0)
                plane = self._known[position, side > 0]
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


def _by_sign(weight: Number) -> list[tuple[Number, int]]:
    """A positive weight takes the plane below its node, and a negative one that above."""
    if np.min(weight) >= 0:
        return [(weight, 1)]
    if np.max(weight) <= 0:
        return [(weight, -1)]
    return [(np.maximum(weight, 0), 1), (np.minimum(weight, 0), -1)]
