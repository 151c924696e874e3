"""What is released stays. These lists and the stored files may grow, and may not change."""

import inspect
import json
import pickle

import pandas as pd
import pytest
from typer.main import get_command

import jels_pyomo as jels
from jels_pyomo.cli import app
from jels_pyomo.optimise.settings import Settings
from tests.helpers import DATA
from tests.samples import sampled

FORMATS = DATA / "formats"
SIGNATURES = {
    "build": "parameters formulation moments",
    "compare": "source arguments",
    "evaluate": "parameters shipments shipment_size defect_bound demand setup_cost "
    "decisions formulation moments extend values outputs",
    "add_cost": "m party name expression",
    "explore": "source names arguments",
    "front": "base against limits count arguments",
    "one_at_a_time": "base names changes arguments",
    "quantities": "m",
    "example": "name",
    "fit": "lots sales base seed start end",
    "fit_table": "by sales lots base start end",
    "literature": "",
    "load": "path",
    "read_table": "path sheet encoding columns",
    "register_ipopt": "",
    "regret": "frame policy base extend values outputs",
    "sensitivity": "parameters names change arguments",
    "share_gain": "source arguments",
    "simulate": "parameters policy cycles seed confidence",
    "solve": "source arguments",
    "solve_buyers": "frame base frequencies arguments",
    "solve_products": "frame base buyer_space vendor_space investment_budget arguments",
    "solve_table": "frame base jobs executor patience arguments",
    "sweep": "base vary arguments",
    "to_latex": "source columns",
}
PLOTS = {
    "breakdown": "results ax",
    "front": "frame ax",
    "regions": "frame x y choice ax",
    "surface": "source ax arguments",
    "heatmap": "frame x y value ax",
    "line": "frame x y by ax",
    "shipments": "result ax",
    "stock": "result view ax",
    "tornado": "frame top ax",
}
TYPES = "InfeasibleError InputError JelsError Notice Parameters Plan Result Simulation SolverError"
TYPES += " Fit"
SOLVING = "moments solver option extend time-limit verbose format columns output set"
METHOD = f"{SOLVING} formulation method certify no-certify gap"
STUDY = f"{METHOD} show regime jobs scheduler patience"
FLAGS = {
    "init": "",
    "fit": "lots sales base set sheet encoding column output by items from to",
    "solve": f"{METHOD} regime show plot",
    "compare": f"{METHOD} show",
    "share": METHOD,
    "sweep": f"{STUDY} vary plot",
    "sensitivity": f"{STUDY} change levels names plot",
    "front": f"{STUDY} against limits count plot",
    "batch": f"{STUDY} base sheet encoding column",
    "products": f"{SOLVING} base sheet encoding column buyer-space vendor-space investment-budget",
    "buyers": f"{SOLVING} base sheet encoding column frequencies",
    "check": "base set sheet encoding column",
    "export": "set formulation moments extend output",
    "report": "set regime formulation moments method certify no-certify gap solver option extend "
    "time-limit verbose show title currency jobs change output",
    "literature": "format columns output",
    "reproduce": "format output",
    "solvers": "format columns output",
}


def arguments_of(function):
    return " ".join(inspect.signature(function).parameters)


def test_names_and_arguments():
    assert set(jels.__all__) == {*SIGNATURES, *TYPES.split(), "paper", "plots"}
    assert all(inspect.isclass(getattr(jels, name)) for name in TYPES.split())
    assert {name: arguments_of(getattr(jels, name)) for name in SIGNATURES} == SIGNATURES
    assert {name: arguments_of(getattr(jels.plots, name)) for name in jels.plots.__all__} == PLOTS
    assert jels.paper.__all__ == ["figure", "reproduce"]
    assert arguments_of(Settings) == (
        "regime formulation moments method solver options extend certify time_limit verbose gap "
        "values outputs model"
    )


