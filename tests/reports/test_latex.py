"""The printed mathematics, read back, has the values that Pyomo gives the model."""

import io
import math
import random
import re

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunction

import jels_pyomo as jels
from jels_pyomo.reports.latex import standalone
from jels_pyomo.solvers.problem import active_constraints, slack
from tests.reports.reading import Page

FIXED = jels.example("paper-fixed")
LIMITS = {"buyer_space": 90, "vendor_space": 7e3, "investment_budget": 500, "max_shipments": 9}
FUNCTIONS = ["exp", "log", "log10", "sqrt", "ceil", "floor"]
FUNCTIONS += [
    f"{a}{name}{h}" for a in ("", "a") for name in ("sin", "cos", "tan") for h in ("", "h")
]
HOSTILE = [
    r"\input{other}",
    "50% & $5 #1 ~^_",
    "}\\end{flalign*}\n\n^^5cbye",
    "Größe",
    "倉庫",
    "\N{GREEK SMALL LETTER ALPHA}",
    "a+b",
    "2",
    "\x00\N{DELIVERY TRUCK}",
    "W" * 200,
]


@pytest.mark.parametrize("example", ["paper-fixed", "paper-priced"])
@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize(
    "changes", [{}, {"delta": 0, "x": math.inf}, {"setup_efficiency": 1e-3, **LIMITS}]
)
def test_the_four_formulations_read_back(example, formulation, changes):
    m = jels.build(jels.example(example).replace(**changes), formulation)
    symbols = {"q_in_log": r"\tilde{q}", "S_reduced": "S_{r}"}
    for v in m.component_data_objects(pyo.Var):
        v.set_value(v.value * 0.93, skip_validation=True)
    point = {symbols.get(v.name, v.name): v.value for v in m.component_data_objects(pyo.Var)}
    page = Page(jels.to_latex(m), point)
    assert page.objective() == pytest.approx(pyo.value(m.objective), rel=1e-12)
    ((aim, note),) = page.rows["Objective"]
    assert ("maximise" in aim, note) == ("priced" in example, m.objective.doc.replace(" ", "~"))
    limiting = [c for c in active_constraints(m) if slack(c) < math.inf]
    assert [page.slack(row) for row in page.formulas("Constraints")] == pytest.approx(
        [slack(c) for c in limiting], abs=1e-9
    )


def random_expression(rng, m, depth):
    if not depth:
        return rng.choice([m.a, m.b, m.y[1], m.y[2], m.p, m.p, -m.p, 0.5 * m.a, 1 / m.b])

    def part():
        return random_expression(rng, m, rng.randrange(depth) if rng.random() < 0.4 else depth - 1)

    def constant():
        return rng.choice([2, -3, 0.25, -0.5, 1 / 3, 1e-5, -2.5e-7, 1, -1])

    def test():
        low, high = sorted([constant(), constant()])
        ranged = pyo.inequality(low, m.a * part(), high + 1, strict=rng.random() < 0.5)
        return rng.choice([m.a <= part(), m.b > part(), m.a == m.y[1], m.a < m.y[1], ranged, m.b])

    return rng.choice(
        [
            lambda: part() + part() - part(),
            lambda: constant() - part(),
            lambda: -part(),
            lambda: part() * part(),
            lambda: part() * constant(),
            lambda: part() / part(),
            lambda: constant() / part(),
            lambda: part() ** rng.choice([2, 3, -1, -2]),
            lambda: abs(part()) ** pyo.sin(part()),
            lambda: getattr(pyo, rng.choice(FUNCTIONS))(part()),
            lambda: rng.choice([MinExpression, MaxExpression])(
                tuple(part() for _ in range(rng.choice([2, 2, 6])))
            ),
            lambda: pyo.Expr_if(test(), part(), part()),
        ]
    )()


def random_model(seed):
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.a, m.b = pyo.Var(initialize=0.73), pyo.Var(initialize=-1.37)
    m.y = pyo.Var([1, 2], initialize={1: 0.73, 2: 2.19})
    m.p = pyo.Param(mutable=True, initialize=-0.41)
    m.objective = pyo.Objective(expr=random_expression(rng, m, rng.randint(1, 4)))
    return m


