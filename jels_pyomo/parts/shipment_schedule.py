"""Lots of unequal size, or lots that wait at the buyer's. Q is their mean, and B = n Q.

    square = sum(Q_j^2) / B        buyer's stock = psi square
    vendor's stock = rho Q_1 + B (1 - rho) / 2 - square / 2

    geometric    Q_j = Q_1 r^(j - 1), with 1 <= r <= 1 / rho
    free         some lots that grow by 1 / rho, and then equal ones (after Hill 1999)
    consignment  equal lots leave when they are made, bar the last k, which follow one every T

The vendor's stock is posed as rho square / 2, for the lot being made, plus the lots `waiting`.
Neither is a difference of large numbers, so both hold up as the line nears its capacity.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.visitor import replace_expressions

from jels_pyomo.errors import InfeasibleError, InputError
from jels_pyomo.inputs.fields import WHOLE, Rule, Words, named
from jels_pyomo.inputs.spelling.prose import every, readable_list, units
from jels_pyomo.model import costs, switches
from jels_pyomo.model.costs import Term
from jels_pyomo.model.quantities import adds, quantity, sets
from jels_pyomo.model.record import never_stops
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import EDGE_TOLERANCE, Decisions, Part, Report
from jels_pyomo.solvers.variables import held, rewritten, suggest
from jels_pyomo.tape.values import evaluate

if TYPE_CHECKING:
    from jels_pyomo.results import Result

_MOST_LISTED = 100_000


class Stocks(NamedTuple):
    """What a policy comes to, per unit of Q. Each is an Expression of the block."""

    square: Term
    waiting: Term
    consigned: Term
    buyer_peak: Term
    vendor_peak: Term


def declare(m: BlockData, b: BlockData) -> None:
    policy = {"geometric": _geometric, "free": _free, "consignment": _consignment}
    for name, per_unit in policy[b.shipment_policy](m, b)._asdict().items():
        b.add_component(name, pyo.Expression(expr=per_unit, doc="per unit of Q"))


def vendor_stock(m: BlockData, b: BlockData) -> NumericValue:
    return m.rho * (m.Q * b.square) / 2 + m.Q * b.waiting


def consigned_stock(m: BlockData, b: BlockData) -> NumericValue | None:
    return m.Q * b.consigned if b.shipment_policy == "consignment" else None


def _equal(m: BlockData) -> Stocks:
    return Stocks(
        1.0, (m.n - 1) * (1 - m.rho) / 2, 0.0, 1.0, costs.vendor_peak_stock(m.n, 1, m.rho)
    )


def _geometric(m: BlockData, b: BlockData) -> Stocks:
    """r = rho^-pace, so that the limits on r are plain bounds."""
    b.pace = pyo.Var(bounds=(0, 1), initialize=0)
    mark(Role.VENDOR_DECISION, b.pace)
    b.log_r = pyo.Expression(expr=b.pace * _fastest(m))
    b.r = pyo.Expression(expr=pyo.exp(b.log_r), doc="each lot's size over that of the last")
    square = _coth_ratio(m.n * b.log_r / 2) / _coth_ratio(b.log_r / 2)
    last = _series_ratio(m.n * b.log_r) / _series_ratio(b.log_r)
    rho_times_r = _takes_time(m) * pyo.exp((b.pace - 1) * _fastest(m))
    waiting = (1 - rho_times_r) * (m.n - square) / 2
    first = last * pyo.exp(-(m.n - 1) * b.log_r)
    return Stocks(square, waiting, 0.0, last, m.rho * first + m.n * (1 - m.rho))


def _free(m: BlockData, b: BlockData) -> Stocks:
    """The last of the `growing` lots is `step` times the size of the `equal` ones after it."""
    b.growing = pyo.Var(domain=pyo.NonNegativeIntegers, initialize=0)
    b.equal = pyo.Var(domain=pyo.PositiveIntegers, initialize=1)
    b.lead = pyo.Var(bounds=(0, 1), initialize=0, doc="0 if step is rho, 1 if it is 1")
    b.counts = pyo.ConstraintList()
    b.counts.add(b.growing + b.equal == m.n)
    b.counts.add(b.growing * (1 - _takes_time(m)) <= 0)
    mark(Role.VENDOR_DECISION, b.growing, b.equal, b.lead)
    mark(Role.IDENTITY, b.counts)
    b.step = pyo.Expression(expr=1 - (1 - b.lead) * (1 - m.rho))
    # The sum of rho^j over the growing lots, in a form that is still exact as rho nears 1.
    half = (_fastest(m) + 1e-13) / 2
    rise = pyo.tanh(b.growing * half)
    series = rise / (1 + rise) * (1 + 1 / pyo.tanh(half))
    # In units of an equal lot. Sums of positive terms are what the proof bounds best.
    ramp = b.step * series
    batch = b.equal + ramp
    largest = m.n / batch
    shrunk = pyo.exp(-b.growing * _fastest(m))
    growing_square = b.step * (1 + shrunk) / (1 + m.rho)
    return Stocks(
        square=largest * ((b.equal + growing_square * ramp) / batch),
        waiting=(1 - m.rho) * (b.lead + (b.equal - 1) / 2) * (largest * (b.equal / batch)),
        consigned=0.0,
        buyer_peak=largest,
        vendor_peak=largest * b.step * shrunk + m.n * (1 - m.rho),
    )


def _consignment(m: BlockData, b: BlockData) -> Stocks:
    """k = min(delayed_shipments, n - 1), in a form that needs no function with a kink."""
    most = b.delayed_shipments
    b.k = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, most), initialize=0)
    early, idle = m.n - 1 - b.k, 1 - m.rho
    b.counts = pyo.ConstraintList()
    b.counts.add(early >= 0)
    b.counts.add((most - b.k) * early <= 0)
    mark(Role.VENDOR_DECISION, b.k)
    mark(Role.IDENTITY, b.counts)
    return Stocks(
        square=1.0,
        waiting=idle * b.k * (b.k + 1) / (2 * m.n),
        consigned=idle * early * (1 + b.k / m.n) / 2,
        buyer_peak=1 + early * (1 - quantity(m, "usable_share") * m.rho),
        vendor_peak=(b.k + 1 + abs(b.k - 1)) / 2 if b.shape else 1.0,
    )


def _takes_time(m: BlockData) -> NumericValue:
    """1, or 0 if production is instant. Lots are then equal."""
    longest = replace_expressions(quantity(m, "unit_time"), {id(m.q): m.q0})
    return switches.none_zero(longest)


def _fastest(m: BlockData) -> NumericValue:
    """ln(1 / rho), the most by which a lot can grow and still be ready in time."""
    return -pyo.log(m.rho + (1 - _takes_time(m)))


def _coth_ratio(x: NumericValue) -> NumericValue:
    """x / tanh(x). Keeping 1e-5 away from its 0/0 adds 3e-11 to it."""
    away = pyo.sqrt(x**2 + 1e-10)
    return away / pyo.tanh(away)


def _series_ratio(x: NumericValue) -> NumericValue:
    """x / (1 - exp(-x)), which stays exact near 0 and finite far from it."""
    return _coth_ratio(x / 2) + x / 2


def valid_inequalities(m: BlockData, b: BlockData) -> Iterator[NumericValue]:
    """Every schedule holds at least half of what a run adds to the stock."""
    yield from (b.square - 1, b.waiting, b.buyer_peak - 1, b.vendor_peak - 1)
    if b.shipment_policy != "consignment":
        # It is met exactly by a vanishing first lot, so it leaves room for rounding.
        yield b.waiting + (1 + m.rho) * b.square / 2 - m.n * (1 - m.rho) * (0.5 - 1e-9)


def start(m: BlockData, b: BlockData) -> None:
    if b.shipment_policy == "consignment":
        suggest(b.k, (m.n.value or 1) - 1)
    elif b.shipment_policy == "free":
        suggest(b.growing, 0)
        suggest(b.equal, (m.n.value or 1) - b.growing.value)


@contextmanager
def equal_lots(m: BlockData, b: BlockData) -> Iterator[str]:
    """The block as if the policy were `equal`. Yields a note for parties who act alone."""
    own = list(b.component_data_objects(pyo.Var))
    with ExitStack() as stack:
        for variable in own:
            suggest(variable, 0)
        stack.enter_context(held(own))
        for name, per_unit in _equal(m)._asdict().items():
            stack.enter_context(rewritten(b.component(name), per_unit))
        for row in b.component_data_objects(pyo.Constraint):
            stack.enter_context(rewritten(row, pyo.Constraint.Feasible))
        yield "A shipment_policy needs agreement, so here the lots are equal."


def sizes(b: BlockData) -> tuple[float, ...] | None:
    if (m := b.parent_block()).n.value > _MOST_LISTED:
        return None
    n, shares = math.ceil(m.n.value), getattr(b, "given_sizes", None)
    if b.shipment_policy == "geometric":
        rate = evaluate(b.log_r)
        shares = shares or [math.exp(-rate * later) for later in reversed(range(n))]
    elif b.shipment_policy == "free":
        step, rho, growing = evaluate(b.step), evaluate(m.rho), round(b.growing.value)
        ramp = [step * rho**later for later in reversed(range(growing))]
        shares = shares or ramp + [1.0] * (n - growing)
    shares = shares or [1.0] * n
    mean = math.fsum(shares) / n
    return tuple(m.Q.value * (share / mean) for share in shares)


def hold(m: BlockData, b: BlockData, given: Decisions) -> None:
    """Hold the given lots. Under `free` any sizes will do, if each lot is ready in time."""
    lots, n, Q, rho = given["shipment_sizes"], m.n.value, m.Q.value, evaluate(m.rho)
    if not (
        isinstance(lots, tuple) and len(lots) == n and math.isclose(sum(lots), n * Q, rel_tol=1e-6)
    ):
        raise InputError(
            f"shipment_sizes must be {n:,.0f} sizes with a mean of {Q:.9g}, to agree with "
            "shipments and shipment_size"
        )
    ratios = [after / before for before, after in pairwise(lots)] or [1.0]
    if b.shipment_policy == "consignment":
        return
    if b.shipment_policy == "geometric" and not 1 - 1e-6 < max(ratios) / (1 + 1e-5) < min(ratios):
        raise InputError('shipment_sizes must grow by one factor; for any sizes, use "free"')
    for j, (sold, made) in enumerate(
        zip(accumulate(lots), accumulate(lots[1:]), strict=False), start=2
    ):
        if rho * made > sold * (1 + 1e-6):
            raise InfeasibleError(f"Lot {j} of shipment_sizes cannot be made before it is due.")
    for variable in b.component_data_objects(pyo.Var):
        variable.fix()
    for row in b.component_data_objects(pyo.Constraint):
        row.deactivate()
    b.given_sizes, shares = lots, [lot * n / math.fsum(lots) for lot in lots]
    square, peak = math.fsum(x * x for x in shares) / n, rho * shares[0] + n * (1 - rho)
    waiting = peak - n * (1 - rho) / 2 - (1 + rho) * square / 2
    for name, value in Stocks(square, waiting, 0.0, max(shares), peak)._asdict().items():
        b.component(name).set_value(value)


def notes(m: BlockData, b: BlockData, edited: bool) -> Iterator[str]:
    if m.n.value > _MOST_LISTED and not never_stops(m):
        yield f"shipment_sizes is left out, as there are more than {_MOST_LISTED:,} lots."
    if b.shipment_policy == "free" and not b.lead.fixed and (edited or _is_cramped(m)):
        yield (
            "The answer and its bound cover only schedules whose lots grow as fast as they can "
            "and are then equal."
        )


def _is_cramped(m: BlockData) -> bool:
    limits = (m.buyer_space_limit, m.vendor_space_limit)
    return any(
        row.active and evaluate(row.body) > row.ub * (1 - 10 * EDGE_TOLERANCE) for row in limits
    )


def delivery(r: "Result") -> Iterator[str]:
    size, often = units(r.shipment_size), every(r.interval)
    if r.regime != "coordinated":
        return
    if r.parameters.shipment_policy == "consignment":
        yield f"Shipments of {size} wait at the buyer's, who opens one{often}."
    elif r.shipments != 1:
        if r.shipment_sizes:
            yield f"From first to last, they hold {readable_list(r.shipment_sizes)} units."
        yield f"On average, the buyer receives {size}{often}."


def equal_lots_only(name: str) -> Rule:
    """For a part whose parameter of this name is about the size of every lot."""
    return Rule(
        f"{name} and lots of unequal size do not combine; leave it out, or set shipment_policy "
        "to equal or consignment",
        lambda p: (p.shipment_policy == "geometric") | (p.shipment_policy == "free"),
        excludes="`geometric` or `free` lots",
    )


PART = Part(
    name="shipment_schedule",
    party=None,
    heading="Shipments. Only equal goes with uncertain demand, backorders or freight.",
    fields=(
        named(
            "shipment_policy",
            "equal, geometric, free or consignment",
            Words.of("equal", "geometric", "free", "consignment"),
            sample="free",
            default="equal",
            required=True,
        ),
        named(
            "delayed_shipments",
            "under consignment, the last lots that wait at the vendor's",
            WHOLE,
            sample=1,
            default=0,
        ),
    ),
    rules=(
        Rule(
            'delayed_shipments needs shipment_policy = "consignment"; set that, or leave it out',
            lambda p: (
                (p.delayed_shipments > 0)
                & (
                    (p.shipment_policy == "equal")
                    | (p.shipment_policy == "geometric")
                    | (p.shipment_policy == "free")
                )
            ),
        ),
    ),
    shape=lambda values: values.delayed_shipments > 1,
    declare=declare,
    adjusts=(
        sets("lot_spread", lambda m, b: b.square),
        adds("buyer_stock", consigned_stock, term="consigned_holding"),
        sets("buyer_peak", lambda m, b: m.Q * b.buyer_peak),
        sets("vendor_stock", vendor_stock),
        sets("vendor_peak", lambda m, b: m.Q * b.vendor_peak),
    ),
    suits_leader=True,
    start=start,
    valid_inequalities=valid_inequalities,
    continuous=equal_lots,
    without_agreement=equal_lots,
    hold=hold,
    notes=notes,
    delivery=delivery,
    reports=(Report("shipment_sizes", "units", sizes, many=True, per_batch=True),),
)
