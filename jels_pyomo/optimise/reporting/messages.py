"""What a result's message can say."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.errors import InfeasibleError, SolverError
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.model import costs
from jels_pyomo.results import Answer

UNPROVEN = "The best policy found; certify adds a proven bound."
NO_JOINT_BOUND = "No bound: an independent regime is not the optimum of one objective."
PROVEN_INFEASIBLE = "It is proven that no policy is feasible: "
NO_FINITE_BOUND = "Unproven: no valid bound was found."
REFUTED = (
    "This policy is better than the bound that the global search found, which is a fault in the "
    "search; please report it."
)
ROW_BY_ROW = "The function extend reads or sets"
NOT_REFINED = "The solver could not refine the search's policy, so binding limits have no price."
ONLY_EVALUATED = "Nothing continuous was left to decide, so no solver ran."
SEQUENTIAL = "The buyer chose first, then the vendor."
CONTINUOUS = "The line never stops, so there is no batch and no number of shipments."
UNPROFITABLE = "No price covers the costs, so nothing is made or sold."
ONLY_THE_CONSTANT = "The objective is what the vendor gets whether it trades or not."
GAP_WITHOUT_CONSTANT = "The gap is a share of the objective without its constant term."
BUYER_DECLINES = "No price covers the buyer's costs, so nothing is made or sold."
VENDOR_DECLINES = "No wholesale price earns the vendor a profit, so nothing is made or sold."
VENDOR_LED = "The vendor named the wholesale price, foreseeing the buyer's answer."
BUYER_BREAKS_EVEN = "The buyer only breaks even, and would walk away from a higher price."
BUYER_IS_TORN = "The buyer earns as much from another order, and is taken to place this one."
PRICE_UNSETTLED = "The global search ran out of boxes, so another price may earn the vendor more."
PRICE_REPLACED = "The given wholesale_price is replaced by the vendor's choice."
NO_SETUP_INVESTMENT = "the method paper does not cover setup_efficiency; use the method search"
NEEDS_WHOLESALE_PRICE = (
    "wholesale_price (c) is missing; with a demand curve the independent regimes need it"
)

_LEAVES_A_GAP = ("Unproven:", "The global search ran out", "The global search could not", REFUTED)


def open_gap(message: object) -> str:
    """The sentences of a message that say that a search or a proof fell short, if any do."""
    sentences = re.split(r"(?<=\.) ", message) if isinstance(message, str) else []
    return " ".join(text for text in sentences if any(start in text for start in _LEAVES_A_GAP))


def rows_with_open_gap(frame: pd.DataFrame) -> int:
    """A table that came with a column `message` has ours as `result_message`."""
    said = frame.get("result_message", frame.get("message", pd.Series()))
    return sum(count for message, count in said.value_counts().items() if open_gap(message))


def row_by_row(read: str) -> str:
    return f"{ROW_BY_ROW} {read} in Python, so it ran again for each row, which is slower."


def unused(decisions: list[str]) -> str:
    if not decisions:
        return ""
    return f"This row has no part that takes the policy's {', '.join(decisions)}."


def left_open(ran_out_of: str) -> str:
    cause = f"ran out of {ran_out_of}" if ran_out_of else "could not close its gap"
    return f"The global search {cause}, so a better policy may exist."


def not_borne_out(objective: float) -> str:
    return (
        f"The global search found a policy worth {readable(objective)}, but floating point does "
        "not bear that out; restate any term that is a small difference of large numbers."
    )


def artificial_bound(n: int) -> str:
    return f"n ended on the artificial bound {n:,}; a larger n may be better. Set max_shipments."


def shortfalls(reduced: ReducedProblem) -> list[str]:
    """For each infeasible row, which rate falls short and by how much."""
    p = reduced.p
    needs = costs.flow(p, p.q_low, p.D)
    messages = []
    for need, q, fixed, *rates in np.array([needs, p.q_low, p.q_low >= p.q0, p.P, p.x]).T.tolist():
        short = [
            f"{title} is {readable(rate)}, which is {readable(need - rate)} short"
            for title, rate in zip(
                ("production_rate (P)", "inspection_rate (x)"), rates, strict=True
            )
            if rate < need
        ]
        when = f"at a defect bound of {q:.4g}" if fixed else "even with all the investment allowed"
        messages.append(
            f"Demand needs {readable(need)} units a year made and inspected {when}, "
            f"but {' and '.join(short)}."
        )
    return messages


def require_rates(reduced: ReducedProblem, table_rows: np.ndarray | None = None) -> None:
    """Raise for the first row whose rates fall short."""
    for short in np.flatnonzero(~reduced.feasible())[:1]:
        where = "" if table_rows is None else f"Row {table_rows[short] + 1}: "
        raise InfeasibleError(where + shortfalls(reduced.take(np.array([short])))[0])


def stopped(
    solver: str | None, reason: str, incumbent: Answer | None, bound: float | None
) -> SolverError:
    """The error for a solve that hit a limit, with the best answer and bound it had reached."""
    message = f"{solver or 'The solve'} stopped before it finished ({reason})."
    if incumbent:
        names = ("objective", "shipments", "shipment_size", "defect_bound", "demand")
        figures = {name: getattr(incumbent, name, None) for name in names}
        listed = [f"{k} {readable(v)}" for k, v in figures.items() if v is not None]
        message += f" Best so far: {', '.join(listed)}."
    message += "" if bound is None else f" Proven bound: {readable(bound)}."
    error = SolverError(message)
    error.incumbent, error.bound = incumbent and replace(incumbent, message=message), bound
    return error


def store_too_small(Q: float, vendor_space: float) -> str:
    return (
        f"The buyer chooses shipments of {readable(Q)} units, which is "
        f"{readable(Q - vendor_space)} more than vendor_space."
    )


def proof(
    gap: float, wanted: float | None, assumptions: Sequence[str] = (), near_zero: bool = False
) -> str:
    """How close the bound is. A solver's own bound comes without a `wanted` gap."""
    ending = f", assuming that {' and '.join(assumptions)}." if assumptions else "."
    if near_zero:
        ending = f" against the size of its terms, as the objective is near zero{ending}"
    if wanted and gap > wanted:
        return f"Unproven: the bound leaves a relative gap of {gap:.2g}{ending}"
    if not gap:
        return f"Proven optimal{ending}"
    power = math.ceil(math.log10(max(gap, min(wanted or 1, 1e-6))) - 1e-9)
    return f"Proven optimal within a relative gap of 1e{power}{ending}"
