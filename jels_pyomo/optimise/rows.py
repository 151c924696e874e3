"""Solve a table's rows one at a time, on a shared model where their structure allows it."""

from collections.abc import Hashable
from typing import Any

from jels_pyomo.errors import JelsError
from jels_pyomo.inputs.choices import VENDOR_LEADS
from jels_pyomo.model.watching import ValueReadError
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME, PreparedModel, prepared, ready
from jels_pyomo.optimise.regimes import Regimes
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.reporting.results import Reporter
from jels_pyomo.optimise.shared_model import SharedModel, Values, structure_of
from jels_pyomo.optimise.starting_points import FirstGuess
from jels_pyomo.optimise.subproblem import StoppedError
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts.part import Part

_MOST_MODELS = 64


class RowSolver:
    """Keeps a model for each structure, or else the notes for rows that cannot share one."""

    def __init__(self, solver: ChosenSolver) -> None:
        self._solver, self._settings = solver, solver.settings
        self._models: dict[Hashable, SharedModel | list[str]] = {}
        solver.wants_prices = False

    def solve(self, values: Values, parts: list[Part], guess: FirstGuess) -> dict[str, Any]:
        """The result fields of a valid row that has these parts on."""
        if not self._shares(parts):
            return self._alone(values, [])
        with ONE_AT_A_TIME:
            key = structure_of(values, parts)
            shared = self._models.pop(key) if key in self._models else self._new_model(values)
            if len(self._models) == _MOST_MODELS:
                del self._models[next(iter(self._models))]
            if isinstance(shared, list):
                self._models[key] = shared
                return self._alone(values, shared)
            # It goes back only after an orderly end; an interrupt may leave it half changed.
            try:
                self._solver.start_clock()
                with ready(model := shared.for_row(values)):
                    fields = self._on(model, guess)
            except JelsError:
                self._models[key] = shared
                raise
            self._models[key] = shared
            return fields

    def _shares(self, parts: list[Part]) -> bool:
        """By default, `extend` sees each row's own model. The paper's model is reused anyway."""
        settings = self._settings
        if settings.method == "search" and settings.regime != VENDOR_LEADS:
            return bool(parts) and not settings.extend
        return settings.method == "direct"

    def _new_model(self, values: Values) -> SharedModel | list[str]:
        try:
            return SharedModel(_scenario(values), self._settings)
        except ValueReadError as error:
            return [messages.row_by_row(error.what)] if error.by_extend else []

    def _alone(self, values: Values, notes: list[str]) -> dict[str, Any]:
        self._solver.start_clock()
        with prepared(_scenario(values), self._settings) as model:
            fields = self._on(model, None)
        return fields | {"message": " ".join([*notes, fields["message"]])}

    def _on(self, model: PreparedModel, guess: FirstGuess | None) -> dict[str, Any]:
        with Regimes(model, self._solver, guess) as regimes:
            reporter = Reporter(model, self._settings.regime, self._settings)
            try:
                return reporter.row(*regimes.decide(self._settings.regime))
            except StoppedError as stop:
                raise reporter.stopped(stop) from None


def _scenario(values: Values) -> Parameters:
    return Parameters(**{symbol: value for symbol, value in values.items() if value == value})
