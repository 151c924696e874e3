"""Joint economic lot sizing with defects, inspection errors, quality investment and pricing.

The names in `__all__` are the public interface. Each is imported when first used, so that
`jels --help` does not wait for Pyomo and pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jels_pyomo.errors import InfeasibleError, InputError, JelsError, Notice, SolverError

if TYPE_CHECKING:
    from jels_pyomo import paper, plots
    from jels_pyomo.cases.comparison import literature
    from jels_pyomo.files.scenario import example, load
    from jels_pyomo.files.table import read_table
    from jels_pyomo.model.own import add_cost
    from jels_pyomo.networks.buyers.api import solve_buyers
    from jels_pyomo.networks.plan import Plan
    from jels_pyomo.networks.products.api import solve_products
    from jels_pyomo.optimise.api import compare, quantities, solve
    from jels_pyomo.optimise.building import build
    from jels_pyomo.optimise.evaluation import evaluate
    from jels_pyomo.parameters import Parameters
    from jels_pyomo.reports.explore import explore
    from jels_pyomo.reports.latex import to_latex
    from jels_pyomo.results import Result
    from jels_pyomo.solvers.factory import register_ipopt
    from jels_pyomo.studies.fitting.api import Fit, fit
    from jels_pyomo.studies.fitting.catalogue import fit_table
    from jels_pyomo.studies.front import front
    from jels_pyomo.studies.regret import regret
    from jels_pyomo.studies.sensitivity import one_at_a_time, sensitivity
    from jels_pyomo.studies.sharing import share_gain
    from jels_pyomo.studies.simulation import Simulation, simulate
    from jels_pyomo.studies.tables import solve_table, sweep

__version__ = "1.0.0"
__all__ = [
    "Fit",
    "InfeasibleError",
    "InputError",
    "JelsError",
    "Notice",
    "Parameters",
    "Plan",
    "Result",
    "Simulation",
    "SolverError",
    "add_cost",
    "build",
    "compare",
    "evaluate",
    "example",
    "explore",
    "fit",
    "fit_table",
    "front",
    "literature",
    "load",
    "one_at_a_time",
    "paper",
    "plots",
    "quantities",
    "read_table",
    "register_ipopt",
    "regret",
    "sensitivity",
    "share_gain",
    "simulate",
    "solve",
    "solve_buyers",
    "solve_products",
    "solve_table",
    "sweep",
    "to_latex",
]

_HOMES = {
    "networks.buyers.api": ("solve_buyers",),
    "networks.plan": ("Plan",),
    "networks.products.api": ("solve_products",),
    "studies.sharing": ("share_gain",),
    "cases.comparison": ("literature",),
    "files.scenario": ("example", "load"),
    "files.table": ("read_table",),
    "optimise.building": ("build",),
    "model.own": ("add_cost",),
    "optimise.api": ("compare", "quantities", "solve"),
    "reports.explore": ("explore",),
    "studies.front": ("front",),
    "optimise.evaluation": ("evaluate",),
    "parameters": ("Parameters",),
    "reports.latex": ("to_latex",),
    "results": ("Result",),
    "studies.simulation": ("Simulation", "simulate"),
    "solvers.factory": ("register_ipopt",),
    "studies.fitting.api": ("Fit", "fit"),
    "studies.fitting.catalogue": ("fit_table",),
    "studies.regret": ("regret",),
    "studies.sensitivity": ("one_at_a_time", "sensitivity"),
    "studies.tables": ("solve_table", "sweep"),
}
_MODULES = ("paper", "plots")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
