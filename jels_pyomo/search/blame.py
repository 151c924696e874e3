"""Which side of a box to split: the one that is most to blame for its weak bound.

Nothing here can make a bound wrong. It decides only how soon the search ends.
"""

import numpy as np

from jels_pyomo.search.domains import Array
from jels_pyomo.search.graph import Graph, Values
from jels_pyomo.search.nodes import Number, Ranges
from jels_pyomo.search.planes import Estimate
from jels_pyomo.search.switches import Switch

_VAST = 1e100
# A staircase of more steps than this is as good as a line, so its argument takes the blame.
_MANY_STEPS = 16


def errors_at(estimate: Estimate, at: Values) -> dict[int, Array]:
    """How far each node's plane is from the node at a point, weighted as in the estimate."""
    values, replaced = at
    errors: dict[int, Array] = {}
    for position, node, plane, weight in estimate.uses:
        own = (
            values[position]
            if isinstance(node, Switch)
            else replaced.get(position, values[position])
        )
        error = own - plane.height
        for arg, slope in zip(node.args, plane.slopes, strict=True):
            error = error - slope * values[arg]
        # A NaN comes from a pole or an infinite end, which is as bad as an error gets.
        error = np.fmax(np.fmin(weight * error, _VAST * (weight != 0)), 0)
        errors[position] = errors[position] + error if position in errors else error
    return errors


def passed_down(graph: Graph, r: Ranges, blame: dict[int, Number]) -> Array:
    """Share each node's blame among its arguments. Returns a row for each side of the boxes."""
    for position in reversed(range(len(graph.nodes))):
        node = graph.nodes[position]
        if node is None or position not in blame:
            continue
        share = blame[position]
        if position in graph.switches:
            steps = r.high[position] - r.low[position]
            share = share * (steps > _MANY_STEPS)
            blame[position] = blame[position] - share
        spreads = node.spreads(r)
        if len(spreads) > 1:
            share = share / (sum(spreads) + 1e-300)
        for arg, spread in zip(node.args, spreads, strict=True):
            blame[arg] = blame.get(arg, 0.0) + share * spread
    scores = np.zeros((len(graph.domains) + len(graph.switches), len(r.low[0])))
    for row, side in enumerate([*graph.domains, *graph.switches]):
        scores[row] = blame.get(side, 0.0)
    return np.fmax(scores, 0)
