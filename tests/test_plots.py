import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jels_pyomo as jels
from jels_pyomo import plots


@pytest.fixture
def ax():
    """Drawn at the end, since Matplotlib reads labels only then."""
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def test_shipments(fixed, ax):
    r = jels.solve(fixed.replace(S=50), method="sweep")
    assert plots.shipments(r, ax) is ax
    assert ax.lines[0].get_ydata().min() == pytest.approx(r.objective)
    assert ax.get_ylabel() == "cost (money a year)"


def test_breakdown_bars_add_up_to_the_cost(fixed, ax):
    results = [jels.solve(fixed, regime=regime) for regime in ("coordinated", "independent")]
    plots.breakdown(results, ax)
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(
        sum(r.objective for r in results)
    )


def test_the_area_under_the_vendors_stock_is_its_holding_cost(fixed, ax):
    r = jels.solve(fixed.replace(max_shipments=5))
    times, levels = plots.stock(r, "vendor", ax).lines[0].get_data()
    area = np.diff(times) @ (np.add(levels[1:], levels[:-1]) / 2)
    holding = r.breakdown.set_index("term").loc["vendor_holding", "amount"]
    assert fixed.h_v * area / (5 * r.interval) == pytest.approx(holding)


@pytest.mark.parametrize("view", ["buyer", "vendor", "cumulative"])
def test_stock_with_infinite_rates(fixed, ax, view):
    plots.stock(jels.solve(fixed.replace(P=np.inf, x=np.inf, S=500)), view, ax)
    assert "units" in ax.get_ylabel()
    assert np.isfinite(ax.dataLim.bounds).all()


def area_of(ax, label):
    (layer,) = (each for each in ax.collections if each.get_label() == label)
    x, y = layer.get_paths()[0].vertices.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def at_mean_rates(decisions=None, **parts):
    p = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=1, h_b=1, q0=0.3, beta=0.5, x=4000)
    policy = {"shipments": 4, "shipment_size": 150, "decisions": decisions}
    r = jels.evaluate(p.replace(**parts), **policy, moments="mean")
    return r, r.breakdown.set_index("term")["amount"]


@pytest.mark.parametrize(
    ("parts", "decisions", "lots", "layers"),
    [
        ({}, {}, 3, {}),
        ({"shipment_policy": "geometric"}, {"shipment_sizes": [40, 80, 160, 320]}, 4, {}),
        (
            {"shipment_policy": "consignment", "delayed_shipments": 1},
            {},
            4,
            {"consigned, not yet opened": "consigned_holding"},
        ),
        ({"backorder_cost": 1}, {"backlog": 40}, 3, {"owed to customers": "backordering"}),
        (
            {"demand_sd": 100, "lead_time": 0.2, "safety_factor": 1},
            {},
            3,
            {"safety stock": "safety_holding"},
        ),
    ],
)
def test_each_layer_of_the_buyers_stock_has_the_area_of_its_cost(
    ax, parts, decisions, lots, layers
):
    r, costs = at_mean_rates(decisions, **parts)
    plots.stock(r, ax=ax)
    mean = {
        each.get_label(): area_of(ax, each.get_label()) / (lots * r.interval)
        for each in ax.collections
    }
    assert {term: mean.pop(label) for label, term in layers.items()} == pytest.approx(
        {term: costs[term] for term in layers.values()}
    )
    assert sum(mean.values()) == pytest.approx(costs["buyer_holding"])
    assert (ax.get_ylim()[0] <= -40) == ("backlog" in decisions)


def test_an_order_goes_out_one_lead_time_before_a_lot_arrives(ax):
    r, _ = at_mean_rates(demand_sd=100, lead_time=0.2, safety_factor=1)
    times, levels = plots.stock(r, ax=ax).lines[0].get_data()
    arrivals = (times[levels == r.reorder_point] + 0.2) / r.interval
    assert len(arrivals) > 3
    assert arrivals == pytest.approx(arrivals.round())


