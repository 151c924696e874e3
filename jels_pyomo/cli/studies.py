"""Commands for many scenarios."""

import contextlib
import math
import re
from collections.abc import Container, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import (
    METHOD,
    OUTPUT,
    TABLE,
    Flags,
    Source,
    Table,
    logs_aside,
    pairs,
    with_flags,
)
from jels_pyomo.cli.streams import say, width
from jels_pyomo.errors import InputError, SolverError, missing_extra

if TYPE_CHECKING:
    from jels_pyomo.inputs.fields import Field

Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as PNG, PDF or SVG.")]

_STUDY = ("regime", *METHOD, "jobs", "scheduler", "patience", *OUTPUT)
_MANY_ROWS = 500
_HEADLINE = (
    *("status", "objective", "wholesale_price"),
    *("shipments", "shipment_size", "defect_bound", "price"),
)


@with_flags("set", *_STUDY)
def sweep(
    source: Source,
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=VALUES", help="A,B,C or FROM:TO:COUNT. Repeatable.")
    ],
    plot: Plot = None,
    *,
    flags: Flags,
) -> None:
    """Solve every combination of some parameters' values."""
    from jels_pyomo.cli.destination import Destination, exit_for, save_plot

    destination = Destination(flags, source, plot)
    grid = _grid(vary)
    if plot and len(grid) > 2:
        raise InputError("--plot draws one or two --vary; fix the others with --set")
    base, rows = flags.scenario(source), math.prod(map(len, grid.values()))
    destination.check_size(rows)
    destination.describe("sweep", base, _STUDY, vary=vary)
    with _arguments(flags, rows, [*base, *grid]) as arguments:
        frame = jels.sweep(base, grid, **arguments)
    statuses = _write(destination, frame, list(grid), list(grid))
    if plot:
        draw: Any = jels.plots.line if len(grid) == 1 else jels.plots.heatmap
        save_plot(plot, partial(draw, frame.drop_duplicates(list(grid)), *grid))
    exit_for(frame, statuses)


@with_flags(*TABLE, *_STUDY)
def batch(table: Table, *, flags: Flags) -> None:
    """Solve each row of a spreadsheet."""
    from jels_pyomo.cli.destination import Destination, exit_for

    destination = Destination(flags, table)
    rows, base = flags.table(table)
    destination.check_size(*rows.shape)
    destination.describe("batch", base, _STUDY)
    with _arguments(flags, len(rows), [*base, *rows.columns]) as arguments:
        frame = jels.solve_table(rows, base, **arguments)
    statuses = _write(destination, frame, list(rows.columns), list(rows.columns[:1]))
    exit_for(frame, statuses)


@with_flags("set", *_STUDY)
def sensitivity(
    source: Source,
    change: Annotated[float, typer.Option(metavar="FRACTION", help="How far each moves.")] = 0.1,
    plot: Plot = None,
    *,
    flags: Flags,
) -> None:
    """Move one parameter at a time, and rank them by elasticity."""
    from jels_pyomo.cli.destination import Destination, exit_for, save_plot

    destination = Destination(flags, source, plot)
    base = flags.scenario(source)
    destination.describe("sensitivity", base, _STUDY, change=change)
    with _arguments(flags, 1) as arguments:
        frame = jels.sensitivity(base, change=change, **arguments)
    destination.write(
        frame, ("parameter", "elasticity", "objective_low", "objective_high", "value")
    )
    if plot:
        save_plot(plot, partial(jels.plots.tornado, frame))
    exit_for(frame, frame[["status_low", "status_high"]].stack())


def _write(destination: Any, frame: Any, inputs: list, keys: list) -> Any:
    """Write the rows, and return their statuses."""
    from jels_pyomo.files.terminal import to_terminal
    from jels_pyomo.inputs.frames import free_name
    from jels_pyomo.parts import ADDED_REPORTS

    headline = [free_name(name, inputs) for name in _HEADLINE]
    decisions = [*keys, *(free_name(name, inputs) for name in ADDED_REPORTS)]
    text = partial(to_terminal, frame, width(), [*keys, *headline], second=decisions)
    destination.write(frame, text=text)
    return frame[headline[0]]


@contextlib.contextmanager
def _arguments(flags: Flags, rows: int, names: Container[str] = ()) -> Iterator[dict[str, Any]]:
    """`names` are those of the parameters that were given."""
    from jels_pyomo.inputs.catalogue import PART_OF
    from jels_pyomo.studies.chunks import keep_freed_memory

    keep_freed_memory()
    arguments = flags.arguments()
    has_parts = any(field.name in names for field in PART_OF)
    if rows >= _MANY_ROWS and not {"method", "solver", "option"} & {*flags}:
        gain = "several" if has_parts or "extend" in flags else "hundreds of"
        say(f"note: --method direct would solve these {rows:,} rows {gain} times faster")
    with contextlib.ExitStack() as stack:
        if "scheduler" in flags:
            client = stack.enter_context(_dask_client(flags["scheduler"]))
            arguments["executor"] = client.get_executor(pure=False)
        stack.enter_context(logs_aside())
        yield arguments


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(missing_extra("Dask", "dask")) from None
    try:
        return Client(address, timeout=5, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler takes an address like tcp://HOST:8786: {error}") from None
    except OSError:
        raise SolverError(f"no Dask scheduler answers at {address}; check that it runs") from None


def _grid(texts: list[str]) -> dict[str, Sequence[float | str]]:
    from jels_pyomo.inputs.catalogue import find
    from jels_pyomo.inputs.spelling.names import field_named

    grid: dict[str, Sequence[float | str]] = {}
    for name, text in pairs("--vary", texts):
        field = field_named(name) or find(name)
        if field in map(find, grid):
            raise InputError(f"--vary names {field.title} twice; keep one")
        try:
            values = _values(field, text, times=math.prod(map(len, grid.values())))
        except InputError as error:
            raise InputError(f"--vary {name}: {error}") from None
        grid[name if name == field.symbol else field.name] = values
    return grid


def _values(field: "Field", text: str, times: int) -> Sequence[float | str]:
    """A,B,C or, for numbers, FROM:TO:COUNT. The grid so far has `times` rows."""
    from jels_pyomo.inputs.fields import COUNT, Words
    from jels_pyomo.inputs.frames import check_size
    from jels_pyomo.inputs.spelling.lists import read_pairs
    from jels_pyomo.inputs.spelling.numbers import read_number

    if re.search(r",0\d", text):
        raise InputError("a comma separates values here; write 1000 and 0.05, not 1,000 or 0,05")
    if isinstance(field.valid, Words):
        return [field.valid.check("each value", word) for word in text.split(",")]
    if not field.is_number:
        return list(map(read_pairs, text.split(",")))
    if ":" not in text:
        return list(map(read_number, text.split(",")))
    numbers = list(map(read_number, text.split(":")))
    if len(numbers) != 3 or not all(map(math.isfinite, numbers)):
        raise InputError("write a range as FROM:TO:COUNT, such as 1000:50000:20")
    first, last, count = numbers[0], numbers[1], int(COUNT.check("COUNT", numbers[2]))
    check_size(times * count, "the grid has at least")
    step = (last - first) / max(count - 1, 1)
    # Twelve digits, so that a range holds 0.15 and not 0.15000000000000002.
    inner = [float(f"{first + k * step:.12g}") for k in range(max(count - 1, 1))]
    return [*inner, last] if count > 1 else inner
