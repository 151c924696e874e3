"""The buyer keeps so many units on display, which it never sells."""

from jels_pyomo.inputs.fields import POSITIVE, named
from jels_pyomo.model.quantities import adds
from jels_pyomo.parts.part import Part

PART = Part(
    name="toy_display",
    party="buyer",
    fields=(named("toy_on_display", "units", POSITIVE, sample=10),),
    adjusts=(
        adds("buyer_stock", lambda m, b: b.toy_on_display),
        adds("buyer_peak", lambda m, b: b.toy_on_display),
    ),
    sentences=lambda r: [f"The buyer shows {r.parameters.toy_on_display:g} units."],
)
