"""The command that makes a scenario from records."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import Flags, with_flags
from jels_pyomo.cli.streams import emit, say
from jels_pyomo.errors import InputError

if TYPE_CHECKING:
    from jels_pyomo.studies.fitting.records import Sheet

_LOTS = "A table with inspected and rejected, a row for each lot; - is standard input."
_SALES = "A table with date, quantity and perhaps price, a row for each period or order."
_BASE = "The scenario that gives every other parameter."
_SHEET = "The workbook's sheet. Give it twice for the lots' and then the sales'."
_OUTPUT = "Write the scenario to this .toml file, not to standard output."


@with_flags("set", "encoding", "column")
def fit(
    lots: Annotated[Path | None, typer.Option(metavar="FILE", help=_LOTS)] = None,
    sales: Annotated[Path | None, typer.Option(metavar="FILE", help=_SALES)] = None,
    base: Annotated[str | None, typer.Option(metavar="SOURCE", help=_BASE)] = None,
    sheet: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_SHEET)] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUT)
    ] = None,
    *,
    flags: Flags,
) -> None:
    """Estimate a scenario from records of lots and sales."""
    from jels_pyomo.files.fitted import scenario_text
    from jels_pyomo.files.output import check_destination, write_atomically
    from jels_pyomo.files.source import at_home
    from jels_pyomo.files.terminal import in_rows

    paths = {name: path for name, path in (("lots", lots), ("sales", sales)) if path}
    if not paths:
        raise InputError("there are no records to fit; give --lots FILE, --sales FILE or both")
    if base is None and "set" not in flags:
        raise InputError("give --base SOURCE for the other parameters; jels init writes one")
    inputs = [*paths.values(), *([Path(base)] if base else [])]
    if inputs.count(Path("-")) > 1:
        raise InputError("standard input can be only one of the inputs; name files for the others")
    if output:
        if output.suffix.lower() != ".toml":
            raise InputError(f"--output must end in .toml; got {output}")
        check_destination(output := at_home(output), inputs)
    values = flags.scenario(base)
    records = _records(paths, sheet or [], flags)
    found = jels.fit(lots=records.get("lots"), sales=records.get("sales"), base=values)
    text = scenario_text(found).encode()
    if output:
        write_atomically(output, text)
        emit(in_rows(found.table).encode())
        say(f"Wrote {output}")
    else:
        emit(text)


def _records(paths: dict[str, Path], sheets: list[str], flags: Flags) -> "dict[str, Sheet]":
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
        files[kind.name] = file = RecordsFile(source, kind, sheet, flags.get("encoding"), targets)
        file.reading.warn()
        say(file.account)
    for header in targets:
        if not any(header in file.used for file in files.values()):
            raise InputError(f"the records have no column {header!r}; correct --column")
    return {name: file.sheet for name, file in files.items()}
