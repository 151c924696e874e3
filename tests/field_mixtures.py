"""Seeded random mixtures of the parts.

Each part's values are drawn around the lot size and the cost of the chain without it, so that the
part moves the answer.
"""

import math
from typing import NamedTuple

import numpy as np

from tests.field_formulas import DEFAULTS, Policy, load, outcome, price_at, usable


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
        # The scenario so far, for a part that must fit it.
        self.scenario = {name: getattr(self, name) for name in ("D", "F", "S", "h_b", "h_v")}
        self.scenario["P"] = math.inf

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


def room(d):
    return min(d.scenario.get(name, math.inf) for name in ("buyer_space", "vendor_space"))


def minimum(d):
    return {"min_shipment_size": min(d.Q * d.spread(0.9, 4), room(d) * d.spread(0.6, 0.98))}


def packs(d):
    size = min(d.Q * d.spread(0.03, 2), room(d) * d.spread(0.3, 0.98))
    least = minimum(d)
    fits = math.ceil(least["min_shipment_size"] / size) * size <= room(d)
    return {"pack_size": size} | (least if fits and d.chance(0.25) else {})


def holding_rate(d):
    rate, parties = d.spread(0.1, 0.4), [("buyer", d.h_b), ("vendor", d.h_v)]
    if d.chance(0.4):
        del parties[d.whole(0, 1)]
    values = {f"{party}_unit_value": h / rate * d.spread(0.4, 2.5) for party, h in parties}
    return {"holding_rate": rate} | values


def credit(d):
    so_far, charged = DEFAULTS | d.scenario, d.spread(0.05, 0.25)
    h_b = so_far.get("holding_rate", 1) * so_far.get("buyer_unit_value", math.inf)
    c = min(d.h_b, h_b) / charged * d.spread(0.3, 0.99)
    s = {"credit_period": d.T * d.spread(0.2, 4), "interest_charged": charged}
    s |= {"interest_earned": charged * d.spread(0.2, 1.2), "vendor_interest": d.spread(0.02, 0.15)}
    if "l" in so_far:
        c = min(c, float(price_at(so_far, d.D)) * d.spread(0.4, 0.9))
    elif d.chance(0.7):
        s["selling_price"] = c * d.spread(1, 2.5)
    return s | {"wholesale_price": c}


def decay(d, *parties):
    """Half of the rates are fast, for only then does a line run on with time to spare."""
    s = {}
    for party in parties:
        each_interval = d.spread(0.05, 1) if d.chance(0.5) else d.spread(1e-4, 0.05)
        s[f"{party}_decay_rate"] = each_interval / d.T
        # Slow decay moves the answer only if a unit is dear.
        h = d.h_b if party == "buyer" else d.h_v
        s[f"{party}_spoilage_cost"] = h * d.T / each_interval * d.spread(0.05, 2)
    return s


def rework(d):
    so_far, share = DEFAULTS | d.scenario, 1.0 if d.chance(0.1) else d.spread(0.2, 0.95)
    s = {"rework_share": share, "rework_cost": so_far["c_w"] * d.spread(0.1, 1.2)}
    if so_far["q0"] and d.chance(0.7):
        # Rework takes some of the line's idle time, or more if investment can win it back.
        flow = d.D / usable(so_far, so_far["q0"])
        busy = max(1 - flow / so_far["P"], 0.05) * d.spread(0.1, 1.5 if so_far["delta"] else 0.9)
        s["rework_rate"] = flow * share * so_far["q0"] / 2 / busy
    return s


def repair(d):
    share = 1.0 if d.chance(0.1) else d.spread(0.2, 0.95)
    return {"repair_share": share, "repair_cost": d.unit_cost * d.spread(0.1, 5)}


def some_uncertainty(d):
    """Uncertain demand with any rule of service, unless the scenario has it already."""
    if "demand_sd" in d.scenario:
        return {}
    return KINDS[str(d.rng.choice(list(PARTS["uncertain_demand"])))](d)


def lost_sales(d):
    s = {"lost_share": 1.0 if d.chance(0.2) else d.spread(0.1, 0.9)}
    return some_uncertainty(d) | s | {"lost_sale_cost": d.h_b * d.T * d.spread(2, 300)}


def lead_time_sd(d):
    s = some_uncertainty(d) | {"lead_time_sd": d.T * d.spread(0.03, 0.6)}
    return s | ({"demand_sd": 0.0} if d.chance(0.15) else {})


def emission_factors(d, per_money):
    """Each is drawn around the cost that it goes with, so the two optima lie apart."""
    costs = {
        "emissions_per_shipment": d.F,
        "emissions_per_setup": d.S,
        "emissions_per_unit_made": d.unit_cost / 5,
        "emissions_per_unit_wasted": d.unit_cost * 2,
        "buyer_holding_emissions": d.h_b,
        "vendor_holding_emissions": d.h_v,
    }
    left_out = d.rng.permutation(list(costs))[: d.whole(0, 2)]
    return {
        name: cost * per_money * d.spread(0.1, 8)
        for name, cost in costs.items()
        if name not in left_out
    }


def carbon_price(d):
    per_money = d.spread(0.1, 10)
    s = emission_factors(d, per_money) | {"carbon_price": d.spread(0.1, 2) / per_money}
    if d.chance(0.4):
        s["carbon_allowance"] = d.cost * per_money * d.spread(0.5, 5)
    return s


