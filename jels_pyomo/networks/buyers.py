"""One vendor and many buyers."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from jels_pyomo.closed_form.columns import from_parameters
from jels_pyomo.errors import raise_all
from jels_pyomo.frames import Inputs
from jels_pyomo.model import params
from jels_pyomo.model.buyers import VENDOR_FIELDS, build_chain, buyer_fields
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.buyer_plan import plan_of
from jels_pyomo.networks.merged_buyers import MergedBuyers
from jels_pyomo.networks.plan import (
    Extension,
    Plan,
    add_objective,
    members_of,
    plan_settings,
)
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.branch_and_bound import branch_and_bound
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.subproblem import (
    Goal,
    Optimum,
    StoppedError,
    Subproblem,
)
from jels_pyomo.parameters import Parameters
from jels_pyomo.solvers.problem import active_constraints


def solve_buyers(frame: pd.DataFrame, base: Any = None, **arguments: Any) -> Plan:
    """Plan for a table of buyers who share one vendor, one q and one interval T.

    `base` holds the vendor's parameters and any that the buyers have in common. Takes
    `moments`, `solver`, `options`, `extend`, `time_limit` and `verbose`, as `solve` does.
    In `extend`, `m.buyer[j]` is the block for row j, counted from 0.

    >>> shops = pd.DataFrame({"h_b": [79, 84, 55], "F": [36, 25, 62], "D": [5, 5, 34]})
    >>> plan = solve_buyers(shops, {"h_v": 46, "S": 48, "P": 2853})
    >>> plan.shipments, round(plan.interval, 4), round(plan.objective, 3)
    (1, 0.3548, 963.818)
    """
    settings = plan_settings(arguments)
    buyers, moments = members_of(Inputs.of(frame, base), "solve_buyers"), settings.form[1]
    raise_all(
        [
            f"{field.title} is the vendor's and cannot differ between rows; put it in the base"
            for field in VENDOR_FIELDS
            if len({getattr(p, field.name) for p in buyers}) > 1
        ]
    )
    with ONE_AT_A_TIME, ChosenSolver(settings) as solver:
        m = build_chain(buyers, moments)
        blocks = list(m.buyer.values())
        add_objective(m, blocks, sum(b.buyer_cost for b in blocks) + m.vendor_cost)
        extension = Extension.apply(m, settings, [m.n])
        if settings.extend:
            vendor = params.read_parameters(m, VENDOR_FIELDS)
            own = [params.read_parameters(b, buyer_fields(is_priced(b))) for b in blocks]
            buyers = [Parameters(**vendor, **values) for values in own]
        sub = Subproblem(m, Goal.of(m), active_constraints(m), solver, extension.changes)
        guide = MergedBuyers(sub, from_parameters(buyers), moments)
        describe = partial(plan_of, frame, sub, extension)
        try:
            return describe(branch_and_bound(sub, guide, None) if sub.changed else guide.search())
        except StoppedError as stop:
            best = stop.incumbent()
            plan = replace(describe(Optimum(best)), status="stopped") if best else None
            raise messages.stopped(solver.label, str(stop), plan, None) from None
