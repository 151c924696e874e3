"""Demand is uncertain, so the buyer reorders early and may pay for a shorter lead time.

    decisions:  the safety factor k >= 0, and the years of each cut
    L = lead_time - cuts + lead_time_per_unit Q
    s = sqrt(demand_sd^2 L + D^2 lead_time_sd^2)        lost = lost_share s G(k)
    buyer's cost += h_b (k s + lost) + (shortage_cost s G(k) + lost_sale_cost lost + the cuts) / T
    s G(k) <= (1 - fill_rate) D T

G is the loss function, so s G(k) is the shortage to expect before each shipment. It is that of
the normal distribution, or the highest of any with this mean and variance (Scarf's bound).
"""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import (
    FRACTION,
    NON_NEGATIVE,
    PairList,
    Pairs,
    Range,
    Rule,
    Words,
    absent,
    measure,
    named,
)
from jels_pyomo.inputs.spelling.prose import days_meant, duration, per_cent, units
from jels_pyomo.model.loss_functions import MOST_K, MOST_WORST_K, normal_loss, worst_loss
from jels_pyomo.model.quantities import adds, quantity
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import EDGE_TOLERANCE, Decisions, Part, Report, hold_at
from jels_pyomo.solvers.variables import suggest
from jels_pyomo.tape.values import evaluate

if TYPE_CHECKING:
    from jels_pyomo.results import Result

# Any one of these gives the others. The buyer acts on the first.
_REORDERING = ("reorder_point", "safety_stock", "safety_factor", "fill_rate")
# Beyond this coefficient of variation, the simulated total may be several per cent higher.
_WILD = 0.3


def _is_worst_case(b: BlockData) -> bool:
    return getattr(b, "demand_distribution", None) == "worst_case"


def shape(values: SimpleNamespace) -> str:
    """Whether the spread of demand is none, may be cut to none, or stays above that."""
    if values.lead_time_sd:
        return "two sources"
    uncut, growth, cuts = values.lead_time, values.lead_time_per_unit, values.lead_time_cuts
    if values.demand_sd == 0 or uncut == growth == 0:
        return "none"
    return (
        "vanishing"
        if cuts and not growth and _years(cuts) > uncut * (1 - EDGE_TOLERANCE)
        else "positive"
    )


def declare(m: BlockData, b: BlockData) -> None:
    cuts = _cuts(b)
    b.cut = pyo.Var(range(len(cuts)), initialize=0)
    for j, (years, _) in enumerate(cuts):
        b.cut[j].bounds = 0, years
    b.L = pyo.Expression(expr=b.lead_time - sum(b.cut.values()) + b.lead_time_per_unit * m.Q)
    if b.shape == "none":
        b.s = pyo.Expression(expr=0.0)
    elif b.shape == "vanishing":
        # L may reach 0, where its root has no slope.
        b.s = pyo.Var(bounds=(0, b.demand_sd * pyo.sqrt(b.lead_time)), initialize=0)
        b.spread = pyo.Constraint(expr=(b.s / b.demand_sd) ** 2 >= b.L)
        mark(Role.BUYER_DECISION, b.s)
        mark(Role.IDENTITY, b.spread)
    elif b.shape == "two sources":
        b.s = pyo.Expression(expr=pyo.sqrt(b.demand_sd**2 * b.L + (m.D * b.lead_time_sd) ** 2))
    else:
        b.s = pyo.Expression(expr=b.demand_sd * pyo.sqrt(b.L))
    loss = worst_loss if _is_worst_case(b) else normal_loss
    ends = (b.safety_factor,) * 2 if hasattr(b, "safety_factor") else (0, _most_k(b))
    b.k = pyo.Var(bounds=ends, doc="safety_factor")
    mark(Role.BUYER_DECISION, b.k, b.cut)
    b.safety_stock = pyo.Expression(expr=b.k * b.s)
    b.reorder_point = pyo.Expression(expr=m.D * b.L + b.safety_stock)
    b.short = pyo.Expression(expr=b.s * loss(b.k), doc="units short before a shipment")
    b.unmet = pyo.Expression(expr=b.short / (m.Q * quantity(m, "usable_share")))


def _most_k(b: BlockData) -> float:
    return MOST_WORST_K if _is_worst_case(b) else MOST_K


def reserve(m: BlockData, b: BlockData) -> NumericValue:
    """What a lot finds on arrival. A sale that was lost leaves a unit that a backorder takes."""
    return b.safety_stock + b.lost_share * b.short if hasattr(b, "lost_share") else b.safety_stock


