"""Find out whether Python code reads a model's numbers, or only builds expressions from them."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from numbers import Real

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData

from jels_pyomo.tape.private_names import VALUE_SLOT

# By the id of a Param: where its reads are recorded.
_seen: dict[int, list[tuple[ComponentData, object]]] = {}
_watches: list["Accesses"] = []


class ValueReadError(Exception):
    """Python code read a number, so the model that it made serves only one scenario."""

    def __init__(self, what: str, by_extend: bool = False) -> None:
        self.what, self.by_extend = what, by_extend


@dataclass
class Accesses:
    """`touched` names the Params that were read or set, and the variables that were read."""

    touched: list[str] = field(default_factory=list)
    given_a_value: set[int] = field(default_factory=set)


@contextmanager
def watching(m: BlockData, params: Iterable[pyo.Param] | None = None) -> Iterator[Accesses]:
    """Any way to a number counts: `pyo.value`, `.value`, a bound, or fixing a variable as it is.

    It watches the variables, and these `params` or else all.
    """
    params = [
        p for p in (m.component_objects(pyo.Param) if params is None else params) if p.mutable
    ]
    variables = [v for v in m.component_data_objects(pyo.Var) if not v.fixed]
    watched = [*(data for param in params for data in param.values()), *variables]
    kinds = [data.__class__ for data in watched]
    _watches.append(watch := Accesses())
    try:
        for data, kind in zip(watched, kinds, strict=True):
            data.__class__ = _watched(kind)
        yield watch
    finally:
        _watches.pop()
        for data, kind in zip(watched, kinds, strict=True):
            data.__class__ = kind
    watch.touched += [v.name for v in variables if v.fixed and id(v) not in watch.given_a_value]


@contextmanager
def reads_of(param: ComponentData, seen: list[tuple[ComponentData, object]]) -> Iterator[None]:
    """Add the Param and its value to `seen` each time that Python code reads it."""
    kind = param.__class__
    _seen[id(param)] = seen
    param.__class__ = _recorded(kind)
    try:
        yield
    finally:
        param.__class__ = kind
        del _seen[id(param)]


@cache
def _recorded(kind: type) -> type:
    slot = getattr(kind, VALUE_SLOT)

    def read(data: ComponentData) -> object:
        value = slot.__get__(data)
        # Setting a Param reads its old value, only to put that back if the new one is refused.
        if not (sys._getframe(1).f_code.co_name == "set_value" or _is_checking_a_start()):
            _seen[id(data)].append((data, value))
        return value

    members = {"__slots__": (), VALUE_SLOT: property(read, slot.__set__)}
    return type(kind)(kind.__name__, (kind,), members)


@cache
def _watched(kind: type) -> type:
    slot = getattr(kind, VALUE_SLOT)

    def read(data: ComponentData) -> object:
        if _watches and not _is_checking_a_start() and id(data) not in _watches[-1].given_a_value:
            _watches[-1].touched.append(data.name)
        return slot.__get__(data)

    def write(data: ComponentData, value: object) -> None:
        if _watches and isinstance(data, VarData):
            _watches[-1].given_a_value.add(id(data))
        elif _watches:
            _watches[-1].touched.append(data.name)
        slot.__set__(data, value)

    return type(kind)(kind.__name__, (kind,), {"__slots__": (), VALUE_SLOT: property(read, write)})


def _is_checking_a_start() -> bool:
    """Pyomo compares a variable's new value with its bounds, but only to warn."""
    frame = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pyomo."):
        if frame.f_code is VarData.set_value.__code__:
            # Until the new value is a number, it is that value which is being worked out.
            return isinstance(frame.f_locals.get("val"), Real)
        frame = frame.f_back
    return False
