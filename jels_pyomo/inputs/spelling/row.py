"""One row of a frame, as a scenario's values."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.spelling.conversion import (
    fields_to_read,
    in_model_units,
    reading_note,
)
from jels_pyomo.inputs.spelling.headers import SETTLED, header_text, meanings_of
from jels_pyomo.inputs.spelling.meaning import settled
from jels_pyomo.inputs.spelling.numbers import Undecided, Unreadable

if TYPE_CHECKING:
    import pandas as pd


def row_values(row: "pd.Series") -> dict[str, object]:
    """Its names are read as a table's headers are. An empty cell is not given."""
    headers = list(map(header_text, row.index))
    cells = [np.fromiter([cell], object) for cell in row.astype(object).where(row.notna(), None)]
    said = row.attrs.get(SETTLED, {}) | {"i": "i"}  # One number cannot look like row numbers.
    given = {j: settled(name, said[name]) for j, name in enumerate(headers) if name in said}
    meanings = meanings_of(headers, cells, given=given)
    read = {j: cells[j] for j in fields_to_read(meanings) if cells[j][0] is not None}
    converted, how = in_model_units(read, headers, meanings, cells.__getitem__)
    values: dict[str, object] = {}
    for j, (cell,) in (read | converted).items():
        if isinstance(cell, Unreadable):
            raise InputError(cell.reason)
        if (field := meanings[j].field) and not (isinstance(cell, str) and not cell.strip()):
            name = headers[j] if headers[j] in BY_NAME else field.name
            values[name] = cell.value if isinstance(cell, Undecided) else cell
    notes = [reading_note(headers[j], meanings[j], how.get(j, "")) for j in read]
    labels = [
        f"{name} ({meaning.remark})" if meaning.remark else name
        for name, meaning in zip(headers, meanings, strict=True)
        if not meaning.is_known
    ]
    if labels:
        notes.append(f"these are not parameters, and are not used: {', '.join(labels)}")
    for note in filter(None, notes):
        warnings.warn(note, Notice, stacklevel=4)
    return values
