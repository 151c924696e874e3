"""A report's pictures. Each is an SVG image of its own, in which a browser runs nothing."""

import base64
import io
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jels_pyomo import plots
from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import DAYS_A_YEAR
from jels_pyomo.plots.axes import tick
from jels_pyomo.results import Result

TORNADO_BARS = 12
_MOST_SHIPMENTS = 5000
# A user's own matplotlibrc has no say, and the same picture is always the same bytes.
_STYLE = ("default", {"svg.hashsalt": "jels", "font.size": 9.5})
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def stock(result: Result, view: str) -> str:
    """Raises InputError, with the reason, if it cannot be drawn."""
    if view == "vendor" and (result.shipments or 0) > _MOST_SHIPMENTS:
        raise InputError(f"a batch of {result.shipments:,} shipments is too long to draw")
    return _image(partial(_stock_in_days, result, view), 4.6, 3.5)


def _stock_in_days(result: Result, view: str, ax: Axes) -> None:
    """The report's sentences count days, so its pictures do too."""
    plots.stock(result, view, ax)
    start, end = ax.get_xlim()
    days = np.array(_locator().tick_values(start * DAYS_A_YEAR, end * DAYS_A_YEAR))
    ax.set_xticks(days / DAYS_A_YEAR, map(tick, days))
    ax.set(xlim=(start, end), xlabel="time (days)")


def _tornado(table: pd.DataFrame, bars: int, ax: Axes) -> None:
    plots.tornado(table, bars, ax).xaxis.set_major_locator(_locator(4))


def _locator(most: int = 5) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10])


def tornado(table: pd.DataFrame) -> str:
    bars = min(len(table), TORNADO_BARS)
    return _image(partial(_tornado, table, bars), 5.6, 1.4 + 0.24 * bars)


def _image(draw: Callable[..., object], width: float, height: float) -> str:
    """The picture as a data URL. The sizes are in inches, and suit a telephone."""
    content = io.BytesIO()
    with style.context(list(_STYLE)):
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(ax=(ax := figure.subplots()))
        if legend := ax.get_legend():
            # A picture this small has no room for it inside.
            legend.remove()
            figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
            if not ax.yaxis_inverted():
                ax.set_ylim(top=1.05 * ax.dataLim.y1)
        figure.savefig(content, format="svg", metadata=_NO_METADATA)
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
