"""The buyer's shelf under random demand, with an order whenever stock falls to the reorder point.

Demand is a Brownian motion with drift, the one process whose total is normal over every lead
time. It is drawn exactly, from event to event, so there is no time step to bias the answer:

- The time until the next order is a first passage, so it is inverse Gaussian.
- Given that time, the `gap` from the stock position down to the reorder point is a Bessel
  bridge: the distance from the origin of a Brownian bridge in three dimensions.
"""

import math
from array import array
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jels_pyomo.studies.simulation.operation import Reordering
from jels_pyomo.studies.simulation.stock import Array


class Deliveries(NamedTuple):
    """For each lot: what it found on arrival, and what followed until the next one came."""

    net_stock: Array
    short: Array
    years: Array
    unit_years_on_hand: Array


class Shelf(NamedTuple):
    """A lot on order counts as `expected` usable units, since its defects show only on arrival."""

    demand: float
    demand_sd: float
    rule: Reordering
    expected: float

    @property
    def memory(self) -> int:
        """The lots over which one order's luck is felt: itself, and those that it overlaps."""
        return 1 + math.ceil(
            (self.rule.lead_time + 3 * self.rule.lead_time_sd) * self.demand / self.expected
        )

    def play(self, usable: Array, random: np.random.Generator) -> Deliveries:
        """Receive lots with these usable units, in order, after some that fill the pipeline."""
        warm_up = 2 * self.memory
        extra = random.choice(usable.ravel(), warm_up + 1)
        lots = [*extra[1:].tolist(), *usable.ravel().tolist(), float(extra[0])]
        columns = np.frombuffer(array("d", self._stretches(lots, random))).reshape(-1, 6).T
        arrived, on_order, years, gap, along, across = columns
        floor = self.rule.point - on_order * self.expected
        on_hand = np.zeros_like(years)
        # Two looks at the shelf, at mirrored random moments, measure a stretch without bias.
        for share in (moment := random.random(len(years)), 1 - moment):
            spread = self.demand_sd * np.sqrt(years * share * (1 - share))
            point = spread * random.standard_normal((3, len(years)))
            point[0] += gap + share * (along - gap)
            point[1] += share * across
            on_hand += np.maximum(floor + np.linalg.norm(point, axis=0), 0) / 2

        def for_each_lot(amounts: Array) -> Array:
            return np.bincount(arrived.astype(int), amounts)[warm_up + 1 :].reshape(usable.shape)

        before_arrival = (floor + np.hypot(along, across))[np.flatnonzero(np.diff(arrived))]
        net_stock = before_arrival[warm_up:].reshape(usable.shape)
        short = np.clip(-net_stock, 0, usable)
        return Deliveries(net_stock, short, for_each_lot(years), for_each_lot(on_hand * years))

    def _stretches(self, lots: list[float], random: np.random.Generator) -> Iterator[float]:
        """Six numbers for each stretch between events, which are orders and arrivals.

        They are the lots arrived, the lots on order, its years, the gap at its start, and where
        the bridge ends: along the starting direction, and across it.
        """
        demand, sd, rule, expected = self
        variance = sd * sd
        due: deque[float] = deque()
        now, gap, arrived = 0.0, expected, 0
        while arrived < len(lots):
            to_order = gap / demand
            if variance:
                to_order *= max(random.wald(1, min(gap * demand / variance, 1e30)), 0)
            to_arrival = max(due[0] - now, 0) if due else math.inf
            if to_order <= to_arrival:
                yield from (arrived, len(due), to_order, gap, 0, 0)
                now, gap = now + to_order, 0
            else:
                left = 1 - to_arrival / to_order
                spread = sd * math.sqrt(to_arrival * left)
                along = gap * left + spread * random.standard_normal()
                across = spread * math.sqrt(2 * random.standard_exponential())
                yield from (arrived, len(due), to_arrival, gap, along, across)
                gap = math.hypot(along, across)
                short = min(max(len(due) * expected - rule.point - gap, 0), lots[arrived])
                # The customers who left take nothing from this lot.
                now, gap = due.popleft(), gap + lots[arrived] - expected + rule.lost_share * short
                arrived += 1
            if gap <= 0:
                lead_time = rule.lead_time
                if rule.lead_time_sd:
                    lead_time = max(random.normal(lead_time, rule.lead_time_sd), 0)
                # No order overtakes another.
                due.append(max(now + lead_time, due[-1] if due else now))
                gap += expected
