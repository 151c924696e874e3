"""From a log of many products to a policy and a saving for each."""

import io

import numpy as np
import pandas as pd
import pytest

import jels_pyomo as jels
from tests.studies.invented import BASE, lots, orders

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
YEAR = {"start": "2024-01-01", "end": "2024-12-31"}


@pytest.fixture(scope="module")
def log():
    random, days = np.random.default_rng(0), pd.date_range("2024-01-01", "2024-12-31")
    lines = [
        pd.DataFrame(
            {
                "date": random.choice(days, count),
                "SKU": sku,
                "quantity": random.integers(1, 40, count),
            }
        )
        for sku, count in (("007", 2000), ("B", 300), ("C", 30), ("rare", 2))
    ]
    return pd.concat(lines).sort_values("date", ignore_index=True)


def test_each_row_has_the_estimates_of_fit_and_the_years_sales(log):
    inspections = pd.concat(
        [lots(np.random.default_rng(k), 30).assign(SKU=s) for k, s in enumerate("BC")]
    )
    table = jels.fit_table("SKU", sales=log, lots=inspections, base=BASE).set_index("SKU")
    for sku in "BC":
        own = {"sales": log[log["SKU"] == sku], "lots": inspections[inspections["SKU"] == sku]}
        found = jels.fit(**own, base=BASE, **YEAR).table.set_index("parameter")["estimate"]
        assert table.loc[sku, found.index].tolist() == pytest.approx(found.tolist(), rel=1e-12)
        assert found["demand"] == pytest.approx(own["sales"]["quantity"].sum(), rel=0.01)
    assert "too few lots" in table["fit_notes"]["007"]


def test_bad_and_rare_products_keep_their_rows_and_never_take_the_bases_demand(log):
    bad = log[log["SKU"] == "B"].astype({"quantity": object, "date": str})
    wrong_number, wrong_date = bad.assign(SKU="D"), bad.assign(SKU="E")
    wrong_number.iloc[3, 2], wrong_date.iloc[4, 0] = "many", "2024-02-30"
    table = jels.fit_table(
        "SKU", sales=pd.concat([log.astype({"date": str}), wrong_number, wrong_date])
    )
    solved = jels.solve_table(table, BASE | {"P": 1e6}, method="direct").set_index("SKU")
    assert solved["status"].to_dict() == dict.fromkeys(
        ["007", "B", "C"], "optimal"
    ) | dict.fromkeys(["rare", "D", "E"], "invalid")
    for sku, reason in (("rare", "too few dates"), ("D", "'many'"), ("E", "no date")):
        assert reason in solved["message"][sku]


def test_a_weekly_export_without_rows_for_no_sales():
    weeks = pd.date_range("2024-01-01", periods=40, freq="W-MON")
    log = pd.DataFrame({"Week": [*weeks, *weeks[::4]], "item": ["A"] * 40 + ["B"] * 10, "qty": 8})
    assert jels.fit_table("item", sales=log)["demand"].tolist() == pytest.approx(
        [8 * 365.25 / 7, 2 * 365.25 / 7]
    )


def test_prices_give_curves_only_if_the_base_asks():
    stream = orders(np.random.default_rng(0), 6000, 5000)
    price = 20 + 5 * (stream["date"].dt.month % 4)
    log = stream.assign(price=price, sku=1)[np.random.default_rng(1).random(6000) < 1 - price / 50]
    assert "demand_slope" not in jels.fit_table("sku", sales=log)
    table = jels.fit_table("sku", sales=log, base={"demand_curve": "linear"})
    assert table["demand_slope"][0] == pytest.approx(500, rel=0.15)


def test_from_a_log_to_packs_reorder_points_and_a_saving(run, log, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log.to_csv("log.csv", index=False)
    items = {"SKU": ["007", "B", "C", "new"], "Case": [12, 6, 5, 1], "Lead (weeks)": [1, 2, 2, 1]}
    pd.DataFrame(items | {"current_shipment_size": [600, 1200, 33, 5]}).to_excel(
        "items.xlsx", index=False
    )
    (tmp_path / "costs.toml").write_text(
        "D=1\nP=2e5\nS=90\nF=25\nh_v=2\nh_b=3\nfill_rate=0.98\nlead_time=0.1"
    )
    columns = ["--column", "Case=pack_size", "--column", "Lead (weeks)=lead_time"]
    done = run(
        "fit", "--sales", "log.csv", "--by", "SKU", "--items", "items.xlsx", *columns, "-o", "c.csv"
    )
    assert "list new, with no records" in done.err and "the items lack rare" in done.err
    done = run("batch", "c.csv", "--base", "costs.toml", "--format", "csv", code=3)
    solved = pd.read_csv(io.StringIO(done.out), dtype={"SKU": str}).set_index("SKU")
    assert solved.index[solved["status"] == "invalid"].tolist() == ["rare", "new"]
    good = solved.loc[["007", "B", "C"]]
    assert (good["shipment_size"] == good["packs"] * [12, 6, 5]).all()
    assert good["result_lead_time"].tolist() == pytest.approx(np.array([1, 2, 2]) / 52, rel=5e-3)
    assert (good["reorder_point"] > 0).all() and good["message"].str.contains("Proven").all()
    assert "pack_size" in good["message"]["C"] and good["saving"].isna().tolist() == [
        False,
        False,
        True,
    ]
    assert f"saving is {good['saving'].sum():,.2f} a year" in done.err


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("--by sku_", "did you mean SKU"),
        ("--items log.csv", "--by"),
        ("--by SKU -o c.toml", "must end in"),
    ],
)
def test_a_wrong_flag_gets_its_cure(run, log, tmp_path, monkeypatch, flags, text):
    monkeypatch.chdir(tmp_path)
    log.to_csv("log.csv", index=False)
    assert (
        text in run("fit", "--sales", "log.csv", *flags.replace("sku_", "skus").split(), code=2).err
    )


