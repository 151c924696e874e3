"""The errors that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class JelsError(Exception):
    """The base of InputError, InfeasibleError and SolverError."""


class InputError(JelsError, ValueError):
    """A parameter, argument or file is not valid. The message says which, and the cure."""


class InfeasibleError(JelsError):
    """No policy meets all the constraints."""


class SolverError(JelsError):
    """The solver is missing, failed, or was stopped before it converged.

    After a stop, `incumbent` is the best feasible result so far (status `stopped`) and
    `bound` the solver's proven bound on the objective. Either may be None.
    """

    incumbent: Any = None
    bound: float | None = None


class NoOptimumError(SolverError):
    """The objective keeps improving. `approached` is where it levels off, if it does."""

    approached: float | None = None


class SolverUnavailableError(SolverError):
    """The solver is not installed, so every scenario would fail alike."""


class OptionError(InputError):
    """The solver refused an option, so every scenario would fail alike."""


# The status of a table's row whose solve raised each of these.
ERRORS = {"invalid": InputError, "infeasible": InfeasibleError, "failed": SolverError}


def status_of_error(error: BaseException) -> str:
    return next((status for status, kind in ERRORS.items() if isinstance(error, kind)), "failed")


def raise_all(problems: list[str]) -> None:
    """Raise one InputError that lists every problem, if there are any."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        raise InputError("\n- ".join([f"{len(problems)} problems:", *problems]))


def nearest(word: object, valid: Iterable[str]) -> str:
    """The valid name that is most like `word`."""
    by_lowercase = {name.lower(): name for name in valid}
    return by_lowercase[get_close_matches(str(word).lower(), by_lowercase, n=1, cutoff=0)[0]]


def missing_extra(what: str, extra: str) -> str:
    """One line that says how to install an optional part."""
    return f'{what} is not installed; in the project\'s folder run: pip install ".[{extra}]"'


class Notice(UserWarning):
    """The category of the package's warnings, such as that a column is kept as a label."""
