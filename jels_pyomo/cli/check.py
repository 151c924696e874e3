"""The command that shows how a table is read."""

import typer

from jels_pyomo.cli.options import TABLE, Flags, Table, with_flags
from jels_pyomo.cli.streams import emit, width
from jels_pyomo.errors import InputError


@with_flags(*TABLE)
def check(table: Table, *, flags: Flags) -> None:
    """Show how each column and row of a table is read.

    Solves nothing, and exits with 2 if a row is invalid.
    """
    import warnings

    from jels_pyomo.files.account import in_full
    from jels_pyomo.inputs.frames import Inputs
    from jels_pyomo.inputs.spelling.names import SPACE_PER_UNIT

    reading, columns, base, given = flags.reading(table, for_products=True)
    complaints, refusal = {}, None
    try:
        with warnings.catch_warnings(action="ignore"):
            complaints = Inputs.of(reading.frame, base, [SPACE_PER_UNIT]).complaints
    except InputError as error:
        refusal = error
    emit(in_full(reading, columns, given, complaints, width()).encode(errors="replace"))
    if refusal:
        raise refusal
    if complaints:
        raise typer.Exit(2)
