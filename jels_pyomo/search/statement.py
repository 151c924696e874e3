"""A Pyomo problem on a tape: its structure, and apart from that its numbers."""

import math
from collections.abc import Container, Sequence
from typing import Literal, NamedTuple

from pyomo.common.collections import ComponentMap
from pyomo.core.base.sos import SOSConstraintData

from jels_pyomo.search.bounded_tape import BoundedTape
from jels_pyomo.solvers.problem import Condition, stated_sides
from jels_pyomo.tape.program import INPUT
from jels_pyomo.tape.reader import Expression, Step
from jels_pyomo.tape.values import evaluate

# An exact constraint has no tolerance. A valid inequality follows from the others.
Kind = Literal["constraint", "exact", "valid"]


class Limit(NamedTuple):
    """low <= body <= high, by the positions of their steps."""

    low: int
    body: int
    high: int
    kind: Kind


class Structure(NamedTuple):
    """Equal for two problems that differ only in their numbers, so it can key a cache.

    Each of `sos` is a level and the members in their order.
    """

    steps: tuple[Step, ...]
    objective: int
    maximise: bool
    limits: tuple[Limit, ...]
    sos: tuple[tuple[int, tuple[int, ...]], ...]
    ratios: tuple[int, ...]


class Statement:
    """The model is read once, and its numbers each time that they are asked for.

    `definitions` maps variables or named expressions to what they must equal, which spares the
    search those variables; the constraints may then be `restated` for it. `valid` are expressions
    that no feasible point makes negative, though interval arithmetic would not see it. The
    constraints whose ids are in `exact` get no tolerance. Each of `ratios` is exactly 1 if it is
    constant and within the tolerance of 1.
    """

    def __init__(
        self,
        objective: Expression,
        maximise: bool,
        constraints: Sequence[Condition],
        definitions: ComponentMap | None = None,
        valid: Sequence[Expression] = (),
        exact: Container[int] = (),
        ratios: Sequence[Expression] = (),
        restated: Sequence[Condition] | None = None,
    ) -> None:
        self.objective, self.maximise, self.constraints = objective, maximise, constraints
        self.definitions = definitions or ComponentMap()
        self.tape = BoundedTape(self.definitions)
        # The name of each limit's constraint.
        self.owners: list[str] = []
        # Pyomo may make a constraint's body afresh each time, and a node is known by its id.
        self.bodies: dict[int, Expression] = {}
        goal = self.tape.read_for("the objective", objective)
        limits = [self._limit("a part", (0.0, each, None), "valid") for each in valid]
        sos = []
        for c in constraints if restated is None else restated:
            if isinstance(c, SOSConstraintData):
                members = sorted(c.get_items(), key=lambda item: item[1])
                sos.append((c.level, tuple(self.tape.read_for(c.name, v) for v, _ in members)))
            else:
                kind: Kind = "exact" if id(c) in exact else "constraint"
                sides = stated_sides(c)
                self.bodies[id(c)] = sides[1]
                limits.append(self._limit(c.name, sides, kind))
        used = tuple(k for k in map(self.tape.position_of, ratios) if k is not None)
        steps = tuple(self.tape.steps)
        self.structure = Structure(steps, goal, maximise, tuple(limits), tuple(sos), used)
        self._inputs = [self.tape.sources[k] for k in self.tape.positions(INPUT)]

    def inputs(self) -> list[float]:
        """The number that each input has now; NaN if it has none."""
        return list(map(evaluate, self._inputs))

    def _limit(self, owner: str, sides: Sequence[Expression | None], kind: Kind) -> Limit:
        low, body, high = sides
        ends = (-math.inf if low is None else low), body, (math.inf if high is None else high)
        self.owners.append(owner)
        low, body, high = (self.tape.read_for(owner, side) for side in ends)
        return Limit(low, body, high, kind)
