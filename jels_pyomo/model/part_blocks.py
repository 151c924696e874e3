"""Build the added parts into a model: their blocks, their adjustments, and then their costs."""

from collections.abc import Callable, Container
from typing import TypeVar

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import Field, Value
from jels_pyomo.model.quantities import Quantity
from jels_pyomo.model.record import added_rates, record_parts, recorded_quantities
from jels_pyomo.model.roles import COST_OF, Party, mark, with_role
from jels_pyomo.model.watching import ValueReadError, watching
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import added_parts
from jels_pyomo.parts.part import Part
from jels_pyomo.tape.reader import Expression

T = TypeVar("T")
_ALL: tuple[Party | None, ...] = ("buyer", "vendor", None)
_IN_ORDER = ("sets", "scales", "adds")


class PartBlocks:
    """Gives each part of these `parties` its block and its Params.

    The values decide a part's shape, so its Params are `mutable` only in a model of our own.
    """

    def __init__(
        self,
        m: BlockData,
        p: Parameters,
        parties: Container[Party | None] = _ALL,
        mutable: bool = False,
    ) -> None:
        self._m, self._mutable = m, mutable
        self._parts = [part for part in added_parts(p) if part.party in parties]
        self._undeclared = set(self._parts)
        given = {}
        for part in self._parts:
            given[part.name] = {field.symbol: getattr(p, field.name) for field in part.fields}
            values = part.values(given[part.name])
            m.add_component(part.name, b := pyo.Block())
            for field in part.fields:
                _add_value(b, field, getattr(values, field.symbol), mutable)
            b.shape = part.shape(values)
            for symbol, rate in part.acts_like.items():
                added_rates(m)[symbol] = added_rates(m).get(symbol, 0) + rate(b)
        record_parts(m, given)

    def define(self, name: Quantity, formula: Expression) -> Expression:
        """Record the paper's formula with every adjustment, and return that."""
        self._define(name, formula)
        return recorded_quantities(self._m)[name]

    def holding_cost(
        self, party: Party, name: Quantity, formula: Expression, rate: Expression
    ) -> Expression:
        """Define a stock, and return the cost of that part of it which has no term of its own."""
        common, with_terms = self._define(name, formula)
        for b, term, stock in with_terms:
            b.add_component(term, holding := pyo.Expression(expr=rate * stock))
            mark(COST_OF[party], holding)
        return rate * common

    def pose(self) -> None:
        """Once every quantity is defined. Charges each part's terms to those who pay them."""
        for part in self._parts:
            self._declare(part)
            if part.pose:
                self._call(part, part.pose)
            for party, role in COST_OF.items():
                if terms := with_role(self._m.component(part.name), pyo.Expression, role):
                    total = self._m.component(f"{party}_cost")
                    total.set_value(total.expr + sum(terms))

    def _define(
        self, name: Quantity, formula: Expression
    ) -> tuple[Expression, list[tuple[BlockData, str, Expression]]]:
        own = [(a, part) for part in self._parts for a in part.adjusts if a.quantity == name]
        with_terms = []
        for adjustment, part in sorted(own, key=lambda pair: _IN_ORDER.index(pair[0].how)):
            self._declare(part)
            amount = self._call(part, adjustment.formula)
            if amount is None:
                continue
            if adjustment.term:
                with_terms.append((self._m.component(part.name), adjustment.term, amount))
            elif adjustment.how == "adds":
                formula = formula + amount
            else:
                formula = formula * amount if adjustment.how == "scales" else amount
        recorded_quantities(self._m)[name] = formula + sum(stock for *_, stock in with_terms)
        return formula, with_terms

    def _declare(self, part: Part) -> None:
        if part in self._undeclared and part.declare:
            self._undeclared.remove(part)
            self._call(part, part.declare)

    def _call(self, part: Part, hook: Callable[[BlockData, BlockData], T]) -> T:
        """A part that rewrote a formula of the model would erase what another had done to it."""
        m = self._m
        formulas = m.component_data_objects((pyo.Expression, pyo.Constraint), descend_into=False)
        before = [(component, component.expr) for component in formulas]
        b = m.component(part.name)
        answer = _without_reading(m, b, hook) if self._mutable else hook(m, b)
        for component, formula in before:
            if component.expr is not formula:
                raise ValueError(
                    f"the part {part.name} rewrites m.{component.local_name}; it must adjust a "
                    "quantity or add a term of its own instead"
                )
        return answer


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


def _without_reading(m: BlockData, b: BlockData, hook: Callable[[BlockData, BlockData], T]) -> T:
    with watching(m) as watch:
        try:
            answer = hook(m, b)
        except (TypeError, PyomoException) as error:  # A Param was taken for a number.
            raise ValueReadError(f"m.{b.name}") from error
    if watch.touched:
        raise ValueReadError(f"m.{watch.touched[0]}")
    return answer
