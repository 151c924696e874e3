"""A brute force for changed models, and a judge of results. Shares no code with the package.

The search runs in n and three coordinates: `a` for q and `b` for f, both 0 at their greatest
value and crowded there, since that is where the capacity wall is; and `c`, the logarithm of Q
over the unchanged model's best Q. Steps and edges in Q, T and nQ are tried exactly at each point.
"""

from functools import reduce
from types import SimpleNamespace

import numpy as np

from tests.reference import DEFAULTS, loss_at, terms

ENDLESS = 1e25  # The n of a line that never stops.
ROUNDING = 1e-14  # How far a policy of the brute force may pass a constraint.
LADDER = np.unique(np.r_[1:13, np.geomspace(13, 3000, 20).round(), np.geomspace(1e4, 1e8, 5)])
EVERY_COUNT = np.unique(np.r_[1:1500, np.geomspace(1500, 1e9, 500).round()])


def policy_at(s, n, Q, q, D, T=None):
    f, rho, _, _, _, invested = terms(s, q, D)
    idle = np.where(rho > 1 - 1e-13, 0, 1 - rho)
    T = Q / f if T is None else T
    return SimpleNamespace(n=n, Q=Q, q=q, D=D, f=f, T=T, idle=idle, invested=invested)


def loss_of_policy(s, change, x):
    return loss_at(s, x.n, x.q, x.D, Q=x.Q)[0] + change.cost(x)


def breaches(s, change, x):
    """The share by which each constraint is passed."""
    budget = s["investment_budget"]
    return {
        "capacity": x.f / s["P"] - 1,
        "inspection capacity": x.f / s["x"] - 1,
        "q0": x.q / s["q0"] - 1,
        "the demand's range": x.D / s["l"] - 1 if "l" in s else abs(x.D / s["D"] - 1),
        "investment_budget": (x.invested - budget) / max(budget, 1) if budget < np.inf else 0,
        "max_shipments": x.n / s["max_shipments"] - 1,
        "buyer_space": x.Q / s["buyer_space"] - 1,
        "vendor_space": x.Q * (1 + (x.n - 1) * x.idle) / s["vendor_space"] - 1,
        "the added constraint": change.breach(x),
    }


