"""A problem as a list of nodes, in which a repeated part appears once."""

import math
from dataclasses import dataclass, field

import numpy as np

from jels_pyomo.search.curves import ANYTHING, CURVES, OVER_TANH, Curve, Interval, Power
from jels_pyomo.search.domains import Array, Domain
from jels_pyomo.search.nodes import Apply, Node, Product, Sum
from jels_pyomo.search.switches import Select, Switch

# A limit may be passed by this share of its size.
TOLERANCE = 1e-10
# The first variable of every graph is held at zero, so that a constant is a node like any other.
_ZERO = 0
Values = tuple[list[Array], dict[int, Array]]
_RECIPROCAL = Power(-1, odd=True)


@dataclass(frozen=True)
class Linear:
    """A weighted sum of nodes, by position, and a constant."""

    weights: dict[int, float] = field(default_factory=dict)
    constant: float = 0.0

    @classmethod
    def total(cls, parts: "list[Linear]") -> "Linear":
        weights: dict[int, float] = {}
        for part in parts:
            for node, weight in part.weights.items():
                weights[node] = weights.get(node, 0.0) + weight
        return cls({k: w for k, w in weights.items() if w}, sum(part.constant for part in parts))

    def __mul__(self, factor: float) -> "Linear":
        weights = {node: factor * weight for node, weight in self.weights.items() if factor}
        return Linear(weights, factor * self.constant)

    def __add__(self, other: "Linear | float") -> "Linear":
        return Linear.total([self, other if isinstance(other, Linear) else Linear({}, other)])

    def __sub__(self, other: "Linear") -> "Linear":
        return self + other * -1

    def at(self, values: list[Array]) -> Array:
        return Sum(tuple(self.weights), tuple(self.weights.values()), self.constant).value(values)


