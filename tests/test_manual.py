"""The README, the manual and the notebooks say what the package does."""

import dataclasses
import doctest
import re
import shlex
import shutil

import nbformat
import pyomo.environ as pyo
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import jels_pyomo as jels
from docs import reference
from jels_pyomo.inputs.catalogue import FIELDS
from jels_pyomo.parts import ADDED_REPORTS
from tests.helpers import MODELS, ROOT

README, TUTORIALS = ROOT / "README.md", sorted((ROOT / "docs").glob("tutorial-*.md"))
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = ("commands", "functions", "parameters", "results")
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def text_of(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language) and page not in TUTORIALS]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def beside_models(tmp_path, monkeypatch):
    shutil.copytree(MODELS, tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def check_python(page):
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner(verbose=False).run(test).failed == 0


def check_commands(page, command):
    def without_solver(text):
        return re.sub(r"(Solver: |, IPOPT ).*", "", text)

    for line, shown in re.findall(
        r"(?m)^\$ jels (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console"))
    ):
        code, out, _ = command(*shlex.split(line))
        assert code == (3 if "invalid" in shown else 0)
        assert not shown or without_solver(out) == without_solver(shown)


@pages_with("pycon")
@pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
def test_python_examples(page, beside_models):
    check_python(page)


@pages_with("console")
def test_command_examples(page, beside_models, command):
    check_commands(page, command)


def test_the_planners_tutorial_runs_in_an_empty_folder(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    files = re.findall(r"(?s)Save this as `(.+?)`:\s+```\w+\n(.*?)```", text_of("tutorial-planner"))
    for name, text in files:
        (tmp_path / name).write_text(text, encoding="utf-8")
    check_commands(ROOT / "docs" / "tutorial-planner.md", command)
    assert "1,547 EUR" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_researchers_tutorial_runs_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_python(ROOT / "docs" / "tutorial-researcher.md")
    pyplot.close("all")
    assert (tmp_path / "front.png").exists()


@pytest.mark.parametrize("factor", [0.8, 1.25])
@pytest.mark.parametrize("name", ["S", "F", "h_b"])
def test_the_lessons_of_the_tutorials_are_no_accident_of_their_figures(name, factor):
    chain = {"D": 1000, "P": 3200, "S": 400, "F": 25, "h_v": 4, "h_b": 5, "q0": 0.1}
    chain |= {name: chain[name] * factor, "defect_cost": 2}

    def emitting(m):
        m.co2 = pyo.Expression(expr=60 / m.T + 0.5 * jels.quantities(m).buyer_stock)

    best = jels.solve(chain, extend=emitting, outputs=["co2"])
    caps = [share * best.outputs["co2"] for share in (0.9, 0.6)]
    front = jels.front(chain, "co2", limits=caps, extend=emitting)
    slight, deep = front["objective"] / best.objective - 1
    assert slight < 0.01 and deep / 40 > slight / 10

    sizes = [times * best.shipment_size for times in (1.11, 2.5)]
    near, far = jels.sweep(chain, {"current_shipment_size": sizes})["saving"] / best.objective
    assert near < 0.01 and far > 0.05


def test_the_manual_stays_short():
    written = (
        re.sub(r"(?s)<!-- generated.*?<!-- end -->", "", p.read_text("utf-8")) for p in PAGES
    )
    assert sum(len(text.split()) for text in written) < 18_000


@pages_with("toml")
def test_scenario_examples(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "s.toml").write_text(text)
        assert jels.solve(jels.load(tmp_path / "s.toml")).status == "optimal"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"(?s)```.*?```|\$[^$\n]*\$", "", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_says_what_the_code_does(name):
    assert text_of(name) == reference.refreshed(text_of(name)), "run: python -m docs.reference"


def test_the_reference_has_every_public_name():
    names = [name for name in jels.__all__ if name not in ("plots", "paper")]
    names += [f"{m}.{name}" for m in ("plots", "paper") for name in getattr(jels, m).__all__]
    names += [*(field.name for field in FIELDS), *ADDED_REPORTS]
    pages = "".join(map(text_of, REFERENCE))
    assert [name for name in names if not re.search(rf"`{name}[`(]|## {name}\n", pages)] == []


def test_the_reference_has_every_field_of_a_result():
    sections = re.findall(r"(?ms)^## (\w+)\n(.*?)(?=^## )", text_of("results"))
    assert len(sections) >= 3
    for name, text in sections:
        fields = [f.name for f in dataclasses.fields(getattr(jels, name)) if f.name[0] != "_"]
        assert [field for field in fields if f"`{field}`" not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_notebooks_run_in_a_kernel(path):
    notebook = nbformat.read(path, as_version=4)

    def kinds_of_output():
        return [
            {output.output_type for output in cell.get("outputs", [])} for cell in notebook.cells
        ]

    stored = kinds_of_output()
    assert any(stored)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": path.parent}}).execute()
    assert [kinds - {"stream"} for kinds in kinds_of_output()] == [k - {"stream"} for k in stored]
    if "solvers" in path.stem:
        # The solvers are silent in a kernel, and the log reaches the cell that asks for it.
        assert [j for j, kinds in enumerate(kinds_of_output()) if "stream" in kinds] == [
            len(stored) - 1
        ]
        assert "EXIT: Optimal Solution Found" in "".join(o.text for o in notebook.cells[-1].outputs)
