import dataclasses
import math
import re
import shlex
from xml.etree.ElementTree import fromstring

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from jels_pyomo.inputs.spelling.prose import per_cent
from jels_pyomo.reports import findings
from jels_pyomo.reports.latex import sections_of
from jels_pyomo.reports.mathml import equations_of
from jels_pyomo.reports.page import to_html
from jels_pyomo.reports.provenance import Provenance
from jels_pyomo.reports.wording import Money, policy_in_words
from tests.helpers import DATA, MODELS
from tests.reports.pages import EOQ, ODD_CODE, ODD_INDEX, ODD_NAME, Page

D, F, H = 1300, 8, 0.225


@pytest.fixture
def report(command, tmp_path):
    def run(*arguments):
        code, out, err = command("report", *arguments, "-o", tmp_path / "r.html")
        assert (code, out) == (0, ""), err
        return Page(tmp_path / "r.html")

    return run


def near(*numbers):
    return pytest.approx(list(numbers), abs=0.006)


def test_the_figures_are_those_of_the_closed_form(report):
    def cost(D=D, Q=200):
        return D * F / Q + H * Q / 2

    page = report(EOQ, "--set", "buyer_space=200", "--change", "0.2")
    assert f"receives 200 units every {365 * 200 / D:.2f} days" in page.says("policy")
    assert "Joint optimumProven" in page.says("details")
    assert (
        cost() - 0.01 < float(re.search(r"cost below ([\d.]+)\. ", page.says("proof"))[1]) < cost()
    )
    assert page.row("terms", "shipping")[:1] == near(D * F / 200)
    assert page.row("regimes", "joint cost") == near(cost(), cost())
    assert "no gain to share" in page.says("gain")
    low, high = cost(D=1040) - cost(), cost(D=1560) - cost()
    assert page.row("sensitivity", "demand") == near(1040, low, 1560, high)
    assert page.row("limits", "buyer_space") == ["binds", pytest.approx(H / 2 - D * F / 200**2)]
    assert page.tags.count("img") == 3
    assert all(address.startswith(("#", "data:")) for address in page.addresses)


def test_the_first_page_is_in_whole_units_with_the_saving_and_its_sources(report):
    def cost(Q):
        return D * F / Q + H * Q / 2

    page = report(
        EOQ, "--set", "current_shipment_size=100", "--title", "<b>Pins", "--currency", "$"
    )
    text = page.says("summary")
    assert "<b>Pins" in page.says("header") and "b" not in page.tags[: page.tags.index("section")]
    assert f"Saving a year${cost(100) - cost(304):.3f}" in page.says("header")
    assert "receives 304 units about every 85 days" in text
    assert f"Shipping${D * F / 100 - D * F / 304:.3f}" in text
    assert f"The buyer's stock-${H * (304 - 100) / 2:.3f}" in text
    assert text.count("proven") == 1 and "_" not in text


@pytest.mark.slow
def test_the_first_page_says_that_the_gain_comes_from_investing(report):
    text = report(MODELS / "brake-discs.toml", "--method", "direct").says("summary")
    assert "gain 11,409 a year. Of that, 11,397 comes from the vendor's investment" in text


@pytest.mark.slow
def test_the_first_page_carries_the_doubts_of_a_fit(report, run, tmp_path):
    days = pd.date_range("2024-01-01", periods=60, freq="W")
    sales = pd.DataFrame({"date": days, "price": np.repeat([29, 31], 30)})
    sales["quantity"] = np.tile([30, 70], 30) - sales["price"] / 4
    sales.to_csv(tmp_path / "s.csv", index=False)
    run(
        "fit", "--sales", tmp_path / "s.csv", "--base", "equal-shipments", "-o", tmp_path / "f.toml"
    )
    text = report(tmp_path / "f.toml", "--method", "direct").says("summary")
    doubts = ["prices too alike", "outside those in the records, 29 to 31", "No cost of making"]
    doubts.append("effect of the price on demand is estimated from records as 13,")
    assert [doubt for doubt in doubts if doubt not in text] == []


def test_a_users_text_stays_text_and_the_report_repeats_itself(report, tmp_path, monkeypatch):
    (tmp_path / ODD_NAME).write_text(ODD_CODE, encoding="utf-8")
    page = report(EOQ, "--extend", tmp_path / ODD_NAME, "--set", "D=1300.0000001", "--no-certify")
    assert not {"script", "i"} & set(page.tags)
    assert page.tags.count("img") == 3
    assert "<img src=x> $x$" in page.says("limits")
    assert repr(ODD_INDEX) in page.says("equations")
    assert re.findall(r"changes (\w+) to (\d)", page.says("inputs")) == [("shipment_cost", "2")]
    assert page.text["extend"] == ODD_CODE
    assert str(tmp_path) not in page.text["repeat"]
    assert "Not proven" in page.says("details")
    assert "Left out" in page.says("proof")

    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(elsewhere)
    (elsewhere / "scenario.toml").write_text(page.text["scenario"])
    (elsewhere / ODD_NAME).write_text(page.text["extend"], encoding="utf-8")
    again = report(*shlex.split(page.text["again"])[2:-2])
    assert again.rows == page.rows
    assert again.row("inputs", "demand") == [1300.0000001]
    assert again.says("policy") == page.says("policy")


