"""`solve` fills `m.dual` as Pyomo's solvers do."""

import pyomo.environ as pyo
import pytest

import jels_pyomo as jels


def with_duals(p, formulation="defect"):
    m = jels.build(p, formulation)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize("name", ["paper-fixed", "paper-priced"])
@pytest.mark.parametrize("floor", [False, True])
def test_duals_match_plain_solvers(name, formulation, floor, executable):
    m = with_duals(jels.example(name).replace(delta=0.005, investment_budget=200), formulation)
    m.n.fix(5)
    if floor:
        m.mine = pyo.Constraint(expr=m.Q >= (4000 if name == "paper-fixed" else 1500))
    else:
        m.buyer_space = 100
    jels.solve(m, certify=False)
    duals = {c.name: m.dual[c] for c in m.component_data_objects(pyo.Constraint)}
    assert abs(duals["mine" if floor else "buyer_space_limit"]) > 0.1
    for solver in ("ipopt", jels.register_ipopt()):
        m.dual.clear()
        pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(m))
        plain = {key: m.dual.get(m.component(key), 0) for key in duals}
        assert duals == pytest.approx(plain, rel=1e-4, abs=1e-3)


def test_the_direct_method_fills_them_too(priced):
    p = priced.replace(x=2000)
    direct, searched = with_duals(p), with_duals(p)
    jels.solve(direct, method="direct")
    jels.solve(searched, certify=False)
    expected = searched.dual[searched.inspection_capacity]
    assert direct.dual[direct.inspection_capacity] == pytest.approx(expected, rel=1e-4)
    assert expected > 1


def test_no_stale_duals(fixed):
    m = with_duals(fixed.replace(buyer_space=100, max_shipments=3))
    jels.compare(m, certify=False)
    assert not m.dual
    jels.solve(m)
    assert "m.dual is empty" in jels.solve(m, regime="independent").message
    assert not m.dual
    jels.solve(m)
    m.P = 1
    with pytest.raises(jels.InfeasibleError):
        jels.solve(m)
    assert not m.dual


def test_what_is_not_filled_is_named(fixed):
    m = with_duals(fixed.replace(q0=0.3))
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    r = jels.solve(m, certify=False)
    assert r.status == "continuous"
    assert "no value for capacity." in r.message
    assert "not ipopt_zL_out" in r.message
