import csv
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import jels_pyomo as jels
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.optimise import preparation
from jels_pyomo.search.graph import forget_graphs
from jels_pyomo.solvers.translation import shared_translation
from tests.reference import random_scenario, with_binding_limits

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
MODELS = ROOT / "models"
IPOPT_ROUTES = ["cyipopt", "ipopt-executable", "ipopt-bundled"]
LOCAL_SOLVERS = [*IPOPT_ROUTES, "bonmin", "uno", "sleqp"]

with (DATA / "optima.csv").open() as stream:
    OPTIMA = list(csv.DictReader(stream))


def scenario_of(case):
    """A row of optima.csv, whose answers were found by brute force without a solver."""
    base = jels.load(DATA / "eoq.toml") if case["case"] == "eoq" else jels.example(case["case"])
    return base.replace(**{k: float(v) for k, v in (s.split("=") for s in case["set"].split())})


def case_name(case):
    return " ".join(case[key] for key in ("case", "set", "regime", "moments"))


def symbols(p):
    """Parameters as the reference wants them."""
    return {BY_NAME[name].symbol: value for name, value in p.to_dict().items()}


def scenarios(count, priced, limits=False, seed=0):
    rng = np.random.default_rng([seed, priced, limits])
    for _ in range(count):
        s = random_scenario(rng, priced)
        yield with_binding_limits(rng, s) if limits else s


def loss_of(result):
    return -result.objective if result.parameters.demand is None else result.objective


def constraint(rule, name="mine"):
    """An `extend` that adds one constraint."""
    return lambda m: m.add_component(name, pyo.Constraint(expr=rule(m)))


def price_of(result, name):
    return result.shadow_prices.set_index("constraint").loc[name, "shadow_price"]


def forget_translations():
    """Forget the models and their translations, so that the next solve is like a first one."""
    preparation._plain_models.clear()
    shared_translation.cache_clear()
    forget_graphs()
