"""Solve one chunk of a table's rows, in this process or in a worker."""

import signal
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import cloudpickle
import numpy as np

from jels_pyomo.closed_form.columns import from_arrays
from jels_pyomo.errors import JelsError, OptionError, SolverUnavailableError, status_of_error
from jels_pyomo.frames import scenario_at
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.direct import solve_columns
from jels_pyomo.optimise.scenario import solve_scenario
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.progress import hide_progress

# The positions of some rows within their chunk, and result fields for them.
Piece = tuple[Any, dict[str, Any]]

# Enough rows to hide the cost of each NumPy call, and few enough to need little memory.
DIRECT_ROWS = 16_384


def solve_pieces(values: dict[str, np.ndarray], settings: Settings) -> Generator[Piece, None, None]:
    """Yields answers as they come, so that an interrupt loses none."""
    size = len(values["P"])
    if settings.method == "direct":
        for start in range(0, size, DIRECT_ROWS):
            rows = np.arange(start, stop := min(start + DIRECT_ROWS, size))
            p = from_arrays({symbol: column[start:stop] for symbol, column in values.items()})
            yield rows, solve_columns(p, settings.regime, settings.form[1], settings.proof_gap)
        return
    with ChosenSolver(settings) as solver:
        for row in range(size):
            try:
                fields = solve_scenario(scenario_at(values, row), settings.regime, solver).to_dict()
            except (OptionError, SolverUnavailableError):
                raise
            except Exception as error:  # A user's `extend` may raise anything.
                fields = failure(error)
            yield [row], {name: _cell(value) for name, value in fields.items()}


def _cell(value: object) -> object:
    """NumPy would spread a list over several rows."""
    return np.fromiter([value], object) if isinstance(value, list) else value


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


def failure(error: BaseException) -> dict[str, Any]:
    message = str(error) if isinstance(error, JelsError) else f"{type(error).__name__}: {error}"
    return {"status": status_of_error(error), "message": message}


def solve_packed(values: dict[str, np.ndarray], packed_settings: bytes) -> list[Piece]:
    """The task for an executor. The settings come pickled, so that any executor takes a lambda."""
    return list(solve_pieces(values, cloudpickle.loads(packed_settings)))


def prepare_worker() -> None:
    """The parent draws the progress bar and answers Ctrl-C."""
    hide_progress()
    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
