"""Stock over time."""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from jels_pyomo.inputs.choices import choose
from jels_pyomo.plots.axes import labelled_axes
from jels_pyomo.results import Result
from jels_pyomo.studies.simulation.layers import Kind, picture_of

_STACKED = ("C0", "C1", "C2", "C9", "C4", "C8")
_AREAS: dict[Kind, dict[str, Any]] = {
    "stacked": {"alpha": 0.85, "lw": 0},
    "reserve": {"color": "C7", "alpha": 0.5, "lw": 0},
    "owed": {"color": "C3", "alpha": 0.85, "lw": 0},
    "material": {"color": "C5", "alpha": 0.4},
    "steps": {"color": "C1", "alpha": 0.5, "step": "post"},
}
_LINES: dict[Kind, dict[str, Any]] = {
    "line": {},
    "position": {"color": "black", "linestyle": ":"},
    "level": {"color": "C3", "linestyle": "--"},
}


def stock(result: Result, view: str = "buyer", ax: Axes | None = None) -> Axes:
    """Stock over time at the mean rates and the mean demand, as in the paper's Figs. 1 to 3.

    `view` is "buyer" (three lots, or one batch under a shipment policy, with any backlog, safety
    stock or consigned lots), "vendor" (one batch, with any raw material) or "cumulative" (units
    made and shipped).
    """
    choose("view", view, ("buyer", "vendor", "cumulative"))
    layers, end = picture_of(result, view, "plots.stock")
    units = "units" if view == "cumulative" else f"{view}'s stock (units)"
    ax, colours = labelled_axes(ax, "time (years)", units), cycle(_STACKED)
    for label, kind, times, top, bottom in layers:
        if kind in _LINES:
            ax.plot(times, top, label=label, **_LINES[kind])
        else:
            look: dict[str, Any] = {"color": next(colours)} if kind == "stacked" else {}
            ax.fill_between(times, bottom, top, label=label, **look, **_AREAS[kind])
    if view == "cumulative":
        ax.legend(loc="upper left")
    elif view == "buyer" or len(layers) > 1:
        _legend_above(ax)
    ax.set_xlim(0, end)
    if any(layer.kind == "owed" for layer in layers):
        ax.axhline(0, color="black", linewidth=0.8)
    else:
        ax.set_ylim(bottom=0)
    return ax


def _legend_above(ax: Axes) -> None:
    """Put the legend inside the Axes, in room that is made for it."""
    rows = -(-len(ax.get_legend_handles_labels()[1]) // 2)
    low, high = min(ax.dataLim.y0, 0), ax.dataLim.y1
    ax.set_ylim(top=high + (high - low) * (0.06 + 0.1 * rows))
    ax.legend(loc="upper right", ncols=2, fontsize="small")
