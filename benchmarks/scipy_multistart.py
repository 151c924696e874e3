"""The baseline for a table with one part: what a careful user would write for one row with SciPy.

The cost is in plain floats, with the backlog and the safety factor for a shortage cost solved out.
From each start SLSQP descends with fractional counts, and then branches on them. Each freight
rate, and the line that never stops, is a problem of its own. It knows no limits.
"""

import math
import random
from collections.abc import Iterator
from itertools import pairwise
from statistics import NormalDist

from scipy.optimize import minimize

NORMAL = NormalDist()
COUNTS = ("trucks", "n", "j")
Ranges = dict[str, tuple[float, float]]  # Of logarithms, bar k, the cuts and the taper.


def normal_loss(k: float) -> float:
    return NORMAL.pdf(k) - k * NORMAL.cdf(-k)


def lots(policy: str, n: float, rho: float, taper: float) -> tuple[float, float]:
    """The first lot and sum(Q_j^2) / B, over the mean lot. The last is rho^-steps first lots."""
    steps, fall = n**taper - 1, -math.log(rho) if rho else 0
    if steps * fall < 1e-12:
        return 1, 1
    if policy == "geometric":
        growing, last, each = n, 1.0, fall * steps / (n - 1)
    else:
        growing, last, each = steps // 1 + 1, math.exp(-fall * (steps % 1)), fall
    total = last * math.expm1(-growing * each) / math.expm1(-each) + n - growing
    squares = last**2 * math.expm1(-2 * growing * each) / math.expm1(-2 * each) + n - growing
    return math.exp(-fall * steps) * n / total, squares * n / total**2


def uncertainty(s: dict, v: dict, Q: float) -> tuple[float, float]:
    """The spread of demand in the lead time, and what the cuts cost for each shipment."""
    L, cost = s["lead_time"] + s.get("lead_time_per_unit", 0) * Q, 0.0
    for index, (years, each) in enumerate(s.get("lead_time_cuts", ())):
        L, cost = L - years * v[f"cut {index}"], cost + years * each * v[f"cut {index}"]
    return s["demand_sd"] * math.sqrt(max(L, 0)), cost


def loss(s: dict, v: dict, rate: float) -> float:
    """Cost less revenue. Without an n, the line never stops."""
    q, Q, h_b = math.exp(v["q"]), math.exp(v["Q"]), s["h_b"]
    g, e1, e2 = q / 2, s["alpha"] / 2, s["beta"] / 2
    u = (1 - g) * (1 - e1)
    f = math.exp(v["f"]) if "f" in v else s["D"] / u
    rho, T = min(f / s["P"], 1), Q / f
    n, idle = (math.exp(v["n"]), 1 - rho) if "n" in v else (1e30, 0)
    squares = (1 - q + q * q / 3) * (1 - s["alpha"] + s["alpha"] ** 2 / 3)
    psi = f / s["x"] * ((1 - g) * e1 + g * (1 - e2))
    psi += (squares + 2 * e2 * (1 - e1) * (g - q * q / 3)) / (2 * u)
    first, square = lots(s["shipment_policy"], n, rho, v["taper"]) if "taper" in v else (1, 1)
    buyer, vendor = psi * square, rho * first + (n * idle - square) / 2
    each_lot = s["F"] + s["S"] / n
    each_unit = s["c_i"] + s["c_w"] * g + s["c_r"] * (1 - g) * e1 + (s["c_ab"] + s["c_av"]) * g * e2
    total = f * (each_unit + rate + s.get("unit_production_cost", 0))
    total += s["i"] * math.log(s["q0"] / q) / s["delta"]
    if "delayed_shipments" in s:
        late = min(s["delayed_shipments"], n - 1)
        kept = rho / 2 + idle * late * (late + 1) / (2 * n)
        buyer, vendor = buyer + vendor - kept, kept
    elif "backorder_cost" in s:
        buyer -= u * (1 - f / s["x"]) * h_b / (2 * (h_b + s["backorder_cost"]))
    elif "trucks" in v:
        each_lot += s["truck_cost"] * math.exp(v["trucks"])
    elif "j" in v:
        batch = n * Q / math.exp(v["j"])
        total += s["material_order_cost"] * f / batch + s["material_holding_cost"] * batch * rho / 2
    elif "material_order_cost" in s:
        total += math.sqrt(2 * s["material_order_cost"] * f * s["material_holding_cost"])
    elif "demand_sd" in s:
        spread, cuts = uncertainty(s, v, Q)
        k = v.get("k", s.get("safety_factor"))
        if k is None:
            k = -NORMAL.inv_cdf(min(h_b * T / s["shortage_cost"], 0.5))
            each_lot += s["shortage_cost"] * spread * normal_loss(k)
        total, each_lot = total + h_b * k * spread, each_lot + cuts
    elif s.get("demand_curve") == "isoelastic":
        total -= f * u * (s["l"] / (f * u)) ** (1 / s["m"])
    elif s.get("demand_curve") == "exponential":
        total -= f * u * math.log(s["l"] / (f * u)) / s["m"]
    return total + each_lot / T + Q * (h_b * buyer + s["h_v"] * vendor)


