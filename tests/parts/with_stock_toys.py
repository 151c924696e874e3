"""Two parts adjust the buyer's stock and a third charges for it, in a copy of the package."""

import math

import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.cli import main

D, P, S, F, H_V, H_B = 1000, 3200, 400, 25, 4, 5
SHOWN, FORWARDED, TAX = 30, 0.25, 2
PLAIN = jels.Parameters(D=D, P=P, S=S, F=F, h_v=H_V, h_b=H_B)
ON = PLAIN.replace(toy_on_display=SHOWN, toy_forwarded=FORWARDED, toy_tax=TAX)


def stock(Q):
    """The share applies first, so the units on display are all held."""
    return (1 - FORWARDED) * Q / 2 + SHOWN


def cost(n, Q, tax=TAX):
    vendors = Q * (D / P + (n - 1) * (1 - D / P)) / 2
    return D * (F + S / n) / Q + (H_B + tax) * stock(Q) + H_V * vendors


def best(tax=TAX, most=math.inf):
    """The cost, n and Q. For each n the cost is a / Q + b Q and a constant."""
    found = []
    for n in range(1, 50):
        a = D * (F + S / n)
        Q = min(math.sqrt(a / (cost(n, 2, tax) - cost(n, 1, tax) + a / 2)), most)
        found.append((cost(n, Q, tax), n, Q))
    return min(found)


def test_solve():
    r = jels.solve(ON)
    assert (r.objective, r.shipments, r.shipment_size) == pytest.approx(best(), rel=1e-6)
    assert r.message.startswith("Proven")
    terms, held = r.breakdown.set_index("term")["amount"], stock(r.shipment_size)
    assert r.toy_taxed_stock == pytest.approx(held)
    assert terms[["buyer_holding", "stock_tax"]].tolist() == pytest.approx([H_B * held, TAX * held])


def test_the_tax_sees_what_released_parts_do_to_the_stock():
    for part in ({"backorder_cost": 9}, {"demand_sd": 90, "lead_time": 0.1, "shortage_cost": 9}):
        taxed = jels.solve(PLAIN.replace(toy_tax=TAX, **part))
        dearer = jels.solve(PLAIN.replace(h_b=H_B + TAX, **part))
        assert taxed.objective == pytest.approx(dearer.objective)


@pytest.mark.parametrize("method", ["search", "direct"])
def test_a_table(method):
    table = jels.solve_table(pd.DataFrame({"toy_tax": [1, 8]}), ON, method=method)
    assert table["objective"].tolist() == pytest.approx([best(1)[0], best(8)[0]])


def test_products():
    plan = jels.solve_products(pd.DataFrame(index=[0, 1]), ON, buyer_space=200)
    assert plan.objective == pytest.approx(2 * best(most=100 - SHOWN)[0], rel=1e-6)


def test_buyers():
    plan = jels.solve_buyers(pd.DataFrame(index=[0]), ON)
    assert plan.objective == pytest.approx(best()[0])


def test_regret():
    policy = {"shipments": 3, "shipment_size": 150}
    found = jels.regret(pd.DataFrame({"toy_tax": [1, 8]}), policy, base=ON)
    losses = [cost(3, 150, tax) - best(tax)[0] for tax in (1, 8)]
    assert found["regret"].tolist() == pytest.approx(losses)


def test_the_report(tmp_path):
    scenario, page = tmp_path / "s.toml", tmp_path / "report.html"
    scenario.write_text("".join(f"{name} = {value}\n" for name, value in ON.to_dict().items()))
    with pytest.raises(SystemExit) as end:
        main(["report", str(scenario), "-o", str(page)])
    text, (total, _, Q) = page.read_text(encoding="utf-8"), best()
    assert end.value.code == 0
    for expected in (f"{total:,.2f}", f"{TAX * stock(Q):,.2f}", "The buyer shows 30 units."):
        assert expected in text
