"""Stock over time."""

import numpy as np
from matplotlib.axes import Axes

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.choices import choose
from jels_pyomo.plots.axes import labelled_axes
from jels_pyomo.results import Result
from jels_pyomo.studies.simulation.operation import Operation, Reordering, read_operation
from jels_pyomo.studies.simulation.stock import Batches, Lots

_MOST_DRAWN = 2000


def stock(result: Result, view: str = "buyer", ax: Axes | None = None) -> Axes:
    """Stock over time at the mean rates and the mean demand, as in the paper's Figs. 1 to 3.

    `view` is "buyer" (three lots, or one batch under a shipment policy, with any backlog, safety
    stock or consigned lots), "vendor" (one batch, with any raw material) or "cumulative" (units
    made and shipped).
    """
    choose("view", view, ("buyer", "vendor", "cumulative"))
    p = result.parameters
    operation = read_operation(p, result, "plots.stock")
    count = int(operation.policy.n)
    if view == "buyer":
        alike = operation.delayed is None and np.ndim(operation.size) == 0
        count = 3 if alike else _drawable(count, "shipments")
    lots = Lots.typical(p, operation, count)
    batches = Batches(lots.size, lots.lasts, p.P, operation.delayed)
    ax = labelled_axes(
        ax, "time (years)", "units" if view == "cumulative" else f"{view}'s stock (units)"
    )
    if view == "buyer":
        _buyer_stock(ax, operation, lots, batches)
    elif view == "vendor":
        _vendor_stock(ax, operation, batches)
    else:
        _made_and_shipped(ax, batches)
    ax.set_xlim(left=0)
    if not (view == "buyer" and operation.backlog):
        ax.set_ylim(bottom=0)
    return ax


def _buyer_stock(ax: Axes, operation: Operation, lots: Lots, batches: Batches) -> None:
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
        ax.fill_between(times, top, color="C7", alpha=0.5, lw=0, label="safety stock")
    for (name, path), colour in zip(paths.items(), ("C0", "C1", "C2", "C9"), strict=False):
        layer = sum(np.interp(times, *lot, left=0, right=0) for lot in zip(*path, strict=True))
        if np.max(layer) > 1e-9 * operation.policy.Q:
            ax.fill_between(times, top, top + layer, color=colour, alpha=0.85, lw=0, label=name)
            top = top + layer
    if operation.backlog:
        _backlog(ax, lots)
    if rule:
        _stock_position(ax, rule, lots)
    ax.set_xlim(0, end)
    _legend_above(ax)


def _backlog(ax: Axes, lots: Lots) -> None:
    """Below zero. The lots are alike, and one more than is drawn has customers waiting."""
    asked, got = ((t[0], y[0]) for t, y in lots.owed_paths())
    corners = np.unique([*asked[0], *got[0], -1e-9 * lots.lasts[0], 1e-9 * lots.lasts[0]])
    starts = lots.lasts[0] * np.arange(len(lots.lasts) + 1)
    times = np.unique(np.clip(starts[:, None] + corners, 0, starts[-1]))
    ages = times - starts[:, None]
    owed = (np.interp(ages, *asked) - np.interp(ages, *got, left=0)).sum(0)
    ax.fill_between(times, -owed, color="C3", alpha=0.85, lw=0, label="owed to customers")
    ax.axhline(0, color="black", linewidth=0.8)


def _stock_position(ax: Axes, rule: Reordering, lots: Lots) -> None:
    """An order goes out one lead time before each arrival, and lifts the position by a lot."""
    lasts = lots.lasts[0]
    orders = lasts * np.arange(-1, len(lots.lasts) + 1) + -rule.lead_time % lasts
    levels = np.tile([rule.point, rule.point + lots.usable[0]], len(orders))
    ax.plot(orders.repeat(2), levels, ":", color="black", label="usable stock plus orders")
    ax.axhline(rule.point, color="C3", linestyle="--", label="reorder point")


def _vendor_stock(ax: Axes, operation: Operation, batches: Batches) -> None:
    times, levels = batches.vendor_path()
    ax.plot([*times, max(batches.spans.sum(), times[-1])], [*levels, 0], label="finished units")
    if orders := operation.material_orders:
        times, levels = batches.material_path(_drawable(orders, "material_orders"))
        times = (times[-1] * np.arange(orders)[:, None] + times).ravel()
        ax.fill_between(times, np.tile(levels, orders), color="C5", alpha=0.4, label="raw material")
        _legend_above(ax)


def _made_and_shipped(ax: Axes, batches: Batches) -> None:
    shipped, end = batches.size.cumsum(), max(batches.spans.sum(), batches.departures[-1])
    ax.plot([0, batches.made[-1], end], [0, shipped[-1], shipped[-1]], label="made")
    steps = ([0, *batches.departures, end], [0, *shipped, shipped[-1]])
    ax.fill_between(*steps, step="post", color="C1", alpha=0.5, label="shipped")
    ax.legend(loc="upper left")


def _drawable(count: int, name: str) -> int:
    if count > _MOST_DRAWN:
        raise InputError(
            f"{count:,} {name} are too many for this view, which draws at most {_MOST_DRAWN:,}; "
            'use view="cumulative", or solve with max_shipments'
        )
    return count


def _legend_above(ax: Axes) -> None:
    """Inside the Axes, in room that is made for it."""
    rows = -(-len(ax.get_legend_handles_labels()[1]) // 2)
    low, high = min(ax.dataLim.y0, 0), ax.dataLim.y1
    ax.set_ylim(top=high + (high - low) * (0.06 + 0.1 * rows))
    ax.legend(loc="upper right", ncols=2, fontsize="small")
