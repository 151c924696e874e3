"""`one_at_a_time`, `front` and their pictures, against a brute force over n and Q."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import jels_pyomo as jels
from jels_pyomo.plots.of_frames import winners

P = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5)
N, Q = np.meshgrid(np.arange(1, 31), np.linspace(20, 700, 68_001))


def carbon(m):
    m.tax = pyo.Param(initialize=0.5, mutable=True, within=pyo.NonNegativeReals)
    stock = jels.quantities(m)
    m.co2 = pyo.Expression(expr=60 / m.T + 900 / (m.n * m.T) + 3 * stock.vendor_stock)
    jels.add_cost(m, "buyer", "carbon_tax", m.tax * m.co2)


def brute(tax, n=N, size=Q, S=400):
    """The cost and the emissions of each policy."""
    held = size * (1000 / 3200 + (n - 1) * (1 - 1000 / 3200)) / 2
    co2 = (60 + 900 / n) * 1000 / size + 3 * held
    return (25 + S / n) * 1000 / size + 5 * size / 2 + 4 * held + tax * co2, co2


@pytest.fixture
def ax():
    return Figure().subplots()


def test_each_level_has_the_brute_forces_policy(ax):
    table = jels.one_at_a_time(P, ["tax", "S"], [-0.5, 0.25], extend=carbon, outputs=["co2"])
    assert table["parameter"].tolist() == ["base", "tax", "tax", "setup_cost", "setup_cost"]
    assert table["value"].tolist()[1:] == [0.25, 0.625, 200, 500]
    costs = [
        brute(tax, S=S)[0]
        for tax, S in ((0.5, 400), (0.25, 400), (0.625, 400), (0.5, 200), (0.5, 500))
    ]
    least = np.array([cost.min() for cost in costs])
    assert table["objective"].tolist() == pytest.approx(least, rel=1e-8)
    assert table["shipments"].tolist() == [N.flat[cost.argmin()] for cost in costs]
    assert table["objective_change"].tolist() == pytest.approx(least / least[0] - 1, abs=1e-8)
    assert table["setup_cost"].tolist() == [400, 400, 400, 200, 500]
    assert table["message"].str.startswith("Proven").all()
    jels.plots.line(table, "change", "objective_change", "parameter", ax)
    assert [line.get_xdata().tolist() for line in ax.lines] == [[-0.5, 0, 0.25]] * 2


def test_the_plain_model_is_proven_and_another_regime_says_that_it_is_not():
    assert jels.one_at_a_time(P, "F", method="direct")["bound"].notna().all()
    alone = jels.one_at_a_time(P, "F", [0.5], regime="independent")
    assert alone["message"].str.contains("No bound").all()


def test_counts_stay_whole_and_a_level_out_of_range_is_invalid():
    p = P.replace(max_shipments=3, q0=0.6)
    table = jels.one_at_a_time(p, ["max_shipments", "q0"], [-0.1, 1], method="direct")
    assert table["value"].tolist()[1:3] == [2, 6]
    assert table["status"].tolist()[-1] == "invalid"


def test_sensitivity_moves_an_own_parameter_only_when_it_is_named():
    carbon(m := jels.build(P))
    assert "tax" not in jels.sensitivity(m, method="direct")["parameter"].tolist()
    moved = jels.sensitivity(m, ["tax"], outputs=["co2"]).iloc[0]
    assert moved["objective_high"] == pytest.approx(brute(0.55)[0].min(), rel=1e-8)
    assert moved["co2_high"] < moved["co2_low"]


def test_a_front_runs_from_the_optimum_to_the_least_and_is_the_brute_forces(ax):
    cost, co2 = brute(0, N[0, :8], np.linspace(20, 1500, 300_001)[:, None])
    table = jels.front(P, "co2", count=9, extend=carbon, values={"tax": 0})
    assert list(table)[:3] == ["limit", "co2", "status"]
    assert table["limit"][0] == pytest.approx(co2.flat[cost.argmin()], rel=1e-4)
    assert table["limit"][8] == pytest.approx(co2.min(), rel=1e-7)
    for row in table[:-1].itertuples():
        best = cost[co2 <= row.limit].min()
        assert row.bound <= row.objective <= best * (1 + 1e-9)
        assert row.objective == pytest.approx(best, rel=1e-4)
        assert row.co2 <= row.limit * (1 + 1e-8)
    assert len(jels.plots.front(table, ax).lines) == table["shipments"].nunique()


def test_a_front_without_a_least_value_stops_short_or_asks():
    with pytest.warns(jels.Notice, match="only approaches 0.*1%"):
        table = jels.front(P, "shipment_size", count=2)
    assert table["limit"][1] == pytest.approx(table["limit"][0] / 100)

    def falling(m):
        m.less = pyo.Expression(expr=-m.Q)

    with pytest.raises(jels.InputError, match="give limits"):
        jels.front(P, "less", extend=falling)
    table = jels.front(P, "co2", [3000, 1], extend=carbon)
    assert table["status"].tolist() == ["optimal", "infeasible"]
    assert "the cap on co2" in table["message"][1]


def test_each_cell_of_the_surface_is_the_best_within_it(ax):
    jels.plots.surface(P, ax, extend=carbon)
    mesh = ax.collections[0]
    corners, values = mesh.get_coordinates(), mesh.get_array()
    for row, column in ((0, 0), (3, 12), (7, 20)):
        sizes = np.linspace(corners[0, column, 0], corners[0, column + 1, 0], 2001)
        assert values[row, column] == pytest.approx(brute(0.5, row + 1, sizes)[0].min(), rel=1e-7)
    assert values.min() == pytest.approx(brute(0.5)[0].min(), rel=1e-8)


def test_a_map_names_winners_ties_and_doubts(ax):
    frame = pd.DataFrame({"x": [1, 1, 2, 2, 3, 3, 4, 4], "y": 0, "way": ["$a$", "b"] * 4})
    frame["objective"] = [5, 6, 7, 7, np.nan, 9, np.nan, 1]
    frame["status"] = ["optimal"] * 4 + ["infeasible", "optimal", "failed", "optimal"]
    assert winners(frame, "x", "y", "way").fillna("").tolist() == ["$a$", "$a$ = b", "b", ""]
    assert winners(frame.assign(price=3.0), "x", "y", "way").iloc[0] == "b"
    legend = jels.plots.regions(frame, "x", "y", "way", ax).get_legend()
    assert [t.get_text() for t in legend.get_texts()] == [r"\$a\$", "b", r"\$a\$ = b", "no answer"]


def test_a_heat_map_of_words(ax):
    frame = jels.sweep(P, {"P": [900, 2000], "S": [0, 400]}, method="direct")
    jels.plots.heatmap(frame, "P", "S", "status", ax)
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["infeasible", "optimal"]
    assert ax.images[0].get_array().tolist() == [[0, 1], [0, 1]]
