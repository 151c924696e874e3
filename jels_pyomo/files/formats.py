"""A frame as text in each output format. A user's text stays text in all of them."""

import json
import math
import re
from typing import Any, TypeGuard

import pandas as pd

from jels_pyomo.results import readable, readable_list
from jels_pyomo.spelling.latex import escaped
from jels_pyomo.spelling.lists import list_text

# An underscore inside a word has no meaning in Markdown.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])")
FORMULA = re.compile(r"'*\s*[=+\-@]")


def rows_of(frame: pd.DataFrame) -> list[list[Any]]:
    """Plain Python values, with None for a missing one."""
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def is_list(value: object) -> TypeGuard[list | tuple]:
    return isinstance(value, list | tuple)


def cell_text(value: Any) -> str:
    """On one line, with numbers rounded for reading."""
    if value is None:
        return ""
    if isinstance(value, float):
        return readable(value)
    if is_list(value):
        return list_text(value) if any(map(is_list, value)) else readable_list(value)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(value))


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


def to_delimited(frame: pd.DataFrame, delimiter: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def guarded(value: Any) -> Any:
        value = list_text(value) if is_list(value) else value
        return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value

    safe = frame.copy(deep=False)
    for position, kind in enumerate(frame.dtypes):
        if kind.kind not in "fiub":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(guarded))
    return safe.rename(columns=guarded).to_csv(index=False, sep=delimiter, lineterminator="\n")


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