def slack(s: dict, v: dict) -> float:
    """Of the trucks' capacity, or else of the fill rate."""
    if "trucks" in v:
        return v["trucks"] + math.log(s["truck_capacity"]) - v["Q"]
    Q, u = math.exp(v["Q"]), (1 - math.exp(v["q"]) / 2) * (1 - s["alpha"] / 2)
    return 1 - uncertainty(s, v, Q)[0] * normal_loss(v["k"]) / ((1 - s["fill_rate"]) * Q * u)


def problems(s: dict) -> Iterator[tuple[Ranges, float]]:
    """The ranges of each smooth problem, and its freight rate."""
    top = min(s["P"], s["x"])
    full = 2 - 2 * s["D"] / top / (1 - s["alpha"] / 2) if "D" in s else math.inf
    q = math.log(min(s["q0"], full))
    shared = {f"cut {index}": (0, 1) for index in range(len(s.get("lead_time_cuts", ())))}
    shared |= {"k": (0, 6)} if "fill_rate" in s else {}
    shared |= {"trucks": (0, 7)} if "truck_cost" in s else {}
    stops, runs_on = {"q": (q - 15, q), "n": (0, 9)}, {"q": (q, q)}
    stops |= {"taper": (0, 1)} if s.get("shipment_policy") in ("geometric", "free") else {}
    stops |= {"j": (0, 12)} if "material_order_cost" in s else {}
    if "l" in s:
        stops["f"] = math.log(top) - 25, math.log(top)
        runs_on = {"q": stops["q"], "f": (math.log(top), math.log(top))}
    can_run_on = top == s["P"] and (full <= s["q0"] or "l" in s)
    for (size, rate), (end, _) in pairwise([*s.get("freight_rates", [(0, 0)]), (1e9, 0)]):
        for own in [runs_on] * can_run_on + [stops]:
            yield shared | own | {"Q": (math.log(size or 1e-6), math.log(end))}, rate


def starting_point(s: dict, ranges: Ranges, shares: Iterator[float]) -> list[float]:
    """Around the economic lot size, where a share of one half is a sensible guess."""
    flow = math.log(s["D"]) if "D" in s else ranges["f"][1] - 3 * next(shares)
    lot = (math.log(2 * s["F"] / s["h_b"]) + flow) / 2
    likely = dict.fromkeys((*COUNTS, "k"), (0, 3)) | {"Q": (lot - 1, lot + 2), "f": (flow, flow)}
    likely["q"] = ranges["q"][1] - 3, ranges["q"][1]
    ends = (likely.get(name, (0, 1)) for name in ranges)
    return [low + (high - low) * next(shares) for low, high in ends]


def least_loss(s: dict, starts: int) -> float:
    best, roots = 0.0 if "l" in s else math.inf, set()

    def branch(ranges: Ranges, rate: float, z: list[float], root: bool = False) -> None:
        nonlocal best

        def named(z: list[float]) -> dict:
            return dict(zip(ranges, map(float, z), strict=True))

        z = [min(max(x, low), high) for x, (low, high) in zip(z, ranges.values(), strict=True)]
        size, limited = abs(loss(s, named(z), rate)), "trucks" in ranges or "k" in ranges
        found = minimize(
            lambda z: loss(s, named(z), rate) / size,
            z,
            method="SLSQP",
            bounds=list(ranges.values()),
            constraints=[{"type": "ineq", "fun": lambda z: slack(s, named(z))}] * limited,
            options={"ftol": 1e-11},
        )
        value, v = found.fun * size, named(found.x)
        if value >= best - 1e-8 * abs(value) or (limited and slack(s, v) < -1e-7):
            return
        if root and f"{value:.6e}" in roots:
            return
        roots.add(f"{value:.6e}")
        counts = {name: math.exp(v[name]) for name in COUNTS if name in v}
        name = next((name for name, x in counts.items() if abs(x - round(x)) > 1e-7 * x), None)
        if name is None:
            best = value
            return
        (low, high), below = ranges[name], math.floor(counts[name])
        sides = [(low, math.log(below)), (min(math.log(below + 1), high), high)]
        for side in sides[:: 1 if counts[name] - below < 0.5 else -1]:
            branch(ranges | {name: side}, rate, found.x)

    rng = random.Random(0)
    for start in range(starts):
        shares = iter(rng.random if start else lambda: 0.5, None)
        for ranges, rate in problems(s):
            branch(ranges, rate, starting_point(s, ranges, shares), root=True)
    return best
