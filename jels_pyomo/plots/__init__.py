"""Pictures of results. Each function draws on the Axes `ax`, or a new one, and returns it."""

from jels_pyomo.plots.of_frames import heatmap, line, tornado
from jels_pyomo.plots.of_results import breakdown, shipments
from jels_pyomo.plots.of_stock import stock

__all__ = ["breakdown", "heatmap", "line", "shipments", "stock", "tornado"]
