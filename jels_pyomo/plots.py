"""Pictures of results. Each function draws on the Axes `ax`, or a new one, and returns it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.choices import choose
from jels_pyomo.inputs.spelling.lists import list_text
from jels_pyomo.inputs.spelling.names import column_field
from jels_pyomo.model.components import TERMS
from jels_pyomo.optimise.reporting.messages import rows_with_open_gap
from jels_pyomo.results import UNITS, Result, objective_unit
from jels_pyomo.studies.simulation.operation import Operation, Reordering, read_operation
from jels_pyomo.studies.simulation.stock import Batches, Lots

__all__ = ["breakdown", "heatmap", "line", "shipments", "stock", "tornado"]

_MOST_DRAWN = 2000


def shipments(result: Result, ax: Axes | None = None) -> Axes:
    """The objective at each n tried. `method="sweep"` gives the whole curve."""
    tried = result.trace.dropna(subset="objective")
    if tried.empty:
        raise InputError('this result tried no n; solve with method="sweep"')
    ax = _axes(ax, "shipments per batch, n", _objective_label(result))
    finite = tried.dropna(subset="shipments")
    n = finite["shipments"].to_numpy(float)
    ax.plot(n, finite["objective"], marker="." if len(n) < 60 else None, label="best at each n")
    if result.shipments is None:
        ax.axhline(result.objective or 0, color="C3", linestyle="--", label="line never stops")
    else:
        ax.plot(result.shipments, result.objective or 0, "oC3", label=f"n = {result.shipments}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend()
    return ax


def breakdown(results: Result | Iterable[Result], ax: Axes | None = None) -> Axes:
    """A stacked bar of cost terms for each result, such as one for each regime."""
    results = [results] if isinstance(results, Result) else list(results)
    ax = _axes(ax, "cost (money a year)", "")
    paid = [(party, term) for r in results for party, term, _ in r.breakdown.to_numpy()]
    colours: dict[str, Any] = {}
    for (party, terms), shades, palest in zip(
        TERMS.items(), ("Blues", "Oranges"), (0.3, 0.15), strict=True
    ):
        added = [
            t for who, t in paid if who == party and t not in ("revenue", "wholesale", "other")
        ]
        names = dict.fromkeys([*terms, *added])
        colours |= zip(names, colormaps[shades](np.linspace(0.95, palest, len(names))), strict=True)
    left = np.zeros(len(results))
    sums = [
        r.breakdown.groupby("term")["amount"].sum() * (1 if r.parameters.D else -1) for r in results
    ]
    for term, colour in (colours | {"other": "grey"}).items():
        amounts = np.array([terms.get(term, 0.0) for terms in sums])
        if amounts.any():
            name = term.replace("_", " ")
            ax.barh(range(len(results)), amounts, left=left, color=colour, label=name, ec="white")
            left += amounts
    ax.set_yticks(range(len(results)), map(_bar_label, results))
    ax.yaxis.set_inverted(True)
    ax.set_xlim(right=1.03 * max(left.max(), 1e-9))
    ax.grid(False, axis="y")
    crowded = len(ax.containers) > 12
    look = {"fontsize": "x-small", "labelspacing": 0.3} if crowded else {}
    ax.legend(title="buyer blue, vendor orange", loc="upper left", bbox_to_anchor=(1, 1), **look)
    return ax


def _bar_label(result: Result) -> str:
    """The regime, and the shipment policy if the parties agreed on one."""
    policy = result.parameters.shipment_policy if result.regime in (None, "coordinated") else None
    return "\n".join(filter(None, [*(result.regime or result.status).split("_"), policy]))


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
    ax = _axes(ax, "time (years)", "units" if view == "cumulative" else f"{view}'s stock (units)")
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


def line(
    frame: pd.DataFrame, x: str, y: str = "objective", by: str | None = None, ax: Axes | None = None
) -> Axes:
    """One column of a sweep against another, with a line for each value of `by`."""
    frame = _cells(frame, [x, by] if by else [x], y)
    ax = _axes(ax, _label(frame, x), _label(frame, y))
    _note_open_gaps(ax, frame)
    if pd.api.types.infer_dtype(frame[x]) == "string":
        places, words = pd.factorize(frame[x])
        ax.set_xticks(range(len(words)), map(_literal, words))
        frame[x] = np.where(places < 0, np.nan, places)
    for value, rows in frame.groupby(by, sort=False) if by else [(None, frame)]:
        rows = rows.sort_values(x)
        text = f"{value:,.10g}" if isinstance(value, float | int) else _literal(value)
        ax.plot(rows[x], _floats(rows[y]), marker="o" if len(rows) < 30 else None, ms=4, label=text)
    if by:
        # Passed by name, or a label that starts with an underscore would be left out.
        ax.legend(ax.lines, [str(drawn.get_label()) for drawn in ax.lines], title=_literal(by))
    return ax


def heatmap(
    frame: pd.DataFrame, x: str, y: str, value: str = "objective", ax: Axes | None = None
) -> Axes:
    """A sweep over two parameters. A cell with no answer is grey."""
    frame = _cells(frame, [x, y], value)
    grid = frame.pivot(index=y, columns=x, values=value)
    ax = _axes(ax, _label(frame, x), _label(frame, y))
    _note_open_gaps(ax, frame)
    ax.grid(False)
    ax.set_facecolor("lightgrey")
    image = ax.imshow(_floats(grid), origin="lower", aspect="auto", interpolation="nearest")
    for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        # A step that lands on the last value usually lands on round numbers too.
        least = -(-len(values) // 8)
        step = next((s for s in range(least, 2 * least) if (len(values) - 1) % s == 0), least)
        at = range(0, len(values), step)
        axis.set_ticks(
            at,
            [_literal(v) if isinstance(v, str) else _tick(float(f"{v:.4g}")) for v in values[at]],
        )
    ax.figure.colorbar(image, ax=ax, label=_label(frame, value), format=FuncFormatter(_tick))
    return ax


def tornado(frame: pd.DataFrame, top: int = 12, ax: Axes | None = None) -> Axes:
    """The table from `sensitivity`: how far each of the `top` parameters moves the objective."""
    _require_columns(frame, ["parameter", "objective", "objective_low", "objective_high"])
    moves = frame[["objective_low", "objective_high"]].sub(frame["objective"], axis="index")
    order = moves.abs().max(axis="columns").sort_values(ascending=False).index[:top]
    ax = _axes(ax, "change in the objective (money a year)", "")
    _note_open_gaps(ax, frame)
    for side, offset in (("low", -0.2), ("high", 0.2)):
        widths = moves.loc[order, f"objective_{side}"].to_numpy()
        places = np.arange(len(order)) + offset
        ax.barh(places, np.nan_to_num(widths), height=0.4, label=f"parameter {side}er")
        for place in places[np.isnan(widths)]:
            ax.text(0, place, " no answer", va="center", fontsize="x-small")
    ax.set_yticks(range(len(order)), map(_literal, frame.loc[order, "parameter"]))
    ax.yaxis.set_inverted(True)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.grid(False, axis="y")
    ax.legend()
    return ax


def _note_open_gaps(ax: Axes, frame: pd.DataFrame) -> None:
    if unproven := rows_with_open_gap(frame):
        note = f"The gap is open in {unproven:,} of {len(frame):,} rows"
        ax.set_title(note, loc="right", fontsize="small")


def _axes(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(7, 4), layout="constrained")
    ax.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    ax.grid(True, alpha=0.3)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(_tick))
    return ax


def _tick(value: float, position: object = None) -> str:
    return f"{value + 0:,.10g}"


def _literal(text: object) -> str:
    """Matplotlib would typeset whatever stands between dollar signs."""
    return str(text).replace("$", r"\$")


def _floats(values: Any) -> np.ndarray:
    return values.astype("Float64").to_numpy(float, na_value=np.nan)


def _objective_label(result: Result) -> str:
    return objective_unit(result.parameters.D is None).replace(" a year", " (money a year)")


def _label(frame: pd.DataFrame, column: str) -> str:
    name = str(column).removeprefix("result_")
    if name == "objective" and "price" in frame:
        return f"{'profit' if frame['price'].notna().any() else 'cost'} (money a year)"
    if name in UNITS:
        words = name.replace("_", " ")
        return f"{words} ({UNITS[name]})" if UNITS[name] else words
    field = column_field(name)
    return f"{field.title}\n{field.meaning}" if field else _literal(column)


def _require_columns(frame: pd.DataFrame, columns: list[str]) -> None:
    for column in columns:
        if column not in frame:
            raise InputError(
                f"there is no column {column!r}; use one of {', '.join(map(str, frame))}"
            )


def _cells(frame: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    """A copy with any lists among the keys as text. Each set of keys must have one number."""
    _require_columns(frame, [*keys, value])
    if any(isinstance(cell, list | tuple) for cell in frame[value]):
        raise InputError(f"{value} holds lists, which cannot be drawn; choose a column of numbers")
    frame = frame.copy()
    for key in (key for key in keys if frame[key].dtype == object):
        frame[key] = [list_text(v) if isinstance(v, list | tuple) else v for v in frame[key]]
    if frame.duplicated(keys).any():
        raise InputError(
            f"several rows have the same {' and '.join(keys)}; select rows so nothing else varies"
        )
    return frame
