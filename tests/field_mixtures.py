"""Seeded random mixtures of the parts.

Each part's values are drawn around the lot size and the cost of the chain without it, so that the
part moves the answer.
"""

import math
from typing import NamedTuple

import numpy as np


class Draw:
    """Random values, and a chain of equal lots that gives them their scale."""

    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)
        self.D, self.F, self.h_b = self.spread(200, 1e5), self.spread(5, 500), self.spread(0.5, 50)
        self.S, self.h_v = self.F * self.spread(1, 100), self.h_b * self.spread(0.2, 2)
        self.n = max(1, math.sqrt(2 * self.S * self.h_b / (self.F * self.h_v)))
        ordering, holding = self.F + self.S / self.n, self.h_b / 2 + self.h_v * self.n / 4
        self.Q = math.sqrt(ordering * self.D / holding)
        self.T, self.cost = self.Q / self.D, 2 * holding * self.Q
        self.unit_cost = self.cost / self.D

    def spread(self, low, high):
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def chance(self, share):
        return self.rng.random() < share

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))


def uncertain(d, **service):
    lead_time = d.T * d.spread(0.1, 3)
    safety = d.Q * d.spread(0.03, 0.8)
    s = {"demand_sd": safety / math.sqrt(lead_time), "lead_time": lead_time, **service}
    if d.chance(0.3):
        s["lead_time_per_unit"] = d.spread(0.1, 1) / d.D
    if d.chance(0.6):
        # Some cuts can take the whole lead time away.
        count, whole = d.whole(1, 3), d.chance(0.25)
        shares = d.rng.dirichlet(np.full(count + (not whole), 3))[:count]
        worth = d.h_b * safety * d.T / lead_time
        s["lead_time_cuts"] = [(lead_time * float(x), worth * d.spread(0.1, 5)) for x in shares]
    return s


def unit_freight(d):
    sizes = sorted(d.Q * d.spread(0.4, 5) for _ in range(d.whole(1, 4)))
    rates = [d.unit_cost * d.spread(0.2, 2)]
    for _ in sizes:
        rates.append(rates[-1] * d.spread(0.7, 0.99))
    return {"freight_rates": list(zip([0.0, *sizes], rates, strict=True))}


def isoelastic(d):
    """With little cost for each unit, the best is nearly always to sell all that can be made."""
    m, each = d.spread(1.3, 4), d.unit_cost * d.spread(1, 30)
    price = (each + d.unit_cost) * m / (m - 1) * d.spread(0.8, 1.2)
    return {"demand_curve": "isoelastic", "l": d.D * price**m, "m": m, "c_i": each}


def exponential(d):
    m = 1 / (d.unit_cost * d.spread(1, 30))
    return {"demand_curve": "exponential", "l": d.D * d.spread(1.5, 5), "m": m}


def linear(d):
    l = d.D * d.spread(1.5, 4)
    return {"l": l, "m": l / (d.unit_cost * d.spread(3, 60))}


# Each part, and the ways to switch it on.
PARTS = {
    "uncertain_demand": {
        "shortage_cost": lambda d: uncertain(d, shortage_cost=d.h_b * d.T * d.spread(1.5, 300)),
        "fill_rate": lambda d: uncertain(d, fill_rate=1 - d.spread(0.001, 0.15)),
        "safety_factor": lambda d: uncertain(d, safety_factor=d.spread(0.5, 3.5)),
    },
    "backorders": {"backorders": lambda d: {"backorder_cost": d.h_b * d.spread(0.3, 10)}},
    "truck_freight": {
        "trucks": lambda d: {
            "truck_capacity": d.Q * d.spread(0.15, 2.5),
            "truck_cost": d.F * d.spread(0.2, 5),
        }
    },
    "unit_freight": {"freight_rates": unit_freight},
    "raw_material": {
        "raw_material": lambda d: {
            "material_order_cost": d.S * d.spread(0.01, 1),
            "material_holding_cost": d.h_v * d.spread(0.2, 3),
        }
    },
    "shipment_schedule": {
        "geometric": lambda d: {"shipment_policy": "geometric"},
        "free": lambda d: {"shipment_policy": "free"},
        "consignment": lambda d: {
            "shipment_policy": "consignment",
            "delayed_shipments": d.whole(0, 3),
        },
    },
    "curved_demand": {"isoelastic": isoelastic, "exponential": exponential},
    "production_cost": {
        "production_cost": lambda d: {"unit_production_cost": d.unit_cost * d.spread(0.2, 3)}
    },
}
KINDS = {kind: draw for kinds in PARTS.values() for kind, draw in kinds.items()}
CURVES = PARTS["curved_demand"]
CLASHES = [{"uncertain_demand", "backorders"}] + [
    {"shipment_schedule", other}
    for other in ("uncertain_demand", "backorders", "truck_freight", "unit_freight")
]


