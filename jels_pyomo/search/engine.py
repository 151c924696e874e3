"""Run the kernels as plain Python until there is enough work to pay for Numba.

Both ways give the same answer, so a search may change over between any two calls.
"""

import contextlib
import threading
import time
from collections.abc import Callable

import numpy as np

from jels_pyomo import clock
from jels_pyomo.search.kernels import Array, tasks
from jels_pyomo.search.kernels.tasks import Job

# Seconds of plain Python before the compiled kernels are loaded, if they are in Numba's cache,
# and before they are compiled, if they are not.
_LOAD_AFTER, _COMPILE_AFTER = 0.1, 4.0
NO_NUMBA = "Numba is not installed, so the search ran uncompiled, hundreds of times slower."


class Engine:
    """`lacks_numba` is set once that has been found out."""

    def __init__(self) -> None:
        self.lacks_numba = False
        self._compiled: Callable[..., bool] | None = None
        self._spent, self._next_attempt = 0.0, _LOAD_AFTER
        self._lock = threading.Lock()

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None

    def hurry(self) -> None:
        """Compile before the next call, since much work is coming or time is limited."""
        self._spent = max(self._spent, _COMPILE_AFTER)

    def perform(self, task: int, amount: float, points: Array, job: Job) -> bool:
        arguments = task, amount, points, job
        if self._compiled is None and self._spent >= self._next_attempt:
            with self._lock, clock.paused():
                self._try_numba(arguments)
        if self._compiled is not None:
            return self._compiled(*arguments)
        start = time.process_time()
        with np.errstate(all="ignore"):
            answer = tasks.perform(*arguments)
        self._spent += time.process_time() - start
        return answer

    def _try_numba(self, arguments: tuple[object, ...]) -> None:
        if self._compiled is not None:
            return
        try:
            from jels_pyomo.search.compilation import NotCachedError, compiled

            with contextlib.suppress(NotCachedError):
                self._compiled = compiled(arguments, may_compile=self._spent >= _COMPILE_AFTER)
            self._next_attempt = _COMPILE_AFTER
        except ImportError:
            self.lacks_numba, self._next_attempt = True, np.inf


ENGINE = Engine()