def monthly(names, quantities=None):
    months = pd.date_range("2025-01-01", periods=len(names), freq="MS")
    return pd.DataFrame({"date": months, "SKU": names, "quantity": quantities or 100})


@pytest.mark.parametrize("slip", ["HUB", "hub.", "\uff48ub"])
def test_names_that_look_alike_are_pointed_out(slip):
    with pytest.warns(jels.Notice, match="are taken as different products"):
        assert len(jels.fit_table("SKU", sales=monthly([slip] + ["hub"] * 11))) == 2


def test_an_accent_makes_one_product_however_it_is_encoded():
    table = jels.fit_table("SKU", sales=monthly(["e\u0301crou"] + ["\u00e9crou"] * 11))
    assert table["demand"].tolist() == [1200]


def test_a_point_that_may_mark_thousands_is_pointed_out():
    def notes(quantities):
        return jels.fit_table("SKU", sales=monthly(["hub"] * 6, quantities))["fit_notes"][0]

    assert "1.163 is read as a decimal" in notes([963, "1.163", 838, 930, "1.018", 977])
    assert "decimal" not in notes([9, 11.625, 8, 9, 10.5, 9])


@pytest.fixture
def through_a_catalogue(run, tmp_path, monkeypatch):
    """From the text of the items to what `fit` says, and the solved rows."""
    monkeypatch.chdir(tmp_path)
    sold = [91, 104, 99, 111, 95, 102]
    pd.concat([monthly([name] * 6, sold) for name in "AB"]).to_csv("log.csv", index=False)
    (tmp_path / "costs.toml").write_text("P=2e5\nS=90\nF=25\nh_v=2\nh_b=3\nfill_rate=0.98")

    def solved(items, suffix="csv", code=0, base=("--set", "lead_time=0.1")):
        (tmp_path / "items.csv").write_text(items)
        name = f"catalogue.{suffix}"
        said = run("fit", "--sales", "log.csv", "--by", "SKU", "--items", "items.csv", "-o", name)
        done = run("batch", name, "--base", "costs.toml", *base, "--format", "csv", code=code)
        assert "those of the base" not in done.err
        return said.err, pd.read_csv(io.StringIO(done.out), index_col="SKU")

    return solved


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    "items",
    [
        "SKU;buyer_holding_cost\nA;2,500\nB;9",
        "SKU;current_shipment_size\nA;2.000\nB;400",
        "SKU;lead_time\nA;1,500\nB;1",
        "SKU,setup_cost,shipment_cost\nA,1,200,25\nB,900,25",
    ],
)
def test_a_doubt_in_the_items_is_not_lost_in_the_catalogue(through_a_catalogue, items, suffix):
    said, rows = through_a_catalogue(items, suffix, code=3)
    assert "a value for A that cannot be read" in said
    assert rows["status"].tolist() == ["invalid", "optimal"]
    assert "items: " in rows["message"]["A"]


def test_half_of_a_part_keeps_the_decimal_mark_of_the_items(through_a_catalogue):
    _, rows = through_a_catalogue("SKU;lead_time\nA;1,125\nB;0,5", base=())
    assert rows["result_lead_time"].tolist() == [1.125, 0.5]


def test_a_label_with_decimal_commas_is_pointed_out(through_a_catalogue):
    said, _ = through_a_catalogue("SKU;h_b;tax\nA;2,5;1,500\nB;3;2")
    assert "if you will use tax as a parameter of your own" in said


def test_a_product_that_was_not_fitted_is_not_said_to_be_solved(through_a_catalogue):
    _, rows = through_a_catalogue("SKU,h_b\nA,2\nB,3\nnew,", code=3)
    assert rows["status"]["new"] == "invalid"
