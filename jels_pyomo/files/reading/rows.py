"""The rows of a table that are no scenarios: notes, totals and repeated headers."""

import re
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.files.reading.column import line_text, text_of
from jels_pyomo.files.reading.grid import is_blank
from jels_pyomo.files.reading.layout import Layout
from jels_pyomo.files.reading.place import Names
from jels_pyomo.inputs.frames import NOT_FITTED
from jels_pyomo.inputs.spelling.cells import is_value
from jels_pyomo.inputs.spelling.synonyms import SUMS

EMPTY = "empty"
_STATISTICS: dict[str, Callable[..., np.ndarray]] = {
    "averages?|avg|mean|mittelwert": np.nanmean,
    "median": np.nanmedian,
    "min|minimum": np.nanmin,
    "max|maximum": np.nanmax,
}
_SUMMARY = re.compile(rf"(?i)\b(?:{SUMS}|{'|'.join(_STATISTICS)})\b")
_NOTE = re.compile(
    r"(?i)```|~~~|[-=:+_ ]{3,}$|[*†©]|# |(?:sources?|notes?|nb|remarks?|comments?|quelle)\s*:"
)
_LAST_NOTE = re.compile(
    r"(?i)(?:prepared|generated|exported|printed|page \d|end of|confidential)\b|.*:|.*\.$|\("
    r"|(?:\S+ ){3}"
)
# A total is often shown, and so saved, with fewer digits than its terms.
_ROUNDED = 2e-3
# A summary among the last few rows may cover them all, and an earlier one this many.
_FOOT, _BLOCK = 10, 1000
BARE = "no values, so solved with those of the base"


class Verdict(NamedTuple):
    """A row is `kept` with a remark, or else left out for this reason."""

    why: str
    kept: bool = False


