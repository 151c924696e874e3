"""Pictures of the frames that studies return."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.lists import list_text
from jels_pyomo.inputs.spelling.names import column_field
from jels_pyomo.optimise.reporting.messages import rows_with_open_gap
from jels_pyomo.plots.axes import labelled_axes, literal, tick
from jels_pyomo.results import UNITS


def line(
    frame: pd.DataFrame, x: str, y: str = "objective", by: str | None = None, ax: Axes | None = None
) -> Axes:
    """One column of a sweep against another, with a line for each value of `by`."""
    frame = _cells(frame, [x, by] if by else [x], y)
    ax = labelled_axes(ax, _label(frame, x), _label(frame, y))
    _note_open_gaps(ax, frame)
    if pd.api.types.infer_dtype(frame[x]) == "string":
        places, words = pd.factorize(frame[x])
        ax.set_xticks(range(len(words)), map(literal, words))
        frame[x] = np.where(places < 0, np.nan, places)
    for value, rows in frame.groupby(by, sort=False) if by else [(None, frame)]:
        rows = rows.sort_values(x)
        text = f"{value:,.10g}" if isinstance(value, float | int) else literal(value)
        ax.plot(rows[x], _floats(rows[y]), marker="o" if len(rows) < 30 else None, ms=4, label=text)
    if by:
        # Passed by name, or a label that starts with an underscore would be left out.
        ax.legend(ax.lines, [str(drawn.get_label()) for drawn in ax.lines], title=literal(by))
    return ax


def heatmap(
    frame: pd.DataFrame, x: str, y: str, value: str = "objective", ax: Axes | None = None
) -> Axes:
    """A sweep over two parameters. A cell with no answer is grey."""
    frame = _cells(frame, [x, y], value)
    grid = frame.pivot(index=y, columns=x, values=value)
    ax = labelled_axes(ax, _label(frame, x), _label(frame, y))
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
            [literal(v) if isinstance(v, str) else tick(float(f"{v:.4g}")) for v in values[at]],
        )
    ax.figure.colorbar(image, ax=ax, label=_label(frame, value), format=FuncFormatter(tick))
    return ax


def tornado(frame: pd.DataFrame, top: int = 12, ax: Axes | None = None) -> Axes:
    """The table from `sensitivity`: how far each of the `top` parameters moves the objective."""
    _require_columns(frame, ["parameter", "objective", "objective_low", "objective_high"])
    moves = frame[["objective_low", "objective_high"]].sub(frame["objective"], axis="index")
    order = moves.abs().max(axis="columns").sort_values(ascending=False).index[:top]
    ax = labelled_axes(ax, "change in the objective (money a year)", "")
    _note_open_gaps(ax, frame)
    for side, offset in (("low", -0.2), ("high", 0.2)):
        widths = moves.loc[order, f"objective_{side}"].to_numpy()
        places = np.arange(len(order)) + offset
        ax.barh(places, np.nan_to_num(widths), height=0.4, label=f"parameter {side}er")
        for place in places[np.isnan(widths)]:
            ax.text(0, place, " no answer", va="center", fontsize="x-small")
    ax.set_yticks(range(len(order)), map(literal, frame.loc[order, "parameter"]))
    ax.yaxis.set_inverted(True)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.grid(False, axis="y")
    ax.legend()
    return ax


def _note_open_gaps(ax: Axes, frame: pd.DataFrame) -> None:
    if unproven := rows_with_open_gap(frame):
        note = f"The gap is open in {unproven:,} of {len(frame):,} rows"
        ax.set_title(note, loc="right", fontsize="small")


def _floats(values: Any) -> np.ndarray:
    return values.astype("Float64").to_numpy(float, na_value=np.nan)


def _label(frame: pd.DataFrame, column: str) -> str:
    name = str(column).removeprefix("result_")
    if name == "objective" and "price" in frame:
        return f"{'profit' if frame['price'].notna().any() else 'cost'} (money a year)"
    if name in UNITS:
        words = name.replace("_", " ")
        return f"{words} ({UNITS[name]})" if UNITS[name] else words
    field = column_field(name)
    return f"{field.title}\n{field.meaning}" if field else literal(column)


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
