"""Solve these rows: by the closed forms where they apply, and else one at a time on a model."""

from collections.abc import Generator, Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from jels_pyomo.errors import JelsError, OptionError, SolverUnavailableError, status_of_error
from jels_pyomo.inputs.catalogue import STANDING_FIELDS
from jels_pyomo.inputs.choices import VENDOR_LEADS
from jels_pyomo.inputs.columns import from_arrays
from jels_pyomo.inputs.frames import rows_with, taken
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.direct import covers, solve_columns
from jels_pyomo.optimise.preparation import ready
from jels_pyomo.optimise.regimes import Regimes
from jels_pyomo.optimise.reporting.results import Reporter
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.optimise.shared_model import SharedModels, Values
from jels_pyomo.optimise.starting_points import FirstGuess, first_guesses
from jels_pyomo.optimise.subproblem import StoppedError
from jels_pyomo.optimise.today import today_of
from jels_pyomo.parts import ADDED
from jels_pyomo.parts.part import Part

# The positions of some rows among those given, and result fields for them.
Piece = tuple[Any, dict[str, Any]]

# Enough rows to hide the cost of each NumPy call, and few enough to need little memory.
DIRECT_ROWS = 16_384
_ROWS_IN_HAND = 512


def solve_rows(values: dict[str, np.ndarray], settings: Settings) -> Generator[Piece, None, None]:
    """Solve valid rows. Yields answers as they come, so that an interrupt loses none."""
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
                pieces = _one_by_one(taken(values, rows), solver, settings.form[1])
                yield from (([row], fields) for row, fields in zip(rows, pieces, strict=True))


def closed_form_rows(values: dict[str, np.ndarray], settings: Settings) -> np.ndarray:
    """Which rows the direct method solves a column at a time."""
    needs_model = settings.changes_model or settings.outputs
    covered = np.full(len(values["P"]), settings.method == "direct" and not needs_model)
    if covered.any():
        covered &= covers(from_arrays(values), settings.regime, settings.proof_gap)
        for part in ADDED:
            covered &= ~rows_with(part, values)
    return covered


def each_row(values: Mapping[str, np.ndarray]) -> Iterator[tuple[Values, list[Part]]]:
    """Yield each row's values, and the added parts that are on in it."""
    cells = zip(*(column.tolist() for column in values.values()), strict=True)
    is_on = zip(*(rows_with(part, values).tolist() for part in ADDED), strict=True)
    for row, on in zip(cells, is_on, strict=True):
        yield dict(zip(values, row, strict=True)), list(compress(ADDED, on))


def failure(error: BaseException) -> dict[str, Any]:
    message = str(error) if isinstance(error, JelsError) else f"{type(error).__name__}: {error}"
    return {"status": status_of_error(error), "message": message}


class RowSolver:
    """Rows of one structure share a model."""

    def __init__(self, solver: ChosenSolver) -> None:
        self._solver, self._settings = solver, solver.settings
        self._models = SharedModels(solver.settings)
        solver.wants_prices = False

    def solve(self, values: Values, parts: list[Part], guess: FirstGuess) -> dict[str, Any]:
        """The result fields of a valid row that has these parts on."""
        regime = self._settings.regime
        with self._models.for_row(values, parts, self._shares(parts)) as (model, notes):
            self._solver.start_clock()
            # On a model of its own, `extend` may have set the row's Params.
            is_shared = model.statements is not None
            with (
                ready(model),
                Regimes(model, self._solver, guess if is_shared else None) as regimes,
            ):
                today = today_of(model, self._solver, guess if is_shared else None)
                reporter = Reporter(model, regime, self._settings, today)
                try:
                    fields = reporter.row(*regimes.decide(regime))
                except StoppedError as stop:
                    raise reporter.stopped(stop) from None
        return fields | {"message": " ".join([*notes, fields["message"]])}

    def _shares(self, parts: list[Part]) -> bool:
        """By default, `extend` sees each row's own model. The paper's model is reused anyway."""
        settings = self._settings
        if settings.method == "search" and settings.regime != VENDOR_LEADS:
            return (bool(parts) or settings.model is not None) and not settings.change
        return settings.method == "direct"


def _one_by_one(
    values: dict[str, np.ndarray], solver: RowSolver, moments: str
) -> Iterator[dict[str, Any]]:
    guesses = first_guesses(from_arrays(values), moments)
    for (row, parts), guess in zip(each_row(values), guesses, strict=True):
        try:
            fields = solver.solve(row, parts, guess)
        except (OptionError, SolverUnavailableError):
            raise
        except Exception as error:  # A user's `extend` may raise anything.
            fields = failure(error)
        yield {name: _cell(value) for name, value in fields.items()}


def _cell(value: object) -> object:
    """A list as one cell, since NumPy would spread it over several rows."""
    return np.fromiter([value], object) if isinstance(value, list) else value
