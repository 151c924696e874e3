"""`solve` and `compare`."""

from typing import Any

import pandas as pd

from jels_pyomo.choices import REGIMES
from jels_pyomo.errors import InfeasibleError, SolverError
from jels_pyomo.optimise.preparation import copy_of
from jels_pyomo.optimise.scenario import Session, status_of_error
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.results import Result, frame_of


def solve(source: Any, /, **arguments: Any) -> Result:
    """The best policy for some Parameters, or for a model from `build`, which then holds it.

    regime       "coordinated" (default), "independent" or "independent_invested"
    formulation  "defect" (default) or "interval"
    moments      "exact" or "mean"; by default what the paper uses in that formulation
    method       how n is found: "search" (default), "sweep", "paper", "minlp" or "direct"
    solver       "ipopt" (default), a name from `jels solvers` or Pyomo, or a solver object
    options      a dict of the solver's own options
    extend       a function that changes the model before it is solved
    certify      True adds a proven `bound`
    time_limit   seconds for the whole solve
    verbose      True prints the solver's log

    Raises InputError, InfeasibleError or SolverError.

    >>> from jels_pyomo import example
    >>> result = solve(example("paper-fixed"))
    >>> result.shipments, round(result.objective, 2)
    (272, 31436.78)
    """
    settings = Settings.of(arguments)
    with Session(settings) as session:
        return session.solve(source, settings.regime)


def compare(source: Any, /, **arguments: Any) -> pd.DataFrame:
    """A row for each regime. Takes the arguments of `solve`, but for `regime`.

    A regime with no answer keeps its row, with the reason. A model is left as it was.

    >>> from jels_pyomo import example
    >>> compare(example("paper-fixed"))["shipments"].tolist()
    [272, 305, 263]
    """
    rows = []
    with Session(Settings.of(arguments, without=("regime",))) as session:
        for regime in REGIMES:
            try:
                rows.append(session.solve(copy_of(source), regime).to_dict())
            except (InfeasibleError, SolverError) as error:
                rows.append(
                    {"status": status_of_error(error), "message": str(error), "regime": regime}
                )
    return frame_of(rows)