def test_a_line_that_never_stops_and_a_regime_with_no_answer(report):
    page = report("paper-fixed", "--set", "q0=0.3", "--method", "direct")
    assert "runs without a stop" in page.says("policy")
    assert "Left out" in page.says("stock")
    assert "No answer: Demand needs 6,033.18" in page.says("regimes")
    shared = jels.share_gain(jels.example("paper-fixed").replace(q0=0.3), method="direct")
    assert page.row("gain", "payment for equal") == near(shared["payment_even"][1])
    assert page.row("limits", "capacity") == ["binds", "no price"]


def test_an_unprofitable_answer_without_a_wholesale_price(report):
    page = report("paper-priced", "--set", "m=9000", "--set", "c=none", "--method", "direct")
    assert "No price covers the costs" in page.says("policy")
    for section in ("terms", "regimes", "gain", "stock", "sensitivity", "limits"):
        assert "Left out: " in page.says(section)
    assert "wholesale_price (c) is missing" in page.says("gain")


@pytest.mark.slow
def test_an_open_gap_and_an_objective_of_ones_own_are_called_so(tmp_path, monkeypatch):
    def extend(m):
        m.objective.set_value(-m.total_cost)
        m.objective.sense = pyo.maximize

    def failing(*given, **arguments):
        raise jels.SolverError("out of <time>")

    monkeypatch.setattr(findings, "sensitivity", failing)
    found = findings.investigate(p := jels.load(EOQ), 0.1, {"extend": extend})
    loose = dataclasses.replace(found.result, bound=-60.00001, message="Unproven: a gap.")
    html = to_html(dataclasses.replace(found, result=loose), Provenance("-", {}, p, [], {}))
    (tmp_path / "r.html").write_text(html, encoding="utf-8")
    page = Page(tmp_path / "r.html")
    assert "Not proven" in page.says("details")
    assert "Unproven: a gap." in page.says("policy")
    assert "no policy has a joint objective above -60.000." in page.says("proof")
    assert "a better policy may lie between" in page.says("proof")
    assert "Left out: out of <time>." in page.says("sensitivity")


@pytest.mark.parametrize(
    ("arguments", "exit_code", "complaint"),
    [
        ("-o r.pdf", 2, "must end in .html"),
        ("-o r.html --change 2", 2, "change must be"),
        ("-o r.html --jobs 0", 2, "jobs must be"),
        ("-o r.html --extend r.html", 2, "also an input"),
        ("-o r.html --set P=1 --set h_v=1", 3, "short"),
    ],
)
def test_a_failure_leaves_the_old_file(
    command, tmp_path, monkeypatch, arguments, exit_code, complaint
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.html").write_text("old")
    code, _, err = command("report", EOQ, *arguments.split())
    assert code == exit_code
    assert complaint in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_interrupted_tornado_writes_nothing(command, tmp_path, monkeypatch):
    def interrupted(*given, **arguments):
        table = jels.sensitivity(*given, **arguments | {"names": ["F"]})
        table.attrs["interrupted"] = True
        return table

    monkeypatch.setattr(findings, "sensitivity", interrupted)
    assert command("report", EOQ, "-o", tmp_path / "r.html")[0] == 130
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("bottles", ["takes {r.trucks} trucks", "comes in {r.material_orders} order"]),
        ("consigned-castings", ["wait at the buyer's", "stays at 2%"]),
        ("office-chairs", ["a price of {r.price:.2f}", "owed {r.backlog:.2f} units"]),
        ("pump-seals", ["lead time is 21.90 days", "98% of demand"]),
        ("setup-investment", ["invests {r.investment:,.2f}", "1,800.00 to {r.setup_cost:,.2f}"]),
    ],
)
def test_each_parts_decisions_are_put_in_words(name, phrases):
    r = jels.solve(jels.load(MODELS / f"{name}.toml"), certify=False)
    words = " ".join(policy_in_words(r, Money(2)))
    assert [phrase for phrase in phrases if phrase.format(r=r) not in words] == []


def test_rounding_claims_no_more_than_is_known():
    assert (Money(2).outwards(1.019, up=False), Money(2).outwards(1.011, up=True)) == (
        "1.01",
        "1.02",
    )
    assert (Money(2)(-1e-9), Money.beside(0.0123456)(0.0123456)) == ("0.00", "0.012346")
    assert per_cent(0.999999) == "99.9999%"


@pytest.mark.parametrize("source", [DATA / "formats" / "parts.toml", MODELS / "bottles.toml"])
def test_the_mathml_has_the_numbers_and_the_structure_of_the_latex(source):
    m = jels.build(jels.load(source), "interval" if "bottles" in source.name else "defect")
    m.z = pyo.Var(domain=pyo.Set(initialize=[1, 2.5e-7, 4]))
    steps = pyo.Expr_if(m.Q <= 7, pyo.floor(m.z), pyo.asinh(m.z)) - abs(pyo.log10(m.Q) - math.pi)
    m.odd = pyo.Expression(expr=steps + pyo.sqrt(m.Q) ** -1.5)
    equations = equations_of(m)
    for title, entries in sections_of(m).items():
        for (formula, _), equation in zip(entries, equations[title], strict=True):
            tree = fromstring(f"<all>{''.join(equation.pieces)}</all>")
            text = " ".join(tree.itertext())
            assert "\\" not in text
            assert re.findall(r"\d[\d.]*", text) == re.findall(r"\d[\d.]*", formula.tex)
            for tag, command in {"mfrac": r"\frac", "msqrt": r"\sqrt", "msup": "^"}.items():
                assert len(list(tree.iter(tag))) == formula.tex.count(command)
            assert text.count("\N{MINUS SIGN}") == formula.tex.count("-")
