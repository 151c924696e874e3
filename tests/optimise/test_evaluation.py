import pytest

import jels_pyomo as jels

DECISIONS = ("shipments", "shipment_size", "defect_bound", "demand", "setup_cost")


@pytest.mark.parametrize("changes", [{}, {"P": 2000}, {"setup_efficiency": 1e-4}])
def test_a_solution_evaluates_to_itself(priced, changes):
    p = priced.replace(**changes)
    r = jels.solve(p)
    again = jels.evaluate(p, **{name: getattr(r, name) for name in DECISIONS})
    assert (again.status, again.objective) == ("evaluated", pytest.approx(r.objective, rel=1e-12))


def test_every_bad_decision_is_named(priced):
    with pytest.raises(
        jels.InputError, match=r"(?s)shipments.*shipment_size.*defect_bound.*demand"
    ):
        jels.evaluate(priced, shipments=2.5, shipment_size=0, defect_bound=0.2)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"buyer_space": 90}, "buyer_space_limit.* by 10"),
        ({"investment_budget": 0}, "investment_budget_limit"),
        ({"P": 5000}, "capacity"),
    ],
)
def test_a_broken_limit_is_infeasible(fixed, limit, message):
    with pytest.raises(jels.InfeasibleError, match=message):
        jels.evaluate(fixed.replace(**limit), shipments=5, shipment_size=100, defect_bound=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metod": "sweep"}, "did you mean method"),
        ({"q0": 0.1}, "is a parameter"),
        ({"regime": "joint"}, "coordinated, independent"),
        ({"method": "direct", "solver": "scip"}, "runs no solver"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_arguments(fixed, arguments, message):
    with pytest.raises(jels.InputError, match=message):
        jels.solve(fixed, **arguments)
