"""How each party's stock moves over time. Shared by the simulation and the pictures."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from jels_pyomo.parameters import Parameters
from jels_pyomo.studies.simulation import spoilage
from jels_pyomo.studies.simulation.operation import Operation

Array = np.ndarray
# The corners of a piecewise linear curve: times and levels along the last axis.
Path = tuple[Array, Array]
# Of a curve that is drawn.
_CORNERS = 33


@dataclass(frozen=True)
class Lots:
    """Lots as the inspector finds them. Arrays have a row for each batch.

    Each path starts when the buyer opens the lot, with `backlog` units owed to customers.
    """

    size: Array
    defective: Array
    false_rejects: Array
    escapes: Array
    reworked: Array
    repair_share: float
    decay_rate: float
    demand: float
    inspection_rate: float
    backlog: float | None

    @classmethod
    def inspected(
        cls, p: Parameters, operation: Operation, defect_rate: Array, type1: Array, type2: Array
    ) -> "Lots":
        size = np.broadcast_to(operation.size, defect_rate.shape)
        reworked = size * defect_rate * (p.rework_share or 0)
        defective = size * defect_rate - reworked
        return cls(
            size=size,
            defective=defective,
            false_rejects=(size - defective) * type1,
            escapes=defective * type2,
            reworked=reworked,
            repair_share=p.repair_share or 0,
            decay_rate=p.buyer_decay_rate or 0,
            demand=operation.policy.D,
            inspection_rate=p.x,
            backlog=operation.backlog,
        )

    @classmethod
    def typical(cls, p: Parameters, operation: Operation, count: int) -> "Lots":
        """Each rate is at its mean."""
        tops = (operation.policy.q, p.alpha, p.beta)
        return cls.inspected(p, operation, *(np.full(count, top / 2) for top in tops))

    @cached_property
    def repaired(self) -> Array:
        return self.repair_share * (self.false_rejects + self.defective - self.escapes)

    @cached_property
    def rejected(self) -> Array:
        """Those that are not repaired."""
        return self.false_rejects + self.defective - self.escapes - self.repaired

    @cached_property
    def usable(self) -> Array:
        """A bad unit that is sold comes back and is replaced, so it meets no demand."""
        return self.size - self.rejected - self.escapes

    @cached_property
    def lasts(self) -> Array:
        """The years of mean demand that each lot meets."""
        if self.decay_rate:
            return spoilage.years_to_sell(self.usable, self.demand, self.decay_rate)
        return self.usable / self.demand

    @cached_property
    def unit_years_passed(self) -> Array:
        """Of the units that passed inspection: on the shelf, or back from a customer."""
        if self.decay_rate:
            usable = spoilage.unit_years_to_sell(self.usable, self.demand, self.decay_rate)
            return usable + self.escapes * self.lasts
        return area_under(self.passed_path()) + area_under(self.returned_path())

    @property
    def spoiled(self) -> Array:
        return self.usable - self.demand * self.lasts if self.decay_rate else 0 * self.usable

    def rejected_path(self) -> Path:
        """Rejects leave together when the inspection ends."""
        return _path((0, self.size / self.inspection_rate), (self.rejected, self.rejected))

    def passed_path(self) -> Path:
        times, share = self._handovers
        return times, (self.size - self.rejected)[..., None] * (1 - share)

    def returned_path(self) -> Path:
        """Customers bring back bad units, which leave when the next lot is opened."""
        times, share = self._handovers
        if self.backlog is not None:
            collected = np.maximum(times[..., -1:], self.lasts[..., None])
            times, share = np.append(times, collected, -1), np.append(share, share[..., -1:], -1)
        return times, self.escapes[..., None] * share

    def owed_paths(self) -> tuple[Path, Path]:
        """The units that each lot's customers have asked for, and those that they have got."""
        times, share = self._handovers
        first = -(self.backlog or 0) / self.demand
        asked = _path((first, first + self.lasts, times[..., -1]), (0, self.usable, self.usable))
        return asked, (times, self.usable[..., None] * share)

    @cached_property
    def _handovers(self) -> Path:
        """The share of each lot that customers have got, or that has spoiled."""
        if self.decay_rate:
            gone = np.linspace(0, 1, _CORNERS) * np.ones_like(self.usable)[..., None]
            left = self.usable[..., None] * (1 - gone)
            return self.lasts[..., None] - spoilage.years_to_sell(
                left, self.demand, self.decay_rate
            ), gone
        if self.backlog is None:
            return _path((0, self.lasts), (0, 1))
        # A unit goes out once it has passed inspection and its customer has come.
        inspection, first_wait = self.size / self.inspection_rate, self.backlog / self.demand
        last_customer = self.lasts - first_wait
        spare = last_customer - inspection
        kept_waiting = np.divide(
            first_wait, first_wait + spare, out=np.ones_like(spare), where=spare > 0
        )
        times = (0, kept_waiting * inspection, np.maximum(last_customer, inspection))
        return _path(times, (0, kept_waiting, 1))