def test_commands_and_flags():
    found = {
        name: {
            flag[2:]
            for p in command.params
            for flag in p.opts + p.secondary_opts
            if flag.startswith("--")
        }
        for name, command in get_command(app).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


@pytest.mark.parametrize("name", ["scenario.toml", "scenario.json"])
def test_a_stored_scenario_opens_whole(name):
    p = jels.load(FORMATS / name)
    assert len(p.to_dict()) == 24
    assert p == jels.Parameters(**json.loads((FORMATS / "scenario.json").read_text()))


@pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
@pytest.mark.parametrize("name", ["results-with-about.xlsx", "results.parquet"])
def test_stored_results_in_the_newer_files_open_and_agree(name):
    stored = json.loads((FORMATS / "results.json").read_text(encoding="utf-8"))
    solved = jels.solve_table(jels.read_table(FORMATS / name), method="direct")
    assert solved["sku"].tolist() == ["007", "=A1", "Café"]
    for column in ("objective", "result_objective"):
        assert solved[column].tolist() == pytest.approx([row["objective"] for row in stored])


@pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_stored_table_and_its_stored_results_open_and_agree(suffix):
    stored = json.loads((FORMATS / "results.json").read_text(encoding="utf-8"))
    for name, column in (("table", "objective"), ("results", "result_objective")):
        solved = jels.solve_table(jels.read_table(FORMATS / f"{name}.{suffix}"), method="direct")
        assert solved["sku"].tolist() == ["007", "=A1", "Café"]
        assert solved[column].tolist() == pytest.approx([row["objective"] for row in stored])
        assert set(stored[0]) <= set(solved.columns)


def test_a_stored_result_opens_and_evaluates():
    stored = json.loads((FORMATS / "result.json").read_text())
    decisions = ("shipments", "shipment_size", "defect_bound", "demand", "setup_cost")
    again = jels.evaluate(jels.load(FORMATS / "scenario.toml"), **{k: stored[k] for k in decisions})
    assert again.objective == pytest.approx(stored["objective"])
    assert set(stored) <= set(again.to_dict())
    pickled = pickle.loads((FORMATS / "result.pickle").read_bytes())
    assert pickled.to_dict() | stored == pickled.to_dict()
    assert pickled.breakdown["amount"].sum() == pytest.approx(stored["objective"])


def test_a_stored_scenario_with_parts_opens_whole():
    stored = json.loads((FORMATS / "parts.json").read_text())
    p = jels.load(FORMATS / "parts.toml")
    assert p == jels.load(FORMATS / "parts.json") == jels.Parameters(**stored)
    assert p.lead_time_cuts == ((0.02, 300), (0.04, 5000))
    assert (p.demand_curve, p.freight_rates) == ("isoelastic", ((0, 9), (150, 7), (400, 6)))


@pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
@pytest.mark.parametrize(
    "name",
    sampled(
        ["table.csv", "table.xlsx", "results.csv", "results.xlsx", "results.parquet"],
        ["results.csv"],
    ),
)
def test_a_stored_table_with_parts_opens_and_agrees_with_its_results(name):
    stored = json.loads((FORMATS / "parts-results.json").read_text(encoding="utf-8"))
    solved = jels.solve_table(jels.read_table(FORMATS / f"parts-{name}"))
    assert solved["sku"].tolist() == ["007", *"ABCDE"]
    assert set(stored[0]) <= set(solved.columns)
    again = "result_" * name.startswith("results")
    for field in ("objective", "backlog", "reorder_point", "result_lead_time", "shipment_sizes"):
        for found, row in zip(solved[again + field], stored, strict=True):
            assert row[field] is None or found == pytest.approx(row[field], rel=1e-5)


def test_a_stored_result_with_a_part_opens():
    stored = pickle.loads((FORMATS / "parts-result.pickle").read_bytes())
    assert stored.parameters == jels.example("free-shipments")
    assert stored.shipment_sizes == pytest.approx((23.64, 75.63, 229.27, 229.27), abs=0.005)


def test_a_stored_simulation_opens():
    stored = pickle.loads((FORMATS / "simulation.pickle").read_bytes())
    policy = {"shipments": 5, "shipment_size": 100.0}
    again = jels.simulate(jels.example("paper-fixed"), policy, cycles=50, seed=1)
    assert type(stored) is jels.Simulation
    assert stored.to_dict() == pytest.approx(again.to_dict())


def test_stored_records_their_scenario_and_their_fit_open_and_agree(command, tmp_path):
    stored = pickle.loads((FORMATS / "fit.pickle").read_bytes())
    assert type(stored) is jels.Fit
    assert list(stored.table) == ["parameter", "estimate", "low", "high"]
    assert stored.draws["demand_slope"].nunique() > 900
    files = [f"--{name}={FORMATS / name}.csv" for name in ("lots", "sales")]
    command("fit", *files, "--base", FORMATS / "fitted.toml", "-o", tmp_path / "again.toml")
    for path in (FORMATS / "fitted.toml", tmp_path / "again.toml"):
        assert jels.load(path).to_dict() == pytest.approx(stored.parameters.to_dict())


@pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".parquet", "-results.csv"])
def test_a_stored_catalogue_opens_and_agrees_with_its_results(ending, command):
    stored = json.loads((FORMATS / "catalogue-results.json").read_text(encoding="utf-8"))
    base = FORMATS / "catalogue-base.toml"
    _, out, _ = command("batch", FORMATS / f"catalogue{ending}", "--base", base, "--format=json")
    again = "result_" if "results" in ending else ""
    for found, row in zip(json.loads(out), stored, strict=True):
        assert found["SKU"] == row["SKU"]
        for field in ("status", "packs", "reorder_point", "saving"):
            assert found[again + field] == pytest.approx(row[field])


def test_a_stored_log_gives_its_stored_catalogue(command, tmp_path):
    records = ["--sales", FORMATS / "log.csv", "--items", FORMATS / "items.csv"]
    command("fit", *records, "--by=SKU", "-o", tmp_path / "again.csv")
    stored, again = pd.read_csv(FORMATS / "catalogue.csv"), pd.read_csv(tmp_path / "again.csv")
    numbers = stored.select_dtypes("number")
    pd.testing.assert_frame_equal(again[numbers.columns], numbers)
