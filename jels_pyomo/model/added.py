"""An added part's block, which a model has only if the part is on."""

from collections.abc import Container, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Field, Value
from jels_pyomo.model.roles import COST_OF, Party, with_role
from jels_pyomo.model.watching import watching
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import ADDED, added_parts
from jels_pyomo.parts.part import Part
from jels_pyomo.solvers.variables import suggest

_PLAIN = (int, float, str, tuple, list)
_ALL: tuple[Party | None, ...] = ("buyer", "vendor", None)


class ValueReadError(Exception):
    """Python code read a number, so the model that it made serves only one scenario."""

    def __init__(self, what: str, by_extend: bool = False) -> None:
        self.what, self.by_extend = what, by_extend


def pose_added_parts(
    m: BlockData, p: Parameters, parties: Container[Party | None] = _ALL, mutable: bool = False
) -> None:
    """Give each its block and its Params, and charge its terms to those who pay them.

    The values decide a part's shape, so its Params are `mutable` only in a model of our own.
    """
    m._added = {}
    for part in [part for part in added_parts(p) if part.party in parties]:
        m.add_component(part.name, b := pyo.Block())
        given = m._added[part.name] = {f.symbol: getattr(p, f.name) for f in part.fields}
        values = part_values(part, given)
        for field in part.fields:
            _add_value(b, field, getattr(values, field.symbol), mutable)
        b._shape = part.shape(values)
        if mutable:
            _pose_without_reading(m, b, part)
        else:
            part.pose(m, b)
        for party, role in COST_OF.items():
            if terms := with_role(b, pyo.Expression, role):
                total = m.component(f"{party}_cost")
                total.set_value(total.expr + sum(terms))


def part_values(part: Part, values: Mapping[str, Value | None]) -> SimpleNamespace:
    """By symbol. One that is not given, as None or NaN, has its default."""
    own = SimpleNamespace()
    for field in part.fields:
        value = values[field.symbol]
        setattr(own, field.symbol, field.default if value is None or value != value else value)
    return own


def _add_value(b: BlockData, field: Field, value: Value | None, mutable: bool) -> None:
    if value is None:
        return
    if field.is_number:
        b.add_component(field.symbol, pyo.Param(initialize=value, mutable=mutable, doc=field.name))
    elif mutable and isinstance(value, tuple):
        numbers = dict(enumerate(number for pair in value for number in pair))
        listed = pyo.Param(range(len(numbers)), initialize=numbers, mutable=True)
        b.add_component(f"_{field.symbol}", listed)
        setattr(b, field.symbol, tuple((listed[k], listed[k + 1]) for k in list(numbers)[::2]))
    else:
        setattr(b, field.symbol, value)


def _pose_without_reading(m: BlockData, b: BlockData, part: Part) -> None:
    with watching(m) as watch:
        try:
            part.pose(m, b)
        except (TypeError, PyomoException) as error:  # A Param was taken for a number.
            raise ValueReadError(f"m.{part.name}") from error
    if watch.touched:
        raise ValueReadError(f"m.{watch.touched[0]}")


def blocks_of(m: BlockData) -> dict[Part, BlockData]:
    """The added parts that the model was built with; a user's block may have another's name."""
    return {part: m.component(part.name) for part in ADDED if part.name in getattr(m, "_added", ())}


def start_parts(m: BlockData) -> None:
    """Give the parts' variables values that suit those of n, Q, q and D."""
    for part, b in blocks_of(m).items():
        if part.start:
            part.start(m, b)
    for variable, best in solved_out(m):
        suggest(variable, pyo.value(best))


def solved_out(m: BlockData) -> Iterator[tuple[VarData, NumericValue]]:
    """The parts' variables whose best value no other decision moves, each with that value."""
    for part, b in blocks_of(m).items():
        if part.solved_out:
            yield from part.solved_out(m, b)


def settle_parts(m: BlockData) -> bool:
    """Tidy a solver's point. True if any part may have moved it."""
    settlers = [(part.settle, b) for part, b in blocks_of(m).items() if part.settle]
    for settle, b in settlers:
        settle(m, b)
    return bool(settlers)


def notes_of_parts(m: BlockData, edited: bool) -> list[str]:
    """What the parts have to say of the policy that the model holds."""
    blocks = blocks_of(m).items()
    return [note for part, b in blocks if part.notes for note in part.notes(m, b, edited)]


@contextmanager
def without_agreement(m: BlockData) -> Iterator[list[str]]:
    """The model for parties who act alone. Yields a note for each part that this switches off."""
    with ExitStack() as stack:
        notes = []
        for part, b in blocks_of(m).items():
            if part.without_agreement:
                stack.enter_context(part.without_agreement(m, b))
                notes.append(
                    f"A {part.fields[0].name} needs agreement, so here the lots are equal."
                )
        yield notes


def added_values(m: BlockData) -> dict[str, Value | None]:
    """The parameters of those parts. An attempt to set one after `build` is an error."""
    values: dict[str, Value | None] = {}
    for part, b in blocks_of(m).items():
        values |= m._added[part.name]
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
