"""Pictures of the objective around the optimum, which take solves of their own."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError
from jels_pyomo.parameters import Scenario
from jels_pyomo.plots.axes import labelled_axes, note_open_gaps, objective_label, tick
from jels_pyomo.results import Result
from jels_pyomo.studies.base import Base, of_a_table, proving
from jels_pyomo.studies.surface import best_within, count_edges, size_edges

_SIZES, _COUNTS = 25, 18
_SIZE_LABEL = "shipment size, Q (units)"


def surface(source: Scenario | BlockData, ax: Axes | None = None, **arguments: Any) -> Axes:
    """The objective over Q and n, around the optimum. Takes the arguments of `solve`.

    A cell shows the proven best policy within its ranges of Q and n. It is grey if it has none.
    """
    study = Base.of(source, proving(arguments))
    if of_tables := of_a_table(arguments):
        raise InputError(f"{min(of_tables)} does not apply here; leave it out")
    result = study.solve()
    sizes, counts = size_edges(result, _SIZES), count_edges(result, _COUNTS)
    cells = best_within(study, sizes, counts)
    values = cells["objective"].where(cells["shipment_size"].notna()).to_numpy(float)
    ax = labelled_axes(ax, _SIZE_LABEL, "shipments per batch, n")
    note_open_gaps(ax, cells)
    ax.grid(False)
    ax.set_facecolor("lightgrey")
    # An optimum is flat, so most of the colours go to the values near it.
    is_profit = result.parameters.demand is None
    norm = PowerNorm(2.5 if is_profit else 0.4)
    mesh = ax.pcolormesh(
        sizes,
        counts - 0.5,
        values.reshape(len(counts) - 1, len(sizes) - 1),
        norm=norm,
        cmap="viridis" if is_profit else "viridis_r",
    )
    _logarithmic(ax, "x")
    if counts[-1] - counts[0] > _COUNTS:
        _logarithmic(ax, "y")
    else:
        ax.set_yticks(counts[:-1])
    if result.shipments is None:
        ax.axvline(
            result.shipment_size or 0, color="C3", ls="--", label="best: the line never stops"
        )
    else:
        label = f"{result.regime}: n = {result.shipments}, Q = {result.shipment_size:,.4g}"
        ax.plot(result.shipment_size or 0, result.shipments, "*C3", ms=11, label=label)
    ax.legend(loc="upper right")
    marks = [float(f"{value:.4g}") for value in norm.inverse(np.linspace(0.1, 0.95, 6))]
    look: dict[str, Any] = {
        "label": objective_label(result),
        "ticks": marks,
        "format": FuncFormatter(tick),
    }
    ax.figure.colorbar(mesh, ax=ax, **look)
    return ax


def size_curve(result: Result, points: pd.DataFrame, ax: Axes) -> Axes:
    """The best objective against Q, with the result marked."""
    labelled_axes(ax, _SIZE_LABEL, objective_label(result))
    ax.plot(points["shipment_size"], points["objective"], marker=".")
    ax.plot(result.shipment_size or np.nan, result.objective or 0, "oC3")
    return ax


def _logarithmic(ax: Axes, which: str) -> None:
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axis.set_major_formatter(FuncFormatter(tick))
    axis.set_minor_formatter(NullFormatter())
