"""An added part's block, which a model has only if the part is on."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import ADDED, added_parts
from jels_pyomo.parts.part import Part
from jels_pyomo.roles import COST_OF, with_role


def pose_added_parts(m: BlockData, p: Parameters) -> None:
    """Give each its block and its Params, and charge its terms to those who pay them."""
    m._added = {}
    for part in added_parts(p):
        m.add_component(part.name, b := pyo.Block())
        given = m._added[part.name] = {f.symbol: getattr(p, f.name) for f in part.fields}
        for field in part.fields:
            value = field.default if given[field.symbol] is None else given[field.symbol]
            if value is not None:
                # Not mutable, since the values may decide which components the part has.
                b.add_component(field.symbol, pyo.Param(initialize=value, doc=field.name))
        part.pose(m, b)
        for party, role in COST_OF.items():
            total = m.component(f"{party}_cost")
            total.set_value(total.expr + sum(with_role(b, pyo.Expression, role)))


def blocks_of(m: BlockData) -> dict[Part, BlockData]:
    """The added parts that the model was built with; a user's block may have another's name."""
    return {part: m.component(part.name) for part in ADDED if part.name in getattr(m, "_added", ())}


def added_values(m: BlockData) -> dict[str, float | None]:
    """The parameters of those parts. An attempt to set one after `build` is an error."""
    values: dict[str, float | None] = {}
    for part, b in blocks_of(m).items():
        values |= m._added[part.name]
        for field in part.fields:
            built = field.default if values[field.symbol] is None else values[field.symbol]
            held = getattr(b, field.symbol, None)
            on_top = getattr(m, field.name, built)
            replaced = built is not None and getattr(held, "value", None) != built
            if replaced or any(isinstance(v, int | float) and v != built for v in (held, on_top)):
                raise InputError(
                    f"{field.title} and the block m.{part.name} are fixed when the model is built; "
                    "change the parameters and build again"
                )
    return values
