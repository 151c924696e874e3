"""A share of each lot goes straight on to customers, and is never held."""

from jels_pyomo.inputs.fields import SHARE, named
from jels_pyomo.model.quantities import scales
from jels_pyomo.parts.part import Part

PART = Part(
    name="toy_forwarding",
    party="buyer",
    fields=(named("toy_forwarded", "share of a lot", SHARE, sample=0.2),),
    adjusts=(scales("buyer_stock", lambda m, b: 1 - b.toy_forwarded),),
)
