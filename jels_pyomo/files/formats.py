"""A frame as text in JSON, Markdown and LaTeX, and what all the formats share."""

import json
import math
import re
from collections.abc import Callable
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from jels_pyomo.inputs.spelling.latex import escaped
from jels_pyomo.inputs.spelling.lists import list_text
from jels_pyomo.inputs.spelling.prose import readable, readable_list

# An underscore inside a word has no meaning in Markdown.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])")
FORMULA = re.compile(r"'*\s*[=+\-@]")
_SURROGATE = re.compile(r"[\ud800-\udfff]")


def rows_of(frame: pd.DataFrame) -> list[list[Any]]:
    """Plain Python values, with None for a missing one."""
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def each_cell(column: pd.Series, convert: Callable[[object], object], empty: object) -> np.ndarray:
    """The converted cells, with `empty` for a missing one."""
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "iub":
        # Each distinct value once. Among objects, 1 and True would count as the same.
        codes, values = column.array.factorize()
        return np.fromiter([*map(convert, values.tolist()), empty], object)[codes]
    cells = zip(column.array if column.dtype.kind == "f" else column, column.isna(), strict=True)
    return np.fromiter((empty if missing else convert(cell) for cell, missing in cells), object)


def encodable(text: str) -> str:
    """Half of a surrogate pair is no character, and UTF-8 cannot hold it."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def is_list(value: object) -> TypeGuard[list | tuple]:
    return isinstance(value, list | tuple)


def cell_text(value: Any) -> str:
    """The cell as one line of text, with numbers rounded for reading."""
    if value is None:
        return ""
    if isinstance(value, float):
        return readable(value)
    if is_list(value):
        return list_text(value) if any(map(is_list, value)) else readable_list(value)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", encodable(str(value)))


def to_json(frame: pd.DataFrame, single: bool = False) -> str:
    """JSON has no infinity, so an infinite rate is the text "inf"."""
    names = list(map(str, frame.columns))
    records = [
        {
            k: str(v) if isinstance(v, float) and math.isinf(v) else v
            for k, v in zip(names, row, strict=True)
        }
        for row in rows_of(frame)
    ]
    return json.dumps(records[0] if single else records, indent=2, default=str) + "\n"


def to_markdown(frame: pd.DataFrame) -> str:
    def line(cells: Any) -> str:
        texts = [_MARKDOWN.sub(r"\\\g<0>", cell_text(cell)) for cell in cells]
        return f"| {' | '.join(texts)} |"

    rule = "|".join("---:" if kind.kind in "fiu" else "---" for kind in frame.dtypes)
    return "\n".join([line(frame.columns), f"|{rule}|", *map(line, rows_of(frame)), ""])


def to_latex(frame: pd.DataFrame) -> str:
    """A plain tabular that needs no package."""

    def line(cells: Any) -> str:
        return " & ".join(escaped(cell_text(c)) for c in cells) + r" \\"

    alignment = "".join("r" if kind.kind in "fiu" else "l" for kind in frame.dtypes)
    head = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", line(frame.columns), r"\hline"]
    return "\n".join([*head, *map(line, rows_of(frame)), r"\hline", r"\end{tabular}", ""])
