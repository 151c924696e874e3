"""Commands for many scenarios."""

import contextlib
import math
import re
import textwrap
from collections.abc import Container, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

import jels_pyomo as jels
from jels_pyomo.cli.options import (
    METHOD,
    OUTPUT,
    TABLE,
    Flags,
    Plot,
    Source,
    Table,
    logs_aside,
    names_in,
    pairs,
    with_flags,
)
from jels_pyomo.cli.streams import emit, say, width
from jels_pyomo.errors import InputError, SolverError, missing_extra

if TYPE_CHECKING:
    import pandas as pd

    from jels_pyomo.inputs.fields import Field

_STUDY = ("regime", *METHOD, "show", "jobs", "scheduler", "patience", *OUTPUT)
_MANY_ROWS = 500
_MOST_OF_IT, _MOST_NAMED = 0.8, 10
_LEVELS = "-50%,-25%,25%,50%"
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
    """Solve every combination of some parameters' values.

    --plot draws a line for one --vary and a heat map for two. For three, it proves each row and
    maps which value of the third wins where.
    """
    from jels_pyomo.cli.destination import Destination, exit_for, save_plot
    from jels_pyomo.studies.base import proving
    from jels_pyomo.studies.tables import say_if_no_bound

    destination = Destination(flags, source, plot)
    grid = _grid(vary, flags)
    if plot and len(grid) > 3:
        raise InputError("--plot draws up to three --vary; fix the others with --set")
    is_a_map = bool(plot) and len(grid) == 3
    base, rows = flags.scenario(source), math.prod(map(len, grid.values()))
    destination.check_size(rows)
    destination.describe("sweep", base, _STUDY, vary=vary)
    with _arguments(flags, rows, [*base, *grid]) as arguments:
        frame = jels.sweep(base, grid, **(proving(arguments) if is_a_map else arguments))
    if is_a_map:
        say_if_no_bound(frame, flags.get("regime", "coordinated"))
    statuses = _write(destination, frame, list(grid), list(grid), flags)
    if plot:
        draw: Any = (jels.plots.line, jels.plots.heatmap, jels.plots.regions)[len(grid) - 1]
        save_plot(plot, partial(draw, frame.drop_duplicates(list(grid)), *grid))
    exit_for(frame, statuses)


@with_flags(*TABLE, *_STUDY)
def batch(table: Table, *, flags: Flags) -> None:
    """Solve each row of a spreadsheet."""
    from jels_pyomo.cli.destination import Destination, exit_for

    destination = Destination(flags, table)
    rows, base = flags.table(table, by_row=True)
    destination.check_size(*rows.shape)
    destination.describe("batch", base, _STUDY)
    with _arguments(flags, len(rows), [*base, *rows.columns]) as arguments:
        frame = jels.solve_table(rows, base, **arguments)
    statuses = _write(destination, frame, list(rows.columns), list(rows.columns[:1]), flags)
    if summary := _savings(frame, list(rows.columns)):
        is_for_people = destination.path or destination.format == "table"
        emit(f"{summary}\n".encode(errors="replace")) if is_for_people else say(summary)
    exit_for(frame, statuses)


def _savings(frame: "pd.DataFrame", inputs: list[str]) -> str:
    """The total saving, and the rows that give most of it."""
    from jels_pyomo.files.formats import cell_text
    from jels_pyomo.inputs.catalogue import BY_NAME
    from jels_pyomo.inputs.frames import free_name
    from jels_pyomo.parts import BASELINE

    if (column := free_name(BASELINE.saved.name, inputs)) not in frame:
        return ""
    savings = frame[column].dropna().sort_values(ascending=False, kind="stable")
    total, gains = savings.sum(), savings[savings > 0]
    text = f"The total saving is {total:,.2f} a year, in {len(savings):,} of {len(frame):,} rows."
    if len(savings) < len(frame):
        text += " The others lack an answer or a policy for today; see their messages."
    is_before_most = gains.cumsum().shift(fill_value=0) < _MOST_OF_IT * gains.sum()
    largest = gains[is_before_most][:_MOST_NAMED]
    named = (
        f"{f'row {row + 1}' if inputs[0] in BY_NAME else cell_text(frame.iloc[row, 0])} ({x:,.2f})"
        for row, x in largest.items()
    )
    if len(largest):
        text += f" Of the gains, {largest.sum() / gains.sum():.0%} come from {', '.join(named)}."
    return textwrap.fill(text, width())


