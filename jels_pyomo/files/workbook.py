"""A frame as an xlsx workbook, with a second sheet that says where it came from.

A column shows its numbers in full, or at least four digits of the smallest. One with a number below
0.0001 has the General format, so that nothing small shows as 0. A whole number above 2^53, a date
before March 1900, a time zone, a time of day and a duration are written as text. Building a
workbook takes about 50 bytes of temporary disk space for each cell.
"""

import datetime
import io
import math
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Number

import numpy as np
import pandas as pd

from jels_pyomo import __version__
from jels_pyomo.errors import InputError, Notice
from jels_pyomo.files.formats import each_cell, encodable, is_list
from jels_pyomo.inputs.spelling.lists import list_text

About = Sequence[tuple[str, object]]

_ROWS, _COLUMNS, _CHARACTERS = 2**20 - 1, 2**14, 2**15 - 1
_SAMPLE = 200
_WIDEST = 60
# In a narrower column the General format can show a small number as 0.
_GENERAL_WIDTH = 12


def check_fits(rows: int, columns: int) -> None:
    for what, count, most in (("rows", rows, _ROWS), ("columns", columns, _COLUMNS)):
        if count > most:
            raise InputError(f"a sheet holds {most:,} {what}, not {count:,}; write CSV")


def to_workbook(frame: pd.DataFrame, about: About = ()) -> bytes:
    """`about` has a name and a value for each row of the second sheet."""
    import xlsxturbo

    check_fits(*frame.shape)
    results, layout = _sheet(frame)
    record, record_layout = _sheet(
        pd.DataFrame(list(about), columns=["jels_pyomo", __version__], dtype=object)
    )
    left = {"align_horizontal": "left"}
    record_layout |= {"column_formats": {"*": left}, "header_format": {"bold": True, **left}}
    layout |= {"freeze_panes": True, "autofilter": True}
    content = io.BytesIO()
    try:
        xlsxturbo.dfs_to_xlsx(
            [(results, "results", layout), (record, "about", record_layout)],  # type: ignore[list-item]
            content,
            header_format={"bold": True, "bg_color": "#E7ECF2", "align_horizontal": "center"},
            # The other mode takes a label such as <r>&</r> for XML, and the file does not open.
            constant_memory=True,
            compression_level=2,
        )
    except OSError as error:
        raise InputError(f"cannot build the workbook: {error}; check TMPDIR") from None
    return content.getvalue()


def _sheet(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, object]]:
    """The cells as a sheet can hold them, and the columns' widths and number formats."""
    cut: set[str] = set()
    names = [_fitted(str(name), partial(cut.add, "a header")) for name in frame.columns]
    counts = Counter(names)
    cells, widths, formats = {}, {}, {}
    for j, name in enumerate(names):
        column = frame.iloc[:, j]
        cells[j] = _cells(column, partial(cut.add, name))
        # Formats are given by name, and a star in one is a wildcard.
        is_plain = name and counts[name] == 1 and "*" not in name
        code, width = _style(column) if is_plain else (None, _width(column))
        if code:
            formats[name] = {"num_format": code}
        widths[j] = min(max(width, len(name) + 2) + 2, _WIDEST)  # The filter's button takes two.
    for name in sorted(cut):
        note = f"{name} is cut short where a cell cannot hold it; CSV and JSON have all of it"
        warnings.warn(note, Notice, stacklevel=2)
    sheet = pd.DataFrame(cells, copy=False).set_axis(pd.Index(names, dtype=object), axis="columns")
    return sheet, {"column_widths": widths, "column_formats": formats}


def _cells(column: pd.Series, cut: Callable[[], None]) -> pd.Series:
    kind = column.dtype.kind
    if kind in "iub" or (kind == "f" and not np.isinf(column).any()):
        return column.reset_index(drop=True)
    return pd.Series(each_cell(column, partial(_cell, cut=cut), None), dtype=object)


def _cell(value: object, cut: Callable[[], None]) -> object:
    """A sheet has no infinity and no time zones, so those are text. `cut` reports a loss."""
    if isinstance(value, float | np.floating):
        return str(value) if math.isinf(value) else value
    if is_list(value):
        return _fitted(list_text(value), cut, f" ... ({len(value):,} in all)")
    if isinstance(value, Number | np.bool_ | datetime.date) and not getattr(value, "tzinfo", None):
        return value
    return _fitted(str(value), cut)


def _fitted(text: str, cut: Callable[[], None], ending: str = "") -> str:
    """Excel counts in UTF-16, where an emoji is two. With an `ending`, words stay whole."""
    text = encodable(text)
    if 2 * len(text) <= _CHARACTERS or len(units := text.encode("utf-16-le")) <= 2 * _CHARACTERS:
        return text
    cut()
    start = units[: 2 * (_CHARACTERS - len(ending or "..."))].decode("utf-16-le", "ignore")
    return start.rpartition(" ")[0] + ending if ending else f"{start}..."


def _style(column: pd.Series) -> tuple[str | None, int]:
    """The number format, or None for General, and the width that the cells need in it."""
    if column.dtype.kind == "M" and column.dt.normalize().equals(column):
        return "yyyy-mm-dd", max(_width(column.dt.date), 10)
    if column.dtype.kind != "f":
        return None, _width(column)
    numbers = column.to_numpy(float, na_value=np.nan)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not len(sizes) or sizes.min() < 1e-4 or sizes.max() >= 1e12:
        return None, _GENERAL_WIDTH if len(sizes) else 4
    # Enough to show every number in full, or else four digits of the smallest.
    most = max(2, 3 - math.floor(math.log10(sizes.min())))
    decimals = next((d for d in (0, *range(2, most)) if (sizes.round(d) == sizes).all()), most)
    return f"#,##0.{'0' * decimals}".rstrip("."), len(f"-{sizes.max():,.{decimals}f}")


def _width(column: pd.Series) -> int:
    """Text is sampled. A number or a date that does not fit is unreadable, so it has room."""
    filled = column.dropna()
    if column.dtype.kind in "iu":
        return max(len(str(filled.min())), len(str(filled.max())))
    sample = filled.iloc[:: 1 + len(filled) // _SAMPLE]
    width = max(
        (_GENERAL_WIDTH if isinstance(v, float) else len(str(v)) for v in sample), default=0
    )
    if pd.api.types.infer_dtype(filled) in ("string", "empty", "boolean"):
        return width
    has_times = any(issubclass(kind, datetime.datetime) for kind in set(map(type, filled)))
    return max(width, len("2000-01-01 00:00:00") if has_times else _GENERAL_WIDTH)
