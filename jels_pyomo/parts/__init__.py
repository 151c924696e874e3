"""The parts of the model beyond the paper's, a file each. See docs/parts.md."""

from importlib import import_module

from jels_pyomo.parts.part import Part, StandingPart

# The order is that of their parameters, components and result fields.
_FILES = (
    "setup_investment",
    "buyer_space",
    "vendor_space",
    "investment_budget",
    "max_shipments",
)

PARTS: tuple[Part, ...] = tuple(import_module(f"{__name__}.{file}").PART for file in _FILES)
STANDING = tuple(part for part in PARTS if isinstance(part, StandingPart))
