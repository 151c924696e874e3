"""Each shipped case, solved and set beside its reference."""

import math

import pandas as pd

from jels_pyomo.cases.shipped import Case, cases
from jels_pyomo.errors import InfeasibleError, SolverError
from jels_pyomo.optimise.api import solve
from jels_pyomo.progress import progress

OBJECTIVE_TOLERANCE = 2e-6
SIZE_TOLERANCE = 1e-4


def literature() -> pd.DataFrame:
    """Solve each shipped case from the field, and set it beside its reference.

    No reference is a paper's printed figure. See docs/literature.md for the columns.
    """
    rows = []
    with progress("Solving", len(cases())) as advance:
        for case in cases():
            rows.append(_row(case))
            advance(1)
    return pd.DataFrame(rows).astype(
        {"shipments": "Int64", "reference_shipments": "Int64", "shipment_size": float, "gap": float}
    )


def _row(case: Case) -> dict[str, object]:
    try:
        result = solve(case.parameters)
        objective = math.nan if result.objective is None else result.objective
        n, size, gap, message = result.shipments, result.shipment_size, result.gap, result.message
    except (InfeasibleError, SolverError) as error:
        objective, n, size, gap, message = math.nan, None, None, None, str(error)
    reference = case.reference
    difference = objective / reference.objective - 1
    return {
        "example": case.name,
        "title": case.title,
        "source": case.source,
        "measure": "profit" if case.parameters.demand is None else "cost",
        "reference": reference.objective,
        "objective": objective,
        "difference": difference,
        "reference_shipments": reference.shipments,
        "shipments": n,
        "reference_shipment_size": reference.shipment_size,
        "shipment_size": size,
        "agrees": abs(difference) <= OBJECTIVE_TOLERANCE
        and n == reference.shipments
        and math.isclose(size or 0, reference.shipment_size, rel_tol=SIZE_TOLERANCE),
        "gap": gap,
        "message": message,
        "note": case.note,
    }
