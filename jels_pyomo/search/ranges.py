"""Interval arithmetic on many boxes at once: the range of every node, narrowed by the limits."""

import numpy as np

from jels_pyomo.search.curves import Interval
from jels_pyomo.search.domains import Array, Domain
from jels_pyomo.search.graph import Graph
from jels_pyomo.search.nodes import Ranges

_WHOLE = Domain(-np.inf, np.inf, step=1)


class Enclosure:
    """A box has a side for each variable and each switch: `sides` maps their nodes to domains.

    Boxes come as two arrays, of low ends and of high ends, with a row for each side.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.sides = graph.domains | dict.fromkeys(graph.switches, _WHOLE)
        self.positive = [False] * len(graph.nodes)
        ends = np.array([[d.low, d.high] for d in self.sides.values()]).T[:, :, None]
        ranges, _, _ = self.forward(ends[0], ends[1])
        self.positive = [bool(low[0] >= 0) for low in ranges.low]
        self.whole = ends[0], ends[1]

    def forward(self, low: Array, high: Array) -> tuple[Ranges, Array, dict[int, list[bool]]]:
        """The ranges, which boxes are empty, and the nodes that a limit cut, low or high."""
        graph, r = self.graph, Ranges([], [], self.positive)
        own = dict(zip(self.sides, zip(low, high, strict=True), strict=True))
        limits: dict[int, Interval] = dict(graph.limits)  # type: ignore[arg-type]
        for position, switch in graph.switches.items():
            (span,), arg = switch.narrow(r, own[position]), switch.args[0]
            limits[arg] = _common(span, limits.get(arg, span))
        empty, cut = np.zeros(low.shape[1], bool), {}
        for position, node in enumerate(graph.nodes):
            span = own[position] if node is None else node.enclose(r)
            if position in graph.facts:
                # Rounding may miss a fact by a hair, which must not empty the box.
                least, most = _common(span, graph.facts[position])  # type: ignore[arg-type]
                span = np.fmin(least, span[1]), np.fmax(most, span[0])
            if position in limits:
                least, most = limits[position]
                empty |= (_apart(span[0], most) | _apart(least, span[1])) | _apart(least, most)
                if position not in own:
                    cut[position] = [bool((span[0] < least).any()), bool((span[1] > most).any())]
                span = tuple(np.fmin(np.fmax(end, least), most) for end in span)  # type: ignore[assignment]
            if position in own:
                span = self.sides[position].inward(*_common(span, own[position]))
                empty |= span[0] > span[1]
            r.low.append(span[0])
            r.high.append(span[1])
        return r, empty, {position: ends for position, ends in cut.items() if any(ends)}

    def backward(self, r: Ranges, cutoff: float) -> Array:
        """Narrow each range to what its users allow, in place. Returns which boxes are empty."""
        graph = self.graph
        r.high[graph.objective] = np.fmin(r.high[graph.objective], cutoff)
        for position in reversed(range(len(graph.nodes))):
            if position in self.sides:
                r.low[position], r.high[position] = self.sides[position].inward(*r.of(position))
            if node := graph.nodes[position]:
                for arg, span in zip(node.args, node.narrow(r, r.of(position)), strict=True):
                    r.low[arg], r.high[arg] = _common(r.of(arg), span)
        low, high = np.array(r.low), np.array(r.high)
        return np.asarray(_apart(low, high).any(axis=0))

    def box_of(self, r: Ranges) -> tuple[Array, Array]:
        low, high = (np.array([ends[side] for side in self.sides]) for ends in (r.low, r.high))
        return np.fmin(low, high), high


def _common(a: Interval, b: Interval) -> Interval:
    """An end that is NaN is not known, and gives way to the other."""
    return np.fmax(a[0], b[0]), np.fmin(a[1], b[1])


def _apart(low: Array, high: Array) -> Array:
    """Where `low` lies above `high` by more than rounding explains."""
    return low - high > 1e-13 * np.fmin(np.abs(low), 1e300)