class _Grids:
    """Points are rows of (loss, n, a, b, c, Q, q, D)."""

    def __init__(self, case):
        self.s = s = DEFAULTS | case.scenario
        self.change, self.priced = case.change, "l" in s
        self.top, self.q_high = min(s["P"], s["x"]), s["q0"]
        self.q_low = s["q0"] * np.exp(-min(s["delta"] * min(s["investment_budget"], 1e99), 20))
        if self.priced:
            self.top = min(self.top, s["l"] / self.usable(s["q0"]))
        else:
            self.q_high = min(s["q0"], 2 - 2 * s["D"] / self.top / self.usable(0))

    def usable(self, q):
        return (1 - q / 2) * (1 - self.s["alpha"] / 2)

    def counts(self, wanted):
        """Those values of n that are allowed; all of a finite domain."""
        most = min(self.s["max_shipments"], ENDLESS)
        counts = np.unique(self.change.counts or np.r_[wanted, most]).astype(float)
        return counts[(counts >= 1) & (counts <= most)]

    def look(self, n, a, b, c, offsets=(0.0,)):
        """The point with the best Q among c + offsets and the edges near c. All broadcast."""
        s, change = self.s, self.change
        n, a, b, c = (np.asarray(v, float)[..., None] for v in (n, a, b, c))
        q = self.q_high * (self.q_low / self.q_high) ** (a**3)
        D = self.top * np.exp(-10 * b**3) * self.usable(q) if self.priced else s["D"] + 0 * q
        usual = loss_at(s, n, q, D)[1]
        x = policy_at(s, n, usual * np.exp(c), q, D)
        if change.sizes:
            sizes = np.array(change.sizes, float)
            nearest = np.searchsorted(sizes, x.Q)
            tried = [sizes[(nearest + shift).clip(0, len(sizes) - 1)] for shift in (-2, -1, 0, 1)]
        else:
            room = np.minimum(s["buyer_space"], s["vendor_space"] / (1 + (n - 1) * x.idle))
            tried = [np.minimum(x.Q * np.exp(offsets), room), *change.edges(x)]
        Q = np.concatenate([size + np.zeros(x.Q.shape) for size in tried], axis=-1)
        x = policy_at(s, n, Q, q, D)
        feasible = reduce(np.logical_and, (v <= ROUNDING for v in breaches(s, change, x).values()))
        loss = np.where(feasible & (Q > 0), loss_of_policy(s, change, x), np.inf)
        best = loss.argmin(axis=-1)[..., None]
        loss, Q = np.take_along_axis(loss, best, -1), np.take_along_axis(Q, best, -1)
        return np.concatenate(np.broadcast_arrays(loss, n, a, b, np.log(Q / usual), Q, q, D), -1)

    def survey(self):
        """For each n of a ladder, the three lowest dips of a coarse grid."""
        a = np.linspace(0, 1, 11 if self.priced else 41)
        b = np.linspace(0, 0.9, 22) if self.priced else [0.0]
        grid = self.look(
            *np.ix_(self.counts(LADDER), a, b, np.linspace(-1.8, 1.8, 5)), [-0.3, 0, 0.3]
        )
        return np.concatenate([_dips(layer, 3) for layer in grid])

    def zoom(self, points, width, rounds):
        """A window about each point, which follows the best of its grid and shrinks about it."""
        line, rows = np.linspace(-1, 1, 5), np.arange(len(points))
        across = line if self.priced else np.zeros(1)
        widths = np.tile([width, width, 6 * width], (len(points), 1))
        for _ in range(rounds):
            _, n, a, b, c, *_ = points.T[..., None, None]
            wide_a, wide_b, wide_c = widths.T[..., None, None]
            a, b = (a + wide_a * line[:, None]).clip(0, 1), (b + wide_b * across).clip(0, 1)
            grid = self.look(n, a, b, c, wide_c[..., None] * line).reshape(len(points), -1, 8)
            found = grid[rows, grid[..., 0].argmin(axis=1)]
            gained = (found[:, 0] < points[:, 0])[:, None]
            at_rim = gained & (np.abs(found - points)[:, 2:5] > 0.9 * widths)
            widths *= np.where(at_rim, 1.5, np.where(at_rim.any(axis=1)[:, None], 0.8, 0.4))
            points = np.where(gained, found, points)
        return points

    def hops(self, point):
        """Starts in other basins: the dips of fine lines through a point, and nearby n."""
        _, n, a, b, c, *_ = point
        fine, window = np.linspace(0, 1, 400), np.linspace(-0.5, 0.5, 11)
        near = np.r_[n + np.arange(-3, 4), (n * np.exp(window**3 * 4)).round()]
        lines = [
            _dips(self.look(n, fine, b, c, window), 3),
            _dips(self.look(n, a, fine if self.priced else [b], c, window), 3),
            _dips(self.look(n, a, b, 8 * fine - 4), 4),
            _lowest(self.look(self.counts(EVERY_COUNT), a, b, c, window), 6),
            self.look(self.counts(near if n < ENDLESS else []), a, b, c, window),
        ]
        return np.concatenate(lines)


def _dips(grid, count):
    loss = grid[..., 0]
    is_dip = np.isfinite(loss)
    for axis in range(loss.ndim):
        along, flags = np.moveaxis(loss, axis, 0), np.moveaxis(is_dip, axis, 0)
        flags[1:] &= along[1:] < along[:-1]
        flags[:-1] &= along[:-1] <= along[1:]
    return _lowest(grid[is_dip], count)


def _lowest(points, count):
    """The best feasible points, without repeats."""
    points = points[np.isfinite(points[:, 0])]
    points = points[points[:, 0].argsort()]
    firsts = np.unique(points[:, 1:5].round(3), axis=0, return_index=True)[1]
    return points[np.sort(firsts)[:count]]


