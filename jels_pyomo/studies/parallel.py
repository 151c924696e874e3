"""Spread chunks of rows over an executor, and survive the loss of a worker or of them all."""

import contextlib
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait

import cloudpickle
import numpy as np
from loky import ProcessPoolExecutor

from jels_pyomo.errors import InputError, JelsError
from jels_pyomo.inputs.frames import is_shared, taken
from jels_pyomo.optimise.rows import Piece, failure
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.studies import chunks
from jels_pyomo.studies.watch import Watch

Lost = tuple[np.ndarray, BaseException]

_MOST_IN_FLIGHT = 256
# The problems are too small to share among threads; idle ones would only spin.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class ExecutorGoneError(Exception):
    """No more rows will come back. Every row that did has been yielded."""


class Workers(contextlib.AbstractContextManager):
    """The user's executor, which stays theirs, or else `jobs` processes of our own.

    loky starts its processes afresh on every system, and needs no `__main__` guard in a script.
    """

    def __init__(
        self,
        values: dict[str, np.ndarray],
        settings: Settings,
        jobs: int,
        executor: Executor | None,
        patience: float,
    ) -> None:
        self._values, self._jobs, self._executor = values, jobs, executor
        self._own = executor is None
        self._watch = Watch(executor, patience)
        self._pending: dict[Future, np.ndarray] = {}
        try:
            self._packed = cloudpickle.dumps(settings)
        except Exception as error:
            raise InputError(
                f"extend or solver cannot be sent to a worker ({error}); use jobs=1"
            ) from None

    def __exit__(self, *error: object) -> None:
        if self._own:
            self._stop_own_pool()
        if not self._watch.closed:  # Dask would log a traceback for each.
            for future in self._pending:
                future.cancel()

    def solve(self, rows: np.ndarray, most: int) -> Iterator[Piece]:
        """Yields answers, at `most` so many at once, with their rows' numbers in the table."""
        size = max(1, min(most, len(rows) // (4 * max(self._jobs, 2))))
        waiting = [rows[start : start + size] for start in range(0, len(rows), size)]
        lost = yield from self._together(waiting[::-1])
        # A dying worker may take others' chunks with it. Alone and halved, the culprit shows.
        while lost:
            chunk = lost.pop()[0]
            for _, error in (yield from self._together([chunk])):
                if len(chunk) == 1:
                    yield chunk, failure(error)
                else:
                    lost += [(half, error) for half in np.array_split(chunk, 2)]

    def _together(self, waiting: list[np.ndarray]) -> Generator[Piece, None, list[Lost]]:
        lost: list[Lost] = []
        refusal = None
        while self._pending or (waiting and not refusal):
            # After a refusal, the chunks that the executor has already taken may still finish.
            while waiting and not refusal and len(self._pending) < _MOST_IN_FLIGHT:
                refusal = self._submit(waiting.pop())
            # The timeout lets Ctrl-C through on Windows.
            answered = wait(self._pending, 0.2, FIRST_COMPLETED).done
            reason = None if answered or self._own else self._watch.reason_to_give_up(self._pending)
            yield from self._collect(lost)
            if reason:
                raise ExecutorGoneError(reason)
        if refusal:
            raise ExecutorGoneError(refusal)
        return lost

    def _collect(self, lost: list[Lost]) -> Iterator[Piece]:
        # `wait` overlooks a future that was cancelled by a shutdown.
        for future in [future for future in self._pending if future.done()]:
            chunk = self._pending.pop(future)
            error = CancelledError("by the executor") if future.cancelled() else future.exception()
            if isinstance(error, JelsError):
                raise error
            if error is None:
                yield from ((chunk[positions], fields) for positions, fields in future.result())
            else:
                lost.append((chunk, error))
            self._watch.saw_life()

    def _submit(self, chunk: np.ndarray) -> str | None:
        """Returns the reason if the executor refuses. A broken pool of our own is replaced."""
        task = (chunks.solve_packed, _compact(taken(self._values, chunk)), self._packed)
        for _ in range(1 + self._own):
            if self._executor is None:
                self._executor = ProcessPoolExecutor(
                    self._jobs, initializer=chunks.prepare_worker, env=_ONE_THREAD
                )
            try:
                self._pending[self._executor.submit(*task)] = chunk
                return None
            except Exception as error:  # Each kind of executor has its own.
                # Dask's message quotes the whole task.
                refusal = f"the executor takes no more work ({type(error).__name__})"
                if self._own:
                    self._stop_own_pool()
        return refusal

    def _stop_own_pool(self) -> None:
        if isinstance(self._executor, ProcessPoolExecutor):
            self._executor.shutdown(kill_workers=True)
        self._executor = None


def _compact(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Pickling would repeat a shared value for each row. P stays whole, and gives their number."""
    return {k: v[:1] if is_shared(v) and k != "P" else v for k, v in values.items()}
