"""Solve one chunk of a table's rows, in this process or in a worker."""

import signal
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import compress
from typing import Any

import cloudpickle
import numpy as np

from jels_pyomo.errors import JelsError, OptionError, SolverUnavailableError, status_of_error
from jels_pyomo.inputs.catalogue import STANDING_FIELDS
from jels_pyomo.inputs.columns import from_arrays
from jels_pyomo.inputs.frames import rows_with, taken
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.direct import covers, solve_columns
from jels_pyomo.optimise.rows import RowSolver
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.optimise.starting_points import first_guesses
from jels_pyomo.parts import ADDED
from jels_pyomo.progress import hide_progress

# The positions of some rows within their chunk, and result fields for them.
Piece = tuple[Any, dict[str, Any]]

# Enough rows to hide the cost of each NumPy call, and few enough to need little memory.
DIRECT_ROWS = 16_384
# The most that a worker gets at once: of other rows of the direct method, and of any other method.
SEARCHED_ROWS, SOLVED_ROWS = 256, 16
_ROWS_IN_HAND = 512


def solve_pieces(values: dict[str, np.ndarray], settings: Settings) -> Generator[Piece, None, None]:
    """Yields answers as they come, so that an interrupt loses none."""
    by_closed_forms = closed_form_rows(values, settings)
    plain = np.flatnonzero(by_closed_forms)
    for start in range(0, len(plain), DIRECT_ROWS):
        rows = plain[start : start + DIRECT_ROWS]
        p = from_arrays(taken(values, rows, STANDING_FIELDS))
        yield rows, solve_columns(p, settings.regime, settings.form[1], settings.proof_gap)
    others = np.flatnonzero(~by_closed_forms)
    if len(others):
        with ChosenSolver(settings) as chosen:
            solver = RowSolver(chosen)
            for rows in np.array_split(others, 1 + len(others) // _ROWS_IN_HAND):
                pieces = _one_by_one(taken(values, rows), solver, settings)
                yield from (([row], fields) for row, fields in zip(rows, pieces, strict=True))


def closed_form_rows(values: dict[str, np.ndarray], settings: Settings) -> np.ndarray:
    """Which rows the direct method solves a column at a time."""
    covered = np.full(len(values["P"]), settings.method == "direct" and not settings.extend)
    if covered.any():
        covered &= covers(from_arrays(values), settings.regime, settings.proof_gap)
        for part in ADDED:
            covered &= ~rows_with(part, values)
    return covered


def _one_by_one(
    values: dict[str, np.ndarray], solver: RowSolver, settings: Settings
) -> Iterator[dict[str, Any]]:
    cells = zip(*(column.tolist() for column in values.values()), strict=True)
    is_on = zip(*(rows_with(part, values).tolist() for part in ADDED), strict=True)
    ahead = first_guesses(from_arrays(values), settings.form[1])
    for row, on, guess in zip(cells, is_on, ahead, strict=True):
        try:
            scenario = dict(zip(values, row, strict=True))
            fields = solver.solve(scenario, list(compress(ADDED, on)), guess)
        except (OptionError, SolverUnavailableError):
            raise
        except Exception as error:  # A user's `extend` may raise anything.
            fields = failure(error)
        yield {name: _cell(value) for name, value in fields.items()}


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
    size = len(values["P"])
    values = {symbol: np.broadcast_to(column, size) for symbol, column in values.items()}
    return list(solve_pieces(values, cloudpickle.loads(packed_settings)))


def prepare_worker() -> None:
    """The parent draws the progress bar and answers Ctrl-C."""
    hide_progress()
    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
