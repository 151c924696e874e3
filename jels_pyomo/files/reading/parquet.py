"""The columns of a Parquet file."""

import io
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, missing_extra
from jels_pyomo.files.reading.column import Column
from jels_pyomo.files.reading.grid import check_extent, check_unpacked
from jels_pyomo.files.reading.layout import Layout
from jels_pyomo.files.reading.place import Names
from jels_pyomo.inputs.frames import check_size

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

_BATCHES = 1000


def parquet_layout(content: bytes, names: Names) -> Layout:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(missing_extra("pyarrow, which reads Parquet,", "parquet")) from None
    file = parquet.ParquetFile(io.BytesIO(content))
    _check_size(file)
    if not file.metadata.num_rows:
        raise names.no_rows
    frame = _with_index_as_columns(file.read().to_pandas(integer_object_nulls=True))

    def name_line(i: int) -> str:
        return f"row {i + 1}"

    columns = [
        Column(str(name), "", _cells(column), f"column {j + 1}", name_line)
        for j, (name, column) in enumerate(frame.items())
    ]
    return Layout(columns, np.arange(len(frame)), name_line, np.zeros(len(frame), bool))


def _check_size(file: "ParquetFile") -> None:
    about = file.metadata
    check_size(about.num_rows, "it has")
    check_extent(about.num_rows, about.num_columns)
    groups = list(map(about.row_group, range(about.num_row_groups)))
    check_unpacked(sum(group.total_byte_size for group in groups))
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    check_unpacked(size := 8 * sum(chunk.num_values for chunk in chunks))
    # A text that is repeated is stored once, so only unpacking it tells its size.
    texts = [chunk for chunk in chunks if chunk.physical_type.endswith("BYTE_ARRAY")]
    if paths := list({chunk.path_in_schema for chunk in texts}):
        for batch in file.iter_batches(1 + about.num_rows // _BATCHES, columns=paths):
            check_unpacked(size := size + batch.nbytes)


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A level of whole numbers with no name only numbers the rows."""
    levels = [
        j
        for j, name in enumerate(frame.index.names)
        if (
            frame.index.get_level_values(j).dtype.kind not in "iu"
            if name is None
            else name not in frame
        )
    ]
    return frame.reset_index(levels) if levels else frame


def _cells(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return column.to_numpy()
    cells = column.astype(object).where(column.notna(), "")
    return np.fromiter(map(_without_arrays, cells), object, len(cells))


def _without_arrays(cell: object) -> object:
    return list(map(_without_arrays, cell.tolist())) if isinstance(cell, np.ndarray) else cell
