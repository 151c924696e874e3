"""A frame as CSV or TSV, with every digit."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import orjson
import pandas as pd

from jels_pyomo.files.formats import FORMULA, each_cell, encodable, is_list
from jels_pyomo.inputs.spelling.lists import list_text

_CELLS_AT_ONCE = 100_000


def to_delimited(frame: pd.DataFrame, delimiter: str, mark: bool = False) -> Iterator[bytes]:
    """The frame as text, in pieces, so that the whole text is never in memory.

    With `mark`, text beyond ASCII gets a byte-order mark, or Excel would read it as a code page.
    """
    field = partial(_field, needs_quotes=re.compile(f'[{delimiter}"\r\n]'))
    header = delimiter.join(map(field, frame.columns))
    columns = [
        column.to_numpy() if column.dtype == np.float64 else each_cell(_dated(column), field, "")
        for _, column in frame.items()
    ]
    texts = [[header], *(column for column in columns if column.dtype == object)]
    if mark and not all(all(map(str.isascii, column)) for column in texts):
        header = f"\ufeff{header}"
    yield f"{header}\n".encode()
    step = 1 + _CELLS_AT_ONCE // max(len(columns), 1)
    for start in range(0, len(frame), step):
        pieces = (column[start : start + step] for column in columns)
        cells = (piece.tolist() if piece.dtype == object else _digits(piece) for piece in pieces)
        # An empty line would be no row.
        lines = [delimiter.join(row) or '""' for row in zip(*cells, strict=True)]
        yield "\n".join([*lines, ""]).encode()


def _dated(column: pd.Series) -> pd.Series:
    """Only the whole column tells whether its dates need their times."""
    if column.dtype == object and pd.api.types.infer_dtype(column) == "datetime":
        column = column.infer_objects()
    return column.astype(str).where(column.notna()) if column.dtype.kind == "M" else column


def _field(value: object, needs_quotes: re.Pattern[str]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    value = list_text(value) if is_list(value) else value
    text = f"'{value}" if isinstance(value, str) and FORMULA.match(value) else str(value)
    return encodable('"' + text.replace('"', '""') + '"' if needs_quotes.search(text) else text)


def _digits(numbers: np.ndarray) -> list[str]:
    """The repr of each, which orjson finds twenty times as fast. NaN is empty."""
    array = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)
    texts = array[1:-1].decode().replace("null", "").split(",")
    # It has no infinity, and its own way with exponents.
    size = np.abs(numbers)
    odd = np.flatnonzero((size >= 1e16) | ((size > 0) & (size < 1e-4)))
    for position, number in zip(odd.tolist(), numbers[odd].tolist(), strict=True):
        texts[position] = repr(number)
    return texts
