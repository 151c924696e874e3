import dataclasses
import json
import math
import pickle
from xml.etree.ElementTree import fromstring

import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels


@pytest.mark.parametrize("name", ["paper-fixed", "paper-priced"])
@pytest.mark.parametrize("regime", ["coordinated", "independent"])
def test_parts_add_up(name, regime):
    r = jels.solve(jels.example(name), regime=regime)
    by_party = r.breakdown.groupby("party")["amount"].sum().to_dict()
    assert by_party == pytest.approx({"buyer": r.buyer, "vendor": r.vendor})
    assert r.buyer + r.vendor == pytest.approx(r.objective, rel=1e-12)


def test_parties_have_no_figures_without_a_wholesale_price(priced):
    r = jels.solve(priced.replace(c=None))
    assert r.buyer is r.vendor is None
    assert r.breakdown["amount"].sum() == pytest.approx(r.objective)


def test_a_result_is_a_snapshot(fixed):
    m = jels.build(fixed)
    r = jels.solve(m)
    m.Q.set_value(1)
    frame = r.breakdown
    frame["amount"] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        r.objective = 0
    assert r.shipment_size == pytest.approx(157.2678)
    assert r.breakdown["amount"].sum() == pytest.approx(r.objective)
    assert pickle.loads(pickle.dumps(r)) == r
    assert json.loads(json.dumps(r.to_dict(), allow_nan=False))["price"] is None


def test_summaries(fixed):
    r = jels.solve(fixed)
    assert "31,436.78  cost a year" in repr(r)
    assert ["shipments", "272", "per batch"] in rows_in_a_notebook(r)
    assert "&lt;b&gt;" in dataclasses.replace(r, message="<b>")._repr_html_()


def rows_in_a_notebook(answer):
    """Markup that a user's text let in would not parse, or would split a cell."""
    return [
        [cell.text or "" for cell in row] for row in fromstring(answer._repr_html_()).iter("tr")
    ]


def test_a_notebook_shows_a_result_with_its_terms_limits_and_variables(fixed):
    def extend(m):
        m.add_component("<b>&", spare := pyo.Var(bounds=(2, 3)))
        m.add_component("a<b", pyo.Constraint(expr=m.Q + spare <= 102))

    r = jels.solve(fixed, extend=extend, certify=False)
    rows = rows_in_a_notebook(r)
    assert ["<b>&", "2"] in rows
    assert ["a<b", "0", "-15.21"] in rows
    assert ["buyer", "shipping", f"{50 / r.interval:,.2f}"] in rows
    assert "capacity" not in {row[0] for row in rows}


def test_a_notebook_shows_a_plan_with_the_first_of_its_members():
    eoq = jels.Parameters(D=1300, P=math.inf, S=0, F=8, h_v=0, h_b=0.225)
    frame = pd.DataFrame({"<sku>": ["<i>x", None], "F": [8, 32]}, index=["a", "b"])
    with pytest.warns(jels.Notice):
        plan = jels.solve_products(frame, eoq)
    header, first, second = rows_in_a_notebook(plan)[-3:]
    assert (header[:3], first[:2], second[:2]) == (
        ["index", "<sku>", "status"],
        ["a", "<i>x"],
        ["b", ""],
    )
    assert second[header.index("F")] == "32"
    assert first[header.index("shipment_size")] == f"{math.sqrt(2 * 1300 * 8 / 0.225):.2f}"
    long = dataclasses.replace(plan, _table=pd.concat([plan.table] * 500))
    assert rows_in_a_notebook(long)[-1] == ["and 975 more"]