def test_random_expressions_read_back():
    point = {"a": 0.73, "b": -1.37, r"y_{\text{1}}": 0.73, r"y_{\text{2}}": 2.19}
    pages = []
    for seed in range(400):
        m = random_model(seed)
        try:
            expected = m.objective.expr()
        except (ArithmeticError, ValueError):
            continue
        pages.append(jels.to_latex(m))
        assert Page(pages[-1], point).objective() == pytest.approx(expected, rel=1e-7), seed
    assert len(pages) > 300
    assert all(word in "".join(pages) for word in (r"\zeta", "cases", r"&\quad"))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_reads_back(name):
    m, a = pyo.ConcreteModel(), 1.6 if name == "acosh" else 0.6
    m.a = pyo.Var(initialize=a)
    m.objective = pyo.Objective(expr=getattr(pyo, name)(m.a) ** 2)
    assert Page(jels.to_latex(m), {"a": a}).objective() == pytest.approx(m.objective())


def test_a_comparison_counts_as_one_or_zero():
    m = jels.build(FIXED)
    m.surcharge = pyo.Expression(expr=MaxExpression((m.Q <= 7, 0.25)))
    for Q, expected in ((7, 1), (8, 0.25)):
        assert Page(jels.to_latex(m), {"Q": Q}).symbol(r"\text{surcharge}") == expected


def test_an_expression_deeper_than_the_stack():
    m = jels.build(FIXED)
    deep = m.Q
    for _ in range(1500):
        deep = pyo.sqrt(deep + 1)
    m.deep = pyo.Constraint(expr=deep <= 2)
    assert jels.to_latex(m).count(r"\sqrt") == 1500


def test_limits_and_investments_are_shown_plainly_and_only_while_on():
    m = jels.build(FIXED.replace(delta=0))
    off = jels.to_latex(m)
    assert not re.search(r"invest|capital|delta|_space|max\\_|S_\{r\}|efficiency|10\^|\\min", off)
    assert "q = q_{0}" in Page(off).formulas("Constraints")
    m.delta, m.setup_efficiency, m.buyer_space = 5e-4, 1e-3, 800
    page = Page(jels.to_latex(m))
    assert page.defined[r"\text{investment}"] == (
        r"\frac{\ln\left( \frac{q_{0}}{q} \right)}{\delta} + "
        r"\frac{\ln\left( \frac{S}{S_{r}} \right)}{\text{setup\_efficiency}}"
    )
    assert {r"0 < q \le q_{0}", r"Q \le \text{buyer\_space}"} < set(page.formulas("Constraints"))
    assert r"S_{r} \in \mathbf{R} ,\quad 0 < S_{r} \le S" in page.formulas("Variables")
    assert page.symbol(r"\text{buyer\_space}") == 800


def changed_model():
    m = jels.build(FIXED)
    m.n.fix(5)
    m.inspection_capacity.deactivate()
    m.pallets = pyo.Var(domain=pyo.RangeSet(10, 100, 5), bounds=(20, None), doc="on one truck")
    m.sizes = pyo.Set(initialize=[48, 12.5, 96])
    m.box = pyo.Var(domain=m.sizes)
    m.share = pyo.Var(domain=pyo.UnitInterval, bounds=(-1, 0.5))
    m.depot = pyo.Block(["north"])
    m.depot["north"].open = pyo.Var(domain=pyo.Binary)
    m.depot["north"].rho = pyo.Param(initialize=3)
    m.y = pyo.Var(range(40), domain=pyo.NonNegativeIntegers)
    m.long = pyo.Constraint(expr=sum((k + 2) * m.y[k] for k in m.y) >= m.Q, doc="Eq. A1")
    m.band = pyo.Constraint(expr=pyo.inequality(m.box, m.Q, 2 * m.pallets))
    m.one = pyo.SOSConstraint(var=m.y, index=[0, 1, 2], sos=1)
    m.either = Disjunction(expr=[[m.Q <= 50], [m.Q >= 200]])
    m.Q.setub(400)
    m.freight = pyo.Var()
    m.tariff = pyo.Piecewise(
        m.freight, m.Q, pw_pts=[0, 100, 400], f_rule=[0, 90, 200], pw_constr_type="EQ"
    )
    m.shipping.set_value(pyo.Expr_if(m.Q < 100, m.F, m.freight) / m.T + pyo.ceil(m.Q / 48))
    return m


