"""Pictures of the figures in a result."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jels_pyomo.errors import InputError
from jels_pyomo.model.components import TERMS
from jels_pyomo.parts import ADDED
from jels_pyomo.plots.axes import labelled_axes, objective_label
from jels_pyomo.results import Result


def shipments(result: Result, ax: Axes | None = None) -> Axes:
    """The objective at each n tried. `method="sweep"` gives the whole curve."""
    tried = result.trace.dropna(subset="objective")
    if tried.empty:
        raise InputError('this result tried no n; solve with method="sweep"')
    ax = labelled_axes(ax, "shipments per batch, n", objective_label(result))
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
    ax = labelled_axes(ax, "cost (money a year)", "")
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
    # Costs pile up to the right of zero, and income such as interest to the left.
    right, left = np.zeros((2, len(results)))
    sums = [
        r.breakdown.groupby("term")["amount"].sum() * (1 if r.parameters.D else -1) for r in results
    ]
    for term, colour in (colours | {"other": "grey"}).items():
        amounts = np.array([terms.get(term, 0.0) for terms in sums])
        if amounts.any():
            name = term.replace("_", " ").strip()
            start = np.where(amounts < 0, left, right)
            ax.barh(range(len(results)), amounts, left=start, color=colour, label=name, ec="white")
            right, left = right + amounts.clip(min=0), left + amounts.clip(max=0)
    ax.set_yticks(range(len(results)), map(_bar_label, results))
    ax.yaxis.set_inverted(True)
    ax.set_xlim(1.03 * left.min(), 1.03 * max(right.max(), 1e-9))
    ax.grid(False, axis="y")
    crowded = len(ax.containers) > 12
    look = {"fontsize": "x-small", "labelspacing": 0.3} if crowded else {}
    ax.legend(title="buyer blue, vendor orange", loc="upper left", bbox_to_anchor=(1, 1), **look)
    return ax


def _bar_label(result: Result) -> str:
    """The regime, and what the parties agreed on."""
    words = (result.regime or result.status).split("_")
    if result.regime in (None, "coordinated"):
        agreed = [part for part in ADDED if part.without_agreement]
        words += [getattr(result.parameters, part.fields[0].name) for part in agreed]
    return "\n".join(filter(None, words))