def test_the_vendors_view_has_its_material_and_a_consigned_batch(ax):
    parts = {"material_order_cost": 9, "material_holding_cost": 1, "delayed_shipments": 2}
    r, costs = at_mean_rates({"material_orders": 3}, shipment_policy="consignment", **parts)
    times, levels = plots.stock(r, "vendor", ax).lines[0].get_data()
    areas = np.diff(times) @ (np.add(levels[1:], levels[:-1]) / 2), area_of(ax, "raw material")
    held = costs[["vendor_holding", "material_holding"]] * 4 * r.interval
    assert areas == pytest.approx(tuple(held))


def test_too_many_lots_to_draw(fixed, ax):
    r = jels.evaluate(fixed.replace(shipment_policy="consignment"), shipments=2001, shipment_size=9)
    with pytest.raises(jels.InputError, match="2,001 shipments are too many"):
        plots.stock(r, ax=ax)


def test_sweep_pictures(fixed, ax):
    frame = jels.sweep(fixed, {"q0": [0.2, 0.1], "P": [5100, 6000, 9000]}, method="direct")
    cells = plots.heatmap(frame, "q0", "P", ax=ax).images[0].get_array()
    assert cells.mask[0].all()
    assert cells[1, 0] == pytest.approx(31436.78)
    assert len(plots.line(frame, "q0", by="P", ax=Figure().subplots()).lines) == 3
    with pytest.raises(jels.InputError, match="several rows"):
        plots.line(frame, "q0", ax=ax)


def test_words_and_lists_label_their_ticks(ax):
    frame = pd.DataFrame({"shipment_policy": ["geometric", "equal"], "fill_rate": [0.9, 0.8]})
    plots.line(frame, "shipment_policy", "fill_rate", ax=ax)
    words = [label.get_text() for label in ax.get_xticklabels()]
    assert {words[int(x)]: y for x, y in ax.lines[0].get_xydata()} == {
        "geometric": 0.9,
        "equal": 0.8,
    }
    assert ax.get_ylabel() == "fill rate"
    frame["freight_rates"] = [[[0, 2]], ((0, 2), (130, 1.5))]
    cells = plots.heatmap(
        frame, "freight_rates", "shipment_policy", "fill_rate", Figure().subplots()
    )
    assert [label.get_text() for label in cells.get_xticklabels()] == ["0:2", "0:2 130:1.5"]
    with pytest.raises(jels.InputError, match="freight_rates holds lists"):
        plots.line(frame, "fill_rate", "freight_rates", ax=ax)


def test_breakdown_names_each_shipment_policy(ax):
    r, _ = at_mean_rates(shipment_policy="consignment")
    plots.breakdown([r, at_mean_rates()[0]], ax)
    assert [text.get_text() for text in ax.get_yticklabels()] == [
        "evaluated\nconsignment",
        "evaluated",
    ]


def test_labels_are_not_typeset(fixed, ax):
    frame = jels.sweep(fixed, {"S": [1, 2]}, method="direct").assign(tag=r"$\oops$")
    plots.line(frame, "S", by="tag", ax=ax)
    assert ax.get_legend().get_texts()[0].get_text() == r"\$\oops\$"


def test_tornado_puts_the_largest_first(fixed, ax):
    plots.tornado(jels.sensitivity(fixed, ["c_av", "P"], method="direct"), ax=ax)
    assert ax.get_yticklabels()[0].get_text() == "production_rate"


def test_a_line_names_words_along_its_axis_in_their_order():
    frame = pd.DataFrame({"shipment_policy": ["geometric", "equal"], "objective": [1.0, 2.0]})
    ax = jels.plots.line(frame, "shipment_policy")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["geometric", "equal"]
    assert ax.lines[0].get_xydata().tolist() == [[0, 1], [1, 2]]


def test_income_is_drawn_to_the_left_of_zero():
    r = jels.solve(jels.example("carbon-trade"))
    ax = jels.plots.breakdown(r)
    bars = {bars.get_label(): bars[0] for bars in ax.containers}
    assert (bars["allowance"].get_x(), bars["allowance"].get_width()) == (0, -750)
    assert max(bar.get_x() + bar.get_width() for bar in bars.values()) == pytest.approx(
        r.objective + 750
    )
