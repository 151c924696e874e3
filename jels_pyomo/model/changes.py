"""Find out how a user changed a model, and so which shortcuts still hold."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import UnaryFunctionExpression

from jels_pyomo.errors import InputError


@dataclass(frozen=True)
class Changes:
    """`restricted`: fewer policies are allowed, so the built-in optimum is still a bound.
    `reshaped`: something else differs, and nothing about the built-in model can be assumed.
    `hides_limit`: a change refers to n itself, or to a part that the endless batch rewrites.
    """

    restricted: bool = False
    reshaped: bool = False
    hides_limit: bool = False

    def __bool__(self) -> bool:
        return self.restricted or self.reshaped


class Fingerprint:
    """The algebra and the variables of a model, by name. Values of Params are left out."""

    def __init__(self, m: Any) -> None:
        def data(*kinds: Any) -> Any:
            return m.component_data_objects(kinds, active=True)

        self.formulas = {c.name: _outline(c.expr) for c in data(pyo.Constraint, pyo.Expression)}
        for goal in data(pyo.Objective):
            self.formulas[" objective"] = (str(int(goal.sense)), *_outline(goal.expr))
        parts = m.component_objects((pyo.Var, pyo.Expression, pyo.Constraint))
        self.kinds = {part.name: (part.ctype, part.doc) for part in parts}
        self.constraints = {c.name for c in data(pyo.Constraint)}
        self.variables = {v.name: (*_span(v), v.is_integer(), v.fixed) for v in data(pyo.Var)}

    def changes_to(self, m: Any, counts: list[Any]) -> Changes:
        """How `m` differs. `counts` are its variables for the number of shipments."""
        after = Fingerprint(m)
        reshaped = any(after.formulas.get(name) != text for name, text in self.formulas.items())
        restricted = bool(after.constraints - self.constraints)
        for name, kind in self.kinds.items():
            if after.kinds.get(name) != kind:
                raise InputError(
                    f"m.{name} is part of the model and was replaced or deleted; give your own "
                    "component another name, or use set_value, deactivate or fix on this one"
                )
        count_names = {n.name for n in counts}
        for name, (low, high, whole, _) in self.variables.items():
            new_low, new_high, new_whole, fixed = after.variables[name]
            reshaped |= new_low < low or new_high > high or new_whole < whole
            if name not in count_names:  # Every method reads the range of n from the model.
                restricted |= new_low > low or new_high < high or new_whole > whole or fixed
        edited = {k: text for k, text in after.formulas.items() if self.formulas.get(k) != text}
        hides_limit = any(
            count_names.intersection(text) or name.split(".")[-1] in ("capacity", "setups")
            for name, text in edited.items()
        )
        return Changes(restricted, reshaped, hides_limit)


def _span(variable: Any) -> tuple[float, float]:
    low, high = variable.bounds
    return float("-inf") if low is None else low, float("inf") if high is None else high


def _outline(expression: Any) -> tuple[str, ...]:
    """The expression in prefix notation, with named parts left as names."""
    words, pending = [], [expression]
    while pending:
        node = pending.pop()
        if hasattr(node, "parent_component"):
            words.append(node.name)
        elif hasattr(node, "args"):
            function = node.getname() if isinstance(node, UnaryFunctionExpression) else ""
            words.append(f"{type(node).__name__} {function} {node.nargs()}")
            pending.extend(node.args)
        else:
            words.append(str(node))
    return tuple(words)