class RowSorter:
    """`numbers` has each parameter's column, with NaN for a cell that holds no number."""

    def __init__(
        self, layout: Layout, numbers: Mapping[int, np.ndarray], has_value: np.ndarray, names: Names
    ) -> None:
        self._layout, self._has_value, self._names = layout, has_value, names
        self._cells = {j: c.cells for j, c in enumerate(layout.columns) if not c.is_shared}
        self._numbers = {j: numbers[j] for j in numbers if j in self._cells}
        self._labels = [j for j, c in self._cells.items() if j not in numbers and c.dtype == object]
        self._last = int(np.flatnonzero(has_value).max(initial=-1))
        doubt = f"{names.vocabulary.verb}, but may sum up the other rows; if so, delete it"
        self._may_be_a_sum = Verdict(doubt, kept=True)

    def verdicts(self) -> dict[int, Verdict]:
        """What each row is, such as a note or a total. Ordinary rows are left out."""
        found = {i: self._without_values(i) for i in np.flatnonzero(~self._has_value).tolist()}
        is_data = self._has_value.copy()
        for i in self._suspects():
            found[i] = verdict = self._with_values(i, is_data)
            is_data[i] = verdict is None or verdict.kept
        return {i: verdict for i, verdict in sorted(found.items()) if verdict}

    def _without_values(self, i: int) -> Verdict | None:
        """Text such as n/a is a fault in a scenario, which keeps its row."""
        filled = {j: text_of(c[i]) for j, c in self._cells.items() if not is_blank(c[i])}
        texts = list(dict.fromkeys(filled.values()))
        in_parameters = [text for j, text in filled.items() if j in self._numbers]
        if not texts:
            return Verdict(EMPTY)
        if self._is_a_header(i, filled):
            return Verdict("the header again")
        if _NOTE.match(texts[0]):
            return Verdict("a note")
        if self._is_plain_summary(texts[0]) and (i > self._last or in_parameters):
            return Verdict("a total")
        if i > self._last >= 0:
            is_odd = _LAST_NOTE.match(texts[0]) and not _LAST_NOTE.match(self._label(self._last))
            if self._has_gap(self._last, i) or (len(texts) == 1 and is_odd):
                return Verdict("a note")
        is_prose = [" " in text and not text.startswith(("=", "#")) for text in in_parameters]
        if self._layout.is_turned and any(is_prose):
            return Verdict("a description")
        is_unfitted = any(self._layout.columns[j].header == NOT_FITTED for j in filled)
        return None if in_parameters or is_unfitted else Verdict(BARE, kept=True)

    def _is_a_header(self, i: int, filled: Mapping[int, str]) -> bool:
        """Rows under another header would be misread, so that is an error."""
        named = {j: text for j, text in filled.items() if self._names.meaning(text).field}
        if named and all(text == self._layout.columns[j].header for j, text in named.items()):
            return True
        heads = [j for j in named if any(map(is_value, self._cells[j][i + 1 : i + 3]))]
        if len(heads) > 1 or any(j in self._numbers for j in heads):
            raise InputError(
                f"{self._layout.name_line(i)} begins a second table, with {named[heads[0]]!r}; "
                "keep one, and put a value for all its rows above it, as in 'Setup cost:,400'"
            )
        return False

    def _suspects(self) -> list[int]:
        """The last row, and those whose label has a word such as total."""
        lines = {self._last}
        for j in self._labels:
            cells = self._cells[j].tolist()
            texts = [cell for cell in cells if isinstance(cell, str)]
            if _SUMMARY.search("\n".join(texts)):
                lines |= {
                    i for i, c in enumerate(cells) if isinstance(c, str) and _SUMMARY.search(c)
                }
        return sorted(i for i in lines if i >= 0 and self._has_value[i])

    def _with_values(self, i: int, is_data: np.ndarray) -> Verdict | None:
        """A product may be named Total Care, and a scenario Average, so the numbers decide."""
        label = self._summary_label(i) or self._label(i)
        is_sum = re.search(rf"(?i)\b{SUMS}\b", label)
        if not is_sum and i < self._last and not self._summary_label(i + 1):
            return None
        row = np.array([column[i] for column in self._numbers.values()])
        start = 0 if i >= self._last - _FOOT else max(i - _BLOCK, 0)
        above = np.array([c[start:i][is_data[start:i]] for c in self._numbers.values()]).T
        is_sparse = np.isnan(row).sum() > np.isnan(above).sum(axis=1).max(initial=-1) >= 0
        if not _SUMMARY.search(label):
            is_note = is_sparse and (label.endswith(":") or _NOTE.match(label))
            return Verdict("a note") if is_note else self._unmarked(i, row, above, is_sparse)
        is_plain = self._is_plain_summary(label)
        if is_sum:
            fits = _sums_up(row, above)
            if is_plain or fits[1:].any():
                return Verdict("a total")
            return self._may_be_a_sum if fits.any() else None
        if _is_a_statistic(row, above, label) or (is_plain and is_sparse):
            return Verdict("a statistic of the other rows")
        return self._may_be_a_sum if is_plain else None

    def _unmarked(
        self, i: int, row: np.ndarray, above: np.ndarray, is_sparse: bool
    ) -> Verdict | None:
        """A total may have no label, or a foreign one. But 1000, 2000, 3000 may be a sweep."""
        if len(above) < 2 or not _sums_up(row, above)[-1]:
            return None
        is_no_accident = len(above) > 2 and (is_sparse or (~np.isnan(row)).sum() > 1)
        stands_out = not self._label(i) and (self._has_gap(i - 1, i) or self._label(i - 1))
        if is_no_accident or stands_out:
            return Verdict("the sum of the rows above")
        return self._may_be_a_sum if is_sparse or not self._label(i) else None

    def _label(self, i: int) -> str:
        return line_text([self._cells[j][i] for j in self._labels])

    def _summary_label(self, i: int) -> str:
        texts = (text_of(self._cells[j][i]) for j in self._labels)
        return next(filter(_SUMMARY.search, texts), "")

    def _is_plain_summary(self, label: str) -> bool:
        """Such as Total, or Average demand."""
        rest = _SUMMARY.sub("", label).strip(" :()*")
        is_parameter = len(rest) > 1 and self._names.meaning(rest).is_known
        return bool(_SUMMARY.search(label)) and (not rest or is_parameter)

    def _has_gap(self, first: int, last: int) -> bool:
        """Whether there is an empty row between them, in a table that has few."""
        numbers = self._layout.numbers
        is_dense = numbers[first] - numbers[0] <= 1.5 * first
        return bool(is_dense and numbers[last] - numbers[first] > last - first)


def _sums_up(row: np.ndarray, above: np.ndarray) -> np.ndarray:
    """For the last 1, 2, ... rows above: whether the row has their sums, and perhaps some means."""
    given = ~np.isnan(row)
    row, above = row[given], above[::-1, given]
    with np.errstate(all="ignore"):
        sums = np.nancumsum(above, axis=0)
        means = sums / np.cumsum(~np.isnan(above), axis=0)
        is_sum, is_mean = (np.isclose(each, row, _ROUNDED, 0) for each in (sums, means))
    # A value that merely repeats the only one in its column is no evidence.
    has_terms = np.cumsum(above > 0, axis=0) >= np.minimum(np.arange(1, len(above) + 1), 2)[:, None]
    return (is_sum | is_mean).all(axis=1) & (is_sum & has_terms & np.isfinite(row)).any(axis=1)


def _is_a_statistic(row: np.ndarray, above: np.ndarray, label: str) -> bool:
    given = ~np.isnan(row)
    with warnings.catch_warnings(action="ignore"):
        return len(above) > 1 and any(
            re.search(rf"(?i)\b(?:{words})\b", label)
            and np.allclose(statistic(above[:, given], axis=0), row[given], _ROUNDED, 0)
            for words, statistic in _STATISTICS.items()
        )
