"""Commands that need no scenario."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import OUTPUT, Flags, with_flags
from jels_pyomo.cli.streams import say, width
from jels_pyomo.errors import InputError

_PREFACE = (
    "The paper's printed tables are not the optimum of its model. 'recomputed' follows "
    "departures from the model that we inferred from the numbers; the authors have not "
    "confirmed them. 'corrected' is the model's optimum."
)


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.toml"),
) -> None:
    """Write a commented scenario file to start from."""
    from jels_pyomo.files.output import check_destination, write_atomically
    from jels_pyomo.files.scenario import template
    from jels_pyomo.files.source import at_home

    file = at_home(file)
    check_destination(file)
    if file.exists() or file.suffix.lower() != ".toml":
        raise InputError(f"{file} must be a new file that ends in .toml; name another")
    write_atomically(file, template().encode())
    say(f"Wrote {file}. Edit it, then run: jels compare {file}")


@with_flags("format")
def reproduce(
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the tables and figures here.")
    ] = None,
    *,
    flags: Flags,
) -> None:
    """The paper's tables: printed, recomputed and corrected."""
    from jels_pyomo.cli.destination import Destination, save_figure
    from jels_pyomo.files.output import check_destination, save_table
    from jels_pyomo.files.source import at_home

    destination = Destination(flags)
    if output:
        output = at_home(output)
        try:
            output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--output must be a folder; {output}: {error.strerror}") from None
        tables = [f"table{number}.{form}" for number in (3, 4, 6, 7) for form in ("csv", "tex")]
        for name in [*tables, *(f"fig{number}.png" for number in range(1, 6))]:
            check_destination(output / name)
    frame = jels.paper.reproduce()
    destination.write(frame, text=lambda: _with_footnotes(frame))
    if output:
        for number, cells in frame.groupby("table"):
            save_table(cells, output / f"table{number}.csv", "csv")
            save_table(_for_a_page(cells), output / f"table{number}.tex", "latex")
        for number in range(1, 6):
            save_figure(jels.paper.figure(number), output / f"fig{number}.png")
        say(f"Wrote Tables 3, 4, 6 and 7 and Figs. 1 to 5 to {output}")


def _for_a_page(cells: Any) -> Any:
    """Whole notes would run off the page, but a swapped cell misleads without one."""
    from jels_pyomo.paper.tables import SWAPPED

    swapped = cells["note"].str.startswith(SWAPPED)
    bare = cells.drop(columns=["table", "note"])
    return bare.assign(note=swapped.map({True: SWAPPED, False: ""})) if swapped.any() else bare


def _with_footnotes(frame: Any) -> str:
    from jels_pyomo.files.terminal import in_rows

    notes = list(dict.fromkeys(filter(None, frame["note"])))
    marks = {note: f"[{number}]" for number, note in enumerate(notes, start=1)}
    tables = [
        f"Table {number}\n{in_rows(cells.drop(columns='table'))}"
        for number, cells in frame.assign(note=frame["note"].map(marks)).groupby("table")
    ]
    footnotes = "".join(
        textwrap.fill(f"{mark:>4} {note}", width(), subsequent_indent=" " * 5) + "\n"
        for note, mark in marks.items()
    )
    return "\n".join([textwrap.fill(_PREFACE, width()) + "\n", *tables, footnotes])


@with_flags(*OUTPUT)
def solvers(*, flags: Flags) -> None:
    """Test each solver, and say how to get the missing ones."""
    import pandas as pd

    from jels_pyomo.cli.destination import Destination
    from jels_pyomo.solvers.survey import survey

    destination, rows = Destination(flags), survey()
    destination.describe("solvers")
    lines = [
        textwrap.fill(
            f"{row['solver']:<18}{'works' if row['works'] else 'no':<7}{row['detail']}",
            width(),
            subsequent_indent=" " * 25,
        )
        for row in rows
    ]
    other = "Any other solver that Pyomo finds can be named too."
    destination.write(pd.DataFrame(rows), text=lambda: "\n".join([*lines, "", other, ""]))
