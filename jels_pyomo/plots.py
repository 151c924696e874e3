"""Pictures of results. Each function draws on the Axes `ax`, or a new one, and returns it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jels_pyomo.choices import choose
from jels_pyomo.errors import InputError
from jels_pyomo.model.components import TERMS
from jels_pyomo.results import UNITS, Result, objective_unit
from jels_pyomo.spelling.names import column_field
from jels_pyomo.studies.simulation.stock import Lots, batch_policy

__all__ = ["breakdown", "heatmap", "line", "shipments", "stock", "tornado"]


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
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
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
    ax.set_yticks(range(len(results)), [(r.regime or r.status).replace("_", "\n") for r in results])
    ax.yaxis.set_inverted(True)
    ax.set_xlim(right=1.03 * max(left.max(), 1e-9))
    ax.grid(False, axis="y")
    ax.legend(title="buyer blue, vendor orange", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def stock(result: Result, view: str = "buyer", ax: Axes | None = None) -> Axes:
    """Stock over time at the mean rates, as in the paper's Figs. 1 to 3.

    `view` is "buyer" (three lots), "vendor" (one batch) or "cumulative" (units made and shipped).
    """
    choose("view", view, ("buyer", "vendor", "cumulative"))
    p = result.parameters
    policy = batch_policy(p, result, "plots.stock")
    count = 3 if view == "buyer" else int(policy.n)
    lots = Lots.inspected(policy, *(np.full(count, top / 2) for top in (policy.q, p.alpha, p.beta)))
    ax = _axes(ax, "time (years)", "units" if view == "cumulative" else f"{view}'s stock (units)")
    departures, end = lots.departures(p.P), lots.lasts.sum()
    if view == "buyer":
        paths = [(t + (departures - departures[0])[:, None], y) for t, y in lots.buyer_paths(p.x)]
        corners = np.unique([t for t, _ in paths])
        times = np.sort(np.concatenate([corners - 1e-9 * end, corners + 1e-9 * end]))
        layers = [
            sum(np.interp(times, *lot, left=0, right=0) for lot in zip(*path, strict=True))
            for path in paths
        ]
        names = (
            "passed inspection",
            "rejected, held until inspection ends",
            "returned by customers",
        )
        ax.stackplot(times, *layers, labels=names, alpha=0.85)
        ax.set_ylim(top=1.3 * policy.Q)
        ax.legend(loc="upper right")
    elif view == "vendor":
        times, levels = lots.vendor_path(p.P)
        ax.plot([*times, max(end, times[-1])], [*levels, 0])
    else:
        batch, finish = count * policy.Q, count * policy.Q / p.P
        shipped = policy.Q * np.arange(count + 1)
        ax.plot([0, finish, max(end, departures[-1])], [0, batch, batch], label="made")
        steps = ([0, *departures, max(end, departures[-1])], [*shipped, batch])
        ax.fill_between(*steps, step="post", color="C1", alpha=0.5, label="shipped")
        ax.legend(loc="upper left")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    return ax


def line(
    frame: pd.DataFrame, x: str, y: str = "objective", by: str | None = None, ax: Axes | None = None
) -> Axes:
    """One column of a sweep against another, with a line for each value of `by`."""
    _require_one_row_each(frame, [x, by] if by else [x], y)
    ax = _axes(ax, _label(frame, x), _label(frame, y))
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
    _require_one_row_each(frame, [x, y], value)
    grid = frame.pivot(index=y, columns=x, values=value)
    ax = _axes(ax, _label(frame, x), _label(frame, y))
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
        return f"{name.replace('_', ' ')} ({UNITS[name]})"
    field = column_field(name)
    return f"{field.title}\n{field.meaning}" if field else _literal(column)


def _require_columns(frame: pd.DataFrame, columns: list[str]) -> None:
    for column in columns:
        if column not in frame:
            raise InputError(
                f"there is no column {column!r}; use one of {', '.join(map(str, frame))}"
            )


def _require_one_row_each(frame: pd.DataFrame, keys: list[str], value: str) -> None:
    _require_columns(frame, [*keys, value])
    if frame.duplicated(keys).any():
        raise InputError(
            f"several rows have the same {' and '.join(keys)}; select rows so nothing else varies"
        )
