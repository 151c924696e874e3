"""A frame as Parquet, where a column has one type and a name of its own."""

import contextlib
import io
import warnings
from collections.abc import Iterable
from itertools import count
from numbers import Real

import pandas as pd

from jels_pyomo.errors import InputError, Notice, missing_extra
from jels_pyomo.files.formats import each_cell, encodable, is_list
from jels_pyomo.inputs.spelling.lists import list_text


def require_pyarrow() -> None:
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise InputError(missing_extra("pyarrow, which writes Parquet,", "parquet")) from None


def to_parquet(frame: pd.DataFrame) -> bytes:
    require_pyarrow()
    columns = (_of_one_type(column).reset_index(drop=True) for _, column in frame.items())
    table = pd.DataFrame(dict(enumerate(columns)), copy=False)
    table.columns = _distinct(frame.columns)
    content = io.BytesIO()
    table.to_parquet(content, engine="pyarrow", index=False)
    return content.getvalue()


def _distinct(headers: Iterable[object]) -> list[str]:
    names = [encodable(str(header)) for header in headers]
    taken, seen = set(names), set()
    for j, name in enumerate(names):
        if name in seen:
            names[j] = next(f"{name}.{k}" for k in count(1) if f"{name}.{k}" not in taken)
            taken.add(names[j])
            note = (
                f"Parquet needs distinct names, so another column {name} is written as {names[j]}"
            )
            warnings.warn(note, Notice, stacklevel=2)
        seen.add(name)
    return names


def _of_one_type(column: pd.Series) -> pd.Series:
    """As it is if Arrow can hold it unchanged, or else as text."""
    import pyarrow as pa

    cells = column.dropna() if column.dtype == object else ()
    kinds = {_kind(cell) for cell in cells}
    if len(kinds) <= 1 and str not in kinds:
        with contextlib.suppress(pa.ArrowException, OverflowError, UnicodeError):
            pa.array(column, from_pandas=True)
            return column
    return pd.Series(each_cell(column, _text, None), dtype=object)


def _kind(cell: object) -> type:
    """Pairs count as text, which is how a table gives them."""
    if is_list(cell):
        return str if any(map(is_list, cell)) else list
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float
    return str if isinstance(cell, str | dict) else type(cell)


def _text(cell: object) -> str:
    return list_text(cell) if is_list(cell) else encodable(str(cell))
