"""The model's physical quantities, and the ways in which a part adjusts one.

Each quantity starts as the paper's formula in the quantities before it. Then at most one part
sets it, any parts scale it, and any parts add to it, in that order. Every cost is a rate times a
quantity, so it follows all the adjustments.

psi rests on the spread of the usable share, so a part that changes usable_share must set psi too.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, get_args

from pyomo.core.base.block import BlockData

from jels_pyomo.model.record import recorded_quantities
from jels_pyomo.tape.reader import Expression

Quantity = Literal[
    "arriving_defects",  # The top of the defect rate in the lots that arrive; q in the paper.
    "rejected_share",  # r, the share of a lot that inspection rejects.
    "usable_share",  # u, the share of a lot that meets demand.
    "flow",  # f, the units shipped a year.
    "unit_time",  # The years that the line takes for one unit; 1/P in the paper.
    "made",  # The units made a year; f in the paper.
    "utilisation",  # rho, the share of the year that the line runs.
    "load",  # What must not exceed 1 for the line to keep up; rho in the paper.
    "psi",  # The buyer's mean stock for each unit of a lot.
    "lot_spread",  # The mean of the lots' squared sizes, over Q squared; 1 in the paper.
    "backlog",  # The units owed by plan when a shipment arrives; 0 in the paper.
    "buyer_stock",  # The buyer's mean stock on hand.
    "buyer_peak",  # What the buyer's store must hold.
    "vendor_stock",  # The vendor's mean stock.
    "vendor_peak",  # What the vendor's store must hold.
]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
# The interval form decides these through T, and the closed forms' test of capacity rests on them.
FLOWS: frozenset[Quantity] = frozenset(
    ("arriving_defects", "usable_share", "flow", "unit_time", "made", "utilisation")
)
# These are Expressions of the model, which a user may rewrite.
_COMPONENTS = {"flow": "f", "psi": "psi", "utilisation": "rho", "vendor_peak": "vendor_peak_stock"}

# Takes the model and then the part's block. None leaves the quantity as it is.
Formula = Callable[[BlockData, BlockData], Expression | None]


class Adjustment(NamedTuple):
    """An added stock that names a `term` has its holding cost in that line of the breakdown."""

    how: Literal["sets", "scales", "adds"]
    quantity: Quantity
    formula: Formula
    term: str = ""


def sets(name: Quantity, formula: Formula) -> Adjustment:
    return Adjustment("sets", name, formula)


def scales(name: Quantity, factor: Formula) -> Adjustment:
    return Adjustment("scales", name, factor)


def adds(name: Quantity, amount: Formula, term: str = "") -> Adjustment:
    return Adjustment("adds", name, amount, term)


def quantity(m: BlockData, name: Quantity) -> Expression:
    """The quantity's expression, with every part's adjustments."""
    recorded = recorded_quantities(m)
    if name not in recorded:
        raise ValueError(
            f"the quantity {name} is not defined yet; an adjustment may use only the quantities "
            f"before its own, in the order {', '.join(QUANTITIES)}"
        )
    return m.component(_COMPONENTS[name]) if name in _COMPONENTS else recorded[name]


def load_of(m: BlockData) -> Expression:
    """The line's load. It is m.rho itself, unless a part lets the line run on below capacity."""
    return recorded_quantities(m).get("load", m.rho)


class Quantities:
    """The quantities that users may rely on. With many buyers, a buyer's are on its own block."""

    buyer_stock: Expression
    vendor_stock: Expression
    made: Expression
    usable_share: Expression
    rejected_share: Expression

    def __init__(self, m: BlockData) -> None:
        for name in Quantities.__annotations__.keys() & recorded_quantities(m).keys():
            setattr(self, name, recorded_quantities(m)[name])

    def __getattr__(self, name: str) -> Expression:
        raise AttributeError(
            f"this block has no quantity {name!r}; it has {', '.join(sorted(vars(self)))}"
        )
