"""Many scenarios side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jels_pyomo.inputs.catalogue import STANDING_FIELDS
from jels_pyomo.parameters import Parameters

# What stands for a value that was not given. Demand, l, m and c stay NaN.
_ABSENT = {field.symbol: field.default for field in STANDING_FIELDS if field.default is not None}
_ABSENT |= {field.symbol: np.inf for field in STANDING_FIELDS if field.is_limit} | {"i": 0.0}


class Columns:
    """Arrays of one length, read as attributes. A column is cut to size when first read."""

    def __init__(self, source: Any, rows: Any, size: int) -> None:
        self._source, self._rows, self.size = source, rows, size

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        whole = getattr(self._source, name)
        # A value that all the rows share is stored once, and need not be copied.
        is_shared = whole.strides == (0,) and self.size <= len(whole)
        column = self.__dict__[name] = whole[: self.size] if is_shared else whole[self._rows]
        return column

    def take(self, rows: np.ndarray) -> "Columns":
        """The rows with these numbers, in this order."""
        return Columns(self, rows, len(rows))

    def replace(self, **columns: Any) -> "Columns":
        """A view with some columns changed or added."""
        view = Columns(self, slice(None), self.size)
        for name, values in columns.items():
            setattr(view, name, np.broadcast_to(np.asarray(values, dtype=float), self.size))
        return view


def from_arrays(values: Mapping[str, np.ndarray]) -> Columns:
    """The paper's columns, from an array for each symbol with NaN for a value not given."""
    filled = {}
    for symbol in (field.symbol for field in STANDING_FIELDS):
        given = values[symbol][:1] if values[symbol].strides == (0,) else values[symbol]
        filled[symbol] = np.where(np.isnan(given), _ABSENT.get(symbol, np.nan), given)
    return Columns(None, None, len(values["P"])).replace(**filled)


def from_parameters(scenarios: Sequence[Parameters]) -> Columns:
    """A row for each scenario."""
    return from_arrays(
        {
            f.symbol: np.array([getattr(p, f.name) for p in scenarios], dtype=float)
            for f in STANDING_FIELDS
        }
    )
