"""The bytes of a path, a file object or standard input."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from jels_pyomo.errors import InputError

Readable = str | os.PathLike | IO[str] | IO[bytes]
MOST_BYTES = 2 * 10**9
_BINARY = {b"PK\x03\x04": "zip", b"\xd0\xcf\x11\xe0": "xls", b"PAR1": "parquet"}


@dataclass(frozen=True)
class Source:
    """`content` is text only if a file object had decoded it already."""

    name: str
    content: bytes | str

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    @property
    def kind(self) -> str:
        """By the first bytes, since a stream has no suffix, and a suffix may be wrong."""
        return _BINARY.get(self.content[:4], "text") if isinstance(self.content, bytes) else "text"


def at_home(path: str | Path) -> Path:
    """The path with `~` expanded, which a shell leaves alone in quotes and in --output=~/a.csv."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  Path's own raises on ~draft.csv.


def opened(file: Readable) -> Source:
    """The path `-` is standard input."""
    is_path = isinstance(file, str | os.PathLike)
    if not (is_path or hasattr(file, "read")):
        raise InputError(f"expected a path or a file object, got {type(file).__name__}")
    name = str(os.fspath(file) if is_path else getattr(file, "name", "the file"))  # type: ignore[arg-type]
    try:
        if is_path and name == "-":
            name, content = "standard input", _read(sys.stdin.buffer)
        elif is_path:
            content = _read_path(at_home(name))
        else:
            content = _read(file)  # type: ignore[arg-type]
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}; check the path") from None
    except UnicodeError:
        raise InputError(f"cannot decode {name}; open it in binary mode, 'rb'") from None
    except ValueError as error:
        raise InputError(f"cannot read {name!r}: {error}") from None
    if content is None:
        raise InputError(f"{name} is larger than {MOST_BYTES // 10**6:,} MB; split it")
    return Source(name, content)


def _read_path(path: Path) -> bytes | str | None:
    if path.is_dir():
        raise OSError("it is a folder")
    if path.stat().st_size > MOST_BYTES:
        return None
    with path.open("rb") as stream:
        return _read(stream)


def _read(stream: IO[str] | IO[bytes]) -> bytes | str | None:
    """The content, or None if there is too much. A pipe does not tell its size in advance."""
    pieces, size = [stream.read(0)], 0
    while size <= MOST_BYTES and (piece := stream.read(min(2**26, MOST_BYTES + 1))):
        pieces.append(piece)
        size += len(piece)
    return None if size > MOST_BYTES else pieces[0].join(pieces)  # type: ignore[arg-type]
