"""A problem as the kernels' arrays. One graph serves all scenarios of a structure and kind."""

import operator
import threading
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from jels_pyomo.search.algebra import Form, Node
from jels_pyomo.search.domains import sides_with
from jels_pyomo.search.kernels import Array
from jels_pyomo.search.kernels import graph as arrays
from jels_pyomo.search.kernels.constants import Recipe
from jels_pyomo.search.kernels.graph import PRODUCT, SELECT, SUM, VALUE, is_switch
from jels_pyomo.search.statement import Structure
from jels_pyomo.search.translation import Translation
from jels_pyomo.search.workspace import workspace
from jels_pyomo.tape.program import NOT_SMOOTH, VARIABLE

_MOST_STRUCTURES, _MOST_KINDS = 128, 32
# A longer tape's graph takes megabytes, so it lasts only as long as its search.
_MOST_STEPS_SHARED = 3000


class Graph:
    """`gaps` has an entry for each variable. `work` serves one call of the kernels at a time.

    By the positions of their steps: `variables` gives each one's place in a point, `followers`
    are the variables that are constant or follow from whole numbers, `rough` are the steps that
    jump or have a kink, and `dropped` pairs each product that is zero with its other factor.
    """

    def __init__(self, structure: Structure, values: Sequence[float]) -> None:
        translation = Translation(structure, values)
        nodes, constants = translation.algebra.nodes, translation.algebra.constants
        self.gaps = list(translation.gaps.values())
        order = _in_use(nodes, translation)
        self._place = {position: k for k, position in enumerate(order)}
        kept = [self._renumbered(nodes[position]) for position in order]
        ranges = [r._replace(node=self._place[r.node]) for r in translation.ranges]
        self.inputs = np.array(translation.inputs, np.intp)
        self.recipe = Recipe(_table(constants.recipe, 4), _table(ranges, 4))
        objective = self._place[translation.objective]
        self.arrays = _as_arrays(kept, np.array(constants.numbers), objective)
        self.required = np.zeros(len(kept), bool)
        self.required[[objective, *range(len(self.gaps)), *(r.node for r in ranges)]] = True
        self.watched = _watched(kept, [r.node for r in ranges if r.held])
        factors = {k for node in kept for k in node.arguments}
        switches = [k for k, node in enumerate(kept) if is_switch(node.op)]
        # A slack that other terms multiply is the natural coordinate next to its limit.
        slacks = [k for k in map(self._place.__getitem__, translation.slacks) if k in factors]
        self.sides = sides_with(self.gaps, switches, [k for k in slacks if self.watched[k]][:1])
        bounded = {r.node for r in ranges if not r.held} & factors
        bounded |= {k for k, node in enumerate(kept) if not set(slacks).isdisjoint(node.arguments)}
        self.fragile = np.array(sorted(k for k in bounded if kept[k].op in (SUM, PRODUCT)), np.intp)
        self.work = workspace(self.arrays, self.sides, int(self.watched.sum()))
        self.in_use = threading.Lock()
        self._forms = forms = translation.forms
        self.variables = {step: self._place[node] for step, node in translation.free.items()}
        self.followers, self.rough, self.dropped = list[int](), list[int](), list[tuple[int, int]]()
        for k, step in enumerate(structure.steps):
            moving = [argument for argument in step.arguments if forms[argument].terms]
            if step.name == VARIABLE and k not in self.variables:
                self.followers.append(k)
            elif step.name in NOT_SMOOTH and moving:
                self.rough.append(k)
            elif step.name == "*" and moving and forms[k] == Form():
                self.dropped.append((k, moving[0]))

    def value_of(self, step: int, numbers: Array, point: Sequence[float]) -> float:
        """The value at this point of one of the `followers`."""
        form = self._forms[step]
        value = numbers[form.constant, VALUE]
        for position, weight in form.terms:
            value += numbers[weight, VALUE] * point[self._place[position]]
        return float(value)

    def _renumbered(self, node: Node) -> Node:
        return node._replace(arguments=tuple(self._place[k] for k in node.arguments))


def known_graphs(structure: Structure) -> list[Graph]:
    """The graphs made so far for a structure, each for other kinds of constants. Callers add."""
    if len(structure.steps) > _MOST_STEPS_SHARED:
        return []
    graphs = _shared_graphs(structure)
    del graphs[_MOST_KINDS:]
    return graphs


@lru_cache(maxsize=_MOST_STRUCTURES)
def _shared_graphs(structure: Structure) -> list[Graph]:
    return []


forget_graphs = _shared_graphs.cache_clear


def _in_use(nodes: list[Node], translation: Translation) -> list[int]:
    """The variables, and then the nodes that the objective or a limit needs."""
    used = {translation.objective, *(r.node for r in translation.ranges)}
    for position in reversed(range(len(nodes))):
        if position in used:
            used.update(nodes[position].arguments)
    return [*translation.gaps, *sorted(used - translation.gaps.keys())]


def _table(rows: Sequence[Sequence[int]], width: int) -> Array:
    return np.array(rows, np.intp).reshape(-1, width)


def _as_arrays(nodes: list[Node], numbers: Array, objective: int) -> arrays.Graph:
    rows, terms, weights = [], list[int](), list[int]()
    for k, node in enumerate(nodes):
        if node.op == SUM:
            rows.append((SUM, len(terms), len(terms) + len(node.arguments), k, node.constant))
            terms += node.arguments
            weights += node.weights
        elif node.arguments:
            # An operation with fewer than three arguments repeats its first.
            first, second, test, *_ = *node.arguments, node.arguments[0], node.arguments[0]
            rows.append((node.op, first, second, test, node.constant))
        else:
            rows.append((node.op, k, k, k, 0))
    op, first, second, test, constant = _table(rows, 5).T.copy()
    term, weight = np.array(terms, np.intp), np.array(weights, np.intp)
    bits: list[int] = []
    for k, node in enumerate(nodes):
        own = 1 << k % 63 if node.op == arrays.VARIABLE else 0
        bits.append(reduce(operator.or_, (bits[argument] for argument in node.arguments), own))
    depends = np.array(bits, np.int64)
    return arrays.Graph(
        op, first, second, test, constant, term, weight, depends, numbers, objective
    )


def _watched(nodes: list[Node], limited: list[int]) -> Array:
    """The nodes that a constraint or a switch may hold, if need be through a branch."""
    watched = np.zeros(len(nodes), bool)
    watched[limited] = True
    for k in reversed(range(len(nodes))):
        if is_switch(nodes[k].op):
            watched[nodes[k].arguments[0]] = True
        elif watched[k] and nodes[k].op == SELECT:
            watched[list(nodes[k].arguments[:2])] = True
    return watched & [bool(node.arguments) for node in nodes]
