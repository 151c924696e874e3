"""The command that makes a scenario from records."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import Flags, with_flags
from jels_pyomo.cli.streams import emit, say
from jels_pyomo.errors import InputError, nearest

if TYPE_CHECKING:
    import pandas as pd

    from jels_pyomo.studies.fitting.records import Sheet

_LOTS = "A table with inspected and rejected, a row for each lot; - is standard input."
_SALES = "A table with date, quantity and perhaps price, a row for each period or order."
_BASE = "The scenario that gives every other parameter."
_SHEET = "The workbook's sheet. Give it twice for the lots' and then the sales'."
_OUTPUT = "Write the scenario to this .toml file, or a catalogue to a table such as .csv."
_BY = "Fit each product in this column, and write a catalogue for jels batch."
_ITEMS = "With --by, a table of each product's other parameters."
_FROM, _TO = "The first day that the sales cover.", "The last day that the sales cover."


@with_flags("set", "encoding", "column")
def fit(
    lots: Annotated[Path | None, typer.Option(metavar="FILE", help=_LOTS)] = None,
    sales: Annotated[Path | None, typer.Option(metavar="FILE", help=_SALES)] = None,
    base: Annotated[str | None, typer.Option(metavar="SOURCE", help=_BASE)] = None,
    sheet: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_SHEET)] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUT)
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help=_BY)] = None,
    items: Annotated[Path | None, typer.Option(metavar="TABLE", help=_ITEMS)] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="DATE", help=_FROM)] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help=_TO)] = None,
    *,
    flags: Flags,
) -> None:
    """Estimate a scenario, or a catalogue of products, from records of lots and sales."""
    from jels_pyomo.cli.destination import Destination
    from jels_pyomo.files.fitted import scenario_text
    from jels_pyomo.files.output import check_destination, write_atomically
    from jels_pyomo.files.source import at_home
    from jels_pyomo.files.terminal import in_rows

    paths = {name: path for name, path in (("lots", lots), ("sales", sales)) if path}
    if not paths:
        raise InputError("there are no records to fit; give --lots FILE, --sales FILE or both")
    if items and by is None:
        raise InputError("--items is joined on the column of products; name that with --by")
    if by is None and base is None and "set" not in flags:
        raise InputError("give --base SOURCE for the other parameters; jels init writes one")
    inputs = [*paths.values(), *(Path(name) for name in (base, items) if name)]
    if inputs.count(Path("-")) > 1:
        raise InputError("standard input can be only one of the inputs; name files for the others")
    if by is not None:
        destination = Destination(Flags({"output": output} if output else {"format": "csv"}))
        if output:
            check_destination(at_home(output), inputs)
        # The items are read first, so that a fault in them costs no time.
        join, flags = _items(items, by, flags) if items else (None, flags)
        records = _records(paths, sheet or [], flags, by)
        table = jels.fit_table(by, **records, base=flags.scenario(base), start=start, end=end)
        destination.describe("fit")
        destination.write(join(table) if join else table)
        return
    if output:
        if output.suffix.lower() != ".toml":
            raise InputError(f"--output must end in .toml; got {output}")
        check_destination(output := at_home(output), inputs)
    values = flags.scenario(base)
    records = _records(paths, sheet or [], flags)
    found = jels.fit(
        lots=records.get("lots"), sales=records.get("sales"), base=values, start=start, end=end
    )
    text = scenario_text(found).encode()
    if output:
        write_atomically(output, text)
        emit(in_rows(found.table).encode())
        say(f"Wrote {output}")
    else:
        emit(text)


def _items(
    path: Path, by: str, flags: Flags
) -> "tuple[Callable[[pd.DataFrame], pd.DataFrame], Flags]":
    """What joins the items to a catalogue, and the flags without any --column that they took."""
    from jels_pyomo.files.account import opening
    from jels_pyomo.files.source import opened
    from jels_pyomo.files.table import read
    from jels_pyomo.inputs.spelling.headers import SETTLED
    from jels_pyomo.inputs.spelling.records import LOTS, SALES
    from jels_pyomo.studies.fitting.items import with_items

    targets = flags.targets()
    own = {
        header: name
        for header, name in targets.items()
        if name and not (LOTS.guess(name).field or SALES.guess(name).field)
    }
    reading = read(opened(path), None, flags.get("encoding"), own | {by: None})
    reading.warn()
    say(opening(reading))
    column = next(name for name, meaning in reading.frame.attrs[SETTLED].items() if meaning is None)
    others = [f"{header}={name or 'none'}" for header, name in targets.items() if header not in own]
    return partial(with_items, items=reading.frame, column=column), Flags(
        flags | {"column": others}
    )


def _records(
    paths: dict[str, Path], sheets: list[str], flags: Flags, by: str | None = None
) -> "dict[str, Sheet]":
    from jels_pyomo.files.records import RecordsFile
    from jels_pyomo.files.source import opened
    from jels_pyomo.inputs.spelling.records import LOTS, SALES

    if len(sheets) > len(paths):
        raise InputError("give --sheet once, or once for --lots and then once for --sales")
    kinds, targets = [kind for kind in (LOTS, SALES) if kind.name in paths], flags.targets()
    for header, target in targets.items():
        if target and not any(kind.guess(target).field for kind in kinds):
            valid = ", ".join(field.name for kind in kinds for field in kind.fields)
            raise InputError(f"{header!r} cannot be read as {target!r}; give {valid} or none")
    files = {}
    for kind, sheet in zip(kinds, [*sheets, *sheets, None, None], strict=False):
        source = opened(paths[kind.name])
        files[kind.name] = file = RecordsFile(
            source, kind, sheet, flags.get("encoding"), targets, by
        )
        if by is not None and by not in file.used:
            headers = [column.header for column in file.reading.columns if column.header]
            raise InputError(
                f"{source.name} has no column {by!r}; did you mean {nearest(by, headers)}?"
            )
        file.reading.warn()
        say(file.account)
    for header in targets:
        if not any(header in file.used for file in files.values()):
            raise InputError(f"the records have no column {header!r}; correct --column")
    return {name: file.sheet for name, file in files.items()}
