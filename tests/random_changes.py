"""Seeded changed models. Seed k has the shape at place k, cyclically, of SHAPES."""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np

from tests import change_shapes as shapes
from tests import treacherous_shapes
from tests.change_shapes import Change, pick
from tests.reference import (
    DEFAULTS,
    brute_force,
    loss_at,
    random_scenario,
    terms,
    with_binding_limits,
)

MOST_SHIPMENTS = 2000  # In the unchanged optimum, away from the capacity wall.

COSTS = {
    "tax": shapes.tax,
    "spoilage": shapes.spoilage,
    "basin in Q": shapes.basin_in_size,
    **{f"stairs in {name}": partial(shapes.stairs, name=name) for name in ("Q", "T", "nQ")},
    **{f"discount in {name}": partial(shapes.discount, name=name) for name in ("Q", "T", "nQ")},
    "abs": shapes.overflow,
    "min or max": shapes.bounded_charge,
}
RESTRICTIONS = {
    "piecewise": shapes.tariff,
    "hole": partial(shapes.hole, names=("Q", "T", "nQ", "n")),
    "emission cap": shapes.emission_cap,
    "shelf life": shapes.shelf_life,
    "whole units": shapes.whole_units,
    **{f"stepped {name}": partial(shapes.stepped_domain, name=name) for name in "Qn"},
    **{f"finite {name}": partial(shapes.finite_domain, name=name) for name in "Qn"},
}
WITH_N = [
    *(shapes.tax, shapes.tax, shapes.wear, shapes.shelf_life),
    *(COSTS["stairs in nQ"], COSTS["discount in nQ"]),
]
WITHOUT_N = [
    *(COSTS[name] for name in ("spoilage", "basin in Q", "stairs in Q", "discount in T")),
    *(partial(shape, names=("Q", "T")) for shape in (shapes.hole, shapes.whole_units)),
]


def one_of(choices):
    return lambda rng, o: pick(rng, *choices)(rng, o)


def mixture(others):
    cost, other = one_of(COSTS.values()), one_of(others.values())
    return lambda rng, o: shapes.together(cost(rng, o), other(rng, o))


PLAIN_SHAPES = {
    **COSTS,
    **RESTRICTIONS,
    "basin in q": shapes.basin_in_quality,
    "hole in q": partial(shapes.hole, names=("q",)),
    "basin in D": shapes.basin_in_demand,
    "ruinous tax": shapes.ruinous_tax,
    "wall, with n": one_of(WITH_N),
    "wall, without n": one_of(WITHOUT_N),
    "near the wall": one_of(WITH_N + WITHOUT_N),
    "two costs": mixture(COSTS),
    "cost and restriction": mixture(RESTRICTIONS),
}
SHAPES = PLAIN_SHAPES | treacherous_shapes.SHAPES
_MAY_CLASH_WITH_LIMITS = ("limit met exactly", "two equalities", "full enough")


@dataclass(frozen=True)
class Case:
    scenario: dict
    change: Change
    formulation: str = "defect"
    shape: str = ""
    seed: int | None = None

    @property
    def extend(self):
        return self.change.extend

    @property
    def smooth(self):
        """Whether any MINLP solver can state it."""
        return self.change.smooth

    @property
    def arguments(self):
        """For `jels.solve(case.scenario, **case.arguments)`."""
        return {"formulation": self.formulation, "moments": "exact", "extend": self.extend}


def random_case(seed, among=SHAPES):
    rng = np.random.default_rng([seed, 1])
    shape = list(among)[seed % len(among)]
    priced = rng.random() < 0.5 or shape in ("basin in D", "ruinous tax")
    limited = rng.random() < 0.25 and "wall" not in shape and shape not in _MAY_CLASH_WITH_LIMITS
    formulation = pick(rng, "defect", "interval")
    while True:
        s = {name: float(value) for name, value in random_scenario(rng, priced).items()}
        if "wall" in shape:
            s["P"] = _tight_capacity(rng, s, reached=shape != "near the wall")
        if limited:
            s = with_binding_limits(rng, s)
        best = brute_force(s, points=15, zooms=4)
        if _suits(shape, s, best):
            change = SHAPES[shape](rng, _yardsticks(rng, s, best))
            return Case(s, change, formulation, shape, seed)


def _tight_capacity(rng, s, reached):
    """A production rate that the flow can reach, or one just above the greatest flow."""
    spare = 1 + shapes.draw(rng, 1, 1e-5, 2e-2)
    if "l" in s:
        return s["l"] * (rng.uniform(0.15, 0.45) if reached else rng.uniform(0.45, 0.6))
    q = s["q0"] * (rng.uniform(0.2, 1) if reached else 1)
    return s["D"] / ((1 - q / 2) * (1 - s["alpha"] / 2)) * (1 if reached else spare)


def _suits(shape, s, best):
    """Feasible, profitable, and with room for this shape to matter."""
    if "n" not in best or ("l" in s and best["D"] < 0.02 * s["l"]) or best["Q"] < 5:
        return False
    if shape.startswith("wall"):
        return best["n"] > 1e20
    if shape == "near the wall":
        return best["n"] < 1e20 and best["rho"] > 0.85
    if shape.endswith("in q") and (s["delta"] == 0 or "investment_budget" in s):
        return False
    return best["n"] <= MOST_SHIPMENTS


def _yardsticks(rng, s, best):
    """The unchanged optimum, the `money` that lot sizing costs there, and a move's `regret`."""
    o = SimpleNamespace(**{name: float(value) for name, value in best.items()})
    o.f, _, _, buyer, vendor, invested = terms(s, o.q, o.D)
    o.T = o.Q / o.f
    revenue = o.D * (s["l"] - o.D) / s["m"] if "l" in s else 0
    o.money = min(o.loss + revenue - o.f * (buyer + vendor) - s["i"] * invested, abs(o.loss))
    if o.n > 1e20:
        o.n = round(shapes.draw(rng, 1, 10, MOST_SHIPMENTS))
    counts = np.geomspace(1, min((DEFAULTS | s)["max_shipments"], 1e12), 600).round()

    def regret(Q=None, q=o.q, D=o.D):
        return max(loss_at(s, counts, q, D, Q=Q)[0].min() - o.loss, 0.01 * o.money)

    o.regret = regret
    return o
