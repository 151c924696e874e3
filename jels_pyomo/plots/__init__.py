"""Pictures of results. Each function draws on the Axes `ax`, or a new one, and returns it."""

from jels_pyomo.plots.of_costs import surface
from jels_pyomo.plots.of_frames import front, heatmap, line, regions, tornado
from jels_pyomo.plots.of_results import breakdown, shipments
from jels_pyomo.plots.of_stock import stock

__all__ = [
    "breakdown",
    "front",
    "heatmap",
    "line",
    "regions",
    "shipments",
    "stock",
    "surface",
    "tornado",
]
