"""What every picture shares."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter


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
