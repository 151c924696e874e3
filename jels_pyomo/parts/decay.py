"""Stock spoils at a constant rate: th_b a year at the buyer's, and th_v at the vendor's.

    T = ln(1 + th_b u Q / D) / th_b        f = Q / T        usable stock = (u f - D) / th_b

The vendor starts empty, ships the first lot when it is ready and then one every T, and stops at
t_p, so that the last lot empties its store:

    t_p = ln(1 + th_v Q / (P - th_v Q) (exp(n th_v T) - 1) / (exp(th_v T) - 1)) / th_v
    made = P t_p / (n T)        vendor's stock = (made - f) / th_v

Each party pays its spoilage cost on th times its stock. These formulas are 0/0 at a rate of 0, and
lose their digits near it. So the stocks are posed first, as sums of positive terms, and the flows
follow from them.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.inputs.fields import NON_NEGATIVE, Rule, absent, named
from jels_pyomo.inputs.spelling.prose import units
from jels_pyomo.model.quantities import adds, quantity, sets
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part, Report
from jels_pyomo.solvers.variables import rewritten
from jels_pyomo.tape.values import evaluate

_HALVINGS = 5
# Up to this rate times T, `mean_share` is within 2e-8.
_FASTEST = 20
# Gauss's three points and weights for an integral against 1 - t on [0, 1].
_GAUSS = (
    (0.08858795951270394, 0.20093191373895963),
    (0.4094668644407347, 0.22924110635958625),
    (0.787659461760847, 0.06982697990145412),
)


def mean_share(x: NumericValue) -> NumericValue:
    """1/x - 1/(exp(x) - 1): the mean of a stock that is sold out in x / th years, over its start.

    It is (1 - L(x/2)) / 2 for Langevin's function, and L(y) = (tanh(y/2) + L(y/2)) / 2 exactly.
    After some halvings the rest is tiny, and one more tanh matches it to the third order.
    """
    langevin = sum(pyo.tanh(x / 2 ** (k + 1)) / 2**k for k in range(1, _HALVINGS + 1))
    rest = 5**0.5 / 3 * pyo.tanh(x / 2 ** (_HALVINGS + 1) / 5**0.5) / 2**_HALVINGS
    return (1 - langevin - rest) / 2


def declare(m: BlockData, b: BlockData) -> None:
    b.share_held = pyo.Expression(expr=0.5, doc="the mean usable stock, over that of a new lot")
    u = quantity(m, "usable_share")
    if b.shape.at_buyer:
        b.share_held.set_value(mean_share(pyo.log(1 + b.buyer_decay_rate * u * m.Q / m.D)))
    b.usable_stock = pyo.Expression(expr=u * m.Q * b.share_held)


def made(m: BlockData, b: BlockData) -> NumericValue | None:
    """The flow, and what spoils of the vendor's stock. That stock is the sum of three parts."""
    if not b.shape.at_vendor:
        return None
    th, unit_time = b.vendor_decay_rate, quantity(m, "unit_time")
    x = th * (m.Q / m.f)
    # x / (1 - exp(-x)) units must be made for each that is shipped, if lots are made just in time.
    b.load = pyo.Expression(expr=unit_time * m.f * ((x / 2) / pyo.tanh(x / 2) + x / 2))
    b.y = pyo.Expression(expr=(m.n - 1) * x, doc="the rate times the years after the first lot")
    # The stock while the first lot is made.
    lost = th * m.Q * unit_time
    held = 1 - mean_share(-pyo.log(1 - lost))
    first = m.f * unit_time * held / (1 - lost * held) / m.n
    # That of the other lots if each were made just in time, and then because they are made early.
    b.just_in_time = pyo.Expression(expr=1 - mean_share(x), doc="per unit of Q")
    b.early = pyo.Expression(expr=extra_utilisation(b.load, b.y))
    others = 1 - 1 / m.n
    b.vendor_stock = pyo.Expression(
        expr=m.Q * (first + others * b.just_in_time) + others * b.early / unit_time / th
    )
    return m.f + th * b.vendor_stock


def extra_utilisation(z: NumericValue, y: NumericValue) -> NumericValue:
    """ln(1 + z (exp(y) - 1)) / y - z, within a relative 1e-8.

    For a small y it is written as an integral, which has no cancellation.
    """
    idle = 1 - z
    integral = sum(w * pyo.exp(-t * y) / (z + idle * pyo.exp(-t * y)) ** 2 for t, w in _GAUSS)
    is_large = pyo.tanh((y / 0.4) ** 4)
    return (1 - is_large) * (y * z * idle * integral) + is_large * _for_large_y(z, y)


