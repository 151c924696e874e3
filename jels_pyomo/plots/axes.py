"""What every picture shares."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jels_pyomo.optimise.reporting.messages import rows_with_open_gap
from jels_pyomo.results import Result, objective_unit


def labelled_axes(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(7, 4), layout="constrained")
    ax.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    ax.grid(True, alpha=0.3)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(tick))
    return ax


def tick(value: float, position: object = None) -> str:
    return f"{value + 0:,.10g}"


def literal(text: object) -> str:
    """Matplotlib would typeset whatever stands between dollar signs."""
    return str(text).replace("$", r"\$")


def note_open_gaps(ax: Axes, frame: pd.DataFrame) -> None:
    if unproven := rows_with_open_gap(frame):
        note = f"The gap is open in {unproven:,} of {len(frame):,} rows"
        ax.set_title(note, loc="right", fontsize="small")


def objective_label(result: Result) -> str:
    return objective_unit(result.parameters.D is None).replace(" a year", " (money a year)")