@dataclass(frozen=True)
class Batches:
    """When each lot is made, shipped and opened, in years from the start of its batch.

    `spans` has the time from the opening of each lot to that of the next, and `pace` the years
    that the line needs for one of its units.
    """

    size: Array
    spans: Array
    pace: Array
    decay_rate: float
    delayed: int | None

    @classmethod
    def of(cls, p: Parameters, operation: Operation, lots: Lots, spans: Array) -> "Batches":
        pace = 1 / p.P + lots.reworked / lots.size / (p.rework_rate or np.inf)
        return cls(lots.size, spans, pace, p.vendor_decay_rate or 0, operation.delayed)

    @cached_property
    def _with_spoilage(self) -> tuple[Array, Array]:
        return spoilage.making(self.size, self.pace, self.spans, self.decay_rate)

    @cached_property
    def making(self) -> Array:
        """The years that the line spends on each lot."""
        return self._with_spoilage[0] if self.decay_rate else self.size * self.pace

    @property
    def units_made(self) -> Array:
        """For each lot, with those that spoil before it leaves."""
        return self.making / self.pace if self.decay_rate else self.size

    @cached_property
    def made(self) -> Array:
        return np.cumsum(self.making, -1)

    @property
    def unit_years_stored(self) -> Array:
        """For each lot, at the vendor's. Its mean unit is made halfway through its making."""
        if self.decay_rate:
            return self._with_spoilage[1]
        return self.size * (self.departures - self.made + self.making / 2)

    @cached_property
    def opened(self) -> Array:
        """The run starts just in time for its first lot."""
        return self.made[..., :1] + np.cumsum(self.spans, -1) - self.spans

    @cached_property
    def departures(self) -> Array:
        if self.delayed is None:
            return self.opened
        early = self.made[..., : self.size.shape[-1] - self.delayed]
        # The delayed lots follow at the pace at which the buyer uses lots up.
        late = early[..., -1:] + np.cumsum(self.spans[..., : self.delayed], -1)
        return np.append(early, late, -1)

    def vendor_path(self) -> Path:
        """The vendor's stock over one batch at a steady pace. Below zero, a lot is late."""
        if self.decay_rate:
            return self._spoiling_path()
        finished, total = self.made[..., -1:], self.size.sum(-1, keepdims=True)
        # Each departure is two corners: before the lot leaves, and after.
        times = np.concatenate([0 * finished, finished, self.departures.repeat(2, -1)], -1)
        leaving = np.zeros_like(times)
        leaving[..., 3::2] = self.size
        order = np.argsort(times, -1, kind="stable")
        times, leaving = (np.take_along_axis(each, order, -1) for each in (times, leaving))
        made = total * (np.minimum(times / finished, 1) if finished.any() else order > 0)
        return times, made - np.cumsum(leaving, -1)

    def _spoiling_path(self) -> Path:
        rate, stop, leaving = (
            self.decay_rate,
            self.made[-1],
            dict(zip(self.departures, self.size, strict=True)),
        )
        moments = np.unique([*np.linspace(0, self.departures[-1], 10 * _CORNERS), stop, *leaving])
        corners, level = [(0.0, 0.0)], 0.0
        for before, now in pairwise(moments):
            lost = -np.expm1(-rate * (now - before))
            limit = 1 / (self.pace[0] * rate) if now <= stop else 0.0
            level += (limit - level) * lost
            corners.append((now, level))
            if now in leaving:
                level -= leaving[now]
                corners.append((now, level))
        times, levels = np.transpose(corners)
        return times, levels

    def unopened_path(self) -> Path:
        """Each lot, while it waits whole at the buyer's."""
        return _path((self.departures, self.opened), (self.size, self.size))

    def material_path(self, orders: int) -> Path:
        """One of a batch's orders of raw material, from its arrival until the line has used it."""
        units = self.size.sum(-1) / orders
        return _path((0, self.made[..., -1] / orders), (units, 0))

    def late_lots(self, delay: float) -> tuple[int, float]:
        """How many lots are made after they are needed, if the first batch starts `delay` late.

        And how far the last batch delays the next.
        """
        # A batch cannot start until the one before it is made: Lindley's recursion for a queue.
        drift = np.concatenate([[delay], delay + np.cumsum(self.made[:, -1] - self.spans.sum(-1))])
        delays = drift - np.minimum(np.minimum.accumulate(drift), 0)
        rounding = 1e-9 * self.making.mean()
        late = delays[:-1, None] + self.made > self.opened + rounding
        return int(late.sum()), float(delays[-1])


def _path(times: tuple[Array | float, ...], levels: tuple[Array | float, ...]) -> Path:
    corners = np.broadcast_arrays(*times, *levels)
    return np.stack(corners[: len(times)], -1), np.stack(corners[len(times) :], -1)


def area_under(path: Path) -> Array:
    """Unit-years of stock."""
    times, levels = path
    return (np.diff(times) * (levels[..., 1:] + levels[..., :-1]) / 2).sum(-1)
