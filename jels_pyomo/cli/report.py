"""The command that writes one scenario's report."""

from importlib.util import decode_source
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import METHOD, Flags, Source, logs_aside, with_flags
from jels_pyomo.cli.streams import say
from jels_pyomo.errors import InputError

if TYPE_CHECKING:
    from jels_pyomo.files.fitted import FitRecord

Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="An .html file.")]
Change = Annotated[
    float, typer.Option(metavar="FRACTION", help="How far each parameter moves in the tornado.")
]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="The report's heading.")]
Currency = Annotated[str | None, typer.Option(metavar="TEXT", help="Such as EUR or $.")]


@with_flags("set", "regime", *METHOD, "show", "jobs")
def report(
    source: Source,
    output: Output,
    change: Change = 0.1,
    title: Title = None,
    currency: Currency = None,
    *,
    flags: Flags,
) -> None:
    """Write the answer and its evidence as one HTML file."""
    from jels_pyomo.files.output import check_destination, write_atomically
    from jels_pyomo.files.source import at_home
    from jels_pyomo.reports.findings import investigate
    from jels_pyomo.reports.page import to_html
    from jels_pyomo.reports.provenance import Provenance

    output = at_home(output)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output must end in .html; got {output}")
    check_destination(output, flags.input_files(source))
    p = jels.Parameters(**flags.scenario(source))
    with logs_aside():
        arguments = flags.arguments()
        code = [_text_of(at_home(path)) for path in flags.get("extend", [])]
        findings = investigate(p, change, arguments)
    words = {name: text for name, text in (("title", title), ("currency", currency)) if text}
    provenance = Provenance(
        source, {**flags, "change": change, **words}, p, code, flags.own_values()
    )
    # A file's name may hold bytes that are no text.
    write_atomically(
        output, to_html(findings, provenance, _fit_behind(source)).encode(errors="replace")
    )
    say(f"Wrote {output}")


def _fit_behind(source: str) -> "FitRecord | None":
    """A scenario from `jels fit` keeps its intervals and notes in comments."""
    from jels_pyomo.files.fitted import record_in
    from jels_pyomo.files.source import at_home

    path = at_home(source)
    if path.suffix.lower() != ".toml" or not path.is_file():
        return None
    return record_in(path.read_text(encoding="utf-8-sig", errors="replace"))


def _text_of(path: Path) -> str:
    try:
        return decode_source(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        raise InputError(f"--extend {path} must be a .py file, for the report to quote") from None
