"""One vendor and many buyers."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from pyomo.common.gc_manager import PauseGC

from jels_pyomo.errors import InfeasibleError, InputError, SolverError, raise_all
from jels_pyomo.inputs.choices import FREQUENCIES, choose
from jels_pyomo.inputs.frames import Inputs
from jels_pyomo.model import params
from jels_pyomo.model.added import added_values, blocks_of
from jels_pyomo.model.buyers import VENDOR_FIELDS, build_chain, buyer_fields, counts_of
from jels_pyomo.model.record import has_own_frequencies
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.buyers.chain import Chain
from jels_pyomo.networks.buyers.merged import MergedBuyers
from jels_pyomo.networks.buyers.plan import plan_of
from jels_pyomo.networks.buyers.search import Rounds
from jels_pyomo.networks.plan import Extension, Plan, add_objective, members_of, plan_settings
from jels_pyomo.optimise.api import solve
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.subproblem import Goal, Optimum, StoppedError
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import curve_for
from jels_pyomo.solvers.problem import active_constraints

# The search keeps a table of up to 200 kB for each buyer.
_MOST_TABULATED = 2_000


def solve_buyers(
    frame: pd.DataFrame, base: Any = None, *, frequencies: str = "common", **arguments: Any
) -> Plan:
    """Plan for a table of buyers who share one vendor and one q.

    `base` holds the vendor's parameters and any that the buyers have in common. Takes
    `moments`, `solver`, `options`, `extend`, `values`, `time_limit` and `verbose`.
    See docs/beyond.md.

    >>> shops = pd.DataFrame({"h_b": [79, 84, 55], "F": [36, 25, 62], "D": [5, 5, 34]})
    >>> plan = solve_buyers(shops, {"h_v": 46, "S": 48, "P": 2853})
    >>> plan.shipments, round(plan.interval, 4), round(plan.objective, 3)
    (1, 0.3548, 963.818)

    All are served at one interval, unless `frequencies` is "own".

    >>> shops = pd.DataFrame({"D": [800, 200], "F": [25, 100]})
    >>> plan = solve_buyers(shops, {"P": 3200, "S": 400, "h_v": 4, "h_b": 5}, frequencies="own")
    >>> plan.table["shipments"].tolist(), round(plan.objective, 3)
    ([4, 1], 2231.591)
    """
    own = choose("frequencies", frequencies, FREQUENCIES) == "own"
    settings, buyers = plan_settings(arguments), _buyers_in(Inputs.of(frame, base), own)
    # The collector would walk the whole model again and again, for a fifth of the time.
    with ONE_AT_A_TIME, PauseGC(), ChosenSolver(settings) as solver:
        sub, starting, extension = _posed(buyers, solver, own)
        describe = partial(plan_of, frame, sub, extension)
        try:
            return describe(_optimum(sub, starting, buyers))
        except StoppedError as stop:
            best = stop.incumbent() if stop.sub is sub else sub.best
            plan = replace(describe(Optimum(best)), status="stopped") if best else None
            raise messages.stopped(solver.label, str(stop), plan, None) from None


def _buyers_in(inputs: Inputs, own: bool) -> list[Parameters]:
    parts = inputs.added_parts()
    refused = [part for part in parts if not part.suits_many_buyers]
    raise_all([part.refusal("solve_buyers", instead="solve, for one buyer") for part in refused])
    buyers = members_of(inputs)
    if (own or parts) and len(buyers) > _MOST_TABULATED:
        raise InputError(
            f"with own frequencies or with parts the table may have {_MOST_TABULATED:,} rows; "
            f"it has {len(buyers):,}, so merge buyers that are alike"
        )
    vendors = [field for part in parts if part.party == "vendor" for field in part.fields]
    raise_all(
        [
            f"{field.title} is the vendor's and cannot differ between rows; put it in the base"
            for field in VENDOR_FIELDS + vendors
            if len({getattr(p, field.name) for p in buyers}) > 1
        ]
    )
    return buyers


def _posed(
    buyers: list[Parameters], solver: ChosenSolver, own: bool
) -> tuple[Chain, MergedBuyers, Extension]:
    settings, moments = solver.settings, solver.settings.form[1]
    m = build_chain(buyers, moments, own)
    blocks = list(m.buyer.values())
    add_objective(m, blocks, sum(b.buyer_cost for b in blocks) + m.vendor_cost)
    extension = Extension.apply(m, settings, counts_of(m))
    if settings.change:
        vendor = params.read_parameters(m, VENDOR_FIELDS) | added_values(m)
        buyers = [
            Parameters(
                **vendor, **params.read_parameters(b, buyer_fields(is_priced(b))), **added_values(b)
            )
            for b in blocks
        ]
    parts = frozenset(part for b in (m, *blocks) for part in blocks_of(b))
    changes = replace(extension.changes, parts=parts)
    sub = Chain(m, Goal.of(m), active_constraints(m), solver, changes)
    return sub, MergedBuyers(sub, buyers, moments), extension


def _optimum(sub: Chain, starting: MergedBuyers, buyers: list[Parameters]) -> Optimum:
    rounds = Rounds(sub, starting)
    if sub.changes.edited:
        # The solver refuses a step or a kink, which the global search takes.
        with suppress(InputError):
            rounds.search()
        return rounds.conclude_globally()
    _require_bounded_profit(sub, buyers)
    with sub.solved_out_held():
        rounds.search()
    # An `extend` is written for one of the two models, and may mean nothing in the other.
    if has_own_frequencies(sub.m) and not sub.solver.settings.change and rounds.common_may_win():
        _match_common(sub, rounds, buyers)
    return rounds.conclude()


def _require_bounded_profit(sub: Chain, buyers: list[Parameters]) -> None:
    """Refuse a profit with no limit, which may lie far from where the rounds would look."""
    for row, p in enumerate(buyers, start=1):
        if not curve_for(p).is_bounded and p.production_rate == p.inspection_rate == math.inf:
            sub.mind_the_time()
            try:
                with suppress(InfeasibleError, SolverError):
                    solve(p, moments=sub.solver.settings.form[1], certify=False)
            except InputError as error:
                raise InputError(f"row {row}: {error}") from None


def _match_common(sub: Chain, rounds: Rounds, buyers: list[Parameters]) -> None:
    """A common frequency is one choice of own frequencies, so these must do no worse."""
    common, starting, _ = _posed(buyers, sub.solver, own=False)
    try:
        other = _optimum(common, starting, buyers).solution
    except (InfeasibleError, SolverError):
        return
    if other and sub.is_worse_than(other):
        common.start_from(other)()
        sub.start_like(common)
        as_it_stands = sub.start_from_here()
        rounds.improve()
        if sub.is_worse_than(other):
            as_it_stands()
            sub.record(other.n, replace(other.outcome, prices={}))
