"""Play the physical system, as a check that does not rest on the expected-cost formulas."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import stats

from jels_pyomo import costs
from jels_pyomo.errors import InputError
from jels_pyomo.fields import COUNT, Range
from jels_pyomo.model.state import Policy
from jels_pyomo.parameters import Parameters, as_parameters
from jels_pyomo.studies.simulation.stock import Lots, area_under, batch_policy

_LOTS_AT_ONCE = 250_000
_MOST_LOTS = 10**9
_CYCLES = Range("a whole number from 2 to 10,000,000", lambda v: 2 <= v <= 1e7 and COUNT.holds(v))
_CONFIDENCE = Range("a number in (0, 1)", lambda v: 0 < v < 1)


@dataclass(frozen=True)
class Simulation:
    """Both parties' cost a year, the cost of capital included.

    `low` and `high` bound the confidence interval for `mean`. `spread` is the standard deviation
    of the annual cost between batches. `late_share` is the share of lots not ready when due.
    `revenue` is the yearly income in model 2, so the profit is `revenue - mean`.
    """

    mean: float
    low: float
    high: float
    spread: float
    late_share: float
    revenue: float | None
    cycles: int
    confidence: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def simulate(
    parameters: Any,
    policy: Any,
    *,
    cycles: int = 10_000,
    seed: int | None = None,
    confidence: float = 0.95,
) -> Simulation:
    """Run `cycles` batches of a policy, drawing the defect and error rates of each lot.

    `policy` is a Result or a dict of its fields.

    >>> from jels_pyomo import example, solve
    >>> p = example("paper-fixed")
    >>> run = simulate(p, solve(p), cycles=2000, seed=1)
    >>> run.low < 31436.78 < run.high
    True
    """
    p = as_parameters(parameters)
    chosen = batch_policy(p, policy, "simulate")
    cycles, n = int(_CYCLES.check("cycles", cycles)), int(chosen.n)
    confidence = _CONFIDENCE.check("confidence", confidence)
    if cycles * n > _MOST_LOTS or n > 10 * _LOTS_AT_ONCE:
        raise InputError(f"{cycles:,} cycles of {n:,} shipments are too many; lower one of them")
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number >= 0, or None; got {seed!r}") from None
    played, late, backlog = [], 0, 0.0
    for first in range(0, cycles, step := max(1, _LOTS_AT_ONCE // n)):
        shape = (min(step, cycles - first), n)
        rates = [random.uniform(0, top, shape) for top in (chosen.q, p.alpha, p.beta)]
        lots = Lots.inspected(chosen, *rates)
        played.append((_batch_costs(p, chosen, lots), lots.lasts.sum(-1)))
        more, backlog = _late_lots(p, lots, backlog)
        late += more
    spent, years = map(np.concatenate, zip(*played, strict=True))
    # The long-run cost is a ratio of sums, not the mean of each batch's ratio.
    rate = spent.sum() / years.sum()
    error = np.std(spent - rate * years, ddof=1) / years.mean() / math.sqrt(cycles)
    margin = float(stats.t.ppf((1 + confidence) / 2, cycles - 1) * error)
    mean = float(rate + _capital(p, chosen))
    return Simulation(
        mean=mean,
        low=mean - margin,
        high=mean + margin,
        spread=float(np.std(spent / years, ddof=1)),
        late_share=late / (cycles * n),
        revenue=None if p.demand else costs.revenue(p, chosen.D),
        cycles=cycles,
        confidence=confidence,
    )


def _batch_costs(p: Parameters, policy: Policy, lots: Lots) -> np.ndarray:
    per_lot = (
        p.F
        + p.c_i * lots.size
        + p.c_w * lots.defective
        + p.c_r * lots.false_rejects
        + (p.c_ab + p.c_av) * lots.escapes
        + p.h_b * sum(map(area_under, lots.buyer_paths(p.x)))
    )
    return policy.S + per_lot.sum(-1) + p.h_v * area_under(lots.vendor_path(p.P))


def _late_lots(p: Parameters, lots: Lots, backlog: float) -> tuple[int, float]:
    """How many lots are made after they are due, and how far the last batch delays the next."""
    making = lots.size / p.P
    count = lots.lasts.shape[-1]
    # A batch cannot start until the one before it is made: Lindley's recursion for a queue.
    drift = np.concatenate([[backlog], backlog + np.cumsum(count * making - lots.lasts.sum(-1))])
    delay = drift - np.minimum(np.minimum.accumulate(drift), 0)
    ready = delay[:-1, None] + making * np.arange(1, count + 1)
    return int((ready > lots.departures(p.P) + 1e-9 * making).sum()), float(delay[-1])


def _capital(p: Parameters, policy: Policy) -> float:
    """Nothing about the investment is random."""
    options = ((p.q0, policy.q, p.delta), (p.S, policy.S, p.setup_efficiency))
    return sum(costs.capital(p, costs.investment(*o)) for o in options if o[1] < o[0])
