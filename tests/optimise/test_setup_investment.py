import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import jels_pyomo as jels
from tests.helpers import loss_of, symbols
from tests.reference import brute_force
from tests.samples import slow


def brute_force_over_S(p):
    def loss(depth):
        spent = depth / p.setup_efficiency
        left = (p.investment_budget or np.inf) - spent
        s = symbols(p) | {"S": p.S * np.exp(-depth), "investment_budget": max(left, 0)}
        return brute_force(s, points=15, zooms=6)["loss"] + p.i * spent

    depths = np.linspace(0, min(14, (p.investment_budget or np.inf) * p.setup_efficiency), 15)
    j = np.argmin(list(map(loss, depths)))
    near = (depths[max(j - 1, 0)], depths[min(j + 1, 14)])
    return min(loss(depths[j]), minimize_scalar(loss, bounds=near, options={"xatol": 1e-4}).fun)


@pytest.mark.parametrize("name", ["paper-fixed", slow("paper-priced")])
@pytest.mark.parametrize("limits", [{}, {"investment_budget": 15_000}, {"vendor_space": 300}])
def test_against_brute_force(name, limits):
    p = jels.example(name).replace(setup_efficiency=1e-4, **limits)
    best = brute_force_over_S(p)
    for formulation in ("defect", "interval"):
        for certify in (False, True):
            r = jels.solve(p, formulation=formulation, moments="exact", certify=certify)
            assert best - 1e-4 * abs(best) < loss_of(r) < best + 1e-7 * abs(best)
        assert r.gap <= 1e-6
        assert (r.bound if p.demand else -r.bound) <= best


@pytest.mark.parametrize("regime", ["coordinated", "independent", "independent_invested"])
@pytest.mark.parametrize("method", ["search", "minlp"])
def test_the_first_order_condition(fixed, regime, method):
    """d/dS: 1/(n T) = i / (setup_efficiency S)."""
    r = jels.solve(fixed.replace(setup_efficiency=1e-4), regime=regime, method=method)
    assert r.setup_cost == pytest.approx(fixed.i * r.shipments * r.interval / 1e-4, rel=1e-5)
    spent = np.log(50_000 / r.setup_cost) / 1e-4 + np.log(0.1 / r.defect_bound) / 5e-4
    assert r.investment == pytest.approx(spent)


def test_an_investment_that_does_not_pay_is_not_made(fixed):
    r = jels.solve(fixed.replace(setup_efficiency=1e-6))
    assert (r.setup_cost, r.shipments) == (50_000, 272)


def test_what_does_not_cover_it_says_so(fixed):
    p = fixed.replace(setup_efficiency=1e-4)
    with pytest.raises(jels.InputError, match="does not cover setup_efficiency"):
        jels.solve(p, method="paper")


def test_the_direct_method_takes_it_by_the_search(fixed):
    p = fixed.replace(setup_efficiency=1e-4)
    r, expected = jels.solve(p, method="direct"), jels.solve(p)
    assert r.objective == pytest.approx(expected.objective, rel=1e-8)
    assert r.setup_cost == pytest.approx(expected.setup_cost, rel=1e-4)
