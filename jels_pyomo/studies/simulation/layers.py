"""What a picture of stock over time shows, at the mean rates and the mean demand."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.results import Result
from jels_pyomo.studies.simulation.operation import Operation, Reordering, read_operation
from jels_pyomo.studies.simulation.stock import Array, Batches, Lots

_MOST_DRAWN = 2000
# The first five are areas, and the others lines. `stacked` areas differ in colour.
Kind = Literal["stacked", "reserve", "owed", "material", "steps", "line", "position", "level"]


class Layer(NamedTuple):
    """A line through `top`, or the area from `bottom` up to it."""

    label: str
    kind: Kind
    times: Array
    top: Array
    bottom: Array | float = 0.0


class Picture(NamedTuple):
    """It is cut off at the time `end`, if there is one."""

    layers: list[Layer]
    end: float | None = None


def picture_of(result: Result, view: str, subject: str) -> Picture:
    """The `view` is "buyer", "vendor" or "cumulative". An error names the `subject`."""
    p = result.parameters
    operation = read_operation(p, result, subject)
    count = int(operation.policy.n)
    if view == "buyer":
        alike = operation.delayed is None and np.ndim(operation.size) == 0
        count = 3 if alike else _drawable(count, "shipments")
    lots = Lots.typical(p, operation, count)
    batches = Batches.of(p, operation, lots, lots.lasts)
    if view == "buyer":
        return Picture(list(_buyers_stock(operation, lots, batches)), lots.lasts.sum())
    if view == "vendor":
        return Picture(list(_vendors_stock(operation, batches)))
    return Picture(list(_made_and_shipped(batches)))


def _buyers_stock(operation: Operation, lots: Lots, batches: Batches) -> Iterator[Layer]:
    first, end, rule = batches.opened[0], lots.lasts.sum(), operation.reordering
    opened = (batches.opened - first)[:, None]
    safety = rule.point - lots.demand * rule.lead_time if rule else 0.0
    paths = {
        "passed inspection": lots.passed_path(),
        "rejected, held until inspection ends": lots.rejected_path(),
        "returned by customers": lots.returned_path(),
    }
    paths = {name: (opened + t, y) for name, (t, y) in paths.items()}
    if operation.delayed is not None:
        t, y = batches.unopened_path()
        paths["consigned, not yet opened"] = t - first, y
    corners = np.unique(np.concatenate([t for t, _ in paths.values()], None))
    times = np.sort(np.concatenate([corners - 1e-9 * end, corners + 1e-9 * end]))
    top = np.zeros_like(times)
    if abs(safety) > 1e-9 * operation.policy.Q:
        top += safety
        yield Layer("safety stock", "reserve", times, top)
    for name, path in paths.items():
        stock = sum(np.interp(times, *lot, left=0, right=0) for lot in zip(*path, strict=True))
        if np.max(stock) > 1e-9 * operation.policy.Q:
            yield Layer(name, "stacked", times, top + stock, bottom=top)
            top = top + stock
    if operation.backlog:
        yield _backlog(lots)
    if rule:
        yield from _stock_position(rule, lots)


def _backlog(lots: Lots) -> Layer:
    """The backlog, below zero. One more lot than is drawn has customers waiting."""
    asked, got = ((t[0], y[0]) for t, y in lots.owed_paths())
    corners = np.unique([*asked[0], *got[0], -1e-9 * lots.lasts[0], 1e-9 * lots.lasts[0]])
    starts = lots.lasts[0] * np.arange(len(lots.lasts) + 1)
    times = np.unique(np.clip(starts[:, None] + corners, 0, starts[-1]))
    ages = times - starts[:, None]
    owed = (np.interp(ages, *asked) - np.interp(ages, *got, left=0)).sum(0)
    return Layer("owed to customers", "owed", times, -owed)


def _stock_position(rule: Reordering, lots: Lots) -> Iterator[Layer]:
    """An order goes out one lead time before each arrival, and lifts the position by a lot."""
    lasts = lots.lasts[0]
    orders = lasts * np.arange(-1, len(lots.lasts) + 1) + -rule.lead_time % lasts
    levels = np.tile([rule.point, rule.point + lots.usable[0]], len(orders))
    yield Layer("usable stock plus orders", "position", orders.repeat(2), levels)
    yield Layer("reorder point", "level", np.array([0, lots.lasts.sum()]), np.full(2, rule.point))


def _vendors_stock(operation: Operation, batches: Batches) -> Iterator[Layer]:
    times, levels = batches.vendor_path()
    end = max(batches.spans.sum(), times[-1])
    yield Layer("finished units", "line", np.append(times, end), np.append(levels, 0))
    if orders := operation.material_orders:
        times, levels = batches.material_path(_drawable(orders, "material_orders"))
        times = (times[-1] * np.arange(orders)[:, None] + times).ravel()
        yield Layer("raw material", "material", times, np.tile(levels, orders))


def _made_and_shipped(batches: Batches) -> Iterator[Layer]:
    shipped, end = batches.size.cumsum(), max(batches.spans.sum(), batches.departures[-1])
    total, made = shipped[-1], batches.units_made.sum()
    yield Layer("made", "line", np.array([0, batches.made[-1], end]), np.array([0, made, made]))
    times = np.array([0, *batches.departures, end])
    yield Layer("shipped", "steps", times, np.array([0, *shipped, total]))


def _drawable(count: int, name: str) -> int:
    if count > _MOST_DRAWN:
        raise InputError(
            f"{count:,} {name} are too many for this view, which draws at most {_MOST_DRAWN:,}; "
            'use view="cumulative", or solve with max_shipments'
        )
    return count
