"""Objects that a release pickled. They name modules, so they guard every move."""

import gzip
import pickle

import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.helpers import DATA, price_of

FORMATS = DATA / "formats"
PLAIN = ["fixed", "priced", "interval", "edited"]
WITH_PARTS = ["backorders", "consignment", "geometric", "free", "isoelastic", "edited part"]


class Unread:
    def __init__(self, *arguments):
        pass

    def __setstate__(self, state):
        pass


class WithoutFrames(pickle.Unpickler):
    """A pickled frame opens only in some versions of pandas, so it is left unread."""

    def find_class(self, module, name):
        ours = module.startswith("jels_pyomo") or name in ("scalar", "dtype")
        return super().find_class(module, name) if ours else Unread


def stored(name):
    with (FORMATS / name).open("rb") as stream:
        return WithoutFrames(stream).load()


def stored_model(version, name):
    """The model, and the objective that its own release found for it."""
    return pickle.loads(gzip.decompress((FORMATS / f"models-{version}.pickle.gz").read_bytes()))[
        name
    ]


def test_a_stored_plan_opens():
    plan = stored("plan.pickle")
    assert type(plan) is jels.Plan
    assert plan.to_dict()["objective"] == pytest.approx(980.84336)
    assert price_of(plan, "buyer[2].buyer_space_limit") == pytest.approx(-18.195664)
    assert "980.84" in repr(plan)


def test_a_stored_plan_with_parts_opens():
    plan = stored("parts-plan.pickle")
    assert type(plan) is jels.Plan
    assert (plan.objective, plan.material_orders) == (pytest.approx(2530.810147), 1)


def test_a_stored_simulation_with_a_part_opens():
    simulation = stored("parts-simulation.pickle")
    assert type(simulation) is jels.Simulation
    assert (simulation.mean, simulation.fill_rate) == pytest.approx((6706.680111, 0.99713036))
    assert simulation.breakdown["mean"].sum() == pytest.approx(simulation.mean)


@pytest.mark.parametrize(
    ("version", "name"),
    [
        *((1, name) for name in PLAIN),
        *((2, name) for name in PLAIN + WITH_PARTS),
        *((3, name) for name in ("fixed", "own parameter", "more parts")),
    ],
)
def test_a_stored_model_solves_as_it_did(version, name):
    m, objective = stored_model(version, name)
    assert jels.solve(m).objective == pytest.approx(objective, rel=1e-8)
    assert pyo.value(m.objective) == pytest.approx(objective, rel=1e-8)
    assert "maximise" in jels.to_latex(m) or "minimise" in jels.to_latex(m)


@pytest.mark.parametrize(
    ("version", "name"),
    [(1, "priced"), (2, "priced"), (2, "backorders"), (2, "isoelastic"), (2, "free")],
)
def test_a_stored_model_that_was_not_edited_does_not_count_as_edited(version, name):
    m, _ = stored_model(version, name)
    assert jels.solve(m, regime="vendor_leads").wholesale_price > 0


def test_a_stored_model_keeps_its_own_parameter_and_its_cost_term():
    m, _ = stored_model(3, "own parameter")
    r = jels.solve(m, values={"toll": 15})
    dearer = jels.example("equal-shipments").replace(F=25 + 15)
    assert r.objective == pytest.approx(jels.solve(dearer).objective)
    assert "tolls" in set(r.breakdown["term"])


def test_a_stored_result_keeps_its_outputs_and_its_saving():
    r = stored("own-result.pickle")
    assert r.parameters == jels.load(FORMATS / "more-parts.toml").replace(capital_cost_rate=0)
    assert (r.packs, r.saving) == (15, pytest.approx(57.228278))
    assert r.outputs["trips"] == r.to_dict()["trips"] == pytest.approx(1 / r.interval)
    assert r.breakdown.set_index("term")["amount"]["tolls"] == pytest.approx(15 / r.interval)


def test_the_params_of_a_stored_model_can_be_set():
    m, _ = stored_model(2, "backorders")
    m.h_b = 7
    changed = jels.solve(m)
    assert changed.parameters.h_b == 7
    assert changed.objective == pytest.approx(jels.solve(changed.parameters).objective)
