"""What a process needs in order to solve chunks of a table."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

import cloudpickle
import numpy as np

from jels_pyomo.optimise.rows import DIRECT_ROWS, Piece, solve_rows
from jels_pyomo.progress import hide_progress

# The most that a worker gets at once: of other rows of the direct method, and of any other method.
SEARCHED_ROWS, SOLVED_ROWS = 256, 16


def keep_freed_memory() -> None:
    """glibc keeps freed memory up to twice the largest block freed so far, of 32 MB at most.

    Beyond that it returns NumPy's temporaries to the system, and faulting them in again takes a
    fifth of the direct method's time. This block is never touched, so it costs nothing elsewhere.
    The change lasts as long as the process, so it is only for processes of our own.
    """
    np.empty(30_000_000, np.uint8)


@contextmanager
def freed_memory_kept(rows: int) -> Iterator[None]:
    """The same for a user's process, and only while the direct method solves these rows.

    glibc returns memory only from the top of its heap. So this grows the heap, in blocks too
    small to be mapped apart, and holds on to the last. No setting is changed.
    """
    blocks = [np.empty(120_000, np.uint8) for _ in range(min(rows, DIRECT_ROWS) // 15)]
    del blocks[:-1]
    yield


def solve_packed(values: dict[str, np.ndarray], packed_settings: bytes) -> list[Piece]:
    """The task for an executor. The settings come pickled, so that any executor takes a lambda."""
    size = len(values["P"])
    values = {symbol: np.broadcast_to(column, size) for symbol, column in values.items()}
    return list(solve_rows(values, cloudpickle.loads(packed_settings)))


def prepare_worker() -> None:
    """The parent draws the progress bar and answers Ctrl-C."""
    hide_progress()
    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
