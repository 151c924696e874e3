"""One buyer's best decisions at each of many intervals, from which to choose candidates.

It reads the buyer's own formulas, so it knows no part. The global search solves a coarse grid of
intervals, and each finer point is the best blend of its two neighbours.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.kernels import Array
from jels_pyomo.search.statement import Statement
from jels_pyomo.solvers.problem import Condition, Row
from jels_pyomo.tape.domains import bounds_of
from jels_pyomo.tape.reader import Expression

_GAP, _BOXES = 1e-4, 300
# The halvings go on where a whole number changes, until the step is this narrow.
_STEP_WIDTH = 2e-10
_BLENDS = np.array([0, 0.25, 0.44, 0.485, 0.497, 0.5, 0.503, 0.515, 0.56, 0.75, 1])[:, None]
# Any point that breaks a limit ranks after all that break none.
_BROKEN = 1e200


class _Effort(NamedTuple):
    """The points of the coarse grid, how often it is halved, and the most steps that are found.

    The grid is about even within a factor exp(`focus`) of the present interval.
    """

    coarse: int
    focus: float
    halvings: int
    steps: int


# Among many buyers the errors of the tables average out, so each may be coarser.
_FEW_BUYERS, _FINE, _ROUGH = 20, _Effort(33, 10, 7, 512), _Effort(13, 0.05, 5, 24)


class Curve(NamedTuple):
    """At each interval T, the least loss, or inf, and the flow."""

    T: Array
    loss: Array
    flow: Array


class Choice(NamedTuple):
    """A buyer's decisions at one interval, with the loss and the flow that they give."""

    T: float
    loss: float
    flow: float
    values: list[tuple[VarData, float]]


class Table:
    """The `curve` of one buyer, and its decisions along it."""

    def __init__(self, buyer: "_Buyer", points: Array) -> None:
        self._buyer, self._points = buyer, points[:, np.unique(points[0], return_index=True)[1]]
        self.curve = buyer.curve_through(self._points)

    def choice_near(self, T: float) -> Choice:
        """The decisions at the nearest tabulated interval."""
        return self._buyer.choice(self._points[:, [np.abs(self.curve.T - T).argmin()]])

    def choice_at(self, T: float) -> Choice:
        """The decisions from a search at just this interval, since blends may be a little off."""
        near = self.choice_near(T)
        with np.errstate(all="ignore"):
            found = self._buyer.choice(self._buyer.searched(np.array([T]), near.values))
        return found if found.loss < math.inf else near._replace(T=T, loss=math.inf)


def tabulate(
    loss: Expression,
    demand: VarData | ParamData,
    usable_share: float,
    constraints: Sequence[Condition],
    interval: VarData,
    span: tuple[float, float],
    buyers: int,
) -> Table:
    """The least loss at intervals across the span, of which the present one is one."""
    buyer = _Buyer(loss, demand, usable_share, constraints, interval)
    effort = _FINE if buyers <= _FEW_BUYERS else _ROUGH
    present = [(variable, variable.value or 0.0) for variable in buyer.variables]
    with np.errstate(all="ignore"):
        found = [buyer.searched(_grid(span, interval.value, effort), present)]
        left, right = found[0][:, :-1], found[0][:, 1:]
        for _ in range(effort.halvings):
            found.append(middle := buyer.between(left, right))
            left, right = np.hstack([left, middle]), np.hstack([middle, right])
        found += buyer.edges(left, right, effort.steps)
    return Table(buyer, np.hstack(found))


def _grid(span: tuple[float, float], present: float, effort: _Effort) -> Array:
    """Closest around the present interval, which is one of its points."""
    low, high = np.arcsinh(np.log(np.divide(span, present)) / effort.focus)
    logs = effort.focus * np.sinh(np.linspace(low, high, effort.coarse))
    return np.union1d(present * np.exp(logs), present)