def _for_large_y(z: NumericValue, y: NumericValue) -> NumericValue:
    return 1 - z + pyo.log(z + (1 - z) * pyo.exp(-y)) / (y + 1e-20)


def pose(m: BlockData, b: BlockData) -> None:
    at_buyer = b.buyer_decay_rate * b.usable_stock
    at_vendor = b.vendor_decay_rate * quantity(m, "vendor_stock")
    b.spoiled = pyo.Expression(expr=at_buyer + at_vendor, doc="units a year")
    b.buyer_spoilage = pyo.Expression(expr=b.buyer_spoilage_cost * at_buyer)
    b.vendor_spoilage = pyo.Expression(expr=b.vendor_spoilage_cost * at_vendor)
    mark(Role.BUYER_COST, b.buyer_spoilage)
    mark(Role.VENDOR_COST, b.vendor_spoilage)


def valid_inequalities(m: BlockData, b: BlockData) -> Iterator[NumericValue]:
    """The integrand is at least exp(-t y), whose integral is at least 1 / (2 + y).

    The factor 0.999 is for the error of the three points, which is below 1e-8.
    """
    if b.shape.at_vendor:
        least = 0.999 * b.load * (1 - b.load) * (b.y / (2 + b.y))
        yield from (b.vendor_stock, b.early - least, _for_large_y(b.load, b.y) - least)


@contextmanager
def continuous(m: BlockData, b: BlockData) -> Iterator[None]:
    """The store fills until all that the line makes beyond the flow spoils."""
    with ExitStack() as stack:
        if b.shape.at_vendor:
            surplus = (1 - b.load) / quantity(m, "unit_time")
            stock = m.Q * b.just_in_time + surplus / b.vendor_decay_rate
            stack.enter_context(rewritten(b.vendor_stock, stock))
        yield


def notes(m: BlockData, b: BlockData, edited: bool) -> Iterator[str]:
    if max(b.buyer_decay_rate.value, b.vendor_decay_rate.value) * evaluate(m.T) > _FASTEST:
        yield "Stock spoils so fast that the formulas lose their accuracy; do not rely on this."


class Where(NamedTuple):
    at_buyer: bool
    at_vendor: bool


_rate = partial(named, valid=NON_NEGATIVE, default=0.0, per_year=1, is_share=True)
_cost = partial(named, valid=NON_NEGATIVE, default=0.0)

PART = Part(
    name="decay",
    party=None,
    heading="Perishable stock. Give at least one of the rates.",
    fields=(
        _rate("buyer_decay_rate", "rate a year at which the buyer's stock spoils", sample=0.8),
        _rate("vendor_decay_rate", "rate a year at which the vendor's stock spoils", sample=0.4),
        _cost("buyer_spoilage_cost", "money per unit spoiled at the buyer's", sample=20),
        _cost("vendor_spoilage_cost", "money per unit spoiled at the vendor's", sample=12),
    ),
    any_of=("buyer_decay_rate", "vendor_decay_rate"),
    rules=(
        Rule(
            "vendor_decay_rate and vendor_space do not combine; leave out one of them",
            lambda p: (p.vendor_decay_rate > 0) & ~absent(p.vendor_space),
            excludes="`vendor_space`, if the vendor's stock spoils",
        ),
        Rule(
            "vendor_decay_rate needs a finite production_rate (P); give one, or leave out the rate",
            lambda p: (p.vendor_decay_rate > 0) & (p.P == math.inf),
            excludes="instant production, if the vendor's stock spoils",
        ),
    ),
    shape=lambda values: Where(values.buyer_decay_rate > 0, values.vendor_decay_rate > 0),
    declare=declare,
    adjusts=(
        adds("flow", lambda m, b: b.buyer_decay_rate * m.Q * b.share_held),
        sets("made", made),
        sets("load", lambda m, b: b.component("load")),
        sets(
            "buyer_stock",
            lambda m, b: b.usable_stock + m.Q * (m.psi - quantity(m, "usable_share") / 2),
        ),
        sets("vendor_stock", lambda m, b: b.component("vendor_stock")),
    ),
    pose=pose,
    acts_like={"h_v": lambda p: p.vendor_decay_rate * p.vendor_spoilage_cost},
    valid_inequalities=valid_inequalities,
    continuous=continuous,
    notes=notes,
    reports=(Report("spoiled", "units a year", lambda b: b.spoiled, outcome=True),),
    sentences=lambda r: [f"In a year, {units(r.spoiled)} spoil."],
)
