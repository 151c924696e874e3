"""A brute force for any mixture of the parts. Shares no code with the package.

A coarse grid over every decision finds the basins. A fine grid in each ranks the whole-number
choices, and SLSQP polishes the best of those. Scenarios are dicts under the paper's symbols.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from tests.field_formulas import (
    DEFAULTS,
    ENDLESS,
    ROUNDING,
    Policy,
    allowance,
    best_backlog,
    buyer_stock,
    capacity_moves,
    cut_curve,
    freight_bracket,
    full_flow,
    holding_cost,
    interval,
    is_uncertain,
    load,
    outcome,
    pace,
    stocks,
    tapers,
    usable,
)

LEEWAY = 1e-10  # By how much a polished policy may pass a limit.


class Found(NamedTuple):
    loss: float
    policy: Policy
    passed: float = 0.0  # By how much it passes a limit, if the loss is inf.


class Search:
    """One scenario's ranges, grids and polish."""

    def __init__(self, s):
        # A tight cap has a high shadow price, so even the leeway would gain too much.
        s = s | {"carbon_cap": s["carbon_cap"] * (1 - LEEWAY)}
        self.s, self.priced, self.polished = s, "l" in s, []
        self.capped, self.pack = s["carbon_cap"] < np.inf, s.get("pack_size")
        least = s["q0"] * np.exp(-min(s["delta"] * min(s["investment_budget"], 1e99), 25))
        if self.priced:
            line = 1 / pace(s, least) if pace(s, least) else np.inf
            self.q_range = least, s["q0"]
            self.most_flow = min(line, s["x"], self._flow_without_margin())
            reaches_capacity = self.most_flow == line < np.inf
        else:
            full = self._highest_q(lambda q: pace(s, q))
            inspected = self._highest_q(lambda q: 1 / s["x"])
            self.q_range = least, min(s["q0"], full, inspected)
            reaches_capacity = full <= min(s["q0"], inspected)
        self.moving = capacity_moves(s)
        self.can_run_on = reaches_capacity and not self.moving and s["max_shipments"] == np.inf
        # What the vendor makes and cannot ship decays, so then the line need not be full.
        self.always_runs_on = s["vendor_decay_rate"] > 0 and s["max_shipments"] == np.inf
        self.most_lots = 1e6 if s["max_shipments"] == np.inf else s["max_shipments"]
        self.tapers = tapers(s)
        self.years = cut_curve(s)[0]

    def _highest_q(self, years):
        """Where demand takes all of a station's time. Its years for a unit are linear in q."""
        at_0, at_1 = (usable(self.s, q) - self.s["D"] * years(q) for q in (0, 1))
        return at_0 / (at_0 - at_1) if at_0 > at_1 else np.copysign(np.inf, at_0)

    def _flow_without_margin(self):
        """Beyond it the price does not cover the cost of making and inspecting a unit."""
        s, demand = self.s, self.s["l"]
        if s["demand_curve"] == "isoelastic":
            takings = 1 + s["interest_earned"] * s["credit_period"]
            demand *= max((s["unit_production_cost"] + s["c_i"]) / takings, 1e-6) ** -s["m"]
        return demand / usable(s, s["q0"])

    def flow(self, q):
        return self.s["D"] / usable(self.s, q)

    @cached_property
    def full_lots(self):
        """The least and the largest Q that can just fill the line."""
        if self.priced:
            return 0, np.inf

        def filling(q):
            def over(log_Q):
                return load(self.s, Policy(1, np.exp(log_Q), q, self.flow(q))) - 1

            if over(-20) >= 0 or over(60) <= 0:
                return np.exp(-20 if over(-20) >= 0 else 60)
            return np.exp(brentq(over, -20, 60, xtol=1e-15, maxiter=500))

        return filling(self.q_range[1]), filling(self.q_range[0])

    def q_follows(self, p):
        return p.full and not self.priced and self.full_lots[0] < self.full_lots[1]

    def settled(self, p):
        """With the f that follows from the rest. On a full line and a fixed demand, q does too."""
        if self.priced:
            return p._replace(f=full_flow(self.s, p.Q, p.q)) if p.full else p
        if self.q_follows(p):
            # Newton's method on 1 - 1 / load, which is nearly linear in q.
            q = self.q_range[1]
            for _ in range(7):
                here, ahead = (
                    pace(self.s, x) * (1 - 1 / load(self.s, p._replace(q=x, f=self.flow(x))))
                    for x in (q, q + 1e-6)
                )
                q = np.clip(q - 1e-6 * here / np.maximum(ahead - here, 1e-100), *self.q_range)
            p = p._replace(q=q)
        return p._replace(f=self.flow(p.q))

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
        if self.always_runs_on:
            starts += self.best_choices(*self.grid(q, f, None, sizes=30, steps=1), 3)
        if self.can_run_on or self.moving:
            q, f = (q, 1 / pace(s, q)) if self.priced else (high, self.flow(high))
            counts = None if s["max_shipments"] == np.inf else np.geomspace(1, self.most_lots, 8)
            starts += self.best_choices(*self.grid(q, f, counts, 60, 4, full=self.moving), 3)
        return starts

    def grid(self, q, f, counts, sizes, steps, full=False):
        """Policies on the axes (q, f, n, Q, lead time or taper), and their penalised losses."""
        s = self.s
        n = [ENDLESS] if counts is None else np.minimum(np.round(counts), self.most_lots)
        n = np.unique(n).reshape(-1, 1, 1)
        p = Policy(n, 1.0, q, f, full=full)
        if self.tapers:
            p = p._replace(taper=np.linspace(0, 1, 2 * steps + 1))
        elif len(self.years) > 1:
            marks = np.arange(len(self.years))
            p = p._replace(
                saved=np.interp(np.arange(marks[-1] * steps + 1) / steps, marks, self.years)
            )
        rho = np.minimum(f * pace(s, q), 1)
        buyer, vendor, buyer_peak, vendor_peak = stocks(s, p, rho, buyer_stock(s, q, f))
        room = np.minimum(s["buyer_space"] / buyer_peak, s["vendor_space"] / vendor_peak)
        ordering = s["F"] + (s["S"] + s.get("material_order_cost", 0)) / n
        ordering = ordering + s["carbon_price"] * (
            s["emissions_per_shipment"] + s["emissions_per_setup"] / n
        )
        holding = _keeping(s, "buyer") * buyer + _keeping(s, "vendor") * np.maximum(vendor, 0)
        usual = np.minimum(np.sqrt(ordering * f / holding), room)
        lots = [usual * np.geomspace(1 / 12, 8, sizes)[:, None]]
        if "truck_cost" in s:
            lots.append(np.ceil(lots[0] / s["truck_capacity"]) * s["truck_capacity"])
        lots += [size + 0 * usual for size, _ in s.get("freight_rates", ())[1:]]
        Q = np.minimum(np.concatenate(lots, axis=-2), room)
        Q = np.maximum(np.clip(Q, *self.full_lots) if full else Q, s["min_shipment_size"])
        p = p._replace(Q=np.concatenate(self.whole_packs(Q), axis=-2) if self.pack else Q)
        p = self.settled(p) if full else p
        loss, slacks = self.standing(p)
        passed = sum(np.maximum(-slack - ROUNDING, 0) for slack in slacks.values())
        return p, loss + 10 * passed * (np.abs(loss + allowance(s)) + ordering * f / p.Q)

    def whole_packs(self, Q):
        """The lots on either side of Q that the buyer may order."""
        fewest = max(np.ceil(self.s["min_shipment_size"] / self.pack * (1 - ROUNDING)), 1)
        sides = np.floor(Q / self.pack * (1 + ROUNDING)), np.ceil(Q / self.pack * (1 - ROUNDING))
        return [np.maximum(packs, fewest) * self.pack for packs in sides]

    def standing(self, p):
        """The loss and the slacks. A line that is to be full must also have no time to spare."""
        loss, slacks, _ = outcome(self.s, p)
        if self.moving:
            # Other lines get no leeway, which a high shadow price would turn into a gain.
            spare = slacks["capacity"]
            slacks["capacity"] = -np.abs(spare) if p.full else spare - LEEWAY
            # On a full line Q or f follows from the rest, so it can leave its range.
            if p.full and self.s["min_shipment_size"]:
                slacks["minimum"] = np.log(p.Q / self.s["min_shipment_size"])
            if p.full and self.s["x"] < np.inf:
                slacks["inspection"] = np.log(self.s["x"] / p.f)
        return loss, slacks

    def is_stuck_at_capacity(self, p):
        """The cost has a kink there, so SLSQP only creeps. On a full line it has none."""
        return self.moving and not p.full and load(self.s, p) > 1 - 1e-6

    def filled(self, p):
        n = ENDLESS if self.s["max_shipments"] == np.inf else p.n
        return self.settled(p._replace(n=n, Q=np.clip(p.Q, *self.full_lots), full=True))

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
        s = self.s
        low, high = max(p.Q / 1e4, s["min_shipment_size"]), p.Q * 1e4
        if "truck_cost" in s:
            full = outcome(s, p).figures["trucks"] * s["truck_capacity"]
            low, high = max(low, (full - s["truck_capacity"]) * (1 + 3 * ROUNDING)), full
        if p.full:
            low, high = max(low, self.full_lots[0]), min(high, self.full_lots[1])
        if "freight_rates" in s:
            breaks = [size for size, _ in s["freight_rates"]] + [np.inf]
            at = freight_bracket(s, p.Q)
            low, high = max(low, breaks[at]), min(high, breaks[at + 1] * (1 - 3 * ROUNDING))
        ranges, stops = {"Q": (low, high)}, p.n < ENDLESS
        if (stops or self.priced or self.moving) and not self.q_follows(p):
            ranges["q"] = self.q_range
        if (stops or self.moving) and self.priced and not p.full:
            ranges["f"] = self.most_flow * 1e-12, self.most_flow
        if stops and self.tapers and p.n > 1:
            ranges["taper"] = 0.0, 1.0
        # Under a limit the best k has a kink, on which SLSQP would stall.
        # Nor do the best k and w know of the cap.
        limited = "fill_rate" in s or s["buyer_space"] < np.inf or self.capped
        if is_uncertain(s) and "safety_factor" not in s and limited:
            ranges["k"] = 0.0, 9.0 if s["demand_distribution"] == "normal" else 1e6
        if "backorder_cost" in s and self.capped:
            ranges["w"] = 0.0, 1.0
        return {name: ends for name, ends in ranges.items() if ends[0] < ends[1]}

    def polish(self, p, keep_packs=False):
        """The best policy near `p`. Packs are first taken as divisible, and then rounded."""
        if not self.pack:
            found = self.over_cuts(p, self.ranges(p))
        elif keep_packs:
            ranges = self.ranges(p)
            ranges.pop("Q", None)
            found = self.over_cuts(self.settled(p), ranges)
        else:
            near = self.over_cuts(p, self.ranges(p)).policy
            lots = sorted(set(self.whole_packs(near.Q)))
            return min((self.polish(near._replace(Q=Q), keep_packs=True) for Q in lots), key=_loss)
        self.polished.append(found)
        return found

    def over_cuts(self, p, ranges):
        """A policy that ends a cut is tried with that cut and the next."""
        if "k" in ranges:
            p = p._replace(k=outcome(self.s, p._replace(k=None)).figures["safety_factor"])
        if "w" in ranges:
            p = p._replace(w=best_backlog(self.s, p.f))
        cuts = zip(self.years[:-1], self.years[1:], strict=True)
        stretches = [ranges | {"saved": cut} for cut in cuts if cut[0] <= p.saved <= cut[1]]
        # With no lead time left the slope in the cut is endless, and SLSQP moves nothing else.
        if p.saved == self.years[-1]:
            stretches.append(ranges)
        return min((self.descend(p, r) for r in stretches or [ranges]), key=_loss)

    def descend(self, start, ranges):
        s, names, seen = self.s, list(ranges), {}
        if not names:
            return self.checked(start)
        logs = np.isin(names, ["Q", "q", "f"])
        scales = {"saved": self.years[-1]}
        if s["demand_distribution"] == "worst_case" and "k" in ranges:
            scales["k"] = max(start.k, 1)
        units = np.array([scales.get(name, 1) for name in names])
        least, most = np.transpose(list(ranges.values()))

        def packed(values):
            return np.where(logs, np.log(np.where(logs, values, 1)), values / units)

        def policy(z):
            values = np.where(logs, np.exp(np.where(logs, z, 0)), z * units)
            values = np.where(z <= low, least, np.where(z >= high, most, values))
            return self.settled(start._replace(**dict(zip(names, values.T, strict=True))))

        low, high = packed(least), packed(most)
        steps = 1e-6 * np.vstack([np.zeros(len(names)), np.eye(len(names)), -np.eye(len(names))])
        scale = abs(outcome(s, start).loss + allowance(s)) + s["F"] * start.f / start.Q

        def at(z):
            """The loss and the slacks, and their slopes, from one call."""
            if (key := z.tobytes()) not in seen:
                points = np.clip(np.clip(z, low, high) + steps, low, high)
                loss, slacks = self.standing(policy(points))
                if start.full:
                    del slacks["capacity"]  # It is 0 throughout, so its slope is noise.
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
        # SLSQP can end outside a limit, so take the best point seen that is inside, or nearest.
        best = min(seen, key=lambda z: (-seen[z][0][1:].min(initial=-LEEWAY), seen[z][0][0]))
        return self.checked(policy(np.frombuffer(best)))

    def checked(self, p):
        loss, slacks = self.standing(p)
        passed = -min(slacks.values(), default=0)
        return Found(float(loss), p) if passed <= LEEWAY else Found(np.inf, p, passed)

    def refine(self, best):
        """Polish the best choices at this q and f, then walk in n, until neither gains."""
        while True:
            if self.is_stuck_at_capacity(best.policy):
                best = self.polish(self.filled(best.policy))
            before, p = best.loss, best.policy
            counts = np.r_[1:25, np.geomspace(25, 1e5, 25), np.maximum(p.n + np.r_[-12:13], 1)]
            # Fine enough to meet each count of trucks, up to 200.
            sizes = int(np.clip(5 * p.Q / self.s.get("truck_capacity", np.inf), 100, 1000))
            grid = self.grid(p.q, p.f, counts if p.n < ENDLESS else None, sizes, 5, p.full)
            # At one q and f, a grid ranks the choices under a cap only roughly.
            starts = self.best_choices(*grid, 12 if self.capped else 6)
            if self.always_runs_on and p.n < ENDLESS:
                starts.append(p._replace(n=ENDLESS))
            best = min([best, *map(self.polish, starts)], key=_loss)
            if best.policy.n < ENDLESS:
                best = self.walk(self.walk(best, 1), -1)
            if self.pack and best.policy.n < ENDLESS:
                best = min([best, *self.other_packs(best.policy)], key=_loss)
            if not best.loss < before - 1e-9 * abs(best.loss):
                return best

    def other_packs(self, p):
        """The best n for this count of packs and the next ones: rounding makes a walk jagged."""
        here = round(p.Q / self.pack)
        for Q in sorted({self.whole_packs((here + by) * self.pack)[0] for by in (-1, 0, 1)}):
            n = np.clip(np.round(p.n * p.Q / Q), 1, self.most_lots)
            found = self.polish(p._replace(n=n, Q=Q), keep_packs=True)
            yield self.walk(self.walk(found, 1, keep_packs=True), -1, keep_packs=True)

    def walk(self, best, way, keep_packs=False):
        step = 1
        while step and not self.is_stuck_at_capacity(best.policy):
            n, found = best.policy.n + way * step, best
            if 1 <= n <= self.most_lots:
                found = self.polish(best.policy._replace(n=n), keep_packs)
            gains = found.loss < np.inf and found.loss < best.loss - 1e-11 * abs(found.loss)
            # A tight cap may leave only a few n, which a walk from outside must find.
            gains = gains or (self.capped and 0 < found.passed < best.passed * (1 - 1e-4))
            best, step = (found, 2 * step) if gains else (best, step // 4)
        return best


def _keeping(s, party):
    """Roughly what a unit in stock costs a year, with what spoils."""
    lost = s[f"{party}_spoilage_cost"] + s["unit_production_cost"]
    return holding_cost(s, party) + s[f"{party}_decay_rate"] * lost


def _loss(found):
    return found.loss, found.passed


def _pick(grid, loss, index):
    at = np.unravel_index(index, loss.shape)
    values = (v if v is None else np.broadcast_to(v, loss.shape)[at] for v in grid)
    return Policy(*values)._replace(full=grid.full)


def brute_force(scenario):
    """The least loss, which is inf if nothing is feasible, and its n, Q, q and f, as in Policy."""
    search = Search(DEFAULTS | scenario)
    if search.q_range[0] > search.q_range[1]:
        return {"loss": np.inf}
    places = []
    for found in sorted(map(search.polish, search.basins()), key=_loss):
        p = found.policy
        place = np.array([np.log(p.f), np.log(p.q + 1e-9) / 10, p.n == ENDLESS, p.full])
        if len(places) < 3 + search.moving and all(
            np.abs(place - other).max() > 0.05 for other in places
        ):
            places.append(place)
            search.refine(found)
    loss, p, _ = min(search.polished, key=_loss)
    if loss == np.inf:
        return {"loss": loss}
    if search.priced and loss >= -allowance(search.s):
        return {"loss": 0.0 - allowance(search.s)}
    return {"loss": loss} | {name: float(getattr(p, name)) for name in ("n", "Q", "q", "f")}


def audit(scenario, result):
    """The true loss of a Result's policy, and the faults that the Result has in itself."""
    s, r = DEFAULTS | scenario, result
    endless, u = r.status == "continuous", usable(s, r.defect_bound)
    if endless != (r.shipments is None):
        return np.inf, [f"{r.status} with {r.shipments} shipments"]
    p = Policy(ENDLESS if endless else r.shipments, r.shipment_size, r.defect_bound, r.demand / u)
    p = p._replace(k=r.safety_factor, S=r.setup_cost, j=r.material_orders)
    rho, f, lowest_q = load(s, p), p.Q / interval(s, p), 0 if s["delta"] else s["q0"]
    slacks = {"capacity": 1 - rho, "inspection": 1 - f / s["x"], "k >= 0": p.k or 0}
    slacks["min_shipment_size"] = 1 - s["min_shipment_size"] / p.Q
    slacks["the range of q"] = min(s["q0"] - p.q, p.q - lowest_q) / (s["q0"] or 1)
    slacks["the range of S"] = (s["S"] - p.S) / (s["S"] or 1)
    slacks["max_shipments"] = s["max_shipments"] - p.n
    slacks["the demand"] = -abs(r.demand / s.get("D", r.demand) - 1)
    if endless and not s["vendor_decay_rate"]:
        slacks["full use of the line"] = rho - 1
    if is_uncertain(s):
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
    if "pack_size" in s and not abs(figures["packs"] * s["pack_size"] / p.Q - 1) <= 1e-12:
        faults.append(f"a lot of {p.Q!r} is no whole number of packs")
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
        loss, faults = -allowance(DEFAULTS | scenario), []
        if sign == 1 or not abs(result.objective + loss) <= -1e-12 * loss or result.demand != 0:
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
