"""Continuous production: the limit of the model as n grows while the line is busy all year."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.compare import compare_expressions
from pyomo.core.expr.visitor import replace_expressions

from jels_pyomo.model import costs
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.quantities import load_of
from jels_pyomo.model.record import never_stops, record_continuous
from jels_pyomo.solvers.problem import Row
from jels_pyomo.solvers.variables import held, rewritten

# A user's term may have n in any way, so its limit is taken by putting this in.
_LARGE_N = 1e30


@contextmanager
def continuous_production(m: BlockData, *counts: pyo.Var) -> Iterator[Row]:
    """Pose the model for it, and yield the constraint rho == 1.

    m.n and any other `counts` of shipments are held at a large number. The idle time that
    multiplies them must then be exactly zero, so 1 stands for rho and P for f everywhere.
    """
    flow = m.f.expr if m.f.ctype is pyo.Expression else m.f
    if m.component("q_in_log") is not None:
        # In T and Q this could repeat the definition of q, and IPOPT would count both.
        flow = costs.flow(m, m.q_in_log, m.D)
    busy = replace_expressions(m.rho.expr, {id(m.f): flow}, remove_named_expressions=False)
    if load_of(m) is not m.rho:
        busy = 1.0  # What the line makes beyond the flow is lost, so any load will do.
    as_built = compare_expressions(m.rho.expr, costs.utilisation(m.f, m.P))
    for n in (m.n, *counts):
        n.set_value(_LARGE_N, skip_validation=True)
    with held([m.n, *counts]), rewritten(m.rho, 1.0), ExitStack() as stack:
        stack.callback(record_continuous, m, never_stops(m))
        record_continuous(m, True)
        if as_built and m.f.ctype is pyo.Expression and m.P.value < math.inf:
            stack.enter_context(rewritten(m.f, m.P))
        for part, b in blocks_of(m).items():
            if part.continuous:
                stack.enter_context(part.continuous(m, b))
        yield Row(m.capacity.name, busy, 1, 1)


@contextmanager
def shipments_held(m: BlockData, n: float) -> Iterator[list[Row]]:
    """The model with this n, which may be CONTINUOUS. Yields the constraints that this adds."""
    if n == CONTINUOUS:
        with continuous_production(m) as always_busy:
            yield [always_busy]
    else:
        m.n.set_value(n, skip_validation=True)
        with held([m.n]):
            yield []


def in_the_limit(value: float) -> float:
    """Plus or minus inf for a value that grows with n under continuous production."""
    return math.copysign(math.inf, value) if abs(value) > 1e-8 * _LARGE_N else value
