"""Plausible values of a mean, by the studentised bootstrap, and what a fit makes of them."""

from dataclasses import dataclass, field

import numpy as np

from jels_pyomo.errors import InputError

DRAWS = 1000
CONFIDENCE = 0.95
FEWEST, ENOUGH = 5, 20
# More records are dealt at random into this many groups, whose means spread as theirs do.
_MOST_GROUPS = 500
# A resample of equal values has no spread, and so an infinite t.
_MOST_T = 8


@dataclass
class Findings:
    """By long name, each estimate and its draws. `basis` says what they rest on."""

    basis: str
    estimates: dict[str, tuple[float, np.ndarray]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def require_enough(count: int, things: str) -> list[str]:
    """Returns a note if there are only just enough."""
    if count < FEWEST:
        raise InputError(f"there are too few {things}, {count}; give at least {FEWEST}")
    note = (
        f"{count} {things} are too few to trust the intervals or the checks; give {ENOUGH} or more"
    )
    return [note] if count < ENOUGH else []


class Resamples:
    """One set of resamples serves several means, so that their draws vary together.

    Without `random` there are none, and each mean has no draws.
    """

    def __init__(self, size: int, random: np.random.Generator | None) -> None:
        self._is_empty = random is None
        if random is None:
            return
        self._groups = min(size, _MOST_GROUPS)
        self._group_of = random.permutation(size) % self._groups
        self._picks = random.integers(self._groups, size=(DRAWS, self._groups))

    def means(self, terms: np.ndarray, in_logs: bool = False, least_error: float = 0) -> np.ndarray:
        """Draws of the true mean of the terms. `in_logs` keeps a positive mean positive.

        The standard error is taken to be at least `least_error`.
        """
        if self._is_empty:
            return np.empty(0)
        mean = terms.mean()
        groups = np.bincount(self._group_of, terms - mean) * (self._groups / len(terms))
        picked, spread = groups[self._picks], groups.std(ddof=1)
        if not spread > 1e-12 * abs(mean):
            return np.full(DRAWS, mean)
        shift = picked.mean(axis=1)
        with np.errstate(all="ignore"):
            if in_logs:
                shift = np.log1p(shift / mean) * (mean + shift)
            t = shift / picked.std(axis=1, ddof=1) * np.sqrt(self._groups)
        t = np.nan_to_num(t, nan=-_MOST_T * in_logs).clip(-_MOST_T, _MOST_T)
        errors = t * max(spread / np.sqrt(self._groups), least_error)
        return mean * np.exp(-errors / mean) if in_logs else mean - errors
