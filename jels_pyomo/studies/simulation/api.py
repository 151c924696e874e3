"""`simulate`, which plays many batches and estimates the yearly costs."""

import warnings
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.inputs.fields import COUNT, Range
from jels_pyomo.parameters import Parameters, Scenario, as_parameters
from jels_pyomo.results import Result, Rows
from jels_pyomo.studies.simulation import ledger
from jels_pyomo.studies.simulation.estimates import Rates
from jels_pyomo.studies.simulation.operation import Operation, read_operation
from jels_pyomo.studies.simulation.shelf import Shelf
from jels_pyomo.studies.simulation.stock import Batches, Lots

_LOTS_AT_ONCE = 250_000
_MOST_LOTS = 10**9
# Random demand is played event by event, which takes more time and memory.
_SHELF_EFFORT = 10
_CYCLES = Range("a whole number from 2 to 10,000,000", lambda v: 2 <= v <= 1e7 and COUNT.holds(v))
_CONFIDENCE = Range("a number in (0, 1)", lambda v: 0 < v < 1)


@dataclass(frozen=True, repr=False)
class Simulation:
    """What a policy cost when it was simulated.

    mean        both parties' annual cost, with the cost of capital
    low, high   its confidence interval
    confidence  the level of that interval
    cycles      the number of batches simulated
    spread      the standard deviation of the annual cost between batches
    late_share  the share of lots that were not ready when due
    revenue     the yearly income in model 2, so the profit is `revenue - mean`
    fill_rate   under uncertain demand, the share of it that was met from stock
    fill_rate_low, fill_rate_high  its confidence interval
    emissions, spoiled  the yearly means, with the parts that have them
    """

    mean: float
    low: float
    high: float
    spread: float
    late_share: float
    revenue: float | None
    cycles: int
    confidence: float
    fill_rate: float | None = None
    fill_rate_low: float | None = None
    fill_rate_high: float | None = None
    _breakdown: Rows = field(default=(), compare=False)
    emissions: float | None = None
    spoiled: float | None = None

    @property
    def breakdown(self) -> pd.DataFrame:
        """A frame of each `party` and `term`, with its yearly `mean`, `low` and `high`."""
        return pd.DataFrame(list(self._breakdown), columns=["party", "term", "mean", "low", "high"])

    def to_dict(self) -> dict[str, float | None]:
        optional = ("fill_rate", "emissions", "spoiled")
        hidden = ("_", *(name for name in optional if getattr(self, name) is None))
        names = [each.name for each in fields(self) if not each.name.startswith(hidden)]
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"Simulation({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"


def simulate(
    parameters: Scenario,
    policy: Result | Scenario,
    *,
    cycles: int = 10_000,
    seed: int | None = None,
    confidence: float = 0.95,
) -> Simulation:
    """Run `cycles` batches of a policy, drawing each lot's rates and any uncertain demand.

    `policy` is a Result or a dict of its fields.

    >>> from jels_pyomo import example, solve
    >>> p = example("paper-fixed")
    >>> run = simulate(p, solve(p), cycles=2000, seed=1)
    >>> run.low < 31436.78 < run.high
    True
    """
    p = as_parameters(parameters)
    operation = read_operation(p, policy, "simulate")
    if isinstance(policy, Result) and policy._edited:
        note = (
            "this policy is for a changed model; simulate runs the built-in one, without the change"
        )
        warnings.warn(note, Notice, stacklevel=2)
    if p.demand_distribution == "worst_case":
        note = "the worst case is a bound and not a distribution, so simulate draws normal demand"
        warnings.warn(note, Notice, stacklevel=2)
    cycles, n = int(_CYCLES.check("cycles", cycles)), int(operation.policy.n)
    confidence = _CONFIDENCE.check("confidence", confidence)
    shelf = _shelf(p, operation)
    pool = _batches_in_a_sample(cycles, n, shelf)
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number >= 0, or None; got {seed!r}") from None
    costs, service, yearly, late, delay = Rates(pool), Rates(pool), [], 0, 0.0
    for first in range(0, cycles, step := pool * max(1, _LOTS_AT_ONCE // (pool * n))):
        shape = (min(step, cycles - first), n)
        rates = [random.uniform(0, top, shape) for top in (operation.policy.q, p.alpha, p.beta)]
        lots = Lots.inspected(p, operation, *rates)
        seen = shelf.play(lots.usable, random) if shelf else None
        batches = Batches.of(p, operation, lots, seen.years if seen else lots.lasts)
        paid, years = ledger.batch_costs(p, operation, lots, batches, seen), batches.spans.sum(-1)
        total = np.sum(list(paid.values()), 0)
        outcomes = ledger.batch_outcomes(p, lots, batches, seen)
        costs.add(np.array([total, *paid.values(), *outcomes.values()]), years)
        yearly.append(total / years)
        if seen:
            service.add((lots.usable - seen.short).sum(-1)[None], lots.usable.sum(-1))
        more, delay = batches.late_lots(delay)
        late += more
    (mean, low, high), *lines = costs.intervals(confidence)
    lines, totals = lines[: len(paid)], lines[len(paid) :]
    fill = np.clip(service.intervals(confidence)[0], 0, 1).tolist() if shelf else [None] * 3
    return Simulation(
        mean=mean,
        low=low,
        high=high,
        spread=float(np.std(np.concatenate(yearly), ddof=1)),
        late_share=late / (cycles * n),
        revenue=None if p.demand else ledger.revenue(p, operation.policy.D),
        cycles=cycles,
        confidence=confidence,
        fill_rate=fill[0],
        fill_rate_low=fill[1],
        fill_rate_high=fill[2],
        _breakdown=tuple((*term, *line) for term, line in zip(paid, lines, strict=True)),
        **{name: line[0] for name, line in zip(outcomes, totals, strict=True)},
    )


def _shelf(p: Parameters, operation: Operation) -> Shelf | None:
    if operation.reordering is None:
        return None
    expected = Lots.typical(p, operation, 1).usable.item()
    return Shelf(operation.policy.D, p.demand_sd, operation.reordering, expected)


def _batches_in_a_sample(cycles: int, n: int, shelf: Shelf | None) -> int:
    """One, unless orders overlap and tie each batch to the next. Checks the size of the run."""
    pool, effort = (-(-10 * shelf.memory // n), _SHELF_EFFORT) if shelf else (1, 1)
    if cycles * n * effort > _MOST_LOTS or n * effort > 10 * _LOTS_AT_ONCE:
        raise InputError(f"{cycles:,} cycles of {n:,} shipments are too many; lower one of them")
    if shelf and shelf.memory > _LOTS_AT_ONCE / 10:
        raise InputError(
            f"{shelf.memory:,} lots on order at once are too many; check lead_time, which is in "
            "years, and shipment_size"
        )
    if cycles < 2 * pool:
        raise InputError(
            f"cycles must be at least {2 * pool:,}, to outlast this lead time; got {cycles}"
        )
    return pool
