"""Call one hook of every added part that a model has. `Part` lists the hooks."""

from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.model.added import blocks_of
from jels_pyomo.solvers.variables import suggest
from jels_pyomo.tape.reader import Expression, Tape


def start_parts(m: BlockData) -> None:
    """Give the parts' variables values that suit those of n, Q, q and D."""
    for part, b in blocks_of(m).items():
        if part.start:
            part.start(m, b)
        for variable, best in part.solved_out(m, b) if part.solved_out else ():
            suggest(variable, pyo.value(best))


def solved_out(m: BlockData) -> Iterator[tuple[VarData, NumericValue]]:
    """The parts' variables whose best value no other decision moves, each with that value.

    A part knows only its own terms and the rates in effect. So a variable is left out if it
    reaches another part's constraint, or a term that does not act like a holding cost.
    """
    blocks = blocks_of(m)
    for part, b in blocks.items():
        if not part.solved_out:
            continue
        others = Tape()
        for other, block in blocks.items():
            kinds = (
                [pyo.Constraint] if "h_b" in other.acts_like else [pyo.Constraint, pyo.Expression]
            )
            for formula in block.component_data_objects(kinds) if other is not part else ():
                others.read(formula.expr)
        for variable, best in part.solved_out(m, b):
            if others.position_of(variable) is None:
                yield variable, best


def constants_of(m: BlockData) -> list[NumericValue]:
    """The parts' terms that no decision moves, not even to stop trading. The vendor has them."""
    terms = (part.constant(m, b) for part, b in blocks_of(m).items() if part.constant)
    return [term for term in terms if term is not None]


def constant_cost(m: BlockData) -> Expression:
    return sum(constants_of(m))


def cures_of(m: BlockData, names: Container[str]) -> list[str]:
    """What the parts advise if the constraints of these names cannot hold."""
    return [
        cure
        for part, b in blocks_of(m).items()
        for name, cure in part.cures.items()
        if f"{b.name}.{name}" in names
    ]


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
        yield [
            stack.enter_context(part.without_agreement(m, b))
            for part, b in blocks_of(m).items()
            if part.without_agreement
        ]
