"""From a tape to a solver's program, in which whatever has no free variable is one input."""

from collections.abc import Callable

from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.tape.program import INPUT, VARIABLE
from jels_pyomo.tape.reader import Expression, Tape, has_no_variable


class FoldedTape:
    """`steps` are those of a Program, and `sources` has the node that each stands for."""

    def __init__(self, is_free: Callable[[VarData], bool]) -> None:
        self.steps: list[tuple[str, tuple[int, ...]]] = []
        self.sources: list[NumericValue] = []
        self._tape, self._is_free = Tape(has_no_variable), is_free
        # By the position on the tape: the position here, or None without a free variable.
        self._places: list[int | None] = []
        self._inputs: dict[int, int] = {}

    def read(self, expression: Expression) -> int | None:
        """The position of the expression's step; None if it has no free variable."""
        position = self._tape.read(expression)
        for k in range(len(self._places), len(self._tape.steps)):
            self._places.append(self._fold(k))
        return self._places[position]

    def input(self, source: Expression) -> int:
        """Each plain number gets its own step, so equal numbers do not change the structure."""
        if isinstance(source, float) or id(source) not in self._inputs:
            self._inputs[id(source)] = self._add(INPUT, (), source)
        return self._inputs[id(source)]

    def sources_of(self, name: str) -> list[NumericValue]:
        return [s for s, step in zip(self.sources, self.steps, strict=True) if step[0] == name]

    def _fold(self, position: int) -> int | None:
        sources = self._tape.sources
        (name, arguments, _), node = self._tape.steps[position], sources[position]
        if name == VARIABLE:
            return self._add(VARIABLE, (), node) if self._is_free(node) else None
        places = [self._places[k] for k in arguments]
        if places.count(None) == len(places):
            return None
        if name == "if" and places[0] is None:
            name = "choose"
        pairs = zip(places, arguments, strict=True)
        folded = [self.input(sources[k]) if place is None else place for place, k in pairs]
        return self._add(name, tuple(folded), node)

    def _add(self, name: str, arguments: tuple[int, ...], source: Expression) -> int:
        self.steps.append((name, arguments))
        self.sources.append(source)
        return len(self.steps) - 1
