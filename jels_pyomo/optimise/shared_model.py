"""One model for all the rows of a table that have the same structure."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from pyomo.core.base.block import BlockData
from pyomo.core.base.param import ParamData

from jels_pyomo.errors import JelsError
from jels_pyomo.inputs.catalogue import STANDING_FIELDS
from jels_pyomo.inputs.fields import Field, Value
from jels_pyomo.model import costs, params
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.changes import Changes, Fingerprint, bounds_with_params
from jels_pyomo.model.watching import ValueReadError, watching
from jels_pyomo.optimise.building import built
from jels_pyomo.optimise.preparation import (
    ONE_AT_A_TIME,
    PreparedModel,
    changes_since,
    check_fixed_values,
    prepared,
)
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts.part import Part
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.variables import restore

# Every parameter by its symbol, and NaN for one that is not given.
Values = Mapping[str, Value]
_MOST_MODELS = 64
_DEFAULTS = {field.symbol: field.default for field in STANDING_FIELDS}


class SharedModels:
    """Keeps a model for each structure, or else the notes for rows that cannot share one."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._models: dict[Hashable, SharedModel | list[str]] = {}

    @contextmanager
    def for_row(
        self, values: Values, parts: list[Part], share: bool = True
    ) -> Iterator[tuple[PreparedModel, list[str]]]:
        """The model of a valid row that has these parts on, and any notes for its message."""
        with ONE_AT_A_TIME:
            key = structure_of(values, parts) if share else None
            shared = self._models.pop(key) if key in self._models else self._new(values, share)
            if len(self._models) == _MOST_MODELS:
                del self._models[next(iter(self._models))]
            # It goes back only after an orderly end; an interrupt may leave it half changed.
            try:
                if isinstance(shared, SharedModel):
                    yield shared.for_row(values), []
                else:
                    with prepared(scenario_of(values), self._settings) as model:
                        yield model, shared
            except JelsError:
                self._models[key] = shared
                raise
            self._models[key] = shared

    def _new(self, values: Values, share: bool) -> "SharedModel | list[str]":
        try:
            return SharedModel(scenario_of(values), self._settings) if share else []
        except ValueReadError as error:
            return [messages.row_by_row(error.what)] if error.by_extend else []


def scenario_of(values: Values) -> Parameters:
    return Parameters(**{symbol: value for symbol, value in values.items() if value == value})


def structure_of(values: Values, parts: list[Part]) -> Hashable:
    """Equal for two valid rows, with these parts on, whose models differ only in their numbers."""
    shapes = []
    for part in parts:
        own = part.values(values)
        outline = tuple(_outline(getattr(own, field.symbol)) for field in part.fields)
        shapes.append((part.name, outline, part.shape(own)))
    budget = values["investment_budget"]
    lowers_setup = costs.can_invest(values["S"], values["setup_efficiency"], budget != 0)
    return values["D"] != values["D"], values["P"] == math.inf, lowers_setup, tuple(shapes)


def _outline(value: Value | None) -> Hashable:
    """What of a value shapes the model: a word, a list's length, or that a number is given."""
    if isinstance(value, tuple):
        return len(value)
    return value if isinstance(value, str) else value is not None


class SharedModel:
    """Built for the first row, with every number a mutable Param.

    Raises ValueReadError if a part or `extend` reads a number, which the next row would change.
    """

    def __init__(self, p: Parameters, settings: Settings) -> None:
        m = self._m = built(p, *settings.form, mutable=True)
        changes = Changes(parts=frozenset(blocks_of(m)))
        if settings.extend:
            changes = _extended(m, settings.extend)
        self._model = PreparedModel(m, p, changes, statements={})
        fields = params.fields_of(p.demand is None)
        self._setters = [(f.symbol, m.component(f.symbol).set_value) for f in fields]
        for part, b in blocks_of(m).items():
            self._setters += [(f.symbol, partial(_set_own, b, f)) for f in part.fields]
        self._values: dict[str, Value | None] = {}
        self._variables = variables_of(m)
        self._starts = [variable.value for variable in self._variables]
        self._has_fixed = any(variable.fixed for variable in self._variables)

    def for_row(self, values: Values) -> PreparedModel:
        """The model with this row's values. Nothing is left of the row before."""
        for symbol, set_value in self._setters:
            value = values[symbol] if values[symbol] == values[symbol] else _DEFAULTS.get(symbol)
            if symbol not in self._values or value != self._values[symbol]:
                set_value(value)
                self._values[symbol] = value
        restore(self._variables, self._starts)
        if self._has_fixed:
            check_fixed_values(self._m, [self._m.n])
        return self._model


def _extended(m: BlockData, extend: Callable[[BlockData], object]) -> Changes:
    before, old_bounds = Fingerprint(m), bounds_with_params(m)
    with watching(m) as watch:
        try:
            extend(m)
        except Exception as error:  # As from math.sqrt of a Param. Each row shows a real fault.
            raise ValueReadError("a number", by_extend=True) from error
    if watch.touched:
        raise ValueReadError(f"m.{watch.touched[0]}", by_extend=True)
    changes = changes_since(before, m, params.current_parameters(m))
    # Whether a new bound is wider than the old one may differ from row to row.
    new_bounds = bounds_with_params(m)
    rewritten = {name for name, old in old_bounds.items() if new_bounds[name] != old}
    return replace(changes, reshaped=changes.reshaped | rewritten)


def _set_own(b: BlockData, field: Field, value: Value | None) -> None:
    held = getattr(b, field.symbol, None)
    if isinstance(held, ParamData):
        held.set_value(field.default if value is None else value)
    elif isinstance(held, tuple) and isinstance(value, tuple):
        for pair, numbers in zip(held, value, strict=True):
            for param, number in zip(pair, numbers, strict=True):
                param.set_value(number)
