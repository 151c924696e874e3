"""What each built-in component of a model is for.

The role is kept on the component itself, so it follows a clone or a pickle, and a user's
component never has one, whatever its name.
"""

from enum import Flag, auto
from typing import Literal

from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component, ComponentData

Party = Literal["buyer", "vendor"]


class Role(Flag):
    """A component has one role. The unions at the end are for asking."""

    BUYER_DECISION = auto()
    VENDOR_DECISION = auto()
    BUYER_COST = auto()  # A part's yearly term.
    VENDOR_COST = auto()
    RANGE = auto()  # Repeats the bounds of a variable.
    DEFECT_FLOOR = auto()  # q >= 0, in T and Q.
    DEFECT_CEILING = auto()  # q <= q0, in T and Q.
    IDENTITY = auto()  # Ties a variable to what it stands for.
    CAPACITY = auto()
    INSPECTION = auto()
    SERVICE = auto()  # A limit on shortages.
    SPACE = auto()  # A limit on stock.
    LIMIT = auto()  # Any other limit that a user sets.
    JOINT = auto()  # A limit on both parties together, which a buyer who acts alone ignores.

    DECISION = BUYER_DECISION | VENDOR_DECISION
    # These have no unit to add, and so no shadow price.
    DEFINITION = RANGE | DEFECT_FLOOR | DEFECT_CEILING | IDENTITY
    # Every model has these, though nobody asked for them.
    ROUTINE = DEFINITION | CAPACITY | INSPECTION
    # D = 0 meets these once the other decisions follow it.
    MET_BY_NO_TRADE = ROUTINE | SERVICE | SPACE | JOINT


COST_OF: dict[Party, Role] = {"buyer": Role.BUYER_COST, "vendor": Role.VENDOR_COST}


def mark(role: Role, *components: Component) -> None:
    for component in components:
        component._jels_role = role


def has_role(component: Component | ComponentData, roles: Role) -> bool:
    """Whether the component has one of these roles. A member has that of its indexed whole."""
    whole = component.parent_component() if hasattr(component, "parent_component") else None
    role = getattr(whole, "_jels_role", None)
    return role is not None and role in roles


def with_role(block: BlockData, kind: type[Component], roles: Role) -> list[ComponentData]:
    """The components of one kind, in the block or below it, that have one of these roles."""
    return [data for data in block.component_data_objects(kind) if has_role(data, roles)]


def copy_roles(original: BlockData, m: BlockData) -> None:
    """Give `m` the roles of a freshly built twin. A model pickled by version 1.0 has none."""
    for component in original.component_objects():
        if role := getattr(component, "_jels_role", None):
            mark(role, m.find_component(component.name))
