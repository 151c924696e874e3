import math

import pyomo.environ as pyo
import pytest

import jels_pyomo as jels

P = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5, backorder_cost=9)


def toll(m):
    m.toll = pyo.Param(initialize=10, mutable=True, within=pyo.NonNegativeReals)
    m.lanes = pyo.Param(initialize=1, mutable=True, within=pyo.PositiveIntegers)
    jels.add_cost(m, "buyer", "tolls", m.lanes * m.toll / m.T)


def shown(view):
    curve, answer = view.children[1].children
    return answer.value, bytes(curve.value)


def test_the_answer_follows_the_sliders_and_comes_back_from_an_infeasible_setting():
    view = jels.explore(P, extend=toll)
    before = shown(view)
    view.sliders["toll"].value, view.sliders["lanes"].value = 30, 2
    view.sliders["backorder_cost"].value = 20
    same = jels.solve(P.replace(F=85, backorder_cost=20))
    assert view.result.objective == pytest.approx(same.objective, rel=1e-7)
    text, picture = shown(view)
    assert all(word in text for word in (f"{same.objective:,.2f}", "Proven optimal", "tolls"))
    assert picture.startswith(b"\x89PNG") and picture != before[1]
    view.sliders["production_rate"].value = 500
    assert view.result is None
    assert shown(view)[1] == b"" and "no policy is feasible" in shown(view)[0]
    view.sliders["production_rate"].value = 3200
    assert shown(view)[0] == text


def test_a_model_is_left_as_it_was_and_ranges_can_be_given():
    toll(m := jels.build(P))
    view = jels.explore(m, {"toll": (0, 900), "S": (100, 500)})
    view.sliders["toll"].value, view.sliders["S"].value = 800, 200
    same = jels.solve(P.replace(F=825, S=200))
    assert view.result.objective == pytest.approx(same.objective, rel=1e-7)
    assert (m.toll.value, m.S.value) == (10, 400)


def test_a_word_is_a_list_to_choose_from():
    view = jels.explore(P.replace(backorder_cost=None), ["shipment_policy"])
    view.sliders["shipment_policy"].value = "consignment"
    assert view.result.parameters.shipment_policy == "consignment"


@pytest.mark.parametrize(
    ("names", "text"),
    [(["tol"], "did you mean toll"), (["x"], "no number"), ({"S": (0, math.inf)}, "range of")],
)
def test_a_slider_that_cannot_be_made_is_refused(names, text):
    with pytest.raises(jels.InputError, match=text):
        jels.explore(P, names, extend=toll)
