"""Call one hook of every added part that a model has. docs/parts.md lists the hooks."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.model.added import blocks_of
from jels_pyomo.solvers.variables import suggest
from jels_pyomo.tape.reader import Tape


def start_parts(m: BlockData) -> None:
    """Give the parts' variables values that suit those of n, Q, q and D."""
    for part, b in blocks_of(m).items():
        if part.start:
            part.start(m, b)
        for variable, best in part.solved_out(m, b) if part.solved_out else ():
            suggest(variable, pyo.value(best))


def solved_out(m: BlockData) -> Iterator[tuple[VarData, NumericValue]]:
    """The parts' variables whose best value no other decision moves, each with that value.

    A part knows only its own terms, so a variable that reaches another part's is left out.
    """
    blocks = blocks_of(m)
    for part, b in blocks.items():
        if not part.solved_out:
            continue
        others = Tape()
        for other in (block for block in blocks.values() if block is not b):
            for formula in other.component_data_objects((pyo.Expression, pyo.Constraint)):
                others.read(formula.expr)
        for variable, best in part.solved_out(m, b):
            if others.position_of(variable) is None:
                yield variable, best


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
