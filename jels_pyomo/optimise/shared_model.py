"""One model for all the rows of a table that have the same structure."""

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.param import ParamData

from jels_pyomo.errors import JelsError
from jels_pyomo.inputs.catalogue import STANDING_FIELDS
from jels_pyomo.inputs.fields import Field, Value
from jels_pyomo.inputs.frames import OWN
from jels_pyomo.model import costs, params
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.changes import Changes, Fingerprint, bounds_with_params
from jels_pyomo.model.formulations import formulate
from jels_pyomo.model.own import apply_changes, own_parameters, set_own, unknown_own_parameter
from jels_pyomo.model.watching import ValueReadError, watching
from jels_pyomo.optimise.preparation import (
    ONE_AT_A_TIME,
    PreparedModel,
    changes_since,
    check_fixed_values,
    inspected,
    prepared,
    unchanged_model,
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
                    settings = replace(
                        self._settings, values=self._settings.own_values | own_in(values)
                    )
                    with prepared(scenario_of(values), settings) as model:
                        yield model, shared
            except JelsError:
                self._models[key] = shared
                raise
            self._models[key] = shared

    def _new(self, values: Values, share: bool) -> "SharedModel | list[str]":
        try:
            return SharedModel(values, self._settings) if share else []
        except ValueReadError as error:
            return [messages.row_by_row(error.what)] if error.by_extend else []


def scenario_of(values: Values) -> Parameters:
    return Parameters(**{k: v for k, v in values.items() if v == v and not k.startswith(OWN)})


def own_in(values: Values) -> dict[str, Any]:
    """The own parameters that the row gives."""
    return {k.removeprefix(OWN): v for k, v in values.items() if k.startswith(OWN) and v == v}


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

    def __init__(self, values: Values, settings: Settings) -> None:
        p = scenario_of(values)
        m = self._m = unchanged_model(p, settings, mutable=True)
        varied = [key.removeprefix(OWN) for key in values if key.startswith(OWN)]
        changes = Changes(parts=frozenset(blocks_of(m)))
        if settings.changes_model:
            changes = _extended(m, settings, varied)
        settings.check_names(m)
        self._model = PreparedModel(m, p, changes, statements={})
        self._setters = [(f.symbol, m.component(f.symbol).set_value) for f in params.fields_for(p)]
        # The parts of a built model have no Params to set, and no row may change them.
        for part, b in blocks_of(m).items() if settings.model is None else ():
            self._setters += [(f.symbol, partial(_set_in_part, b, f)) for f in part.fields]
        self._defaults, own = dict(_DEFAULTS), own_parameters(m) if varied else {}
        for name in varied:
            if name not in own:
                raise unknown_own_parameter(m, name)
            self._setters.append((OWN + name, partial(set_own, own[name])))
            self._defaults[OWN + name] = own[name](exception=False)
        self._values: dict[str, Value | None] = {}
        self._variables = variables_of(m)
        self._starts = [variable.value for variable in self._variables]
        self._has_fixed = any(variable.fixed for variable in self._variables)

    def for_row(self, values: Values) -> PreparedModel:
        """The model with this row's values. Nothing is left of the row before."""
        for symbol, set_value in self._setters:
            value = (
                values[symbol] if values[symbol] == values[symbol] else self._defaults.get(symbol)
            )
            if symbol not in self._values or value != self._values[symbol]:
                set_value(value)
                self._values[symbol] = value
        restore(self._variables, self._starts)
        if self._has_fixed:
            check_fixed_values(self._m, [self._m.n])
        return self._model


def _extended(m: BlockData, settings: Settings, varied: list[str]) -> Changes:
    """Apply `extend`, which must read no number that differs from row to row."""
    fresh = m if settings.model is None else formulate(params.current_parameters(m), *settings.form)
    before, old_bounds, own = Fingerprint(fresh), bounds_with_params(fresh), own_parameters(m)
    with watching(m, [p for p in m.component_objects(pyo.Param) if p.name not in own]) as watch:
        try:
            read = apply_changes(m, settings.change, settings.own_values)
        except Exception as error:  # As from math.sqrt of a Param. Each row shows a real fault.
            raise ValueReadError("a number", by_extend=True) from error
    if touched := [*watch.touched, *read.intersection(varied)]:
        raise ValueReadError(f"m.{touched[0]}", by_extend=True)
    if unset := [name for name in varied if _has_no_value(m, name)]:
        raise ValueReadError(f"m.{unset[0]}")
    if settings.model is None:
        changes = changes_since(before, m, params.current_parameters(m))
    else:
        changes = inspected(m).changes
    # Whether a new bound is wider than the old one may differ from row to row.
    new_bounds = bounds_with_params(m)
    rewritten = {name for name, old in old_bounds.items() if new_bounds.get(name) != old}
    return replace(changes, reshaped=changes.reshaped | rewritten)


def _has_no_value(m: BlockData, name: str) -> bool:
    """Whether only the rows give this own parameter a value."""
    param = own_parameters(m).get(name)
    return param is not None and param(exception=False) is None


def _set_in_part(b: BlockData, field: Field, value: Value | None) -> None:
    held = getattr(b, field.symbol, None)
    if isinstance(held, ParamData):
        held.set_value(field.default if value is None else value)
    elif isinstance(held, tuple) and isinstance(value, tuple):
        for pair, numbers in zip(held, value, strict=True):
            for param, number in zip(pair, numbers, strict=True):
                param.set_value(number)