class _Buyer:
    """A point is a column: the interval, the merit, and then a coordinate z for each variable.

    Coordinates are logarithms for all but the smallest values.
    """

    def __init__(
        self,
        loss: Expression,
        demand: VarData | ParamData,
        usable_share: float,
        rows: Sequence[Condition],
        interval: VarData,
    ) -> None:
        self._demand, self._usable_share = demand, usable_share
        self._range = pyo.Param(
            ["low", "high"], initialize={"low": 0, "high": math.inf}, mutable=True
        )
        self._range.construct()
        within = Row("the interval", interval, self._range["low"], self._range["high"])
        self._statement = Statement(loss, False, [*rows, within])
        search = GlobalSearch(self._statement)
        self._tree = search.tree
        self._interval = [k for k, variable in search.variables.items() if variable is interval]
        free = {k: variable for k, variable in search.variables.items() if variable is not interval}
        self._places, self.variables = list(free), list(free.values())
        self._whole = np.array([self._tree.graph.gaps[k].exist for k in free], bool)
        ends = np.array(list(map(bounds_of, self.variables)), float).reshape(-1, 2)
        width = np.nan_to_num(ends[:, 1] - ends[:, 0], posinf=1.0)
        self._unit = np.where(ends[:, 0] > 0, ends[:, 0], width / np.where(self._whole, 1, 10))
        self._low, self._high = np.arcsinh(ends.T / self._unit)[..., None, None]

    def at(self, z: Array) -> Array:
        """The variables' values."""
        values = (np.sinh(z).T * self._unit).T
        values[self._whole] = np.rint(values[self._whole])
        return values

    def curve_through(self, points: Array) -> Curve:
        T, merit, values = points[0], points[1], self.at(points[2:])
        by_variable = ComponentMap(zip(self.variables, values, strict=True))
        flow = by_variable.get(self._demand, self._demand.value) / self._usable_share
        return Curve(T, np.where(merit < _BROKEN, merit, np.inf), np.broadcast_to(flow, T.shape))

    def choice(self, point: Array) -> Choice:
        T, loss, flow = (float(column[0]) for column in self.curve_through(point))
        values = zip(self.variables, self.at(point[2:])[:, 0].tolist(), strict=True)
        return Choice(T, loss, flow, list(values))

    def merit(self, T: Array, z: Array) -> Array:
        """The loss, or else a vast number that grows with the violation."""
        points = np.zeros((*z.shape[1:], len(self._tree.graph.gaps)))
        points[..., self._places] = np.moveaxis(self.at(z), 0, -1)
        points[..., self._interval] = T[:, None]
        loss, breach = self._tree.evaluated(points.reshape(math.prod(z.shape[1:]), -1))
        merit = np.where(breach == 0, loss, _BROKEN * (1 + breach)).reshape(z.shape[1:])
        return np.where(np.isfinite(merit), merit, np.inf)

    def edges(self, left: Array, right: Array, most: int) -> list[Array]:
        """Close in on the intervals where a whole number changes, or a limit starts to fail."""
        while True:
            steps = (self.at(left[2:]) != self.at(right[2:]))[self._whole].any(axis=0)
            steps |= (left[1] < _BROKEN) != (right[1] < _BROKEN)
            first = np.flatnonzero(steps)[np.fmin(left[1], right[1])[steps].argsort()][:most]
            left, right = left[:, first], right[:, first]
            if (right[0] <= left[0] * (1 + _STEP_WIDTH)).all():
                return [left, right]
            middle = self.between(left, right)
            left, right = np.hstack([left, middle]), np.hstack([middle, right])

    def _best(self, T: Array, z: Array) -> Array:
        merit = self.merit(T, z)
        return np.vstack([T, merit.min(axis=0), z[:, merit.argmin(axis=0), np.arange(T.size)]])

    def searched(self, T: Array, start: list[tuple[VarData, float]]) -> Array:
        """The best point at each interval. Where there is none, that of the interval before."""
        values = [value for _, value in start]
        found = []
        for interval in T.tolist():
            if self.variables:
                values = self._best_values(interval, values) or values
            found.append(values)
        z = np.arcsinh(np.reshape(found, (T.size, -1)) / self._unit).T
        return self._best(T, z[:, None])

    def _best_values(self, T: float, start: list[float]) -> list[float] | None:
        self._range.store_values(T)
        search, given = (
            GlobalSearch(self._statement),
            ComponentMap(zip(self.variables, start, strict=True)),
        )
        point = [math.nan] * len(search.tree.graph.gaps)
        for k, variable in search.variables.items():
            point[k] = given.get(variable, T)
        search.tree.start_from(point)
        search.tree.look(_GAP, _BOXES)
        if search.tree.point is None:
            return None
        given.update((variable, search.tree.point[k]) for k, variable in search.variables.items())
        return [given[variable] for variable in self.variables]

    def between(self, left: Array, right: Array) -> Array:
        """Half way: the best blend of two points, or one of them with one value from the other."""
        T, a, b = np.sqrt(left[0] * right[0]), left[2:, None], right[2:, None]
        if not self.variables:
            return self._best(T, a)
        swap = np.eye(len(a), dtype=bool)[..., None]
        mixes = [a + _BLENDS * (b - a), np.where(swap, b, a), np.where(swap, a, b)]
        # A whole number may be best at intervals that all lie between the two points.
        for step in (-1, 1) if self._whole.any() else ():
            whole = np.arcsinh((self.at(a).T + step) / self._unit).T.clip(self._low, self._high)
            mixes.append(np.where(swap[:, self._whole], whole, (a + b) / 2))
        return self._best(T, np.concatenate(mixes, axis=1))
