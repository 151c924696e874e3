"""Each case's optimum, read back from its LaTeX and from each solver's file."""

import re

import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from jels_pyomo.cases.shipped import case_named, cases
from jels_pyomo.files.export.writers import FORMATS
from jels_pyomo.solvers.problem import active_constraints, slack
from tests.files import exported
from tests.reports.reading import Page
from tests.samples import sampled

NAMES = sampled(
    # A line that never stops has no n, so there is no point at which to read the files.
    [case.name for case in cases() if case.reference.shipments],
    [
        *("geometric-shipments", "free-shipments", "consignment-two-delayed", "backorders"),
        *("fill-rate-part-cut", "freight-rates", "trucks", "raw-material", "isoelastic-demand"),
    ],
)


def symbol_of(variable):
    name = variable.parent_component().local_name
    tex = name if len(name) == 1 else r"\text{" + name.replace("_", r"\_") + "}"
    return tex if variable.index() is None else rf"{tex}_{{\text{{{variable.index()}}}}}"


@pytest.mark.parametrize("name", NAMES)
def test_each_file_has_the_reference_objective_at_the_optimum(name, tmp_path):
    case = case_named(name)
    jels.solve(m := jels.build(case.parameters), certify=False)
    best = pytest.approx(case.reference.objective, rel=2e-6)
    for suffix, form in FORMATS.items():
        for ending, text in zip(form.suffixes, form.texts(m), strict=True):
            (tmp_path / f"m{ending}").write_text(text, "utf-8")
        found = exported.read(tmp_path / f"m{suffix}")
        assert found.objective == best
        assert found.feasible
    exported.check_header(tmp_path / "m.nl")

    point = {symbol_of(v): v.value for v in m.component_data_objects(pyo.Var)}
    page = Page(jels.to_latex(m), point)
    assert page.objective() == best
    printed = {
        re.sub(r"\\(allowbreak\{\})?", "", note).partition(":")[0]: formula
        for formula, note in page.rows["Constraints"]
    }
    for row in active_constraints(m):
        if row.parent_block() is not m and (tex := printed.get(row.name.replace("[", "{[}"))):
            assert page.slack(tex) == pytest.approx(slack(row), abs=1e-7)
        elif row.parent_block() is not m:
            assert row.name == "shipment_schedule.counts[2]"  # It says nothing while P is finite.


def test_the_page_lists_a_parts_parameters_and_states_its_rows_plainly():
    p = jels.example("equal-shipments").replace(
        demand_sd=50, lead_time=0.1, fill_rate=0.98, freight_rates="0:2 130:1.5"
    )
    page = Page(jels.to_latex(p))
    assert page.defined[r"\text{freight\_rates}"] == r"\left( 0, 2 \right), \left( 130, 1.5 \right)"
    assert r"\text{unmet} \le 0.02" in page.formulas("Constraints")
    assert r"0 \le 0" not in jels.to_latex(jels.example("free-shipments"))


def test_a_users_name_is_not_confused_with_a_parts():
    m = jels.build(jels.example("trucks"))
    m.trucks = pyo.Var(bounds=(0, 1))
    names = [row.split(r" \in")[0] for row in Page(jels.to_latex(m)).formulas("Variables")]
    assert {r"\text{trucks}", r"\text{truck\_freight.trucks}"} <= set(names)


@pytest.mark.parametrize(("name", "full"), [("backorders", 1000), ("decay-continuous", 1200)])
def test_a_line_that_never_stops_is_noted_with_a_part_too(name, full, command, tmp_path):
    for rate, noted in ((full, True), (3200, False)):
        code, _, err = command("export", name, f"--set=P={rate}", "-o", tmp_path / "m.nl")
        assert (code, "never stops" in err) == (0, noted)
