import _thread
import itertools
import math

import numpy as np
import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.results import NUMBER_FIELDS
from jels_pyomo.solvers.translation import Translation
from tests.helpers import constraint, forget_translations, scenarios, symbols
from tests.samples import first

METHODS = pytest.mark.parametrize("method", ["search", "direct"])
pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")


@pytest.mark.parametrize("regime", ["coordinated", "independent", "independent_invested"])
@first(3)
def test_direct_and_search_agree_on_every_field(regime, priced, share):
    kinds = itertools.product([False, True], repeat=2)
    rare = [symbols(priced.replace(**change)) for change in ({"P": 800}, {"m": 1500})]
    rare.append(symbols(jels.example("paper-fixed").replace(P=5000)))
    usual = [s for kind in kinds for s in list(scenarios(10, *kind, seed=11))[share]]
    table = pd.DataFrame(usual + rare)
    direct, search = (
        jels.solve_table(table, method=m, regime=regime) for m in ("direct", "search")
    )
    assert direct["status"].tolist() == search["status"].tolist()
    assert direct["status"].nunique() == 4
    for name in NUMBER_FIELDS:
        ours, theirs = (t[name].to_numpy(float, na_value=np.nan) for t in (direct, search))
        assert ours == pytest.approx(theirs, rel=1e-6 if name == "objective" else 1e-3, nan_ok=True)


@METHODS
def test_rows_keep_their_order_index_inputs_and_labels(fixed, method):
    table = pd.DataFrame(
        {
            "sku": ["007", "=A1", "c", "d", "e", "f"],
            "demand": [5000, 9000, None, "lots", True, "4 000"],
            "status": "active",
            "q0": [0.1, 0.1, 0.3, 2, 0.1, "5%"],
        },
        index=[9, 9, 3, 2, 1, 0],
    )
    original = table.copy()
    with pytest.warns(jels.Notice, match="kept as labels: sku, status"):
        solved = jels.solve_table(table, fixed, method=method)
    pd.testing.assert_frame_equal(solved[table.columns], original)
    statuses = ["optimal", "infeasible", "continuous", "invalid", "invalid", "optimal"]
    assert solved["result_status"].tolist() == statuses
    assert solved["result_demand"].dropna().tolist() == [5000, 5000, 4000]
    assert "'lots' is not a number" in solved["message"].iloc[3]
    assert "base_defect_bound (q0) must be" in solved["message"].iloc[3]
    assert solved["objective"].iloc[0] == pytest.approx(31436.78009)


@METHODS
def test_a_reversed_sweep_gives_the_same_rows(priced, method):
    grid = {"P": [2000, 2800, 6000], "m": [25, 1500], "buyer_space": [60, 500]}
    forward = jels.sweep(priced, grid, method=method)
    backward = jels.sweep(priced, {k: v[::-1] for k, v in grid.items()}, method=method)
    assert forward[list(grid)].to_numpy().tolist() == list(
        map(list, itertools.product(*grid.values()))
    )
    pd.testing.assert_frame_equal(forward, backward[::-1].reset_index(drop=True), check_exact=True)


def test_a_model_is_translated_once_for_a_structure(fixed, monkeypatch):
    forget_translations()
    made, translate = [], Translation.__init__
    monkeypatch.setattr(Translation, "__init__", lambda *a: made.append(translate(*a)))
    jels.sweep(fixed, {"S": [10, 100, 1000], "q0": [0.05, 0.1]})
    assert len(made) == 1


def test_an_error_in_extend_costs_one_row(fixed):
    solved = jels.sweep(fixed, {"S": [0, 50]}, extend=constraint(lambda m: m.Q <= 5000 / m.S.value))
    assert solved["status"].tolist() == ["failed", "optimal"]
    assert "ZeroDivisionError" in solved["message"][0]
    assert solved["shipment_size"][1] == pytest.approx(100)


@METHODS
def test_extreme_numbers_cost_one_row(fixed, method):
    solved = jels.sweep(fixed, {"F": [1e308, 50], "h_b": [1e308, 20]}, method=method)
    assert solved["status"][0] in ("failed", "invalid")
    assert solved["objective"][3] == pytest.approx(31436.78009)


def test_ctrl_c_keeps_the_finished_rows(fixed):
    def press_on_the_third(m):
        if m.S.value == 3:
            _thread.interrupt_main()

    solved = jels.sweep(fixed, {"S": range(1, 2001)}, extend=press_on_the_third)
    assert solved["status"].tolist() == ["optimal"] * 2 + ["failed"] * 1998
    assert solved.attrs["interrupted"]


@pytest.mark.parametrize(
    ("vary", "arguments", "message"),
    [
        ({"setup_cots": [1]}, {}, "did you mean setup_cost"),
        ({"S": 5}, {}, "must be a list"),
        ({"S": [math.nan]}, {}, "setup_cost"),
        ({"S": [1], "setup_cost": [2]}, {}, "same parameter"),
        ({"S": range(10**6), "F": range(10**6)}, {}, "limit is 5,000,000"),
        ({"S": [1]}, {"solver": "ipotp"}, "unknown solver"),
        ({"S": [1]}, {"options": {"max_itre": 1}}, "max_itre"),
        ({"S": [1]}, {"jobs": 0}, "jobs"),
    ],
)
def test_a_bad_argument_raises_at_once(fixed, vary, arguments, message):
    with pytest.raises(jels.InputError, match=message):
        jels.sweep(fixed, vary, **arguments)


def test_a_missing_column_and_an_empty_table(fixed):
    with pytest.raises(jels.InputError, match=r"no column for production_rate \(P\)"):
        jels.solve_table(pd.DataFrame({"D": [1]}))
    assert "objective" in jels.solve_table(pd.DataFrame({"D": []}), fixed, method="direct")


def test_elasticities_of_the_classical_lot_size():
    eoq = {"D": 1300, "P": math.inf, "S": 0, "F": 8, "h_v": 0, "h_b": 0.225}
    table = jels.sensitivity(eoq, change=0.001)
    assert set(table["parameter"]) == {"demand", "shipment_cost", "buyer_holding_cost"}
    assert table["elasticity"].tolist() == pytest.approx([0.5] * 3)


def test_sensitivity_says_where_the_status_changes(fixed):
    row = jels.sensitivity(fixed, ["P"], change=0.2).iloc[0]
    assert (row["status_low"], math.isnan(row["elasticity"])) == ("infeasible", True)
    assert "production_rate = 4,800" in row["message"]
