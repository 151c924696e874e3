"""The command that writes a model for another solver, or for a paper."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import Flags, Source, logs_aside, with_flags
from jels_pyomo.cli.streams import say
from jels_pyomo.errors import InputError, JelsError

if TYPE_CHECKING:
    from jels_pyomo.optimise.preparation import PreparedModel

_HELP = "Its suffix sets the format: .nl (AMPL), .gms (GAMS), .bar (BARON) or .tex."
Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=_HELP)]


@with_flags("set", "formulation", "moments", "extend")
def export(source: Source, output: Output, *, flags: Flags) -> None:
    """Write the model for another solver, or as LaTeX."""
    from jels_pyomo.files.export.writers import FORMATS
    from jels_pyomo.files.output import check_destination
    from jels_pyomo.files.source import at_home
    from jels_pyomo.optimise.preparation import changed_model, prepared
    from jels_pyomo.optimise.settings import Settings
    from jels_pyomo.reports.latex import standalone

    output = at_home(output)
    form = FORMATS.get(suffix := output.suffix.lower())
    if not form and suffix != ".tex":
        raise InputError(f"--output must end in {', '.join(FORMATS)} or .tex; got {output}")
    paths = [output, *map(output.with_suffix, form.suffixes[1:] if form else ())]
    for path in paths:
        check_destination(path, flags.input_files(source))
    with logs_aside():
        p = jels.Parameters(**flags.scenario(source))
        m = changed_model(p, settings := Settings.of(flags.arguments()))
        with prepared(m, Settings()) as model:
            texts = form.texts(m) if form else [standalone(m)]
    _write_together(dict(zip(paths, texts, strict=True)))
    if form and _never_stops(model, settings.form[1]):
        say(
            "note: the best line here never stops, so another solver has no finite n to find; "
            "set max_shipments, or use jels solve"
        )
    say(f"Wrote {', '.join(map(str, paths))}")


def _never_stops(model: "PreparedModel", moments: str) -> bool:
    """A model that the user has changed could take long to solve, so it is not tried."""
    if not (model.changes.edited or model.m.n.fixed or model.m.n.has_ub()):
        method = "search" if model.changes.parts else "direct"
        with contextlib.suppress(JelsError):
            best = jels.solve(model.p, method=method, moments=moments, certify=False)
            return best.status == "continuous"
    return False


def _write_together(texts: dict[Path, str]) -> None:
    """A model beside another model's names would be misread, so a failure undoes the rest."""
    from jels_pyomo.files.output import write_atomically

    with contextlib.ExitStack() as undo:
        for path, text in texts.items():
            is_new, old = not path.exists(), None
            with contextlib.suppress(OSError):
                old = path.read_bytes() if path.is_file() else None
            write_atomically(path, text.encode())
            if is_new:
                undo.callback(path.unlink)
            elif old is not None:
                undo.callback(write_atomically, path, old)
        undo.pop_all()
