"""The flags that several commands share, each declared once."""

import contextlib
import functools
import inspect
import os
import re
import runpy
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jels_pyomo.cli.streams import say
from jels_pyomo.errors import InputError
from jels_pyomo.inputs.choices import ALL_REGIMES, EXAMPLES, FORMATS, FORMULATIONS, METHODS, MOMENTS

if TYPE_CHECKING:
    import pandas as pd

    from jels_pyomo.files.table import Reading
    from jels_pyomo.inputs.fields import Value
    from jels_pyomo.inputs.frame_columns import FrameColumns

_TABLE_HELP = "A CSV, TSV, xlsx, xls, ods or Parquet file, or - for standard input."
_SOURCE_HELP = (
    f"A TOML, YAML or JSON file, a sheet, {', '.join(EXAMPLES)}, or a name from jels literature."
)
Source = Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE_HELP)]
Table = Annotated[Path, typer.Argument(metavar="TABLE", help=_TABLE_HELP)]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as PNG, PDF or SVG.")]


def _flag(name: str, kind: Any, metavar: str | None, text: str) -> inspect.Parameter:
    short = ["-o"] if name == "output" else []
    long = "--certify/--no-certify" if name == "certify" else f"--{name.replace('_', '-')}"
    annotation: Any = Annotated[kind | None, typer.Option(long, *short, metavar=metavar, help=text)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _one_of(words: tuple[str, ...]) -> str:
    return f"{words[0]} (default), {', '.join(words[1:])}."


_FLAGS = {
    flag.name: flag
    for flag in (
        _flag("set", list[str], "NAME=VALUE", "Override a parameter; none unsets it. Repeatable."),
        _flag("base", str, "SOURCE", "The scenario that fills empty cells and missing columns."),
        _flag("sheet", str, "NAME", "The workbook's sheet, if several hold a table."),
        _flag("encoding", str, "NAME", "The text's encoding, such as cp1250."),
        _flag(
            "column", list[str], "HEADER=NAME", "What a header means; none is a label. Repeatable."
        ),
        _flag("regime", str, "NAME", _one_of(ALL_REGIMES)),
        _flag("formulation", str, "NAME", _one_of(FORMULATIONS)),
        _flag("moments", str, "NAME", f"{' or '.join(MOMENTS)}. Default: as the formulation's."),
        _flag("method", str, "NAME", _one_of(METHODS)),
        _flag("certify", bool, None, "Prove a bound within 1e-6, or skip the proof."),
        _flag("gap", float, "SHARE", "How close the bound must be. Default: 1e-4."),
        _flag("solver", str, "NAME", "ipopt (default), or another: see jels solvers."),
        _flag("option", list[str], "NAME=VALUE", "One of the solver's own options. Repeatable."),
        _flag(
            "extend",
            list[Path],
            "FILE",
            "A Python file whose extend(m) changes the model. Repeatable.",
        ),
        _flag("show", list[str], "NAME", "Report this Var, Expression or Param too. Repeatable."),
        _flag("time_limit", float, "SECONDS", "For each scenario."),
        _flag("verbose", bool, None, "Show the solver's log."),
        _flag("jobs", int, "N", "Processes to use. Default: 1."),
        _flag("scheduler", str, "ADDRESS", "Use the Dask cluster at this address."),
        _flag("patience", float, "SECONDS", "Wait this long for its workers (120)."),
        _flag("format", str, "NAME", f"{_one_of(FORMATS)} A file's suffix also sets it."),
        _flag("columns", str, "A,B,C", "Write only these. With latex, as a table for a paper."),
        _flag("output", Path, "FILE", "Write here, not to standard output."),
    )
}
OUTPUT = ("format", "columns", "output")
SOLVER = ("moments", "solver", "option", "extend", "time_limit", "verbose")
METHOD = ("formulation", "method", "certify", "gap", *SOLVER)
TABLE = ("base", "set", "sheet", "encoding", "column")
_AS_THEY_ARE = (
    "regime",
    "formulation",
    "moments",
    "method",
    "certify",
    "gap",
    "solver",
    "time_limit",
    "verbose",
    "jobs",
    "patience",
)


class Flags(dict):
    """The shared flags that were given."""

    # Own parameters that have the name of a built-in one, and win it. `scenario` finds them.
    _shadowing: frozenset[str] = frozenset()

    @functools.cached_property
    def _changes(self) -> list[Callable[[Any], None]]:
        """Each --extend file runs once, since it may load data or print."""
        return list(map(_function_in, self["extend"]))

    def arguments(self) -> dict[str, Any]:
        """The keywords for `solve` and its kin."""
        arguments = {name: self[name] for name in _AS_THEY_ARE if name in self}
        if "option" in self:
            arguments["options"] = {k: _typed(v) for k, v in pairs("--option", self["option"])}
        if "extend" in self:
            arguments["extend"] = self._changes
        if "show" in self:
            arguments["outputs"] = names_in(*self["show"])
        if values := self.own_values():
            arguments["values"] = values
        return arguments

    def is_own(self, name: str) -> bool:
        """Whether a name can only be an own parameter's. The model will say if it is none."""
        from jels_pyomo.inputs.spelling.names import field_named

        return "extend" in self and (field_named(name) is None or name in self._shadowing)

    def own_values(self) -> dict[str, float]:
        """What --set gives to own parameters."""
        from jels_pyomo.inputs.spelling.numbers import read_number

        values: dict[str, float] = {}
        for name, text in pairs("--set", self.get("set", [])):
            if name in values:
                raise InputError(f"{name} is given twice; keep one")
            if self.is_own(name):
                try:
                    values[name] = read_number(text)
                except InputError as error:
                    raise InputError(f"--set {name}: {error}") from None
        return values

    def input_files(self, source: str | Path | None) -> list[Path]:
        """What an output must not overwrite."""
        return [Path(name) for name in (source, self.get("base"), *self.get("extend", [])) if name]

    def scenario(self, source: str | None) -> dict[str, Any]:
        """The source's values with --set laid over them, not yet validated."""
        from jels_pyomo.files.scenario import values_from
        from jels_pyomo.inputs.catalogue import BY_NAME, keeps_its_name
        from jels_pyomo.parameters import overridden
        from jels_pyomo.studies.base import Base

        values = {} if source is None else _source_values(source)
        given = pairs("--set", self.get("set", []))
        newer = {name for name, _ in given if name in BY_NAME and not keeps_its_name(name)}
        if newer and "extend" in self:
            others = [pair for pair in given if pair[0] not in newer and not self.is_own(pair[0])]
            with logs_aside(), contextlib.suppress(InputError):
                own = Base.of(
                    overridden(values, values_from(others)), {"extend": self._changes}
                ).own
                self._shadowing = frozenset(newer.intersection(own))
        return overridden(values, values_from([pair for pair in given if not self.is_own(pair[0])]))

    def reading(
        self, path: Path, for_products: bool
    ) -> "tuple[Reading, FrameColumns, dict, dict[str, Value]]":
        """The table as it was read, its columns, and the base as typed and as checked."""
        from jels_pyomo.files.source import opened
        from jels_pyomo.files.table import read
        from jels_pyomo.inputs.frame_columns import FrameColumns
        from jels_pyomo.inputs.frames import base_values
        from jels_pyomo.inputs.spelling.names import SPACE_PER_UNIT

        if str(path) == "-" == self.get("base"):
            raise InputError(
                "standard input can be the table or the base; name a file for the other"
            )
        source = opened(path)
        reading = read(source, self.get("sheet"), self.get("encoding"), self.targets())
        reading.warn()
        given = base_values(base := self.scenario(self.get("base")))
        return (
            reading,
            FrameColumns.of(reading.frame, given, [SPACE_PER_UNIT] if for_products else []),
            base,
            given,
        )

    def table(
        self, path: Path, for_products: bool = False, by_row: bool = False
    ) -> tuple[Any, dict[str, Any]]:
        """The rows, and the base that fills their gaps. Own parameters vary only `by_row`."""
        from jels_pyomo.files.account import in_short
        from jels_pyomo.inputs.frame_columns import decided
        from jels_pyomo.inputs.spelling.names import field_named

        reading, columns, base, given = self.reading(path, for_products)
        own = self._own_columns(reading.frame, base) if by_row and "extend" in self else []
        say(in_short(reading, columns, given, own))
        for name, _ in pairs("--set", self.get("set", [])):
            if field_named(name) in columns.fields.values() or name in own:
                say(f"note: the table has a column for {name}, so --set fills only its empty cells")
        return decided(reading.frame, given), base

    def _own_columns(self, frame: "pd.DataFrame", base: dict[str, Any]) -> list[str]:
        from jels_pyomo.optimise.settings import Settings
        from jels_pyomo.studies.base import of_a_solve, own_columns

        # The solve that follows gives the notes.
        with logs_aside(), warnings.catch_warnings(action="ignore"):
            return own_columns(frame, base, Settings.of(of_a_solve(self.arguments())))

    def targets(self) -> dict[str, str | None]:
        """A header may have an equals sign of its own, and a parameter's name has none."""
        targets: dict[str, str | None] = {}
        for text in self.get("column", []):
            header, equals, name = (each.strip() for each in text.rpartition("="))
            if not equals or header in targets:
                raise InputError(
                    f'--column takes each header once, as in "Bedarf=demand"; got {text!r}'
                )
            targets[header] = None if name.lower() in ("", "none") else name
        return targets


def _source_values(source: str) -> dict[str, object]:
    """A user's file wins over an example of the same name."""
    from jels_pyomo.cases.shipped import EXAMPLES_IN_BRIEF, case_named, example_hint
    from jels_pyomo.files.scenario import example, read_values
    from jels_pyomo.files.source import at_home

    path = at_home(source)
    if (path.is_dir() or not path.exists()) and (source in EXAMPLES or case_named(source)):
        for own in filter(Path.is_file, (Path(f"{source}.toml"), Path(f"{source}.json"))):
            say(f"note: {source} is the package's example; for your own file, write {own}")
        return example(source).to_dict()
    if source == "-" or os.path.exists(path):  # noqa: PTH110
        return read_values(path)
    raise InputError(
        f"there is no file {source}; name a scenario file or an example ({EXAMPLES_IN_BRIEF}), "
        f"or make a file with: jels init{example_hint(source)}"
    )


def with_flags(*names: str) -> Callable:
    """Add shared flags to a command, which receives them in its argument `flags`."""

    def decorate(command: Callable) -> Callable:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            shared = {name: given.pop(name) for name in names}
            command(
                **given,
                flags=Flags({k: v for k, v in shared.items() if v is not None and v != []}),
            )

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
        parameters = [*own, *(flag for name, flag in _FLAGS.items() if name in names)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate


def logs_aside() -> contextlib.AbstractContextManager:
    """A solver's log, or a print in `extend`, must not mix with the results."""
    return contextlib.redirect_stdout(sys.stderr)


def pairs(flag: str, texts: list[str]) -> list[tuple[str, Any]]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes NAME=VALUE, in quotes if it has spaces; got {text!r}")
    return [(name.strip(), value) for name, _, value in (text.partition("=") for text in texts)]


def names_in(*texts: str) -> list[str]:
    """Names with commas between them. A comma in brackets belongs to an index."""
    names = (name.strip() for text in texts for name in re.split(r",(?![^\[]*\])", text))
    return list(filter(None, names))


def _typed(text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _function_in(path: Path) -> Callable[[Any], None]:
    """The file's `extend`, with its faults reported as bad input."""
    from jels_pyomo.files.source import at_home

    def fault(error: Exception) -> InputError:
        return InputError(f"--extend {path}: {type(error).__name__}: {error}")

    try:
        function = runpy.run_path(str(at_home(path))).get("extend")
    except Exception as error:
        raise fault(error) from None
    if not callable(function):
        raise InputError(f"--extend {path} must define a function extend(m)")

    def extend(m: Any) -> None:
        try:
            function(m)
        except InputError as error:
            raise InputError(f"--extend {path}: {error}") from None
        except Exception as error:
            raise fault(error) from None

    return extend