def chain(d, priced, defects, invests):
    """The paper's model. With investment, some lines cannot meet demand until quality improves."""
    s = {"S": d.S, "F": d.F, "h_v": d.h_v, "h_b": d.h_b, "i": d.spread(0.04, 0.3)}
    flow = d.D
    if defects:
        s |= {
            "q0": d.spread(0.02, 0.35),
            "alpha": d.spread(0.005, 0.1),
            "beta": d.spread(0.01, 0.2),
        }
        s["c_i"] = d.unit_cost * d.spread(0.01, 0.3)
        s |= {name: d.unit_cost * d.spread(0.3, 15) for name in ("c_w", "c_r", "c_ab", "c_av")}
        flow /= (1 - s["q0"] / 2) * (1 - s["alpha"] / 2)
        s["x"] = flow * d.spread(1.3, 50)
    s["P"] = math.inf if d.chance(0.04) else flow * d.spread(1.05, 6)
    if defects and invests:
        s["delta"] = s["i"] / (d.cost * d.spread(0.01, 0.5))
        if d.chance(0.12):
            s["P"] = flow * (1 - s["q0"] / 2 * d.spread(0.05, 0.8))
    return s | (linear(d) if priced else {"D": d.D})


def limits(d, s):
    wanted = {
        "buyer_space": d.Q * d.spread(0.5, 2.5),
        "vendor_space": d.Q * (1 + d.n / 2) * d.spread(0.3, 1.2),
        "max_shipments": math.ceil(d.n * d.spread(0.3, 1.2)),
    }
    if efficiency := s.get("delta") or s.get("setup_efficiency"):
        wanted["investment_budget"] = d.spread(0.2, 2) / efficiency
    return {str(name): wanted[name] for name in d.rng.permutation(list(wanted))[: d.whole(1, 2)]}


class Mixture(NamedTuple):
    seed: int
    kinds: list[str]
    plain: dict  # The scenario without its parts.
    scenario: dict
    formulation: str

    @property
    def arguments(self):
        return {"formulation": self.formulation, "moments": "exact"}

    def __str__(self):
        extras = ["l", "delta", "setup_efficiency", "investment_budget"]
        extras += ["buyer_space", "vendor_space", "max_shipments"]
        words = [*self.kinds, *(name for name in extras if name in self.scenario), self.formulation]
        return f"seed {self.seed} ({', '.join(words)})"


def _mixture(d, seed, kinds, plain, formulation="defect"):
    scenario = dict(plain)
    for kind in kinds:
        scenario |= KINDS[kind](d)
    return Mixture(seed, kinds, plain, scenario, formulation)


def random_mixture(seed, count=None, priced=None):
    """One to four parts that go together, unless `count` says how many."""
    d, parts = Draw(seed), []
    count = count or 1 + seed % 4
    for part in map(str, d.rng.permutation(list(PARTS))):
        clashes = any({part, other} in CLASHES for other in parts)
        if len(parts) < count and not clashes and (part, priced) != ("curved_demand", False):
            parts.append(part)
    if priced is None:
        priced = "curved_demand" in parts or d.chance(0.3)
    s = chain(d, priced, defects=d.chance(0.85), invests=d.chance(0.75))
    if d.chance(0.3):
        s["setup_efficiency"] = s["i"] / (d.cost * d.spread(0.05, 0.5))
    if d.chance(0.3):
        s |= limits(d, s)
    kinds = [str(d.rng.choice(list(PARTS[part]))) for part in parts]
    return _mixture(d, seed, kinds, s, "interval" if d.chance(0.25) else "defect")


def one_part(seed, kind):
    """Defects, investment in quality and one part. Demand is fixed, unless the part is a curve."""
    d = Draw(seed, list(KINDS).index(kind), 1)
    return _mixture(d, seed, [kind], chain(d, kind in CURVES, defects=True, invests=True))
