"""A report's pictures. Each is an SVG image of its own, in which a browser runs nothing."""

import base64
import io
from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jels_pyomo import plots
from jels_pyomo.errors import InputError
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
    return _image(partial(plots.stock, result, view), 4.6, 3.5)


def tornado(table: pd.DataFrame) -> str:
    bars = min(len(table), TORNADO_BARS)
    return _image(partial(plots.tornado, table, bars), 5.6, 1.4 + 0.24 * bars)


def _image(draw: Callable[..., object], width: float, height: float) -> str:
    """The picture as a data URL. The sizes are in inches, and suit a telephone."""
    content = io.BytesIO()
    with style.context(list(_STYLE)):
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(ax=(ax := figure.subplots()))
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if legend := ax.get_legend():
            # A picture this small has no room for it inside.
            legend.remove()
            figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
            if not ax.yaxis_inverted():
                ax.set_ylim(top=1.05 * ax.dataLim.y1)
        figure.savefig(content, format="svg", metadata=_NO_METADATA)
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
