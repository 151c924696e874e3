"""Today's policy, for comparison. It changes nothing in the model.

It ships current_shipment_size and invests nothing. Its other decisions are the best for that
size, and so is n unless current_shipments is given.
"""

from collections.abc import Iterator

from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import COUNT, POSITIVE, named
from jels_pyomo.parts.part import Baseline, Part, Report
from jels_pyomo.solvers.problem import Row


def rows(m: BlockData, b: BlockData) -> Iterator[Row]:
    yield Row("current_shipment_size", m.Q, b.current_shipment_size, b.current_shipment_size)
    if hasattr(b, "current_shipments"):
        yield Row("current_shipments", m.n, b.current_shipments, b.current_shipments)


_OBJECTIVE = Report("current_objective", "money a year", lambda b: None, outcome=True)
_SAVING = Report("saving", "money a year", lambda b: None, outcome=True)

PART = Part(
    name="current_policy",
    party="buyer",
    heading="Today's policy, to see what a change would save.",
    fields=(
        named(
            "current_shipment_size",
            "units in a shipment today",
            POSITIVE,
            sample=500,
            required=True,
        ),
        named("current_shipments", "shipments in a batch today", COUNT, sample=2),
    ),
    baseline=Baseline(rows, _OBJECTIVE, _SAVING),
    suits_leader=True,
    reports=(_OBJECTIVE, _SAVING),
)