def emissions_range(d, s):
    """The least emissions on a coarse grid of policies, and those of its cheapest policy."""
    n = np.unique(np.minimum(np.round(np.geomspace(1, 30 * d.n, 20)), s["max_shipments"]))
    Q = np.maximum(d.Q * np.geomspace(0.1, 10, 40), s["min_shipment_size"])
    if "pack_size" in s:
        Q = np.ceil(Q / s["pack_size"]) * s["pack_size"]
    depth = min(s["delta"] * min(s["investment_budget"], 1e99), 6)
    q, D = s["q0"] * np.exp(-depth * np.linspace(0, 1, 12) ** 2), [d.D]
    n, Q, q, D = np.ix_(n, Q, q, d.D * np.geomspace(0.25, 2, 8) if "l" in s else D)
    p = Policy(n, Q, q, D / usable(s, q), taper=0.5)
    loss, slacks, figures = outcome(s, p)
    slacks |= {"capacity": 1 - load(s, p), "rate": 1 - p.f / s["x"]}
    passed = sum(np.maximum(-slack - 1e-6, 0) for slack in slacks.values())
    loss, passed, emissions = np.broadcast_arrays(loss, passed, figures["emissions"])
    fits = passed == passed.min()
    return emissions[fits].min(), emissions[fits][loss[fits].argmin()]


def carbon_cap(d):
    """Mostly between the least emissions and those without a cap, and at times outside."""
    s = carbon_price(d) if d.chance(0.2) else emission_factors(d, d.spread(0.1, 10))
    least, free = emissions_range(d, DEFAULTS | d.scenario | s)
    least = max(least, free / 2)
    cap = least * 0.9 if d.chance(0.04) else least + (free - least) * d.rng.uniform(0.02, 1)
    return s | {"carbon_cap": float(f"{cap:.6g}")}


# In the order of drawing: credit must fit the holding cost, and a cap everything else.
NEW_PARTS = {
    "order_rules": {"packs": packs, "minimum": minimum},
    "holding_rate": {"holding_rate": holding_rate},
    "trade_credit": {"credit": credit},
    "decay": {
        "buyer_decay": lambda d: decay(d, "buyer"),
        "vendor_decay": lambda d: decay(d, "vendor"),
        "decay": lambda d: decay(d, "buyer", "vendor"),
    },
    "rework": {"rework": rework},
    "repair": {"repair": repair},
    "lost_sales": {"lost_sales": lost_sales},
    "random_lead_time": {"lead_time_sd": lead_time_sd},
    "worst_case": {
        "worst_case": lambda d: some_uncertainty(d) | {"demand_distribution": "worst_case"}
    },
    "carbon": {"carbon_price": carbon_price, "carbon_cap": carbon_cap},
}
NEW_KINDS = {kind: draw for kinds in NEW_PARTS.values() for kind, draw in kinds.items()}
ALL_KINDS = KINDS | NEW_KINDS
PART_OF = {kind: part for part, kinds in (PARTS | NEW_PARTS).items() for kind in kinds}
VENDOR_DECAY = {"vendor_decay", "decay"}
NEW_CLASHES = [{"order_rules", "geometric"}, {"order_rules", "free"}]
NEW_CLASHES += [{"trade_credit", "backorders"}, {"trade_credit", "shipment_schedule"}]
NEW_CLASHES += [
    {"decay", other}
    for other in ("backorders", "uncertain_demand", "shipment_schedule", "raw_material")
]


def go_together(kinds):
    parts = [PART_OF[kind] for kind in kinds]
    names = {*kinds, *parts}
    if names & {"lost_sales", "random_lead_time", "worst_case"}:
        names.add("uncertain_demand")
    return len(set(parts)) == len(parts) and not any(
        clash <= names for clash in CLASHES + NEW_CLASHES
    )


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
    if VENDOR_DECAY.intersection(kinds):
        plain = {name: value for name, value in plain.items() if name != "vendor_space"}
        if plain["P"] == math.inf:
            plain["P"] = d.D * d.spread(1.5, 6)
    d.scenario = dict(plain)
    for kind in kinds:
        d.scenario |= ALL_KINDS[kind](d)
    return Mixture(seed, kinds, plain, d.scenario, formulation)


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


def new_mixture(seed):
    """One to four parts that go together, of which at least one is in `NEW_PARTS`."""
    d = Draw(seed, 0, 2)
    kinds = [str(d.rng.choice(list(NEW_KINDS)))]
    for kind in map(str, d.rng.permutation(list(ALL_KINDS))):
        if len(kinds) < 1 + seed % 4 and go_together([*kinds, kind]):
            kinds.append(kind)
    kinds.sort(key=list(ALL_KINDS).index)
    parts = {PART_OF[kind] for kind in kinds}
    priced, mends = "curved_demand" in parts or d.chance(0.3), bool(parts & {"rework", "repair"})
    s = chain(d, priced, defects=mends or d.chance(0.85), invests=d.chance(0.75))
    if d.chance(0.3):
        s["setup_efficiency"] = s["i"] / (d.cost * d.spread(0.05, 0.5))
    if d.chance(0.3):
        s |= limits(d, s)
    by_interval = not mends and "decay" not in parts and d.chance(0.25)
    return _mixture(d, seed, kinds, s, "interval" if by_interval else "defect")


def one_part(seed, kind):
    """Defects, investment in quality and one part. Demand is fixed, unless the part is a curve."""
    d = Draw(seed, list(ALL_KINDS).index(kind), 1)
    return _mixture(d, seed, [kind], chain(d, kind in CURVES, defects=True, invests=True))