class WithBareLevels(TyperCommand):
    """Typer has no option whose value may be left out, so a bare --levels gets its own here."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for at, word in enumerate(args):
            following = "".join(args[at + 1 : at + 2])
            if word == "--levels" and not re.fullmatch(
                r"[-+.\d][-+.\d%, e]*\d[%\s]*|\d", following
            ):
                args[at] = f"--levels={_LEVELS}"
        return super().parse_args(ctx, args)


@with_flags("set", *_STUDY)
def sensitivity(
    source: Source,
    change: Annotated[
        float | None, typer.Option(metavar="FRACTION", help="How far each moves. Default: 0.1.")
    ] = None,
    levels: Annotated[
        str | None,
        typer.Option(metavar="[A,B,C]", help=f"Give the policy at these changes, or at {_LEVELS}."),
    ] = None,
    names: Annotated[
        list[str] | None, typer.Option(metavar="A,B,C", help="Move only these parameters.")
    ] = None,
    plot: Plot = None,
    *,
    flags: Flags,
) -> None:
    """Move one parameter at a time, and rank them by elasticity."""
    from jels_pyomo.cli.destination import Destination, exit_for, save_plot

    if levels is not None and change is not None:
        raise InputError("--levels lists the changes itself; drop --change")
    destination = Destination(flags, source, plot)
    base = flags.scenario(source)
    chosen = [_exact_name(name, flags) for name in names_in(*names)] if names else None
    if levels is None:
        change = 0.1 if change is None else change
    destination.describe("sensitivity", base, _STUDY, change=change, levels=levels, names=names)
    if change is None:
        with _arguments(flags, 1) as arguments:
            changes = _numbers("--levels", levels or "")
            frame = jels.one_at_a_time(base, chosen, changes, **arguments)
        keys = ["parameter", "change", "value"]
        statuses = _write(destination, frame, [], keys, flags)
        points = frame.drop_duplicates(keys)
        draw = partial(jels.plots.line, points, "change", "objective_change", "parameter")
    else:
        with _arguments(flags, 1) as arguments:
            frame = jels.sensitivity(base, chosen, change, **arguments)
        first = ("parameter", "elasticity", "objective_low", "objective_high", "value")
        destination.write(frame, first)
        statuses = frame[["status_low", "status_high"]].stack()
        draw = partial(jels.plots.tornado, frame)
    if plot:
        save_plot(plot, draw)
    exit_for(frame, statuses)


@with_flags("set", *_STUDY)
def front(
    source: Source,
    against: Annotated[
        str, typer.Option(metavar="NAME", help="A result field, or a name in the model.")
    ],
    limits: Annotated[
        str | None, typer.Option(metavar="VALUES", help="The caps: A,B,C or FROM:TO:COUNT.")
    ] = None,
    count: Annotated[
        int | None, typer.Option(metavar="N", help="How many caps, down to the least. Default: 20.")
    ] = None,
    plot: Plot = None,
    *,
    flags: Flags,
) -> None:
    """The best objective under each cap on another quantity."""
    from jels_pyomo.cli.destination import Destination, exit_for, save_plot

    if limits is not None and count is not None:
        raise InputError("--limits lists the caps itself; drop --count")
    destination = Destination(flags, source, plot)
    base = flags.scenario(source)
    caps = None if limits is None else _numbers("--limits", limits)
    destination.describe("front", base, _STUDY, against=against, limits=limits, count=count)
    with _arguments(flags, 1) as arguments:
        frame = jels.front(base, against, caps, 20 if count is None else count, **arguments)
    statuses = _write(destination, frame, [], ["limit", against], flags)
    if plot:
        save_plot(plot, partial(jels.plots.front, frame))
    exit_for(frame, statuses)


def _write(destination: Any, frame: Any, inputs: list, keys: list, flags: Flags) -> Any:
    """Write the rows, and return their statuses."""
    from jels_pyomo.files.terminal import to_terminal
    from jels_pyomo.inputs.frames import free_name
    from jels_pyomo.parts import ADDED_REPORTS, BASELINE

    shown = [
        *_HEADLINE[:2],
        BASELINE.saved.name,
        *names_in(*flags.get("show", [])),
        *_HEADLINE[2:],
    ]
    headline = [free_name(name, inputs) for name in shown]
    decisions = [*keys, *(free_name(name, inputs) for name in ADDED_REPORTS if name not in shown)]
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


def _field(name: str, flags: Flags) -> "Field":
    from jels_pyomo.inputs.catalogue import find
    from jels_pyomo.inputs.spelling.names import field_named
    from jels_pyomo.studies.base import own_field

    return own_field(name) if flags.is_own(name) else field_named(name) or find(name)


def _exact_name(name: str, flags: Flags) -> str:
    field = _field(name, flags)
    return name if name == field.symbol else field.name


def _numbers(flag: str, text: str) -> list[float]:
    from jels_pyomo.studies.base import own_field

    try:
        return list(map(float, _values(own_field(flag), text, times=1)))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _grid(texts: list[str], flags: Flags) -> dict[str, Sequence[float | str]]:
    grid: dict[str, Sequence[float | str]] = {}
    for name, text in pairs("--vary", texts):
        field = _field(name, flags)
        if any(field is _field(other, flags) for other in grid):
            raise InputError(f"--vary names {field.title} twice; keep one")
        try:
            values = _values(field, text, times=math.prod(map(len, grid.values())))
        except InputError as error:
            raise InputError(f"--vary {name}: {error}") from None
        grid[_exact_name(name, flags)] = values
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
        return [read_number(each, field=field) for each in text.split(",")]
    numbers = [read_number(each, field=field) for each in text.split(":")]
    if len(numbers) != 3 or not all(map(math.isfinite, numbers)):
        raise InputError("write a range as FROM:TO:COUNT, such as 1000:50000:20")
    first, last, count = numbers[0], numbers[1], int(COUNT.check("COUNT", numbers[2]))
    check_size(times * count, "the grid has at least")
    step = (last - first) / max(count - 1, 1)
    # Twelve digits, so that a range holds 0.15 and not 0.15000000000000002.
    inner = [float(f"{first + k * step:.12g}") for k in range(max(count - 1, 1))]
    return [*inner, last] if count > 1 else inner
