"""Tell an executor that is slow from one that will never answer.

If the executor is shut down or broken, the rows still running are collected. If a Dask scheduler
goes away, the table ends when the client stops trying to reconnect. If there are no workers, or no
row is marked as running, it ends after `patience` seconds. A row that runs long is waited for.
"""

import time
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor, Future

from jels_pyomo.errors import Notice
from jels_pyomo.inputs.spelling.prose import readable

_SECONDS_BETWEEN_CHECKS = 1
_SECONDS_FOR_A_REPLY = 5


class Watch:
    """Counts how long nothing has worked on our rows. A slow row is no reason to give up."""

    def __init__(self, executor: Executor | None, patience: float) -> None:
        # Dask never marks a future as running, so its scheduler is asked instead.
        is_dask = any(kind.__name__ == "ClientExecutor" for kind in type(executor).__mro__)
        self._client = getattr(executor, "_client", None) if is_dask else None
        self._patience, self._warned = patience, False
        self.saw_life()

    def saw_life(self) -> None:
        self._alive_at = self._checked_at = time.monotonic()

    @property
    def closed(self) -> bool:
        return self._client is not None and self._client.status in ("closing", "closed")

    def reason_to_give_up(self, pending: Iterable[Future]) -> str | None:
        if self.closed:
            return "the Dask client was closed, or lost its scheduler"
        if time.monotonic() - self._checked_at < min(_SECONDS_BETWEEN_CHECKS, self._patience):
            return None
        trouble, self._checked_at = self._trouble(pending), time.monotonic()
        if not trouble:
            self.saw_life()
            return None
        limit = f"{readable(self._patience)} s"
        if not self._warned:
            self._warned = True
            warnings.warn(f"{trouble}; waiting up to {limit} (patience)", Notice, stacklevel=2)
        if self._checked_at - self._alive_at < self._patience:
            return None
        return f"{trouble} after {limit}; a larger patience waits longer"

    def _trouble(self, pending: Iterable[Future]) -> str | None:
        if self._client is None:
            working = any(future.running() or future.done() for future in pending)
            return None if working else "the executor runs none of the rows"
        try:
            workers = self._client.nthreads(callback_timeout=_SECONDS_FOR_A_REPLY)
        except Exception:  # Dask has many ways to say so.
            return "the Dask scheduler does not answer"
        return None if workers else "the Dask cluster has no workers"