def pose(m: BlockData, b: BlockData) -> None:
    if hasattr(b, "shortage_cost"):
        b.shortages = pyo.Expression(expr=b.shortage_cost * b.short * (m.f / m.Q))
        mark(Role.BUYER_COST, b.shortages)
    if hasattr(b, "lost_sale_cost"):
        b.lost_sales = pyo.Expression(expr=b.lost_sale_cost * b.lost_share * b.short * (m.f / m.Q))
        mark(Role.BUYER_COST, b.lost_sales)
    if cuts := _cuts(b):
        per_shipment = sum(price * b.cut[j] for j, (_, price) in enumerate(cuts))
        b.lead_time_cutting = pyo.Expression(expr=per_shipment * (m.f / m.Q))
        mark(Role.BUYER_COST, b.lead_time_cutting)
    if hasattr(b, "fill_rate"):
        b.service = pyo.Constraint(expr=-b.unmet >= b.fill_rate - 1, doc="the fill rate")
        mark(Role.SERVICE, b.service)


def _cuts(b: BlockData) -> PairList:
    return getattr(b, "lead_time_cuts", ())


def _years(cuts: PairList) -> float:
    return math.fsum(years for years, _ in cuts)


def start(m: BlockData, b: BlockData) -> None:
    suggest(b.k, 2)
    _follow_lead_time(b)


def _follow_lead_time(b: BlockData) -> None:
    if b.s.ctype is pyo.Var:
        suggest(b.s, b.demand_sd.value * math.sqrt(_lead_time(b)))


def settle(m: BlockData, b: BlockData) -> None:
    """A solver ends a hair inside a bound, and the root of a hair is no longer small."""
    for cut in b.cut.values():
        for end in cut.bounds:
            if abs(cut.value - end) < EDGE_TOLERANCE * b.lead_time.value:
                suggest(cut, end)
    _follow_lead_time(b)
    if b.k.value < EDGE_TOLERANCE or not evaluate(b.s):
        suggest(b.k, 0)


def _lead_time(b: BlockData) -> float:
    """Cuts that add up to the whole lead time, as nearly as they were typed, leave none."""
    years = evaluate(b.L)
    return (
        0.0
        if b.s.ctype is pyo.Var and years < EDGE_TOLERANCE * b.lead_time.value
        else max(years, 0.0)
    )


def hold(m: BlockData, b: BlockData, given: Decisions) -> None:
    """The cheapest cuts give the lead time, and any one of the other figures gives k."""
    if isinstance(wanted := given.get("lead_time"), float):
        longest = evaluate(b.L)
        left, cuts = longest - wanted, tuple((evaluate(y), evaluate(c)) for y, c in _cuts(b))
        for j in sorted(b.cut, key=lambda j: cuts[j][1]):
            b.cut[j].fix(min(max(left, 0), cuts[j][0]))
            left -= b.cut[j].value
        if abs(left) > 10 * EDGE_TOLERANCE * longest:
            shortest = max(longest - _years(cuts), 0)
            raise InputError(
                f"lead_time must be from {shortest:.9g} to {longest:.9g}; got {wanted}"
            )
        if b.s.ctype is pyo.Var:
            b.s.fix(b.demand_sd.value * math.sqrt(_lead_time(b)))
            b.spread.deactivate()
    sources = {"safety_factor": b.k, "safety_stock": b.safety_stock}
    sources |= {"reorder_point": b.reorder_point, "fill_rate": 1 - b.unmet}
    if name := next((name for name in sources if name in given), None):
        hold_at(b, name, sources[name], given[name])


def carry(values: SimpleNamespace, Q: float, given: Decisions) -> Decisions:
    """In another scenario the buyer keeps its cuts if it can, and acts on one figure for k."""
    held, lead_time = {}, values.lead_time + values.lead_time_per_unit * Q
    if isinstance(wanted := given.get("lead_time"), float) and values.lead_time_cuts:
        held["lead_time"] = lead_time = min(wanted, lead_time)
    figure = next((name for name in _REORDERING if name in given), None)
    has_spread = values.lead_time_sd or (values.demand_sd and lead_time)
    if figure and values.safety_factor is None and has_spread:
        held[figure] = given[figure]
    return held


def sentences(r: "Result") -> Iterator[str]:
    yield (
        f"The buyer orders when its usable stock plus open orders falls to "
        f"{units(r.reorder_point)}. The lead time is {duration(r.lead_time)}, the safety "
        f"stock is {units(r.safety_stock)}, and {per_cent(r.fill_rate)} of demand is met "
        "from stock."
    )
    if r.parameters.demand_distribution == "worst_case":
        yield "That holds for any distribution of demand with this mean and spread."


