"""Pictures of the frames that studies return."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, PercentFormatter

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.lists import list_text
from jels_pyomo.inputs.spelling.names import column_field
from jels_pyomo.plots.axes import labelled_axes, literal, note_open_gaps, tick
from jels_pyomo.results import UNITS
from jels_pyomo.studies.sensitivity import BASE_ROW, objective_shifts

_SHARES = {"change": "change in the parameter", "objective_change": "change in the objective"}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
_COLOURS = [colormaps["tab10"](k) for k in range(10)]
# Grey is kept for cells with no answer.
_SHADES = [colormaps["tab20"](k) for k in (*range(0, 20, 2), *range(1, 20, 2)) if k not in (14, 15)]
_MOST_WORDS = 12
# Two objectives that are this close, as a share, are a tie.
_TIE = 1e-7


def line(
    frame: pd.DataFrame, x: str, y: str = "objective", by: str | None = None, ax: Axes | None = None
) -> Axes:
    """One column of a sweep against another, with a line for each value of `by`.

    `line(table, "change", "objective_change", by="parameter")` draws a `one_at_a_time` table.
    """
    frame = _cells(frame, [x, by] if by else [x], y)
    if (x, by) == ("change", "parameter"):
        frame = _through_the_base(frame)
    ax = labelled_axes(ax, _label(frame, x), _label(frame, y))
    note_open_gaps(ax, frame)
    if pd.api.types.infer_dtype(frame[x]) == "string":
        places, words = pd.factorize(frame[x])
        ax.set_xticks(range(len(words)), map(literal, words))
        frame[x] = np.where(places < 0, np.nan, places)
    for axis, column in ((ax.xaxis, x), (ax.yaxis, y)):
        if column in _SHARES and "parameter" in frame:
            axis.set_major_formatter(PercentFormatter(1))
    if by and frame[by].nunique() > len(_COLOURS):
        ax.set_prop_cycle(cycler(linestyle=["-", "--", ":"]) * cycler(color=_COLOURS))
    for value, rows in frame.groupby(by, sort=False) if by else [(None, frame)]:
        rows = rows.sort_values(x)
        text = f"{value:,.10g}" if isinstance(value, float | int) else literal(value)
        ax.plot(rows[x], _floats(rows[y]), marker="o" if len(rows) < 30 else None, ms=4, label=text)
    if by:
        # Passed by name, or a label that starts with an underscore would be left out.
        labels = [str(drawn.get_label()) for drawn in ax.lines]
        place: dict[str, Any] = _BESIDE | {"fontsize": "x-small"} if len(labels) > 6 else {}
        ax.legend(ax.lines, labels, title=literal(by), **place)
    return ax


def _through_the_base(frame: pd.DataFrame) -> pd.DataFrame:
    """The base's row of a `one_at_a_time` table is a point on every parameter's line."""
    is_base = (frame["parameter"] == BASE_ROW) & (frame["change"] == 0)
    names = frame["parameter"][~is_base].unique()
    return pd.concat([frame[~is_base], *(frame[is_base].assign(parameter=n) for n in names)])


def front(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The table from `front`: the best objective against the quantity that was capped."""
    _require_columns(frame, ["limit", "objective", "shipments"])
    against = frame.columns[frame.columns.get_loc("limit") + 1]
    ax = labelled_axes(ax, _label(frame, against), _label(frame, "objective"))
    note_open_gaps(ax, frame)
    points = frame.dropna(subset=[against, "objective"]).sort_values(against)
    # No line joins two values of n, since there may be no policy between them.
    for n, rows in points.groupby("shipments", dropna=False, sort=False):
        ax.plot(_floats(rows[against]), _floats(rows["objective"]), "o-C0", ms=4)
        if points["shipments"].nunique() <= _MOST_WORDS and against != "shipments":
            middle = rows.iloc[len(rows) // 2]
            at = (middle[against], middle["objective"])
            text = "no stops" if pd.isna(n) else f"n = {n}"
            ax.annotate(text, at, (5, 5), textcoords="offset points", fontsize="small")
    ax.margins(x=0.09, y=0.09)
    return ax


def heatmap(
    frame: pd.DataFrame, x: str, y: str, value: str = "objective", ax: Axes | None = None
) -> Axes:
    """A sweep over two parameters. `value` holds numbers or words. A cell with none is grey."""
    frame = _cells(frame, [x, y], value)
    grid = frame.pivot(index=y, columns=x, values=value)
    ax = labelled_axes(ax, _label(frame, x), _label(frame, y))
    note_open_gaps(ax, frame)
    if pd.api.types.infer_dtype(frame[value]) in ("string", "categorical", "boolean"):
        _paint_words(ax, grid, list(frame[value].dropna().unique()), value)
    else:
        image = _paint(ax, grid, _floats(grid))
        ax.figure.colorbar(image, ax=ax, label=_label(frame, value), format=FuncFormatter(tick))
    return ax


def regions(frame: pd.DataFrame, x: str, y: str, choice: str, ax: Axes | None = None) -> Axes:
    """Which value of the column `choice` has the best objective at each x and y.

    Values that tie are named together. A cell is grey if none has an answer, or if a solve failed.
    """
    frame = _cells(frame, [x, y, choice], "objective")
    frame[choice] = [_word(value) for value in frame[choice]]
    grid = winners(frame, x, y, choice).unstack(x)
    ax = labelled_axes(ax, _label(frame, x), _label(frame, y))
    note_open_gaps(ax, frame)
    found = set(grid.stack().dropna())
    words = [word for word in frame[choice].unique() if word in found]
    _paint_words(ax, grid, words + sorted(found.difference(words)), choice)
    return ax


def winners(frame: pd.DataFrame, x: str, y: str, choice: str) -> pd.Series:
    """The best choice at each y and x."""
    maximises = "price" in frame and frame["price"].notna().any()
    if "bound" in frame and (gaps := (frame["bound"] - frame["objective"]).dropna()).any():
        maximises = gaps.sum() > 0  # A user's own objective may have either sense.
    losses = -frame["objective"] if maximises else frame["objective"]
    status = frame.get("result_status", frame.get("status", ""))
    rows = frame[[x, y, choice]].assign(_loss=losses, _failed=status == "failed")
    rows.loc[np.broadcast_to(status == "unprofitable", len(rows)), choice] = "no trade"

    def best(cell: pd.DataFrame) -> str | None:
        least = cell["_loss"].min()
        if cell["_failed"].any() or np.isnan(least):
            return None
        return " = ".join(cell[choice][cell["_loss"] <= least + _TIE * abs(least)].unique())

    return rows.groupby([y, x])[[choice, "_loss", "_failed"]].apply(best)


def _word(value: object) -> str:
    return "none" if pd.isna(value) else tick(value) if isinstance(value, float) else str(value)


def _paint(ax: Axes, grid: pd.DataFrame, values: np.ndarray, **look: Any) -> AxesImage:
    ax.grid(False)
    ax.set_facecolor("lightgrey")
    image = ax.imshow(values, origin="lower", aspect="auto", interpolation="nearest", **look)
    for axis, keys in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        # A step that lands on the last value usually lands on round numbers too.
        least = -(-len(keys) // 8)
        step = next((s for s in range(least, 2 * least) if (len(keys) - 1) % s == 0), least)
        at = range(0, len(keys), step)
        axis.set_ticks(
            at, [literal(v) if isinstance(v, str) else tick(float(f"{v:.4g}")) for v in keys[at]]
        )
    return image


def _paint_words(ax: Axes, grid: pd.DataFrame, words: list[str], title: str) -> None:
    if len(words) > len(_SHADES):
        raise InputError(f"{title} has {len(words):,} different words; {len(_SHADES)} can be drawn")
    codes = {word: float(code) for code, word in enumerate(words)}
    values = grid.astype(object).map(lambda word: codes.get(word, np.nan)).to_numpy(float)
    _paint(ax, grid, values, cmap=ListedColormap(_SHADES), vmin=-0.5, vmax=len(_SHADES) - 0.5)
    patches = [Patch(color=colour) for colour in _SHADES[: len(words)]]
    labels = list(map(literal, words))
    if np.isnan(values).any():
        patches, labels = [*patches, Patch(color="lightgrey")], [*labels, "no answer"]
    ax.legend(patches, labels, title=literal(title), **_BESIDE)


def tornado(frame: pd.DataFrame, top: int = 12, ax: Axes | None = None) -> Axes:
    """The table from `sensitivity`: how far each of the `top` parameters moves the objective."""
    _require_columns(frame, ["parameter", "objective", "objective_low", "objective_high"])
    moves = objective_shifts(frame)
    order = moves.abs().max(axis="columns").sort_values(ascending=False).index[:top]
    ax = labelled_axes(ax, "change in the objective (money a year)", "")
    note_open_gaps(ax, frame)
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


def _floats(values: Any) -> np.ndarray:
    return values.astype("Float64").to_numpy(float, na_value=np.nan)


def _label(frame: pd.DataFrame, column: str) -> str:
    name = str(column).removeprefix("result_")
    if name == "objective" and "price" in frame:
        return f"{'profit' if frame['price'].notna().any() else 'cost'} (money a year)"
    if name in _SHARES and "parameter" in frame:
        return _SHARES[name]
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
