"""The `jels` command. Heavy libraries are imported inside the commands, so help is quick."""

import sys
import warnings
from typing import Annotated, Any

import typer

from jels_pyomo import __version__
from jels_pyomo.cli import beyond, check, export, fit, literature, one, report, studies, tools
from jels_pyomo.cli.signals import termination_as_interrupt
from jels_pyomo.cli.streams import say
from jels_pyomo.errors import InputError, JelsError, Notice

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(
        tools.init,
        fit.fit,
        one.solve,
        one.compare,
        studies.sweep,
        studies.sensitivity,
        studies.front,
        studies.batch,
        check.check,
    ),
    *(beyond.products, beyond.buyers, one.share, export.export, tools.reproduce, tools.solvers),
    literature.literature,
    report.report,
):
    app.command(cls=studies.WithBareLevels if command is studies.sensitivity else None)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _jels(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Joint economic lot sizing for a vendor and a buyer.

    Try: jels compare paper-fixed

    Exit codes: 0 solved, 2 bad input, 3 infeasible or solver failure, 130 interrupted.
    """


def _show_warning(message: Any, *where: Any) -> None:
    say(f"note: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An error becomes one message and an exit code."""
    try:
        with termination_as_interrupt(), warnings.catch_warnings():
            warnings.simplefilter("always", Notice)
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            app(arguments, prog_name="jels")
    except JelsError as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 3)
    except MemoryError as error:
        # Its frames hold what filled the memory.
        error.__traceback__ = error.__context__ = None
        say("error: out of memory; split the table or the study, or use a machine with more")
        sys.exit(3)