def test_a_users_changes_are_shown():
    page = Page(jels.to_latex(changed_model()))
    assert {
        r"n = 5",
        r"Q \in \mathbf{R} ,\quad 0 < Q \le 400",
        r"\text{pallets} \in \{ 10, 15, \ldots, 100 \} ,\quad \text{pallets} \ge 20",
        r"\text{box} \in \{ 12.5, 48, 96 \}",
        r"\text{share} \in \mathbf{R} ,\quad 0 \le \text{share} \le 0.5",
        r"\text{depot{[}north].open} \in \{0, 1\}",
        r"y_{\text{39}} \in \mathbf{Z} ,\quad y_{\text{39}} \ge 0",
    } < set(page.formulas("Variables"))
    assert page.defined[r"\text{depot{[}north].rho}"] == "3"
    assert r"\left\lceil \frac{Q}{48} \right\rceil" in page.defined[r"\text{shipping}"]
    rows = {note: formula for formula, note in page.rows["Constraints"]}
    assert not any("Eq.~58" in note for note in rows)
    assert rows["band"] == r"\text{box} \le Q \le 2 \cdot \text{pallets}"
    assert rows["one"] == r"\text{SOS1:}\; y_{\text{0}}, y_{\text{1}}, y_{\text{2}}"
    assert sum("SOS2:" in formula for formula in rows.values()) == 1
    assert (
        sum(bool(re.match(r"Q \\ge 200 \\quad\\text\{if \} .* = 1$", f)) for f in rows.values())
        == 1
    )
    page.point = {rf"y_{{\text{{{k}}}}}": 1 for k in range(40)} | {"Q": 60}
    assert page.slack(rows["long: Eq.~A1"]) == sum(range(2, 42)) - 60


def test_the_model_is_left_as_it_was():
    def state():
        m.pprint(text := io.StringIO())
        return text.getvalue()

    m = changed_model()
    m.setup_efficiency = 1e-3
    before = state()
    assert jels.to_latex(m) == jels.to_latex(m.clone())
    assert state() == before


def with_hostile_names(m):
    for name in HOSTILE:
        m.add_component(name, v := pyo.Var([name], doc=name))
        m.add_component(f"{name} limit", pyo.Constraint(expr=v[name] <= m.Q, doc=name * 3))
    return m


def test_names_and_docs_stay_text():
    tex = jels.to_latex(with_hostile_names(jels.build(FIXED)))
    assert re.fullmatch(r"[ -~\n]*", tex)
    assert not re.search(r"\\input|\^\^|(?<!\\)[%#]", tex)
    assert tex.count(r"\end{flalign*}") == tex.count(r"\begin{flalign*}")
    assert r"\textbackslash{}input\{other\}" in tex
    assert r"Gr\"{o}\ss{}e" in tex
    symbols = [row.split(r" \in ")[0] for row in Page(tex).formulas("Variables")]
    assert len(set(symbols)) == 3 + len(HOSTILE)
    assert not any(re.search("alpha|a[+]b", symbol) for symbol in symbols)


@pytest.mark.parametrize(
    ("part", "complaint"),
    [
        (lambda: pyo.Param(mutable=True), "mine has no value"),
        (lambda: pyo.Param(mutable=True, initialize=math.nan), "mine has no value"),
        (pyo.Expression, "mine has a part without a value"),
        (lambda: pyo.ExternalFunction(math.erf), "limit applies mine"),
    ],
)
def test_what_cannot_be_printed_is_refused_by_name(part, complaint):
    m = jels.build(FIXED)
    m.mine = part()
    term = m.mine(m.Q) if m.mine.ctype is pyo.ExternalFunction else m.mine * m.Q
    m.limit = pyo.Constraint(expr=term <= 1)
    with pytest.raises(jels.InputError, match=complaint):
        jels.to_latex(m)


def test_a_document_wraps_the_fragment():
    head, tail = standalone(FIXED).split(jels.to_latex(FIXED))
    assert re.findall(r"\\usepackage\{(.*)\}", head) == ["amsmath"]
    assert tail == "\\end{document}\n"


def test_the_buyers_stock_cites_the_equation_of_its_moments():
    page = jels.to_latex(jels.build(FIXED, moments="mean"))
    assert "Eq.~12" in page
    assert "Eq.~36" not in page
