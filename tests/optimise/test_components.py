"""Each of Pyomo's kinds of component is solved as written, or refused by name."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.cp import IntervalVar
from pyomo.core.base.component import Component
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import jels_pyomo as jels
from tests.change_shapes import charge
from tests.helpers import MODELS, price_of

DISCS = jels.load(MODELS / "brake-discs.toml")
FREE, UP_TO_800 = (5, pytest.approx(37350.011)), (7, pytest.approx(37599.629))


def answer(m, **arguments):
    r = jels.solve(m, **arguments)
    assert r.gap <= 1e-4
    return r.shipments, r.objective


@pytest.fixture
def m():
    return jels.build(DISCS)


def price_break(m):
    m.rate = pyo.Var(bounds=(0, 1))
    m.tier = Disjunction(expr=[[m.Q <= 2000, m.rate == 0.5], [m.Q >= 2000, m.rate == 0.35]])
    charge(lambda m: m.rate * m.f)(m)


@pytest.mark.parametrize("formulation", ["defect", "interval"])
def test_a_price_break_as_a_disjunction(formulation):
    m = jels.build(DISCS, formulation, "exact")
    price_break(m)
    r = jels.solve(m)
    assert (r.shipments, r.objective, r.gap < 1e-4) == (3, pytest.approx(47224.757), True)
    assert r.shipment_size == pytest.approx(2000, rel=1e-9)
    assert [d.indicator_var.value for d in m.tier.disjuncts] == [False, True]
    listed = r.shadow_prices["constraint"]
    assert listed.str.contains("disjuncts").sum() == listed.str.contains(r"disjuncts\[1").sum() == 2
    held = DISCS.replace(c_i=DISCS.c_i + 0.35)
    cost = [
        jels.evaluate(held, shipments=3, shipment_size=Q, defect_bound=r.defect_bound).objective
        for Q in (1999.5, 2000.5)
    ]
    assert price_of(r, "tier_disjuncts[1].constraint[1]") == pytest.approx(
        cost[1] - cost[0], rel=1e-4
    )


def test_a_disjunction_is_the_buyers_when_it_acts_alone_and_no_other_method_drops_it():
    table = jels.compare(DISCS, extend=price_break)
    assert table["shipment_size"].tolist() == pytest.approx([2000] * 3)
    direct = jels.compare(DISCS, extend=price_break, method="direct")
    assert direct["objective"].tolist() == pytest.approx(table["objective"].tolist())
    for method in ("sweep", "paper", "minlp"):
        m = jels.build(DISCS.replace(max_shipments=9))
        price_break(m)
        with pytest.raises(jels.InputError, match="use the method search"):
            jels.solve(m, method=method)


def test_nested_and_inclusive_disjunctions_with_a_variable_inside(m):
    m.small, m.large = Disjunct(), Disjunct()
    m.large.least = pyo.Constraint(expr=m.Q >= 3000)
    m.small.box = pyo.Var(bounds=(0, 900))
    m.small.fits = pyo.Constraint(expr=m.Q <= m.small.box)
    m.small.kind = Disjunction(expr=[[m.small.box == 500], [m.small.box == 800]])
    m.size = Disjunction(expr=[m.small, m.large], xor=False)
    assert answer(m) == UP_TO_800
    assert jels.solve(m).variables["small.box"] == pytest.approx(800)
    m.small.deactivate()
    assert jels.solve(m).shipment_size == pytest.approx(3000)
    m.small.indicator_var.unfix()
    with pytest.raises(jels.InputError, match="small can be chosen"):
        jels.solve(m)


def test_an_infeasible_disjunction_is_named(m):
    m.either = Disjunction(expr=[[m.Q <= 100], [m.Q >= 3000]])
    m.Q.bounds = (200, 2000)
    with pytest.raises(jels.InfeasibleError, match=r"proven.*either"):
        jels.solve(m)


def test_a_lone_disjunct_counts_if_it_is_switched_on(m):
    m.lone = Disjunct()
    m.lone.cap = pyo.Constraint(expr=m.Q <= 800)
    with pytest.raises(jels.InputError, match="lone is a Disjunct in no Disjunction"):
        jels.solve(m)
    m.lone.indicator_var.fix(True)
    assert answer(m) == UP_TO_800
    m.max_shipments = 9
    assert jels.solve(m, method="sweep").objective == UP_TO_800[1]
    m.lone.indicator_var.fix(False)
    assert answer(m) == FREE


def complementarity(m):
    m.y = pyo.Var()
    m.mine = Complementarity(expr=complements(m.y >= 0, 800 - m.Q >= 0))


def logical(m):
    m.size = Disjunction(expr=[[m.Q <= 800], [m.Q >= 800]])
    m.mine = pyo.LogicalConstraint(expr=~m.size.disjuncts[1].indicator_var)


def arc(m):
    m.dock = pyo.Var(bounds=(0, 800))
    m.out, m.into = Port(initialize={"lot": m.Q}), Port(initialize={"lot": m.dock})
    m.mine = Arc(source=m.out, destination=m.into)


def derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t, bounds=(0, 800))
    m.mine = DerivativeVar(m.level, wrt=m.t)
    m.filling = pyo.Constraint(m.t, rule=lambda m, t: m.mine[t] == m.Q)


def integral(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.mine = Integral(m.t, wrt=m.t, rule=lambda m, t: m.Q)
    m.cap = pyo.Constraint(expr=m.mine <= 800)


@pytest.mark.parametrize("add", [complementarity, logical, arc, derivative, integral])
def test_what_needs_a_transformation_is_refused_and_the_cure_works(m, add):
    add(m)
    with pytest.raises(jels.InputError, match=r"^mine is of the kind .*Factory") as refusal:
        jels.solve(m)
    pyo.TransformationFactory(str(refusal.value).split('"')[1]).apply_to(m)
    assert answer(m) == UP_TO_800


@pytest.mark.parametrize("add", [complementarity, logical, arc])
def test_it_is_found_in_a_nested_block_and_passed_over_if_deactivated(m, add):
    m.outer = pyo.Block([1, 2])
    inner = m.outer[2].inner = pyo.Block()
    inner.Q = pyo.Expression(expr=m.Q)
    add(inner)
    with pytest.raises(jels.InputError, match=r"outer\[2\].inner.mine"):
        jels.solve(m)
    m.outer[2].deactivate()
    assert answer(m) == FREE


def test_a_kind_that_nobody_thought_of_is_refused():
    class Novel(Component):
        def __init__(self):
            super().__init__(ctype=Novel)

        def is_indexed(self):
            return False

    m = jels.build(DISCS)
    m.mine = Novel()
    with pytest.raises(jels.InputError, match="mine is of the kind Novel"):
        jels.solve(m)


def test_a_scheduling_variable_is_refused(m):
    m.mine = IntervalVar(start=(0, 5), length=2)
    with pytest.raises(jels.InputError, match="mine is of the kind IntervalVar"):
        jels.solve(m)


def test_what_only_carries_data_changes_nothing(m):
    m.labels, m.steps, m.same = pyo.Set(initialize="ab"), pyo.RangeSet(3), pyo.SetOf([1])
    m.hints, m.port, m.t = pyo.Suffix(), Port(initialize={"lot": m.Q}), ContinuousSet(bounds=(0, 1))
    m.action, m.check = pyo.BuildAction(rule=lambda m: None), pyo.BuildCheck(rule=lambda m: True)
    m.flag = pyo.BooleanVar()
    assert answer(m, method="direct", certify=True) == FREE


def test_a_boolean_variable_as_a_condition_is_refused(m):
    m.flag = pyo.BooleanVar()
    charge(lambda m: pyo.Expr_if(IF=m.flag, THEN=100, ELSE=m.Q))(m)
    with pytest.raises(jels.InputError, match=r"flag is a BooleanVar.*binary"):
        jels.solve(m)


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (
            lambda b, m: setattr(b, "goal", pyo.Objective(expr=m.Q)),
            "d.goal is of the kind Objective.* inside a Disjunct",
        ),
        (lambda b, m: setattr(b, "sosno", pyo.Suffix()), "d.sosno states SOS sets"),
    ],
)
def test_what_a_disjunct_cannot_hold(m, add, words):
    m.d = Disjunct()
    m.d.indicator_var.fix(True)
    add(m.d, m)
    with pytest.raises(jels.InputError, match=words):
        jels.solve(m)


def test_several_objectives(m):
    m.other = pyo.Block()
    m.other.goals = pyo.Objective([1, 2], rule=lambda _, k: k * m.total_cost)
    with pytest.raises(jels.InputError, match="3 active objectives"):
        jels.solve(m)
    m.objective.deactivate()
    m.other.goals[1].deactivate()
    assert answer(m) == (5, pytest.approx(2 * 37350.011))


def test_indexed_and_nested_blocks_with_deactivated_members(m):
    m.site = pyo.Block([1, 2])
    for k, caps in ((1, [900, 100]), (2, [800, 2000])):
        m.site[k].dock = pyo.Block()
        m.site[k].dock.cap = pyo.Constraint([0, 1], rule=lambda _, j, caps=caps: m.Q <= caps[j])
    m.site[1].dock.cap[1].deactivate()
    assert answer(m) == UP_TO_800
    m.site.deactivate()
    assert answer(m) == FREE


def test_references_count_once_and_a_clone_is_apart(m):
    m.site = pyo.Block(
        [1, 2], rule=lambda b, k: setattr(b, "cap", pyo.Constraint(expr=m.Q <= 800 * k))
    )
    m.caps, m.sizes = pyo.Reference(m.site[:].cap), pyo.Reference(m.Q)
    copy = m.clone()
    r = jels.solve(m)
    assert ((r.shipments, r.objective), r.variables) == (UP_TO_800, {})
    assert price_of(r, "site[1].cap") < 0
    copy.caps[1].deactivate()
    assert answer(copy) == FREE
    assert m.Q.value == pytest.approx(800)


def test_an_external_function_is_refused_only_for_a_free_variable(m):
    m.square = pyo.ExternalFunction(lambda x: x * x)
    m.side = pyo.Param(mutable=True, initialize=20)
    m.cap = pyo.Constraint(expr=m.Q <= 2 * m.square(m.side))
    assert answer(m) == UP_TO_800
    m.mine = pyo.Constraint(expr=m.square(m.Q) <= 1e6)
    with pytest.raises(jels.InputError, match="mine applies square"):
        jels.solve(m)


def test_units_are_taken_as_pyomo_takes_them(m):
    u = pyo.units
    m.cargo = pyo.Var(units=u.tonne, bounds=(0, 6.4))
    m.weighed = pyo.Constraint(expr=u.convert(m.cargo, u.kg) == 8 * u.kg * m.Q)
    assert answer(m) == UP_TO_800


def test_a_variable_of_a_disjunct_fixed_out_of_range_is_refused(m):
    m.small, m.large = Disjunct(), Disjunct()
    m.small.room = pyo.Var(bounds=(0, 800))
    m.small.fits = pyo.Constraint(expr=m.small.room >= m.Q)
    m.large.fits = pyo.Constraint(expr=m.Q >= 5000)
    m.either = Disjunction(expr=[m.small, m.large])
    m.small.room.fix(1200, skip_validation=True)
    with pytest.raises(jels.JelsError, match=r"small\.room"):
        jels.solve(m)
