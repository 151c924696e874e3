"""Many products, each with its own line, that share two warehouses and one budget."""

import math
import sys
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InfeasibleError, InputError
from jels_pyomo.inputs.columns import Columns, from_parameters
from jels_pyomo.inputs.fields import Value
from jels_pyomo.inputs.frames import Inputs
from jels_pyomo.inputs.spelling.names import SPACE_PER_UNIT
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.model import params
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.formulations import add_line
from jels_pyomo.model.limits import at_most
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.networks.plan import (
    Extension,
    Plan,
    add_objective,
    members_of,
    plan_settings,
)
from jels_pyomo.networks.products.joint_model import JointModel
from jels_pyomo.networks.products.line import SHARED, ProductLine, uses_of
from jels_pyomo.networks.products.plan import plan_of
from jels_pyomo.networks.products.pricing import Pricing
from jels_pyomo.networks.products.search import ColumnGeneration
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.charged_rows import ChargedRows
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.feasibility import require_rates
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME
from jels_pyomo.optimise.starting_points import first_guesses
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import added_parts
from jels_pyomo.solvers.problem import (
    USE_SEARCH,
    Condition,
    variables_in,
)


def solve_products(
    frame: pd.DataFrame,
    base: Any = None,
    *,
    buyer_space: float | None = None,
    vendor_space: float | None = None,
    investment_budget: float | None = None,
    **arguments: Any,
) -> Plan:
    """Plan a table of products together, within limits that they all share.

    Takes `moments`, `solver`, `options`, `extend`, `values`, `time_limit` and `verbose`, as
    `solve` does. See docs/beyond.md.

    >>> items = pd.DataFrame({"F": [10, 5, 15], "D": [2, 4, 4], "h_b": [0.3, 0.1, 0.2]})
    >>> plan = solve_products(items, {"P": math.inf, "S": 0, "h_v": 0}, buyer_space=25)
    >>> plan.table["shipment_size"].round(2).tolist(), round(plan.objective, 2)
    ([6.34, 7.09, 11.57], 13.62)
    """
    settings = plan_settings(arguments)
    given = zip(SHARED, (buyer_space, vendor_space, investment_budget), strict=True)
    limits = [math.inf if v is None else f.valid.check(f.name, v) for f, v in given]
    inputs = Inputs.of(frame, base, [SPACE_PER_UNIT])
    scenarios, moments = members_of(inputs), settings.form[1]
    if investment_budget == 0:
        scenarios = [p.replace(investment_budget=0) for p in scenarios]
    if vendor_space is not None:
        _require_store_allowed(scenarios)
    # The collector would walk the whole model again and again, for a fifth of the time.
    with ONE_AT_A_TIME, PauseGC(), ChosenSolver(settings) as solver:
        m = _build(scenarios, inputs.values[SPACE_PER_UNIT.name], limits, moments)
        products = list(map(ProductLine, m.product.values()))
        extension = Extension.apply(m, settings, [line.n for line in m.product.values()])
        if settings.change:
            scenarios = list(map(params.current_parameters, m.product.values()))
        p = from_parameters(scenarios)
        rows = _adopt(m, products, p, extension, moments)
        _require_rates(m, p, moments)
        joint = JointModel(m, products, solver)
        pricing = Pricing(products, rows, joint.limits, extension.changes, solver)
        search = ColumnGeneration(joint, pricing, extension.changes)
        try:
            search.run()
        except InputError as error:
            instead = "state it with an integer variable, or solve that product alone"
            raise InputError(str(error).replace(USE_SEARCH, instead)) from None
        return plan_of(frame, joint, search, extension, solver.label)


def _require_store_allowed(products: list[Parameters]) -> None:
    """A part that refuses a limit on the vendor's store refuses a shared one too."""
    for row, p in enumerate(products, start=1):
        try:
            if added_parts(p):
                p.replace(vendor_space=sys.float_info.max)
        except InputError as error:
            raise InputError(f"row {row}: {error}") from None


def _build(
    products: list[Parameters], space: np.ndarray, limits: list[Value], moments: str
) -> BlockData:
    m = pyo.ConcreteModel(name="products with shared limits")
    m.product = pyo.Block(range(len(products)))
    lines = list(m.product.values())
    for line, p, per_unit in zip(lines, products, space.tolist(), strict=True):
        add_line(line, p, "defect", moments)
        line.space_per_unit = pyo.Param(mutable=True, initialize=per_unit)
        if blocks_of(line):
            line.buyer_peak_stock = pyo.Expression(expr=line.buyer_space_limit.body)
    uses = map(sum, zip(*map(uses_of, lines), strict=True))
    for field, limit, use in zip(SHARED, limits, uses, strict=True):
        m.add_component(field.name, pyo.Param(mutable=True, initialize=limit, doc=field.name))
        shared = at_most(use, m.component(field.name), doc="shared by all products")
        m.add_component(f"{field.name}_limit", shared)
        mark(Role.LIMIT, shared)
    add_objective(m, lines, sum(line.total_cost for line in lines))
    return m


def _adopt(
    m: BlockData, products: list[ProductLine], p: Columns, extension: Extension, moments: str
) -> ChargedRows:
    """Tell each product what `extend` made of it. Returns their rows for the closed forms."""
    lines = [product.line for product in products]
    for n in (line.n for line in lines):
        if not (n.is_integer() or n.is_continuous() or n.fixed):
            raise InputError(
                f"{n.name} has a domain with gaps, which solve_products would ignore; "
                "fix it, or solve this product alone"
            )
    owner = {id(v): row for row, product in enumerate(products) for v in product.variables}
    own: dict[int | None, list[Condition]] = defaultdict(list)
    for c in extension.constraints:
        if len(rows := {owner.get(id(v)) for v in variables_in(c)}) == 1:
            own[rows.pop()].append(c)
    ranges = AllowedShipments.of_lines(m, lines, narrow=bool(extension.changes))
    for row, guess in enumerate(first_guesses(p, moments)):
        products[row].adopt(guess, ranges[row], own[row])
    columns = p.replace(
        space=[line.space_per_unit.value for line in lines],
        n_low=[allowed.low for allowed in ranges],
        n_high=[allowed.high for allowed in ranges],
    )
    return ChargedRows(columns, moments)


def _require_rates(m: BlockData, p: Columns, moments: str) -> None:
    """Each line must meet its demand, and the budget must pay for what that takes."""
    as_in_paper = [not any(part.alters_flows for part in blocks_of(b)) for b in m.product.values()]
    rows = np.flatnonzero(~np.isnan(p.D) & as_in_paper)
    needed = require_rates(p.take(rows), moments, rows).sum() if rows.size else 0
    if needed > (budget := m.investment_budget.value):
        raise InfeasibleError(
            f"To meet demand at all the lines need an investment of {readable(needed)}, "
            f"which is {readable(needed - budget)} more than investment_budget."
        )