def notes(m: BlockData, b: BlockData, edited: bool) -> Iterator[str]:
    if b.k.value > _most_k(b) - 1e-4 and not hasattr(b, "safety_factor"):
        yield f"The safety factor ended on its limit of {_most_k(b):,}; a higher one may be better."
    if evaluate(b.L) * evaluate(m.f) > evaluate(m.Q) and evaluate(m.q) + m.alpha.value > 1e-9:
        yield (
            "The lead time spans several shipments, whose unknown rejects make the real fill rate "
            "lower; simulate measures it."
        )
    if b.demand_sd.value > _WILD * evaluate(m.D) * math.sqrt(evaluate(m.T)):
        yield (
            "Demand between two shipments varies by more than 30% of its mean, so the normal "
            "approximation understates the buyer's stock; simulate measures it."
        )
    yield from days_meant("lead_time", b.lead_time.value)
    if evaluate(b.unmet) > 1:
        yield (
            "The fill rate is below 0, so the approximation for the reorder point has failed; "
            "do not rely on this policy."
        )


_FILL = Range("a number in (0, 1), such as 0.98", lambda v: (v > 0) & (v < 1))
_CUTS = Pairs("pairs of years saved and cost for each year, as in 0.01:150 0.02:400", bool)

PART = Part(
    name="uncertain_demand",
    party="buyer",
    heading="Uncertain demand. Give the first two, and exactly one of the next three.",
    fields=(
        named(
            "demand_sd",
            "standard deviation of a year's demand",
            NON_NEGATIVE,
            sample=300,
            per_year=0.5,
            required=True,
        ),
        named(
            "lead_time",
            "years from order to arrival",
            NON_NEGATIVE,
            sample=0.04,
            per_year=-1,
            required=True,
        ),
        named("shortage_cost", "money per unit short", NON_NEGATIVE, sample=20),
        named(
            "fill_rate", "least share of demand met from stock", _FILL, sample=0.98, is_share=True
        ),
        named(
            "safety_factor",
            "standard deviations of safety stock",
            NON_NEGATIVE,
            sample=1.65,
            is_ratio=True,
        ),
        named(
            "lead_time_per_unit",
            "more years for each unit in a shipment",
            NON_NEGATIVE,
            sample=0.0001,
            per_year=-1,
            default=0.0,
        ),
        named(
            "lead_time_cuts",
            "years that can be saved, and money per shipment for each year saved",
            _CUTS,
            sample=((0.01, 150), (0.02, 400)),
        ),
        named(
            "lead_time_sd",
            "standard deviation of the lead time, in years",
            NON_NEGATIVE,
            sample=0.01,
            per_year=-1,
        ),
        named(
            "lost_share",
            "share of shortages that are lost sales",
            FRACTION,
            sample=0.3,
            is_share=True,
        ),
        named("lost_sale_cost", "further money per sale lost", NON_NEGATIVE, sample=15),
        named(
            "demand_distribution",
            "normal, or the worst_case with this mean and spread",
            Words.of("normal", "worst_case"),
            sample="normal",
        ),
    ),
    one_of=("shortage_cost", "fill_rate", "safety_factor"),
    rules=(
        Rule(
            "the years in lead_time_cuts add up to more than lead_time; shorten or drop a cut",
            lambda p: (
                (measure(_years, p.lead_time_cuts) > p.lead_time * (1 + 1e-9)) & (p.lead_time >= 0)
            ),
        ),
        Rule(
            "lost_sale_cost needs lost_share; give that share, or leave out the cost",
            lambda p: ~absent(p.lost_sale_cost) & absent(p.lost_share),
        ),
    ),
    shape=shape,
    declare=declare,
    adjusts=(
        adds("buyer_stock", reserve, term="safety_holding"),
        adds("buyer_peak", lambda m, b: b.safety_stock),
    ),
    assumes=("lot_spread", "backlog", "buyer_stock"),
    pose=pose,
    start=start,
    settle=settle,
    hold=hold,
    carry=carry,
    notes=notes,
    sentences=sentences,
    reports=(
        Report("safety_factor", "", lambda b: b.k),
        Report("safety_stock", "units", lambda b: b.safety_stock),
        Report(
            "reorder_point",
            "units",
            lambda b: max(evaluate(b.reorder_point), 0.0),
            rounded=math.ceil,
        ),
        Report("lead_time", "years", _lead_time),
        Report("fill_rate", "", lambda b: 1 - b.unmet),
    ),
)
