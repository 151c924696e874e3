"""A brute force for any mixture of the parts. Shares no code with the package.

A coarse grid over every decision finds the basins. A fine grid in each ranks the whole-number
choices, and SLSQP polishes the best of those. Scenarios are dicts under the paper's symbols.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

from tests import reference

DEFAULTS = reference.DEFAULTS | {
    "lead_time_per_unit": 0.0,
    "lead_time_cuts": (),
    "unit_production_cost": 0.0,
    "shipment_policy": "equal",
    "delayed_shipments": 0,
    "demand_curve": "linear",
}
ENDLESS = 1e25  # The n of a line that never stops.
ROUNDING = 1e-9  # A lot this close to a full load or a freight break is on it.


class Policy(NamedTuple):
    """Numbers, or arrays that broadcast. A decision that is None is chosen best."""

    n: float
    Q: float
    q: float
    f: float
    saved: float = 0.0  # Years cut from the lead time, the cheapest first.
    taper: float = 0.0  # From 0 for equal lots to 1 for the fastest growth.
    k: float | None = None
    S: float | None = None
    w: float | None = None
    j: float | None = None
    sizes: np.ndarray | None = None  # Every lot, in place of `taper`.


class Outcome(NamedTuple):
    loss: float  # Cost less revenue.
    slacks: dict  # Relative to each limit; negative where it is passed.
    figures: dict  # Under the names of a Result's fields.


def normal_loss(k):
    return np.exp(-k * k / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k)


_FACTORS = np.linspace(9, 0, 901)
_LOG_LOSSES = np.log(normal_loss(_FACTORS))


def factor_for(loss):
    """The least k >= 0 whose normal loss is at most this."""
    k = np.interp(np.log(loss), _LOG_LOSSES, _FACTORS)
    return np.clip(k + (normal_loss(k) - loss) / ndtr(-k), 0, 9)


def usable(s, q):
    return (1 - q / 2) * (1 - s["alpha"] / 2)


def price_at(s, D):
    if s["demand_curve"] == "isoelastic":
        return (s["l"] / D) ** (1 / s["m"])
    return (np.log(s["l"] / D) if s["demand_curve"] == "exponential" else s["l"] - D) / s["m"]


def cut_curve(s):
    """The years saved and their cost for a shipment, as each cut is taken in turn."""
    cuts = sorted(s["lead_time_cuts"], key=lambda cut: cut[1])
    return np.cumsum([(0, 0), *((years, years * cost) for years, cost in cuts)], axis=0).T


def freight_bracket(s, Q):
    return np.searchsorted([size for size, _ in s["freight_rates"]], Q * (1 + ROUNDING)) - 1


def tapers(s):
    return s["shipment_policy"] in ("geometric", "free") and s["P"] < np.inf


def _lots(s, p, rho):
    """The first lot, sum(Q_j^2) / B and the largest lot, each as a multiple of the mean."""
    if p.sizes is not None:
        return p.sizes[0] / p.Q, p.sizes @ p.sizes / p.sizes.sum() / p.Q, p.sizes.max() / p.Q
    if not tapers(s):
        return 1.0, 1.0, 1.0

    def series(count, fall):
        return np.expm1(-count * fall) / np.expm1(-fall)

    # The largest lot is 1, and is rho^-steps times the first.
    steps, fall = (p.n**p.taper - 1) * (p.n < ENDLESS), np.maximum(-np.log(rho), 1e-100)
    if s["shipment_policy"] == "geometric":
        each = np.maximum(fall * steps / np.maximum(p.n - 1, 1), 1e-100)
        total, squares = series(p.n, each), series(p.n, 2 * each)
    else:
        growing, last = np.floor(steps) + 1, np.exp(-fall * (steps % 1))
        total = last * series(growing, fall) + p.n - growing
        squares = last**2 * series(growing, 2 * fall) + p.n - growing
    return np.exp(-fall * steps) * p.n / total, squares / total**2 * p.n, p.n / total


def _stocks(s, p, rho, psi):
    """The buyer's and the vendor's mean stock, and their peaks, for each unit of Q."""
    n, idle = p.n, np.maximum(1 - rho, 0) * (p.n < ENDLESS)
    first, square, largest = _lots(s, p, rho)
    vendor = rho * first + n * idle / 2 - square / 2
    if s["shipment_policy"] != "consignment":
        return psi * square, vendor, largest, rho * first + n * idle
    # On a line that never stops, each lot is made just as it is needed: none is early or late.
    late, u = np.minimum(s["delayed_shipments"], n - 1) * (n < ENDLESS), usable(s, p.q)
    early = (n - late - 1) * (n < ENDLESS)
    kept = rho / 2 + idle * late * (late + 1) / (2 * n)
    return psi + vendor - kept, kept, 1 + early * (1 - u * rho), np.maximum(1, late)


def _uncertainty(s, p, D, T, figures):
    years, costs = cut_curve(s)
    L = np.maximum(s["lead_time"] - p.saved + s["lead_time_per_unit"] * p.Q, 0)
    spread = np.maximum(s["demand_sd"] * np.sqrt(L), 1e-100)
    k = s.get("safety_factor", p.k)
    if k is None and "fill_rate" in s:
        k = factor_for((1 - s["fill_rate"]) * D * T / spread)
    elif k is None:
        k = -ndtri(np.minimum(s["h_b"] * T / max(s["shortage_cost"], 1e-100), 0.5))
        k = np.clip((s["buyer_space"] - p.Q) / spread, 0, k)
    short = spread * normal_loss(k)
    figures |= {"safety_factor": k, "safety_stock": k * spread, "lead_time": L}
    figures |= {"reorder_point": D * L + k * spread, "fill_rate": 1 - short / (D * T)}
    each_order = s.get("shortage_cost", 0) * short + np.interp(p.saved, years, costs)
    return s["h_b"] * k * spread + each_order / T


def _material(s, p, rho, figures):
    batch = p.n * p.Q
    ordering = s["material_order_cost"] * p.f / batch
    holding = s["material_holding_cost"] * batch * rho / 2
    j = np.floor(0.5 + np.sqrt(0.25 + holding / ordering)) if p.j is None else p.j
    figures["material_orders"] = j
    return ordering * j + holding / j


def outcome(s, p):
    """What a policy costs, and how it stands to each limit. `s` has its defaults filled in."""
    n, Q, f, u = p.n, p.Q, p.f, usable(s, p.q)
    D, T = f * u, Q / f
    _, rho, psi, buyer_each, vendor_each, invested = reference.terms(s, p.q, D)
    S = s["S"]
    if (eta := s["setup_efficiency"]) and S:
        least = S * np.exp(-eta * np.maximum(s["investment_budget"] - invested, 0))
        S = np.clip(s["i"] * n * T / eta, least, S) if p.S is None else p.S
        invested = invested + np.log(s["S"] / S) / eta
    buyer, vendor, buyer_peak, vendor_peak = _stocks(s, p, rho, psi)
    loss = f * (buyer_each + vendor_each + s["unit_production_cost"]) + s["i"] * invested
    loss = loss + (s["F"] + S / n) / T + Q * (s["h_b"] * buyer + s["h_v"] * vendor)
    figures, slacks = {"interval": T, "investment": invested, "setup_cost": S}, {}
    if "l" in s:
        figures["price"] = price_at(s, D)
        loss = loss - D * figures["price"]
    if "demand_sd" in s:
        loss = loss + _uncertainty(s, p, D, T, figures)
    if "fill_rate" in s:
        slacks["fill_rate"] = (figures["fill_rate"] - s["fill_rate"]) / (1 - s["fill_rate"])
    if "backorder_cost" in s:
        both, most = s["h_b"] + s["backorder_cost"], np.maximum(1 - f / s["x"], 1e-100)
        w = most * s["h_b"] / both if p.w is None else p.w
        loss = loss + Q * u * (both * w * w / (2 * most) - s["h_b"] * w)
        figures["backlog"] = w * u * Q
    if "truck_cost" in s:
        figures["trucks"] = np.ceil(Q / s["truck_capacity"] * (1 - ROUNDING))
        loss = loss + s["truck_cost"] * figures["trucks"] / T
    if "freight_rates" in s:
        loss = loss + f * np.array(s["freight_rates"])[freight_bracket(s, Q), 1]
    if "material_order_cost" in s:
        loss = loss + _material(s, p, rho, figures)
    if s["buyer_space"] < np.inf:
        held = Q * buyer_peak + figures.get("safety_stock", 0)
        slacks["buyer_space"] = np.log(s["buyer_space"] / held)
    if s["vendor_space"] < np.inf:
        slacks["vendor_space"] = np.log(s["vendor_space"] / (Q * vendor_peak))
    return Outcome(loss, slacks, figures)


class Found(NamedTuple):
    loss: float
    policy: Policy


class Search:
    """One scenario's ranges, grids and polish."""

    def __init__(self, s):
        self.s, self.priced, self.polished = s, "l" in s, []
        top = min(s["P"], s["x"])
        least = s["q0"] * np.exp(-min(s["delta"] * min(s["investment_budget"], 1e99), 25))
        if self.priced:
            self.q_range, self.most_flow = (least, s["q0"]), min(top, self._flow_without_margin())
            reaches_capacity = self.most_flow == s["P"]
        else:
            full = 2 - 2 * s["D"] / top / (1 - s["alpha"] / 2)
            self.q_range = least, min(s["q0"], full)
            reaches_capacity = full <= s["q0"] and s["P"] <= s["x"]
        self.can_run_on = reaches_capacity and s["max_shipments"] == np.inf
        self.most_lots = 1e6 if s["max_shipments"] == np.inf else s["max_shipments"]
        self.tapers = tapers(s)
        self.years = cut_curve(s)[0]

    def _flow_without_margin(self):
        """Beyond it the price does not cover the cost of making and inspecting a unit."""
        s, demand = self.s, self.s["l"]
        if s["demand_curve"] == "isoelastic":
            demand *= max(s["unit_production_cost"] + s["c_i"], 1e-6) ** -s["m"]
        return demand / usable(s, s["q0"])

    def flow(self, q):
        return self.s["D"] / usable(self.s, q)

    def basins(self):
        """Starts from a grid over every decision: its dips in q and f, and its best choices."""
        s, (low, high) = self.s, self.q_range
        depths = np.linspace(0, 1, 9 if self.priced else 25) ** 3
        q = np.unique(np.maximum(high * np.exp(-10 * depths), low))[::-1].reshape(-1, 1, 1, 1, 1)
        falls = np.exp(-12 * np.linspace(0, 1, 22) ** 3).reshape(-1, 1, 1, 1)
        f = self.most_flow * falls if self.priced else self.flow(q)
        grid, loss = self.grid(q, f, np.geomspace(1, 3000, 16), sizes=12, steps=2)
        least = loss.min(axis=(2, 3, 4))
        around = np.pad(least, 1, constant_values=np.inf)
        dips = (least < around[:-2, 1:-1]) & (least <= around[2:, 1:-1])
        dips &= (least < around[1:-1, :-2]) & (least <= around[1:-1, 2:])
        cells = np.flatnonzero(dips)[np.argsort(least[dips])[:4]]
        inner = loss.reshape(least.size, -1)
        starts = [_pick(grid, loss, c * inner.shape[1] + inner[c].argmin()) for c in cells]
        starts += self.best_choices(grid, loss, 3)
        if self.can_run_on:
            q, f = (q, s["P"]) if self.priced else (high, self.flow(high))
            starts += self.best_choices(*self.grid(q, f, None, sizes=60, steps=4), 3)
        return starts

    def grid(self, q, f, counts, sizes, steps):
        """Policies on the axes (q, f, n, Q, lead time or taper), and their penalised losses."""
        s = self.s
        n = [ENDLESS] if counts is None else np.minimum(np.round(counts), self.most_lots)
        n = np.unique(n).reshape(-1, 1, 1)
        p = Policy(n, 1.0, q, f)
        if self.tapers:
            p = p._replace(taper=np.linspace(0, 1, 2 * steps + 1))
        elif len(self.years) > 1:
            marks = np.arange(len(self.years))
            p = p._replace(
                saved=np.interp(np.arange(marks[-1] * steps + 1) / steps, marks, self.years)
            )
        _, rho, psi, *_ = reference.terms(s, q, f * usable(s, q))
        buyer, vendor, buyer_peak, vendor_peak = _stocks(s, p, rho, psi)
        room = np.minimum(s["buyer_space"] / buyer_peak, s["vendor_space"] / vendor_peak)
        ordering = s["F"] + (s["S"] + s.get("material_order_cost", 0)) / n
        usual = np.minimum(np.sqrt(ordering * f / (s["h_b"] * buyer + s["h_v"] * vendor)), room)
        lots = [usual * np.geomspace(1 / 12, 8, sizes)[:, None]]
        if "truck_cost" in s:
            lots.append(np.ceil(lots[0] / s["truck_capacity"]) * s["truck_capacity"])
        lots += [size + 0 * usual for size, _ in s.get("freight_rates", ())[1:]]
        p = p._replace(Q=np.minimum(np.concatenate(lots, axis=-2), room))
        loss, slacks, _ = outcome(s, p)
        passed = sum(np.maximum(-slack - ROUNDING, 0) for slack in slacks.values())
        return p, loss + 10 * passed * (np.abs(loss) + ordering * f / p.Q)

    def choice(self, p):
        """What a polish cannot change, or would not: a row for each policy."""
        s = self.s
        figures = outcome(s, p).figures
        bracket = freight_bracket(s, p.Q) if "freight_rates" in s else 0
        orders = figures.get("material_orders", 0) * (p.n < ENDLESS)
        cuts = np.searchsorted(self.years, p.saved) + np.searchsorted(self.years, p.saved, "right")
        whole = p.n, figures.get("trucks", 0), bracket, orders, cuts
        return np.column_stack(np.broadcast_arrays(*whole))

    def best_choices(self, grid, loss, count):
        """The best policy of the grid for each of its best few choices."""
        best = np.argpartition(loss.ravel(), min(3000, loss.size - 1))[:3000]
        best = best[np.argsort(loss.flat[best])]
        firsts = np.unique(self.choice(_pick(grid, loss, best)), axis=0, return_index=True)[1]
        return [_pick(grid, loss, best[i]) for i in np.sort(firsts)[:count]]

    def ranges(self, p):
        """The decisions to polish, in the stretch around `p` where the cost has no step."""
        s, low, high = self.s, p.Q / 1e4, p.Q * 1e4
        if "truck_cost" in s:
            full = outcome(s, p).figures["trucks"] * s["truck_capacity"]
            low, high = max(low, (full - s["truck_capacity"]) * (1 + 3 * ROUNDING)), full
        if "freight_rates" in s:
            breaks = [size for size, _ in s["freight_rates"]] + [np.inf]
            at = freight_bracket(s, p.Q)
            low, high = max(low, breaks[at]), min(high, breaks[at + 1] * (1 - 3 * ROUNDING))
        ranges, stops = {"Q": (low, high)}, p.n < ENDLESS
        if stops or self.priced:
            ranges["q"] = self.q_range
        if stops and self.priced:
            ranges["f"] = self.most_flow * 1e-12, self.most_flow
        if stops and self.tapers and p.n > 1:
            ranges["taper"] = 0.0, 1.0
        # Under a limit the best k has a kink, on which SLSQP would stall.
        if "fill_rate" in s or ("shortage_cost" in s and s["buyer_space"] < np.inf):
            ranges["k"] = 0.0, 9.0
        return {name: ends for name, ends in ranges.items() if ends[0] < ends[1]}

    def polish(self, p):
        """The best policy near `p`. One that ends a cut is tried with that cut and the next."""
        s, ranges = self.s, self.ranges(p)
        if "k" in ranges:
            p = p._replace(k=outcome(s, p._replace(k=None)).figures["safety_factor"])
        cuts = zip(self.years[:-1], self.years[1:], strict=True)
        stretches = [ranges | {"saved": cut} for cut in cuts if cut[0] <= p.saved <= cut[1]]
        found = min((self.descend(p, r) for r in stretches or [ranges]), key=_loss)
        self.polished.append(found)
        return found

    def descend(self, start, ranges):
        s, names, seen = self.s, list(ranges), {}
        if not names:
            return self.checked(start)
        logs = np.isin(names, ["Q", "q", "f"])
        units = np.array([self.years[-1] if name == "saved" else 1 for name in names])
        least, most = np.transpose(list(ranges.values()))

        def packed(values):
            return np.where(logs, np.log(np.where(logs, values, 1)), values / units)

        def policy(z):
            values = np.where(logs, np.exp(z), z * units)
            values = np.where(z <= low, least, np.where(z >= high, most, values))
            p = start._replace(**dict(zip(names, values.T, strict=True)))
            return p if self.priced else p._replace(f=self.flow(p.q))

        low, high = packed(least), packed(most)
        steps = 1e-6 * np.vstack([np.zeros(len(names)), np.eye(len(names)), -np.eye(len(names))])
        scale = abs(outcome(s, start).loss) + s["F"] * start.f / start.Q

        def at(z):
            """The loss and the slacks, and their slopes, from one call."""
            if (key := z.tobytes()) not in seen:
                points = np.clip(np.clip(z, low, high) + steps, low, high)
                loss, slacks, _ = outcome(s, policy(points))
                rows = np.array(np.broadcast_arrays(loss / scale, *slacks.values()))
                ahead, behind = slice(1, len(z) + 1), slice(len(z) + 1, None)
                widths = np.diag(points[ahead] - points[behind])
                seen[key] = rows[:, 0], (rows[:, ahead] - rows[:, behind]) / widths
            return seen[key]

        z = np.clip(packed(np.array([getattr(start, name) for name in names])), low, high)
        limits = {"type": "ineq", "fun": lambda z: at(z)[0][1:], "jac": lambda z: at(z)[1][1:]}
        minimize(
            lambda z: (at(z)[0][0], at(z)[1][0]),
            z,
            jac=True,
            method="SLSQP",
            bounds=list(zip(low, high, strict=True)),
            constraints=[limits] if len(at(z)[0]) > 1 else [],
            options={"ftol": 1e-12, "maxiter": 80},
        )
        # SLSQP can end outside a limit, so take the best point seen that is inside.
        best = min(seen, key=lambda z: (seen[z][0][1:].min(initial=0) < -1e-10, seen[z][0][0]))
        return self.checked(policy(np.frombuffer(best)))

    def checked(self, p):
        loss, slacks, _ = outcome(self.s, p)
        return Found(float(loss) if min(slacks.values(), default=0) >= -1e-10 else np.inf, p)

    def refine(self, best):
        """Polish the best choices at this q and f, then walk in n, until neither gains."""
        while True:
            before, p = best.loss, best.policy
            counts = np.r_[1:25, np.geomspace(25, 1e5, 25), np.maximum(p.n + np.r_[-12:13], 1)]
            # Fine enough to meet each count of trucks, up to 200.
            sizes = int(np.clip(5 * p.Q / self.s.get("truck_capacity", np.inf), 100, 1000))
            grid = self.grid(p.q, p.f, counts if p.n < ENDLESS else None, sizes, steps=5)
            best = min([best, *map(self.polish, self.best_choices(*grid, 6))], key=_loss)
            if best.policy.n < ENDLESS:
                best = self.walk(self.walk(best, 1), -1)
            if not best.loss < before - 1e-9 * abs(best.loss):
                return best

    def walk(self, best, way):
        step = 1
        while step:
            n, found = best.policy.n + way * step, best
            if 1 <= n <= self.most_lots:
                found = self.polish(best.policy._replace(n=n))
            gains = found.loss < best.loss - 1e-11 * abs(found.loss)
            best, step = (found, 2 * step) if gains else (best, step // 4)
        return best


def _loss(found):
    return found.loss


def _pick(grid, loss, index):
    at = np.unravel_index(index, loss.shape)
    return Policy(*(v if v is None else np.broadcast_to(v, loss.shape)[at] for v in grid))


def brute_force(scenario):
    """The least loss, which is inf if nothing is feasible, and the n, Q, q and f that have it."""
    search = Search(DEFAULTS | scenario)
    if search.q_range[0] > search.q_range[1]:
        return {"loss": np.inf}
    places = []
    for found in sorted(map(search.polish, search.basins()), key=_loss):
        p = found.policy
        place = np.array([np.log(p.f), np.log(p.q + 1e-9) / 10, p.n == ENDLESS])
        if len(places) < 3 and all(np.abs(place - other).max() > 0.05 for other in places):
            places.append(place)
            search.refine(found)
    loss, p = min(search.polished, key=_loss)
    if loss == np.inf:
        return {"loss": loss}
    if search.priced and loss >= 0:
        return {"loss": 0.0}
    return {"loss": loss} | {name: float(getattr(p, name)) for name in ("n", "Q", "q", "f")}


def audit(scenario, result):
    """The true loss of a Result's policy, and the faults that the Result has in itself."""
    s, r = DEFAULTS | scenario, result
    endless, u = r.status == "continuous", usable(s, r.defect_bound)
    if endless != (r.shipments is None):
        return np.inf, [f"{r.status} with {r.shipments} shipments"]
    p = Policy(ENDLESS if endless else r.shipments, r.shipment_size, r.defect_bound, r.demand / u)
    p = p._replace(k=r.safety_factor, S=r.setup_cost, j=r.material_orders)
    rho, lowest_q = p.f / s["P"], s["q0"] * (s["delta"] == 0)
    slacks = {"capacity": 1 - rho, "inspection": 1 - p.f / s["x"], "k >= 0": p.k or 0}
    slacks["the range of q"] = min(s["q0"] - p.q, p.q - lowest_q) / (s["q0"] or 1)
    slacks["the range of S"] = (s["S"] - p.S) / (s["S"] or 1)
    slacks["max_shipments"] = s["max_shipments"] - p.n
    slacks["the demand"] = -abs(r.demand / s.get("D", r.demand) - 1)
    if endless:
        slacks["full use of the line"] = rho - 1
    if "demand_sd" in s:
        p = p._replace(saved=s["lead_time"] + s["lead_time_per_unit"] * p.Q - r.lead_time)
        slacks["the cuts"] = min(p.saved, cut_curve(s)[0][-1] - p.saved) / (s["lead_time"] or 1)
    if "backorder_cost" in s:
        p = p._replace(w=r.backlog / (u * p.Q))
        slacks["the range of the backlog"] = min(p.w, 1 - p.f / s["x"] - p.w)
    if s["shipment_policy"] != "equal" and not endless:
        p = p._replace(sizes=np.array(r.shipment_sizes))
        slacks |= _schedule_slacks(s, p, rho)
    loss, limits, figures = outcome(s, p)
    slacks |= limits
    slacks["investment_budget"] = (s["investment_budget"] - figures["investment"]) / max(
        figures["investment"], 1
    )
    faults = [f"{name} is missed by {-by:.1e}" for name, by in slacks.items() if not by >= -1e-6]
    if endless:
        figures.pop("material_orders", None)
    for name, value in (figures | {"objective": -loss if "l" in s else loss}).items():
        given = getattr(r, name)
        if given is None or not abs(given - value) <= 1e-7 * abs(value) + 1e-6:
            faults.append(f"{name} is given as {given!r}, but is {float(value)!r}")
    return float(loss), faults


def _schedule_slacks(s, p, rho):
    sizes, sent = p.sizes, np.cumsum(p.sizes)
    ready = sent[:-1] - rho * (sent[1:] - sizes[0])
    slacks = {
        "a size for each lot": -abs(len(sizes) - p.n),
        "the mean size": -abs(sizes.mean() / p.Q - 1),
        "each lot's being ready": (ready / sent[:-1]).min(initial=0),
    }
    if s["shipment_policy"] == "consignment":
        slacks["equal lots"] = -np.ptp(sizes) / p.Q
    if s["shipment_policy"] == "geometric" and len(sizes) > 1:
        ratios = sizes[1:] / sizes[:-1]
        slacks["one ratio, of 1 or more"] = min(-np.ptp(ratios), ratios.min() - 1)
    return slacks


def judge(scenario, result, best):
    """What is wrong with a Result, in words, given the brute force's answer."""
    sign = -1 if "l" in scenario else 1
    if result.status == "unprofitable":
        loss, faults = 0.0, []
        if sign == 1 or result.objective != 0 or result.demand != 0:
            faults.append("unprofitable, but with a demand or an objective")
    elif result.status in ("optimal", "continuous"):
        loss, faults = audit(scenario, result)
    else:
        return [f"the status is {result.status}"]
    if not loss <= best["loss"] + 1e-6 * abs(best["loss"]):
        faults.append(f"a loss of {loss:.10g} is worse than the brute force's {best}")
    # The brute force may pass a limit by 1e-10.
    if result.bound is not None and sign * result.bound > best["loss"] + 1e-9 * abs(best["loss"]):
        faults.append(f"the bound {result.bound!r} passes the brute force's {best}")
    return faults
