"""Write a file whole or not at all."""

import io
import math
import os
import shutil
import uuid
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.files import formats
from jels_pyomo.spelling.lists import list_text

SUFFIXES = {".txt": "table", ".json": "json", ".csv": "csv", ".tsv": "tsv"}
SUFFIXES |= {".md": "markdown", ".tex": "latex", ".xlsx": "xlsx"}
XLSX_ROWS = 2**20 - 1
_XLSX_CHARACTERS = 2**15 - 1


def check_destination(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse before the work is done, not after."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file for the output")
        if not path.parent.is_dir():
            raise InputError(f"the folder {path.parent} does not exist; create it first")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is also an input; name another file for the output")
        if path.exists() and _is_read_only(path):
            raise InputError(f"{path} is read-only; make it writable, or name another file")
        if path.is_file() or not path.exists():
            _check_folder(path.resolve().parent)
    except (OSError, RuntimeError) as error:  # The latter is a loop of links.
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot write {path}: {reason}; name another place") from None


def _check_folder(folder: Path) -> None:
    # Windows marks ordinary folders read-only, and Red Hat marks root's home so.
    if os.name != "nt" and str(folder) != "/root" and folder.exists() and _is_read_only(folder):
        raise InputError(f"the folder {folder} is read-only; make it writable, or name another")
    # Only a trial tells of access lists and network shares.
    draft = _draft_in(folder)
    draft.touch(exist_ok=False)
    draft.unlink()


def _is_read_only(path: Path) -> bool:
    """The system lets root write anything, but the mark still says what the owner wants."""
    return not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def _draft_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.part"


def write_atomically(path: Path, content: bytes) -> None:
    check_destination(path)
    target = path.resolve()
    draft = _draft_in(target.parent)
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            path.write_bytes(content)
            return
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; is it open elsewhere?") from None


def encode(frame: pd.DataFrame, form: str, single: bool = False) -> bytes:
    """The frame in any format but the terminal's. `single` makes JSON one object."""
    if form == "xlsx":
        return _to_workbook(frame)
    if form in ("csv", "tsv"):
        return formats.to_delimited(frame, "," if form == "csv" else "\t").encode()
    if form == "json":
        return formats.to_json(frame, single).encode()
    return (formats.to_markdown if form == "markdown" else formats.to_latex)(frame).encode()


def save_table(frame: pd.DataFrame, path: Path, form: str, single: bool = False) -> None:
    content = encode(frame, form, single)
    # Without a byte-order mark Excel reads UTF-8 as a code page.
    marked = form in ("csv", "tsv") and not content.isascii()
    write_atomically(path, "\ufeff".encode() * marked + content)


def _to_workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "A2"
    for position, name in enumerate(frame.columns, start=1):
        sheet.column_dimensions[get_column_letter(position)].width = max(len(str(name)) + 2, 12)

    cut = set()

    def cell(value: Any, column: object) -> Any:
        if formats.is_list(value):
            ending, value = f" ... ({len(value):,} in all)", list_text(value)
            if len(value) > _XLSX_CHARACTERS:
                cut.add(str(column))
                value = value[: _XLSX_CHARACTERS - len(ending)].rpartition(" ")[0] + ending
        if not (isinstance(value, str) or (isinstance(value, float) and math.isinf(value))):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
        text.data_type = "s"  # Otherwise =A1 would be stored as a formula.
        return text

    for row in [list(frame.columns), *formats.rows_of(frame)]:
        sheet.append(list(map(cell, row, frame.columns)))
    for name in sorted(cut):
        note = f"{name} is cut short where a cell cannot hold it; CSV and JSON have all of it"
        warnings.warn(note, Notice, stacklevel=2)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