@np.errstate(all="ignore")
def brute_force(case):
    """The least loss (cost less revenue) found, with its n, Q, q and D; only D if it is 0."""
    grids = _Grids(case)
    points = _lowest(grids.zoom(grids.survey(), 0.05, 7), 24)
    points = _lowest(grids.zoom(points, 0.01, 12), 3)
    for _ in range(12):
        before = points[0, 0]
        starts = _lowest(np.concatenate([points, *map(grids.hops, points)]), 100)
        points = _lowest(grids.zoom(starts, 0.01, 8), 12)
        points = _lowest(grids.zoom(points, 0.001, 22), 2)
        if points[0, 0] > before - 1e-9 * abs(before):
            break
    loss, n, _, _, _, Q, q, D = map(float, _lowest(grids.zoom(points, 1e-5, 25), 1)[0])
    if grids.priced and loss >= 0:
        return {"loss": 0.0, "D": 0.0}
    return {"loss": loss, "n": n, "Q": Q, "q": q, "D": D}


def judge(case, result, best=None):
    """What is wrong with a Result, in words. `best` is the brute force's answer, if it is known."""
    best = best or brute_force(case)
    sign = -1 if "l" in case.scenario else 1
    if result.status == "unprofitable":
        loss, faults = 0.0, []
        if sign == 1 or result.objective != 0 or result.demand != 0:
            faults.append("unprofitable, but with a demand or an objective")
    elif result.status in ("optimal", "continuous"):
        loss, faults = _audit(case, result, sign * result.objective)
    else:
        return [f"the status is {result.status}"]
    if not loss <= best["loss"] + 1e-6 * abs(best["loss"]):
        faults.append(f"a loss of {loss:.10g} is worse than the brute force's {best}")
    if result.bound is not None:
        # The brute force's own sums round too.
        limits = {"brute force": best["loss"] + 1e-11 * abs(best["loss"])}
        for name, limit in (limits | {"objective": sign * result.objective}).items():
            if not sign * result.bound <= limit:
                faults.append(f"the bound {result.bound!r} passes the {name}, {sign * limit!r}")
    return faults


def _audit(case, result, reported):
    """The true loss of a result's policy, and the faults that it has in itself."""
    s, change, faults = DEFAULTS | case.scenario, case.change, []
    endless = result.status == "continuous"
    if endless != (result.shipments is None):
        return np.inf, [f"{result.status} with {result.shipments} shipments"]
    n = ENDLESS if endless else result.shipments
    # The result's own T says on which side of a step in T it is.
    x = policy_at(s, n, result.shipment_size, result.defect_bound, result.demand, result.interval)
    passed = {"T = Q / f": abs(x.T * x.f / x.Q - 1)}
    if endless:
        passed["full use of the line"], x.idle = 1 - x.f / s["P"], 0.0
        s = s | {"P": min(s["P"], x.f)}
    if s["delta"] == 0:
        passed["q = q0"] = 1 - x.q / s["q0"]
    passed |= breaches(s | {"P": case.scenario["P"]}, change, x)
    for name, formula in change.variables.items():
        value = result.variables.get(name)
        passed[f"the value of {name}"] = np.inf if value is None else abs(value / formula(x) - 1)
    faults += [f"{name} is missed by {by:.1e}" for name, by in passed.items() if not by <= 1e-6]
    if n < 1 or n % 1 or (change.counts and n not in change.counts):
        faults.append(f"n = {n} is off its domain")
    if x.Q <= 0 or (change.sizes and x.Q not in change.sizes):
        faults.append(f"Q = {x.Q!r} is off its domain")
    loss = float(loss_of_policy(s, change, x))
    if not abs(loss - reported) <= 1e-7 * abs(loss):
        faults.append(
            f"the policy is on the wrong side of a step: it loses {loss:.10g}, not {reported:.10g}"
            if _is_met_nearby(s, change, x, reported)
            else f"the objective is not as reported: the loss is {loss:.10g}, not {reported:.10g}"
        )
    return loss, faults


def _is_met_nearby(s, change, x, reported):
    Q = x.Q * np.array([1 - 1e-6, 1 + 1e-6])
    nearby = loss_of_policy(s, change, policy_at(s, x.n, Q, x.q, x.D))
    jump = abs(nearby[1] - nearby[0])
    return jump > 1e-5 * abs(reported) and np.abs(nearby - reported).min() < jump / 10
