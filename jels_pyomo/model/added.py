"""Find the added parts of a model. A part has a block there only if it is on."""

from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Value
from jels_pyomo.model.demand_curve import LINE, DemandCurve
from jels_pyomo.model.record import given_to_parts
from jels_pyomo.parts import ADDED
from jels_pyomo.parts.part import Part

_PLAIN = (int, float, str, tuple, list)


def blocks_of(m: BlockData) -> dict[Part, BlockData]:
    """The added parts that the model was built with; a user's block may have another's name."""
    names = given_to_parts(m)
    return {part: m.component(part.name) for part in ADDED if part.name in names} if names else {}


def curve_of(m: BlockData) -> DemandCurve:
    """The demand curve of a model, or of a product's or a buyer's block."""
    for part in blocks_of(m):
        if part.curve:
            return part.curve(part.values(given_to_parts(m)[part.name]))
    return LINE


def added_values(m: BlockData) -> dict[str, Value | None]:
    """The parameters of those parts. An attempt to set one after `build` is an error."""
    values: dict[str, Value | None] = {}
    for part, b in blocks_of(m).items():
        # A stored model may be older than some of its part's parameters.
        values |= {f.symbol: given_to_parts(m)[part.name].get(f.symbol) for f in part.fields}
        for field in part.fields:
            built = field.default if values[field.symbol] is None else values[field.symbol]
            held = getattr(b, field.symbol, None)
            on_top = getattr(m, field.name, built)
            replaced = built is not None and _plain(held) != built
            if replaced or any(
                isinstance(v, _PLAIN) and _plain(v) != built for v in (held, on_top)
            ):
                raise InputError(
                    f"{field.title} and the block m.{part.name} are fixed when the model is built; "
                    "change the parameters and build again"
                )
    return values


def _plain(held: object) -> object:
    return tuple(map(_plain, held)) if isinstance(held, tuple) else getattr(held, "value", held)
