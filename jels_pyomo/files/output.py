"""Write a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.files import formats
from jels_pyomo.files.delimited import to_delimited
from jels_pyomo.files.parquet import to_parquet
from jels_pyomo.files.source import at_home
from jels_pyomo.files.workbook import About, to_workbook

SUFFIXES = {".txt": "table", ".json": "json", ".csv": "csv", ".tsv": "tsv"}
SUFFIXES |= {".md": "markdown", ".tex": "latex", ".xlsx": "xlsx", ".parquet": "parquet"}
_DELIMITERS = {"csv": ",", "tsv": "\t"}


def check_destination(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse before the work is done, not after."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file for the output")
        if not path.parent.is_dir():
            raise InputError(f"the folder {path.parent} does not exist; create it first")
        sources = filter(Path.exists, map(at_home, inputs))
        if path.exists() and any(map(path.samefile, sources)):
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


def write_atomically(path: Path, content: bytes | Iterable[bytes]) -> None:
    pieces = [content] if isinstance(content, bytes) else content
    check_destination(path)
    target = path.resolve()
    draft = _draft_in(target.parent)
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            with path.open("wb") as stream:
                stream.writelines(pieces)
            return
        try:
            with draft.open("xb") as stream:
                stream.writelines(pieces)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; is it open elsewhere?") from None


def encode(frame: pd.DataFrame, form: str, single: bool = False, about: About = ()) -> bytes:
    """The frame in any format but the terminal's. `single` makes JSON one object."""
    if form == "xlsx":
        return to_workbook(frame, about)
    if form == "parquet":
        return to_parquet(frame)
    if form in _DELIMITERS:
        return b"".join(to_delimited(frame, _DELIMITERS[form]))
    if form == "json":
        return formats.to_json(frame, single).encode()
    return (formats.to_markdown if form == "markdown" else formats.to_latex)(frame).encode()


def save_table(
    frame: pd.DataFrame, path: Path, form: str, single: bool = False, about: About = ()
) -> None:
    if form in _DELIMITERS:
        write_atomically(path, to_delimited(frame, _DELIMITERS[form], mark=True))
    else:
        write_atomically(path, encode(frame, form, single, about))
