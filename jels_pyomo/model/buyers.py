"""One vendor who serves many buyers: all at a common interval T, or each at its own."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.fields import Field
from jels_pyomo.model import components, params
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.formulations import SMALLEST, add_defect_bound, add_market
from jels_pyomo.model.limits import at_most
from jels_pyomo.model.part_blocks import PartBlocks
from jels_pyomo.model.record import has_own_frequencies, record_frequencies
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import STANDING
from jels_pyomo.solvers.variables import rewritten

VENDOR_FIELDS = [BY_NAME[symbol] for symbol in ("P", "S", "h_v", "q0", "delta", "i")]
VENDOR_FIELDS += [field for part in STANDING if part.party == "vendor" for field in part.fields]


def buyer_fields(priced: bool) -> list[Field]:
    return [field for field in params.fields_of(priced) if field not in VENDOR_FIELDS]


def build_chain(buyers: list[Parameters], moments: str, own: bool = False) -> pyo.ConcreteModel:
    """Everything but the objective. Each buyer's Parameters repeat the vendor's values.

    At their `own` frequencies the buyers have whole numbers n_j of shipments in a cycle C = n T.
    T is then the mean of their intervals, weighted by flow. So f T is still one shipment for each
    buyer, n f T is still the batch, and the vendor's formulas hold as they stand.
    """
    m = pyo.ConcreteModel(name="one vendor, many buyers")
    record_frequencies(m, own)
    params.add_parameters(m, buyers[0], VENDOR_FIELDS)
    if own:
        # Its least value is 1. As a bound, that would repeat what the buyers' own n say.
        m.n = pyo.Var(bounds=(0.5, None), doc="the batch over one shipment for each buyer")
    else:
        m.n = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, None), doc="shipments")
    m.T = pyo.Var(domain=pyo.PositiveReals, bounds=(SMALLEST, None), doc="interval")
    mark(Role.BUYER_DECISION, m.T)
    if own:
        m.C = pyo.Expression(expr=m.n * m.T, doc="the production cycle")
    add_defect_bound(m, "Eq. 10")
    m.buyer = pyo.Block(range(len(buyers)))
    blocks = list(m.buyer.values())
    for b, p in zip(blocks, buyers, strict=True):
        _add_buyer(m, b, p, moments)
    if all(p.demand for p in buyers):
        m.f = pyo.Expression(expr=sum(b.f for b in blocks))
    else:
        # As an expression, the total would tie every demand to every other in the Hessian.
        m.f = pyo.Var(domain=pyo.NonNegativeReals, doc="units made a year")
        m.total_flow = pyo.Constraint(expr=m.f - sum(b.f for b in blocks) == 0)
        mark(Role.IDENTITY, m.total_flow)
    m.Q = pyo.Expression(expr=m.f * m.T, doc="all the shipments of one delivery")
    parts = PartBlocks(m, buyers[0], ["vendor"])
    components.add_utilisation(m, parts)
    components.add_vendor_costs(m, parts, 1 / m.T, blocks)
    components.pose_standing_parts(m, "vendor")
    if own:
        m.mean_interval = pyo.Constraint(expr=m.Q - sum(b.Q for b in blocks) == 0)
        mark(Role.IDENTITY, m.mean_interval)
        m.max_shipments_limit.deactivate()
    parts.pose()
    return m


def _add_buyer(m: BlockData, b: BlockData, p: Parameters, moments: str) -> None:
    params.add_parameters(b, p, buyer_fields(p.demand is None))
    parts = PartBlocks(b, p, ["buyer"])
    if p.demand is None:
        add_market(b, "Eq. 25")
    if has_own_frequencies(m):
        b.n = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, None), doc="shipments")
        b.T = pyo.Expression(expr=m.C / b.n, doc="interval")
        b.T_free = pyo.Var(bounds=(SMALLEST, None), doc="the interval where there is no cycle")
        b.max_shipments_limit = at_most(b.n, m.max_shipments, doc="shipments per batch")
        mark(Role.LIMIT, b.max_shipments_limit)
    T = b.T if has_own_frequencies(m) else m.T
    components.define_shares(b, parts, m.q)
    components.add_flow(b, parts)
    b.Q = pyo.Expression(expr=b.f * T, doc="shipment_size")
    if blocks_of(b):
        b.q = pyo.Expression(expr=m.q, doc="defect_bound")
        if not has_own_frequencies(m):
            b.T = pyo.Expression(expr=m.T, doc="interval")
    components.add_buyer_costs(b, parts, 1 / T, moments)
    components.pose_standing_parts(b, "buyer")
    parts.pose()


def counts_of(m: BlockData) -> list[VarData]:
    """The whole numbers of shipments: one for each buyer, or one for all."""
    return [b.n for b in m.buyer.values()] if has_own_frequencies(m) else [m.n]


@contextmanager
def without_cycle(m: BlockData) -> Iterator[list[VarData]]:
    """Each buyer's interval as a variable, which need not divide a cycle. Yields those."""
    with ExitStack() as stack:
        for b in m.buyer.values() if has_own_frequencies(m) else ():
            stack.enter_context(rewritten(b.T, b.T_free))
        yield [b.T_free if has_own_frequencies(m) else m.T for b in m.buyer.values()]
