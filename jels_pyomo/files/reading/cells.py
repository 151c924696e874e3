"""From a file in any format to the layout of its table."""

import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar
from zipfile import ZipFile

from jels_pyomo.errors import InputError
from jels_pyomo.files.reading import delimited
from jels_pyomo.files.reading.grid import Grid, check_unpacked
from jels_pyomo.files.reading.layout import Layout, layout_of
from jels_pyomo.files.reading.parquet import parquet_layout
from jels_pyomo.files.reading.place import Header, Names, locate
from jels_pyomo.files.source import Source
from jels_pyomo.files.text import decoded
from jels_pyomo.inputs.frames import check_size

T = TypeVar("T")
WORKBOOKS = (".xlsx", ".xlsm", ".ods")
# The sheet on which a written workbook records its settings, and its first cell.
_ABOUT = ("about", "jels_pyomo")
# Many programs export a web page or XML, and name it .xls so that Excel opens it.
_MARKUP = re.compile(
    r"(?is)\s*(?:MIME-Version:|<(?:\?xml|!doctype|html|head|body|meta|style|table|div)\b)"
)


class Workbook(Protocol):
    is_visible: dict[str, bool]

    def grid(self, name: str) -> Grid: ...


@dataclass(frozen=True)
class Found:
    """`decimal` is the mark to assume. In a file with a `separator`, all cells are text."""

    layout: Layout
    decimal: str | None = "."
    separator: str = ""
    sheet: str = ""
    notes: tuple[str, ...] = ()


def find_table(
    source: Source, names: Names, sheet: str | None, encoding: str | None, one_scenario: bool
) -> Found:
    """Locate the table in a file. `one_scenario` prefers a sheet whose names run down."""
    kind = source.kind
    if kind == "text" and source.suffix != ".md":
        _refuse_markup(source)
    if kind == "text" and source.suffix in (*WORKBOOKS, ".parquet"):
        raise InputError("it is not a readable workbook or Parquet file; save it again")
    unused = [f"sheet {sheet!r}"] if sheet is not None and kind in ("text", "parquet") else []
    if encoding and kind != "text":
        unused.append(f"encoding {encoding!r}")
    notes = [f"the {option} does not apply to this kind of file" for option in unused]
    if kind == "text":
        text, guess = decoded(source, encoding)
        if guess:
            notes.append(
                f"it is not Unicode and was read as {guess}; if labels look wrong, set encoding"
            )
        grid, separator = delimited.grid_of(text, names)
        # Where commas do not separate cells, the file may come from a country with decimal commas.
        decimal = "." if separator == "," else None
        layout = _layout(*locate(grid, names), names)
        return Found(layout, decimal, separator, notes=tuple(notes))
    content = source.content
    assert isinstance(content, bytes)
    if kind == "parquet":
        return Found(
            _guarded(lambda: parquet_layout(content, names), "Parquet file"), notes=tuple(notes)
        )
    book = _guarded(lambda: _workbook(content, kind))
    if sheet is not None and sheet not in book.is_visible:
        raise InputError(f"it has no sheet {sheet!r}; it has {', '.join(book.is_visible)}")
    visible = [name for name, shown in book.is_visible.items() if shown] or list(book.is_visible)
    grids = {name: _guarded(lambda: book.grid(name)) for name in ([sheet] if sheet else visible)}  # noqa: B023
    located = {
        name: locate(grid, names)
        for name, grid in grids.items()
        if sheet or (name, *grid.cells[:1, :1].flat) != _ABOUT
    }
    name, others = _chosen(located, names, one_scenario)
    if not one_scenario:
        notes += [
            f"the sheet {other!r} names parameters too, and was not read; choose it with sheet, or "
            "give the workbook as the base as well"
            for other in others
        ]
    return Found(_layout(*located[name], names), sheet=name, notes=tuple(notes))


def _refuse_markup(source: Source) -> None:
    start = source.content[:1000]
    # Whatever the encoding, tags are in ASCII.
    text = start if isinstance(start, str) else start.replace(b"\0", b"").decode("ascii", "ignore")
    if _MARKUP.match(text.lstrip("\ufeff")):
        raise InputError(
            "it is a web page or XML, and no table that can be read; open it in a spreadsheet, "
            "and save it as .xlsx or .csv"
        )


def _layout(grid: Grid, header: Header, names: Names) -> Layout:
    if not grid.cells.size:
        raise InputError("it is empty; give it a header and some rows")
    if header.line < 0:
        raise InputError(
            f"it has no header that names {names.vocabulary.wanted}; rename the columns, "
            f'or say what they are, as in --column "{names.vocabulary.example}"'
        )
    check_size(len(grid.cells) - header.line - 1, "it has")
    return layout_of(grid, header, names)


def _chosen(
    located: Mapping[str, tuple[Grid, Header]], names: Names, down: bool
) -> tuple[str, list[str]]:
    """The one sheet that is most like what is wanted, and the others that hold parameters."""

    def rank(name: str) -> tuple[bool, ...]:
        grid, header = located[name]
        is_full = bool(header.named) and header.weight >= 0.5
        if is_full and (needs := names.vocabulary.needs):
            is_full = needs <= {m.field for m in names.in_line(grid.cells[header.line]).values()}
        return is_full, is_full and grid.is_turned == down, bool(header.named), header.line >= 0

    if not located:
        raise InputError("it has no sheet with cells")
    best = [name for name in located if rank(name) == max(map(rank, located))]
    if len(best) > 1 and located[best[0]][1].line >= 0:
        raise InputError(f"it has tables on the sheets {', '.join(best)}; set sheet to one")
    return best[0], [name for name in located if name != best[0] and rank(name)[0]]


def _workbook(content: bytes, kind: str) -> Workbook:
    from jels_pyomo.files.reading import ods, xls, xlsx

    if kind == "xls":
        return xls.Workbook(content)
    archive = ZipFile(io.BytesIO(content))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    if "content.xml" in archive.namelist():
        return ods.Workbook(archive)
    if "xl/workbook.xml" in xlsx.members_of(archive):
        return xlsx.Workbook(archive)
    raise InputError("it is not a table that can be read; save it as .xlsx or .csv")


def _guarded(read: Callable[[], T], kind: str = "workbook") -> T:
    """A damaged file fails anywhere in zipfile, the XML parser or a library."""
    try:
        return read()
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise InputError(
            f"it is not a readable {kind} ({error}); save it again, without a password"
        ) from None
