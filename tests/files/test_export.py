import itertools
import math
import re
import warnings

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunction

import jels_pyomo as jels
from jels_pyomo.files.export.writers import FORMATS
from tests.files import exported
from tests.helpers import MODELS

BRAKES = MODELS / "brake-discs.toml"
LIMITS = {"buyer_space": 170, "vendor_space": 9000, "investment_budget": 2e5, "max_shipments": 40}
EACH_FORMAT = pytest.mark.parametrize("suffix", FORMATS)
# The format has these, but neither reader does.
OPERATORS = {"atanh": "o47", "asinh": "o50", "acosh": "o52"}
If = pyo.Expr_if


@pytest.fixture
def write(tmp_path):
    def write(m, suffix):
        form = FORMATS[suffix]
        for ending, text in zip(form.suffixes, form.texts(m), strict=True):
            (tmp_path / f"m{ending}").write_text(text, "utf-8")
        if suffix == ".nl":
            exported.check_header(tmp_path / "m.nl")
        return tmp_path / f"m{suffix}"

    return write


def small(goal, sense=pyo.minimize, **y):
    """x is real and k is whole, both from 0 to 10. `y` are the arguments of a third variable."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10), initialize=2.6)
    m.k = pyo.Var(bounds=(0, 10), domain=pyo.Integers, initialize=4)
    m.y = pyo.Var(**y)
    m.goal = pyo.Objective(expr=goal(m), sense=sense)
    return m


def room(low, value, high):
    """A writer may move a constant from one side to the other."""
    return pytest.approx((value - low, high - value), rel=1e-12, abs=1e-11)


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize("case", ["paper-fixed", "paper-priced"])
def test_each_mix_of_limits_reads_back_with_the_same_values(write, case, formulation):
    m = jels.build(jels.example(case), formulation)
    m.n.value = 30
    for mix in itertools.product([False, True], repeat=len(LIMITS)):
        for is_set, (name, limit) in zip(mix, LIMITS.items(), strict=True):
            m.component(name).set_value(limit if is_set else math.inf)
        unset = {f"{name}_limit" for name, is_set in zip(LIMITS, mix, strict=True) if not is_set}
        rows = [c for c in m.component_data_objects(pyo.Constraint) if c.name not in unset]
        for suffix in (".gms", ".bar", ".nl") if len(set(mix)) == 1 else (".nl",):
            found = exported.read(path := write(m, suffix))
            assert found.objective == pytest.approx(m.objective(), rel=1e-12)
            assert (found.maximise, found.integers) == (case == "paper-priced", {"n"})
            assert found.columns["Q"] == (m.Q.lb, m.Q.value, math.inf)
            assert len(found.rows) == len(rows)
            for c in rows:
                name = c.name[:15] if suffix == ".bar" else c.name
                assert (c.lslack(), c.uslack()) == room(*found.rows[name])
        point = {name: m.component(name).value for name in exported.names(path, ".col")}
        assert exported.scip_optimum(path, **point) == pytest.approx(m.objective(), rel=1e-7)


@pytest.mark.parametrize("name", LIMITS)
def test_scip_finds_each_limit_where_it_is(write, name):
    m = jels.build(jels.load(BRAKES))
    point = {v.name: v.value for v in (m.n, m.Q, m.q)}
    for share in (0.999, 1.001):
        m.component(name).set_value(share * pyo.value(m.component(f"{name}_limit").body))
        assert (exported.scip_optimum(write(m, ".nl"), **point) is None) == (share < 1)


@EACH_FORMAT
@pytest.mark.parametrize(
    "changes",
    [{"P": math.inf, "x": math.inf}, {"delta": 0}, {"q0": 0}, {"setup_efficiency": 1e-4}],
    ids=str,
)
def test_infinite_rates_and_switched_investments(write, suffix, changes):
    m = jels.build(jels.load(BRAKES).replace(**changes))
    m.n.fix(6)
    path = write(m, suffix)
    found = exported.read(path)
    assert found.objective == pytest.approx(m.objective(), rel=1e-12)
    assert found.feasible
    assert len(found.columns) == 2 + ("setup_efficiency" in changes) - (0 in changes.values())
    assert not re.search(r"(?i)\bn?(inf|nan)\b", path.read_text())
    assert suffix == ".nl" or "n is fixed at 6" in path.read_text()


@EACH_FORMAT
@pytest.mark.parametrize(
    "name", [*exported.SMOOTH, "asin", "acos", "atan", "asinh", "acosh", "atanh"]
)
def test_each_smooth_function(write, suffix, name):
    shift = int(name == "acosh")
    m = small(lambda m: 3 / getattr(pyo, name)(m.x / 4 + shift) ** 2)
    if suffix == ".bar" and name.removeprefix("a") in ("sin", "cos", "tan"):
        with pytest.raises(jels.InputError, match=f"goal has {name}, .*write a .nl or .gms"):
            write(m, suffix)
    elif suffix == ".nl" and name in OPERATORS:
        assert OPERATORS[name] in write(m, suffix).read_text().split()
    else:
        expected = 3 / getattr(math, name)(0.65 + shift) ** 2
        assert exported.read(write(m, suffix)).objective == pytest.approx(expected, rel=1e-13)


@EACH_FORMAT
def test_signs_powers_and_given_choices(write, suffix):
    def goal(m):
        m.p = pyo.Param(mutable=True, initialize=-2)
        m.y.fix(3.5)
        given = If(m.p >= 0, pyo.log(m.p) * m.x, pyo.ceil(m.y) * m.x) + If(m.x <= math.inf, 1, 9)
        return given - (-m.x) ** 3 + m.k**m.p / -m.x + 2**-m.x + m.x**m.k * -abs(1 - m.k)

    expected = 4 * 2.6 + 1 + 2.6**3 - 1 / 16 / 2.6 + 2**-2.6 - 3 * 2.6**4
    assert exported.read(write(small(goal), suffix)).objective == pytest.approx(expected, rel=1e-13)


def sos(level):
    def goal(m):
        m.z = pyo.Var(range(4), bounds=lambda m, j: (-1, None if j % 2 else 20), initialize=0)
        m.few = pyo.SOSConstraint(var=m.z, sos=level, weights={0: 1, 1: 3, 2: 2, 3: 4})
        return sum((m.z[j] - aim) ** 2 for j, aim in enumerate([4, 3, -1, 2]))

    return goal


def piecewise(m):
    m.x.value = 0
    shape = {"pw_pts": [0, 2, 6, 10], "f_rule": [0, 8, 1, 5], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise(m.y, m.x, **shape)
    m.least = pyo.Constraint(expr=m.x >= 1)
    return m.y


def whole_square(m):
    m.square = pyo.Constraint(expr=m.y == m.k**2)
    return 4 * pyo.floor(m.y / 4) - m.y


def disjunction(m):
    m.either = Disjunction(expr=[[m.x <= 2, m.k == 1], [m.x >= 7, m.k >= 2]])
    return (m.x - 5) ** 2 + m.k


# The objective, the arguments of y, and the least value, worked out on paper.
EXACT = {
    "steps": (lambda m: (m.y - 11) ** 2, {"domain": pyo.RangeSet(2, 50, 4)}, 1),
    "steps within bounds": (
        lambda m: m.y,
        {"domain": pyo.RangeSet(2, 50, 4), "bounds": (7, 20)},
        10,
    ),
    "a few values": (lambda m: (m.y - 4) ** 2, {"domain": [0.5, 2.5, 7]}, 2.25),
    "ranges": (
        lambda m: (m.y - 4) ** 2,
        {"domain": pyo.RangeSet(0, 1, 0) | pyo.RangeSet(6, 9, 0)},
        4,
    ),
    "abs": (lambda m: abs(m.k - 3.25), {}, 0.25),
    "min": (lambda m: MinExpression((m.x + 3, 12 - m.x, math.inf, 5)), {}, 2),
    "max": (lambda m: MaxExpression((m.x + 3, 12 - m.x, 5)), {}, 7.5),
    # With the jump left open, each of these would find less.
    "floor": (lambda m: 2 * pyo.floor(m.k / 2) - m.k, {}, -1),
    "ceil": (lambda m: m.k - 3 * pyo.ceil(m.k / 3), {}, -2),
    "at most": (lambda m: If(m.k <= 5, 20, m.k), {}, 6),
    "below": (lambda m: If(m.k < 5, -m.k, 20), {}, -4),
    "between": (lambda m: If(pyo.inequality(2, m.k, 5), 20, abs(m.k - 3)), {}, 2),
    "equal": (lambda m: If(m.k == 0, 20, m.k), {}, 1),
    "nonzero": (lambda m: If(m.k, m.k, 20), {}, 1),
    "a break in steps": (lambda m: If(m.y <= 10, 99, m.y), {"domain": pyo.RangeSet(2, 50, 4)}, 14),
    "a square of its own": (whole_square, {"domain": pyo.Integers, "initialize": 16}, -1),
    "sos1": (sos(1), {}, 14),
    "sos2": (sos(2), {}, 13),
    "piecewise": (piecewise, {}, 1),
    "disjunction": (disjunction, {}, 6),
}
CLOSED = {
    "ceil": (lambda m: 4 * pyo.ceil(m.x / 3) - 2 * m.x, {}, -6),
    "floor": (lambda m: m.x - 5 * pyo.floor(m.x / 4), {}, -2),
    "a price break": (lambda m: If(m.x >= 6, 1, 9) + (m.x - 4) ** 2, {}, 5),
}


@pytest.mark.parametrize(
    ("goal", "y", "least", "jumps"),
    [
        pytest.param(*case, cases is CLOSED, id=name)
        for cases in (EXACT, CLOSED)
        for name, case in cases.items()
    ],
)
def test_a_restated_choice_keeps_its_optimum(write, goal, y, least, jumps):
    m = small(goal, **y)
    with warnings.catch_warnings(record=True, action="always") as notes:
        assert exported.scip_optimum(write(m, ".nl")) == pytest.approx(least, abs=1e-5)
        nl, gams, baron = (exported.read(write(m, suffix)) for suffix in FORMATS)
    assert ["on a jump of goal" in str(note.message) for note in notes] == [True] * 4 * jumps
    for found in (nl, gams, baron):
        assert found.objective == pytest.approx(m.goal(), rel=1e-12)
        assert found.feasible or goal in (piecewise, disjunction)
        assert (len(found.rows), len(found.integers)) == (len(nl.rows), len(nl.integers))


def with_row(rule):
    def goal(m):
        m.p = pyo.Param(mutable=True)
        m.row = pyo.Constraint(expr=rule(m))
        return m.x

    return goal


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        (lambda m: If(m.x >= 2, pyo.log(m.x - 1), 0), "goal holds only in some cases"),
        (lambda m: If(m.k >= 2, 1 / m.k, 0), "goal holds only in some cases"),
        (lambda m: pyo.floor(m.k**2 / 4), "goal rounds or compares discrete"),
        (lambda m: pyo.floor(m.k / math.pi), "goal rounds or compares discrete"),
        (lambda m: (-1) ** m.k, "goal has a variable power of -1"),
        (lambda m: If(m.x >= 2, math.inf, 0), "goal has a part without a finite value"),
        (with_row(lambda m: m.p * m.x <= 1), "row has a part without a finite value"),
        (lambda m: m.x.fix(1) or m.x, "every variable is fixed"),
        (
            lambda m: m.add_component("f", pyo.ExternalFunction(math.erf)) or m.f(m.x),
            "goal has f, which this file cannot hold",
        ),
    ],
)
def test_what_no_file_holds_is_refused_by_name(write, goal, message):
    with pytest.raises(jels.InputError, match=message):
        write(small(goal), ".gms")


def test_a_branch_may_use_what_the_model_needs_anyway(write):
    m = jels.build(jels.load(BRAKES), "interval")
    m.either = Disjunction(expr=[[m.total_cost <= 4e4, 1 / m.T <= 50], [m.n >= 9]])
    assert len(exported.read(write(m, ".nl")).integers) == 3


def test_a_constraint_that_fixed_values_break_is_not_dropped(write):
    m = small(with_row(lambda m: m.k <= 3))
    m.k.fix(4)
    with pytest.raises(jels.InfeasibleError, match="row cannot hold"):
        write(m, ".bar")


def test_a_suffix_for_the_solver_is_noted(write):
    m = small(lambda m: m.x)
    m.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    with pytest.warns(jels.Notice, match="Suffix priority is not written"):
        write(m, ".bar")


@EACH_FORMAT
def test_odd_names_stay_apart_and_stay_names(write, suffix):
    odd = [
        "a b",
        "a_b",
        "X",
        "Solve",
        "OBJ",
        "log",
        "GAMS_OBJECTIVE",
        "row_hi",
        "2nd",
        "Größe",
        "量",
    ]
    odd += ["w" * 300, "w" * 301, "z;\nINJECTED\r$ontext"]

    def goal(m):
        for place, name in enumerate(odd):
            m.add_component(name, pyo.Var(initialize=place))
        m.row = pyo.Constraint(expr=m.x <= 9)
        return m.x + sum(2**place * m.component(name) for place, name in enumerate(odd))

    m = small(goal)
    path = write(m, suffix)
    found = exported.read(path)
    assert found.objective == pytest.approx(m.goal(), rel=1e-13)
    assert len(found.columns) == len(odd) + 1
    assert (found.columns["x"][1], found.columns["a_b"][1]) == (2.6, 1)
    assert not re.search(r"(?m)^(INJECTED|\$ontext)", path.read_text())
    if suffix != ".nl":
        assert not {"Solve", "OBJ", "log"} & found.columns.keys()
        assert "X_2 stands for X" in path.read_text()


def test_scip_finds_the_known_optimum(write):
    path = write(jels.build(jels.load(BRAKES).replace(buyer_space=800)), ".nl")
    assert exported.scip_optimum(path, n=7, Q=800) == pytest.approx(37599.629, abs=0.01)
