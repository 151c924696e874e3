"""Find out whether, and where, a user changed a model."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.model.soundness import check_soundness
from jels_pyomo.parts.part import Part
from jels_pyomo.solvers.conditions import active_constraints
from jels_pyomo.tape.program import OTHER
from jels_pyomo.tape.reader import Tape

# A formula as its steps, with a name or a number for each input.
Outline = tuple[Hashable, ...]
_INTERVAL_FORM = {"q", "f", "q_in_log", "log_argument", "defect_floor", "defect_ceiling"}


@dataclass(frozen=True)
class Changes:
    """`restricted` if constraints were added, or bounds or domains narrowed.

    `reshaped` names the built-in formulas that were rewritten or switched off, and the
    variables that were widened. The range of n is no change, since every method reads it.
    `parts` are the added parts.
    """

    restricted: bool = False
    reshaped: frozenset[str] = frozenset()
    parts: frozenset[Part] = frozenset()

    def __bool__(self) -> bool:
        """Whether the model is not exactly the paper's."""
        return self.edited or bool(self.parts)

    @property
    def edited(self) -> bool:
        return self.restricted or bool(self.reshaped)

    @property
    def keep_the_flows(self) -> bool:
        """Whether the units made and the line's utilisation are the paper's."""
        return not (self.reshaped or any(part.alters_flows for part in self.parts))

    @property
    def spare_the_interval_form(self) -> bool:
        """Whether T, Q and q are still tied as the paper ties them."""
        return self.reshaped.isdisjoint(_INTERVAL_FORM)


class Fingerprint:
    """The algebra and the variables of a model, by name. Values of Params are left out."""

    def __init__(self, m: BlockData) -> None:
        def data(*kinds: type) -> list:
            return list(m.component_data_objects(kinds, active=True))

        self.formulas = {c.name: _outline(c.expr) for c in data(pyo.Constraint, pyo.Expression)}
        for goal in data(pyo.Objective):
            self.formulas[" objective"] = (str(int(goal.sense)), *_outline(goal.expr))
        self.kinds = _kinds(m)
        self.constraints = {c.name for c in active_constraints(m)}
        self.variables = {v.name: _freedom(v) for v in data(pyo.Var)}

    def changes_to(self, m: BlockData, counts: list[VarData]) -> Changes:
        """How `m` differs. `counts` are its variables for the number of shipments."""
        kinds = _kinds(m)
        for name, kind in self.kinds.items():
            if kinds.get(name) != kind:
                raise InputError(
                    f"m.{name} is part of the model and was replaced or deleted; give your own "
                    "component another name, or use set_value, deactivate or fix on this one"
                )
        check_soundness(m, self.formulas)
        after = Fingerprint(m)
        reshaped = {
            name for name, text in self.formulas.items() if after.formulas.get(name) != text
        }
        restricted = bool(after.constraints - self.constraints)
        count_names = {n.name for n in counts}
        for name, before in self.variables.items():
            now = after.variables[name]
            if any(new > old for new, old in zip(now, before, strict=True)):
                reshaped.add(name)
            restricted |= now != before and name not in count_names
        return Changes(restricted, frozenset(reshaped))


def _kinds(m: BlockData) -> dict[str, tuple[type, str | None]]:
    components = m.component_objects((pyo.Var, pyo.Expression, pyo.Constraint))
    return {c.name: (c.ctype, c.doc) for c in components}


def _freedom(variable: VarData) -> tuple[float, ...]:
    """Numbers that grow as the variable may take more values."""
    low, high = variable.bounds
    reach = math.inf if low is None else -low, math.inf if high is None else high
    return *reach, not variable.is_integer(), variable.is_continuous(), not variable.fixed


def bounds_with_params(m: BlockData) -> dict[str, list[Outline | None]]:
    """The formulas of each variable's two bounds, with None for a plain number."""
    outlines = {}
    for variable in m.component_data_objects(pyo.Var):
        sides = variable.lower, variable.upper
        outlines[variable.name] = [_outline(x) if Tape().new_leaves(x) else None for x in sides]
    return outlines


def _outline(expression: NumericValue) -> Outline:
    """Other components are left as their names. Equal steps count once, shared or not."""
    tape = Tape(is_component)
    tape.read(expression)
    distinct: dict[Hashable, int] = {}
    places: list[int] = []
    for (name, arguments, detail), source in zip(tape.steps, tape.sources, strict=True):
        if arguments:
            name = source.getname() if name == OTHER else name
            key: Hashable = name, detail, *[places[k] for k in arguments]
        else:
            key = source.name if is_component(source) else str(source)
        places.append(distinct.setdefault(key, len(distinct)))
    return tuple(distinct)


def is_component(node: NumericValue) -> bool:
    return hasattr(node, "parent_component")