class Graph:
    """`nodes` has None for a variable. `limits` holds the constraints, as ranges of nodes.

    `facts` holds ranges that follow from those. They narrow the intervals, and do nothing else.
    """

    def __init__(self) -> None:
        self.nodes: list[Node | None] = []
        self.domains: dict[int, Domain] = {}
        self.limits: dict[int, tuple[float, float]] = {}
        self.facts: dict[int, tuple[float, float]] = {}
        self.switches: dict[int, Switch] = {}
        self.objective = 0
        self._positions: dict[Node, int] = {}
        self.variable(Domain(0.0, 0.0))

    def variable(self, domain: Domain) -> Linear:
        self.domains[len(self.nodes)] = domain
        self.nodes.append(None)
        return Linear({len(self.nodes) - 1: 1.0})

    def node(self, form: Linear) -> int:
        """The position of a node that equals this form."""
        weight, core = self._factored(form)
        if (weight, form.constant) == (1, 0):
            return core
        return self._add(Sum((core,), (weight,), form.constant))

    def times(self, a: Linear, b: Linear) -> Linear:
        if not (a.weights and b.weights):
            return b * a.constant if b.weights else a * b.constant
        (a_weight, x), (b_weight, y) = self._as_factor(a), self._as_factor(b)
        node = Apply((x,), Power(2)) if x == y else Product((min(x, y), max(x, y)))
        return Linear({self._add(node): a_weight * b_weight})

    def divide(self, a: Linear, b: Linear) -> Linear:
        """x / tanh(x) is one curve. As two, it could be anything in a box that nears zero."""
        if a.weights and len(b.weights) == 1:
            weight, position = self._as_factor(b)
            node = self.nodes[position]
            if (
                isinstance(node, Apply)
                and node.curve is CURVES["tanh"]
                and node.args == (self.node(a),)
            ):
                return self.apply(OVER_TANH, a) * (1 / weight)
        return self.times(a, self.reciprocal(b))

    def reciprocal(self, form: Linear) -> Linear:
        """Taken factor by factor, so that 1/(a/b) is the same node as b/a."""
        if not form.weights:
            return Linear({}, 1 / form.constant)
        weight, position = self._as_factor(form)
        node = self.nodes[position]
        if isinstance(node, Product):
            x, y = (self.reciprocal(Linear({arg: 1.0})) for arg in node.args)
            return self.times(x, y) * (1 / weight)
        if isinstance(node, Apply) and node.curve == _RECIPROCAL:
            return Linear({node.args[0]: 1 / weight})
        return Linear({self._add(Apply((position,), _RECIPROCAL)): 1 / weight})

    def log(self, form: Linear) -> Linear:
        """log(a/x) is taken as log(a) - log(x), which has one bend and not two.

        Only for a variable: any other a/x may be cut to a limit, which its log must follow.
        """
        weight, position = self._as_factor(form)
        node = self.nodes[position]
        divides = isinstance(node, Apply) and node.curve == _RECIPROCAL
        if weight > 0 and node and divides and node.args[0] in self.domains:
            return self.log(Linear({node.args[0]: 1.0})) * -1 + math.log(weight)
        return (
            self.apply(CURVES["log"], form) if form.weights else Linear({}, math.log(form.constant))
        )

    def apply(self, curve: Curve, form: Linear) -> Linear:
        self.limit(form, *curve.domain)
        return Linear({self._add(Apply((self.node(form),), curve)): 1.0})

    def switch(self, kind: type[Switch], form: Linear) -> Linear:
        weight, core = self._factored(form)
        switch = kind((core,), weight, form.constant)
        self.switches[self._add(switch)] = switch
        return Linear({self._add(switch): 1.0})

    def select(self, test: Linear, yes: Linear, no: Linear) -> Linear:
        if not (yes.weights or no.weights):
            return test * (yes.constant - no.constant) + no.constant
        return Linear({self._add(Select(tuple(map(self.node, (test, yes, no))))): 1.0})

    def limit(self, form: Linear, low: float, high: float) -> None:
        if (low, high) == ANYTHING:
            return
        weight, core = self._factored(form)
        ends = []
        for end, inward in ((low, 1), (high, -1)):
            x = (end - form.constant) / weight
            # A form held at zero must not round to below it: its factor may be infinite.
            while math.isfinite(x) and inward * (weight * x + form.constant - end) < 0:
                x = math.nextafter(x, inward * weight * math.inf)
            ends.append(x)
        if low <= high:
            least, most = sorted(ends)
        else:
            least, most = math.inf, -math.inf
        before = self.limits.get(core, ANYTHING)
        self.limits[core] = max(before[0], least), min(before[1], most)

    def fact(self, form: Linear) -> None:
        """The form is at least zero."""
        weight, core = self._factored(form)
        end = -form.constant / weight
        low, high = self.facts.get(core, ANYTHING)
        self.facts[core] = (max(low, end), high) if weight > 0 else (low, min(high, end))

    def values(
        self,
        point: Array,
        given: dict[int, Array] | None = None,
        levels: dict[int, Interval] | None = None,
    ) -> Values:
        """Every node's value for a row of numbers for each variable, and the values replaced.

        A node in `given` takes that value, a switch stays within its `levels`, and any other
        node is cut to its limits. Complex values carry a derivative, and are never cut.
        """
        values, replaced, rows = [], {}, iter(point)
        given, limits = given or {}, self.limits | (levels or {})
        for position, node in enumerate(self.nodes):
            if position in given and position in self.switches:
                values.append(given[position])
                continue
            value = next(rows) if node is None else node.value(values)
            if position in given:
                replaced[position], value = value, given[position]
            elif position in limits and value.dtype.kind != "c":
                low, high = limits[position]
                replaced[position], value = value, np.minimum(np.maximum(value, low), high)
            values.append(value)
        return values, replaced

    def nearest(self, point: Array) -> Array:
        """The point with each variable moved to the nearest value that its domain allows."""
        pairs = zip(self.domains.values(), point, strict=True)
        return np.array([domain.nearest(x) for domain, x in pairs])

    def loss_at(self, point: Array, sizes: dict[int, float] | None = None) -> Array:
        """The objective, or inf if a limit is broken. `sizes` may widen a node's tolerance."""
        values, raw = self.values(point)
        feasible = np.isfinite(values[self.objective])
        for position, value in raw.items():
            low, high = self.limits[position]
            size: Array | float = (sizes or {}).get(position, 0)
            if size and (0 not in (low, high) or isinstance(self.nodes[position], Sum)):
                # Times a vast n, or in the units of a vast start, any breach would seem small.
                size = np.fmin(size, 1e3 * self._size_of_terms(position, values) + 1)
            room = TOLERANCE * np.fmax(np.abs(value), size)
            feasible &= (low - room <= value) & (value <= high + room)
        return np.where(feasible, values[self.objective], np.inf)

    def _size_of_terms(self, position: int, values: list[Array]) -> Array:
        if not isinstance(node := self.nodes[position], Sum):
            return np.abs(values[position])
        pairs = zip(node.args, node.weights, strict=True)
        return np.sum([np.abs(weight * values[arg]) for arg, weight in pairs], axis=0)

    def _add(self, node: Node) -> int:
        if node not in self._positions:
            self._positions[node] = len(self.nodes)
            self.nodes.append(node)
        return self._positions[node]

    def _factored(self, form: Linear) -> tuple[float, int]:
        """The form without its constant, as a weight times a node that its multiples share."""
        if not form.weights:
            return 1.0, _ZERO
        args, weights = zip(*sorted(form.weights.items()), strict=True)
        if len(args) == 1:
            return weights[0], args[0]
        return weights[0], self._add(Sum(args, tuple(weight / weights[0] for weight in weights)))

    def _as_factor(self, form: Linear) -> tuple[float, int]:
        if form.constant:
            return 1.0, self.node(form)
        return self._factored(form)
