"""Compile the kernels with Numba, or load them from its cache. Only the engine imports this."""

import contextlib
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event

from jels_pyomo.search import linking, references
from jels_pyomo.search.kernels import KERNELS, tasks
from jels_pyomo.search.references import by_reference
from jels_pyomo.tape import values

COMPILING = "jels: compiling the global search. This takes under a minute, and happens once."


class NotCachedError(Exception):
    """The kernels would have to be compiled."""


class _OnCompiling(event.Listener):
    """Numba calls it only after a miss in its cache."""

    def __init__(self, entry: Callable[..., bool], may_compile: bool) -> None:
        self._entry, self._may_compile = entry, may_compile

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is not self._entry:
            return
        if not self._may_compile:
            raise NotCachedError
        if sys.stderr:
            print(COMPILING, file=sys.stderr, flush=True)
        linking.register(KERNELS)

    def on_end(self, ended: event.Event) -> None:
        pass


def compiled(arguments: tuple[object, ...], may_compile: bool) -> Callable[..., bool]:
    """`tasks.perform`, for arguments of the same types as these."""
    if numba.config.DISABLE_JIT:
        raise ImportError("NUMBA_DISABLE_JIT is set")
    try:
        entry = numba.njit(cache=True, **linking.OPTIONS)(_entry())
    except RuntimeError:  # There is no folder that it can write.
        entry = numba.njit(**linking.OPTIONS)(_entry())
    with contextlib.ExitStack() as stack:
        if may_compile and entry.stats.cache_path:
            # Of several processes that start at once, one compiles and the others then load.
            with contextlib.suppress(OSError):
                stack.enter_context(FileLock(Path(entry.stats.cache_path, "compiling.lock")))
        listener = _OnCompiling(entry, may_compile)
        stack.enter_context(event.install_listener("numba:compile", listener))
        # The types never differ, so calls can skip the dispatcher's look at each array.
        return entry.compile(tuple(map(numba.typeof, arguments)))


def _entry() -> Callable[..., bool]:
    """Numba's cache misses a change in another file, so the function is named for them all.

    Each version thus has its own index, and never loads one that names a module since renamed.
    """
    sources = sorted(Path(inspect.getfile(tasks)).parent.glob("*.py"))
    sources += [Path(inspect.getfile(module)) for module in (linking, references, values)]
    checksum = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()

    def perform(task: int, amount: float, points: Any, job: Any) -> bool:
        return tasks.perform(task, amount, by_reference(points), by_reference(job))

    perform.__qualname__ = f"perform_{checksum[:16]}"
    return perform
