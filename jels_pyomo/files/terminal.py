"""A frame laid out for a terminal of a given width."""

import textwrap
from collections.abc import Sequence

import pandas as pd
from rich.cells import cell_len, set_cell_size

from jels_pyomo.files.formats import cell_text, is_list, rows_of

_GAP = "  "
_WIDEST_CELL = 32
_MOST_NOTES = 10


def to_terminal(
    frame: pd.DataFrame,
    width: int,
    first: Sequence[str] = (),
    turn: bool = True,
    second: Sequence[str] = (),
) -> str:
    """A few records stand side by side. Many stand in rows, with the columns that fit.

    `first` names the columns that matter most, in order. Those of `second` get tables of their
    own if they do not all fit beside them. Messages follow.
    """
    sentences = [
        name for name in frame if str(name).removeprefix("result_") in ("message", "solver")
    ]
    shown = frame.drop(columns=sentences).dropna(axis="columns", how="all")
    grid = _texts(shown)
    # Side by side there is no room for lists, so they follow the table too.
    lists = [
        name for name, column in shown.items() if len(frame) <= 4 and any(map(is_list, column))
    ]
    turned = [list(column) for column in zip(*grid, strict=True) if column[0] not in lists]
    hidden: list[str] = []
    if turn and len(frame) <= 4 and sum(_widths(turned)) + len(_GAP) * len(frame) <= width:
        lines = _aligned(turned, [False] + [True] * len(frame))
        sentences = lists + sentences
    else:
        second = [name for name in second if name in shown]
        lines, hidden = _in_width(shown, width, [*first, *second])
        if moved := [name for name in second if name not in first and set(second) & set(hidden)]:
            lines, hidden = _in_width(shown.drop(columns=moved), width, first)
            keys = [name for name in second if name in first]
            while moved:
                more, left_out = _in_width(shown[[*keys, *moved]], width, keys)
                if set(moved) <= set(left_out):
                    break
                lines, moved = [*lines, "", *more], [name for name in moved if name in left_out]
            hidden += moved
    notes = [note for name in sentences for note in _notes(frame, name)]
    if hidden:
        notes.append(f"{len(hidden)} more columns do not fit; --format csv or --output has them.")
    wrapped = [
        line for note in notes for line in textwrap.wrap(note, width, subsequent_indent=_GAP)
    ]
    return "\n".join([*lines, "", *wrapped, ""] if notes else [*lines, ""])


def _in_width(frame: pd.DataFrame, width: int, first: Sequence[str]) -> tuple[list[str], list[str]]:
    """The lines of the columns that fit, and the names of the others."""
    grid = _texts(frame)
    hidden = _columns_to_hide(list(frame.columns), _widths(grid), width, first)
    kept = [j for j in range(frame.shape[1]) if j not in hidden]
    numeric = [frame.dtypes.iloc[j].kind in "fiu" for j in kept]
    return _aligned([[row[j] for j in kept] for row in grid], numeric), list(frame.columns[hidden])


def in_rows(frame: pd.DataFrame) -> str:
    """A narrow frame, whole."""
    return "\n".join([*_aligned(_texts(frame), [kind.kind in "fiu" for kind in frame.dtypes]), ""])


def _texts(frame: pd.DataFrame) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in [list(frame.columns), *rows_of(frame)]]


def _widths(grid: list[list[str]]) -> list[int]:
    """The width of each column. Only text is ever cut short, since no number is this wide."""
    return [min(max(map(cell_len, column)), _WIDEST_CELL) for column in zip(*grid, strict=True)]


def _aligned(grid: list[list[str]], to_the_right: list[bool]) -> list[str]:
    def fit(text: str, size: int, right: bool) -> str:
        if cell_len(text) > size:
            return set_cell_size(text, size - 3) + "..."
        padding = " " * (size - cell_len(text))
        return padding + text if right else text + padding

    widths = _widths(grid)
    return [_GAP.join(map(fit, row, widths, to_the_right)).rstrip() for row in grid]


def _columns_to_hide(names: list, widths: list[int], room: int, first: Sequence[str]) -> list[int]:
    ranks = [first.index(name) if name in first else len(first) for name in names]
    hidden = []
    room += len(_GAP)
    for j in sorted(range(len(names)), key=ranks.__getitem__):
        if widths[j] + len(_GAP) <= room:
            room -= widths[j] + len(_GAP)
        else:
            hidden.append(j)
    return hidden


def _notes(frame: pd.DataFrame, column: str) -> list[str]:
    """Each distinct message once, with the rows that it is about."""
    by_regime = frame.get("regime", pd.Series()).nunique() == len(frame) > 1
    names = frame["regime"] if by_regime else map(str, range(1, len(frame) + 1))
    about: dict[str, list[str]] = {}
    for name, text in zip(names, frame[column], strict=True):
        if is_list(text):
            about.setdefault(f"{column} {cell_text(text)}", []).append(name)
        elif isinstance(text, str) and text:
            about.setdefault(cell_text(text), []).append(name)
    if column.endswith("solver"):
        return [f"Solver: {'; '.join(about)}"] if about else []
    notes = []
    for text, rows in sorted(about.items(), key=lambda item: len(item[1]))[:_MOST_NOTES]:
        who = ", ".join(rows)
        if not by_regime:
            who = f"Row {who}" if len(rows) == 1 else f"Rows {who}"
        who = who if len(rows) <= 6 else f"{len(rows):,} rows"
        notes.append(text if len(rows) == len(frame) else f"{who}: {text}")
    if len(about) > _MOST_NOTES:
        notes.append(f"{len(about) - _MOST_NOTES:,} more messages; --format csv has them.")
    return notes
