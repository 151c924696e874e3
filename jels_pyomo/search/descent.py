"""From a point to the bottom of its basin, on the graph itself. This only proposes points."""

import contextlib
import math
import time
import warnings

import numpy as np

from jels_pyomo.search.curves import ANYTHING
from jels_pyomo.search.domains import Array
from jels_pyomo.search.graph import Graph
from jels_pyomo.search.relaxation import FAR
from jels_pyomo.search.switches import EARLY

_MOST_STEPS = 50
# An imaginary step gives a derivative to full precision.
_STEP = 1e-30


def descend(
    graph: Graph, start: Array, low: Array, high: Array, deadline: float
) -> tuple[float, Array]:
    """The loss and the point; the loss is inf if the point is not feasible.

    Each switch stays as it is at the start, but within the box from `low` to `high`. A variable
    with gaps first moves freely within the box, and is then rounded and held.
    """
    domains = list(graph.domains.values())
    gaps = np.array([domain.has_gaps for domain in domains])
    (low, least), (high, most) = np.split(low, [len(start)]), np.split(high, [len(start)])
    sides = dict(zip(graph.switches, zip(least, most, strict=True), strict=True))
    values, _ = graph.values(start[:, None], levels=sides)
    levels = {position: values[position] for position in graph.switches}
    if (gaps & (low < high)).any():
        ends = np.where(gaps, [low, high], np.array([[d.low, d.high] for d in domains]).T)
        start = _Basin(graph, start, ends, levels).lowest_point(1e-10, deadline)[0]
    start = graph.nearest(start[:, None])[:, 0]
    if not np.isfinite(start).all():
        return math.inf, start
    ends = np.array([domain.span_of(x) for domain, x in zip(domains, start, strict=True)]).T
    point, sizes = _Basin(graph, start, ends, levels).lowest_point(1e-12, deadline)
    return float(graph.loss_at(point[:, None], sizes)[0]), point


class _Basin:
    """The smooth problem, in logarithms of the positive variables and units of the others."""

    def __init__(self, graph: Graph, start: Array, ends: Array, levels: dict[int, Array]) -> None:
        self._graph, self._limits = graph, dict(graph.limits)
        for position, switch in graph.switches.items():
            least, most = switch.arguments_for((levels[position],) * 2, inset=EARLY)
            before = self._limits.get(switch.args[0], ANYTHING)
            self._limits[switch.args[0]] = max(least[0], before[0]), min(most[0], before[1])
        own = np.array([self._limits.pop(variable, ANYTHING) for variable in graph.domains]).T
        self._ends = low, high = own.clip(*ends.clip(-FAR, FAR))
        self._start, self._free = start.clip(low, high), np.flatnonzero(low < high)
        self._held = {
            node: level + np.zeros(len(self._free), complex) for node, level in levels.items()
        }
        self._logged, width = low[self._free] > 0, (high - low)[self._free]
        size, small = np.abs(self._start[self._free]), np.where(width < FAR / 2, width / 10, 1)
        self._units = np.where(self._logged | (size > small / 100), size, small)
        self._memory: dict[bytes, tuple[Array, Array]] = {}

    def lowest_point(self, precision: float, deadline: float) -> tuple[Array, dict[int, float]]:
        """SLSQP's last point, and how strongly each limited node responds to the variables."""
        from scipy.optimize import minimize

        if not self._free.size:
            return self._start, {}
        z = self._coordinates(self._start)
        values, slopes = self._evaluate(z)
        sizes = np.fmax(np.abs(slopes).max(axis=1), np.abs(values))
        sizes[sizes == 0] = 1
        reached = [z]

        def note_step(z: Array) -> None:
            if np.isfinite(z).all():
                reached.append(z.copy())
            if time.monotonic() > deadline:
                raise TimeoutError

        with (
            contextlib.suppress(TimeoutError),
            warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        ):
            found = minimize(
                lambda z: self._evaluate(z)[0][0] / sizes[0],
                z,
                jac=lambda z: self._evaluate(z)[1][0] / sizes[0],
                bounds=np.array(list(map(self._coordinates, self._ends))).T,
                constraints=self._constraints(values[1:], slopes[1:], sizes[1:]),
                method="SLSQP",
                callback=note_step,
                options={"ftol": precision, "maxiter": _MOST_STEPS},
            )
            note_step(found.x)
        z = reached[-1]
        responses = np.abs(self._evaluate(z)[1][1:]).max(axis=1)
        point = self._points(z[:, None])[:, 0].clip(*self._ends)
        return point, dict(zip(self._limits, responses, strict=True))

    def _constraints(self, values: Array, slopes: Array, sizes: Array) -> list[dict[str, object]]:
        limits = np.array(list(self._limits.values())).reshape(-1, 2)
        equal = limits[:, 1] - limits[:, 0] <= 1e-14 * sizes
        # A limit that is met exactly, and that no variable moves, would stall SLSQP.
        moves = slopes.any(axis=1)
        inside = (limits[:, 0] < values) & (values < limits[:, 1])
        kinds = {
            "eq": (equal & moves)[:, None],
            "ineq": np.isfinite(limits) & (~equal & (moves | inside))[:, None],
        }

        def constraint(kind: str) -> dict[str, object]:
            rows, side = np.nonzero(kinds[kind])
            limit, scale = limits[rows, side], (1 - 2 * side) / sizes[rows]
            return {
                "type": kind,
                "fun": lambda z: scale * (self._evaluate(z)[0][rows + 1] - limit),
                "jac": lambda z: scale[:, None] * self._evaluate(z)[1][rows + 1],
            }

        return [constraint(kind) for kind, chosen in kinds.items() if chosen.any()]

    def _coordinates(self, point: Array) -> Array:
        scaled = point[self._free] / self._units
        return np.where(self._logged, np.log(scaled), scaled)

    def _points(self, z: Array) -> Array:
        points = np.zeros((len(self._start), z.shape[1]), z.dtype) + self._start[:, None]
        points[self._free] = self._units[:, None] * np.where(self._logged[:, None], np.exp(z), z)
        return points

    def _evaluate(self, z: Array) -> tuple[Array, Array]:
        """The objective and then each limited node, with their gradients."""
        if z.tobytes() not in self._memory:
            points = self._points(z[:, None] + _STEP * 1j * np.eye(len(z)))
            values, _ = self._graph.values(points, self._held)
            table = np.array([values[node] for node in (self._graph.objective, *self._limits)])
            table[~np.isfinite(table)] = 1e100
            self._memory[z.tobytes()] = table[:, 0].real, table.imag / _STEP
        return self._memory[z.tobytes()]
