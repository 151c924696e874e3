"""Where a command's results go, and in which format."""

import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import typer

from jels_pyomo.cli.about import about
from jels_pyomo.cli.options import Flags, names_in
from jels_pyomo.cli.streams import emit, say, width
from jels_pyomo.errors import InputError
from jels_pyomo.files import output
from jels_pyomo.files.parquet import require_pyarrow
from jels_pyomo.files.source import at_home
from jels_pyomo.files.terminal import to_terminal
from jels_pyomo.files.workbook import About, check_fits
from jels_pyomo.inputs.choices import FORMATS, choose
from jels_pyomo.optimise.reporting.messages import rows_with_open_gap
from jels_pyomo.reports.paper_table import chosen_columns, paper_table
from jels_pyomo.results import NO_ANSWER, result_fields

_PICTURES = (".png", ".pdf", ".svg")
_QUICKLY_SOLVED_AGAIN = 200


class Destination:
    """Made before the work starts, so that a bad path or format costs no time."""

    def __init__(self, flags: Flags, source: Any = None, plot: Path | None = None) -> None:
        self.path = at_home(flags["output"]) if "output" in flags else None
        suffix = self.path.suffix.lower() if self.path else ".txt"
        if "format" not in flags and suffix not in output.SUFFIXES:
            raise InputError(f"--output must end in {', '.join(output.SUFFIXES)}, or give --format")
        self.format = choose("--format", flags.get("format") or output.SUFFIXES[suffix], FORMATS)
        if self.format in ("xlsx", "parquet") and not self.path:
            raise InputError(f"--format {self.format} needs --output FILE")
        if self.format == "parquet":
            require_pyarrow()
        if plot and plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot must end in {', '.join(_PICTURES)}; got {plot}")
        for path in filter(None, (self.path, plot and at_home(plot))):
            output.check_destination(path, flags.input_files(source))
        self._flags, self._source = flags, source
        self._about: About = ()

    def check_size(self, rows: int, inputs: int = 0) -> None:
        """The results will stand beside `inputs` columns."""
        if self.format == "xlsx":
            check_fits(rows, inputs + len(result_fields(())))

    def describe(
        self,
        command: str,
        base: Mapping[str, object] | None = None,
        offered: Sequence[str] = (),
        **own: object,
    ) -> None:
        """The run, for a workbook's record. `offered` names shared flags; `own` has the rest."""
        if self.format == "xlsx":
            self._about = about(command, self._source, base or {}, self._flags | own, offered)

    def write(
        self,
        frame: pd.DataFrame,
        first: Sequence[str] = (),
        text: Callable[[], str] | None = None,
        single: bool = False,
    ) -> None:
        """`text` replaces the terminal's table; `first` names the columns it should keep."""
        whole, columns = frame, self._columns(frame)
        if columns:
            frame, text, first = frame[columns], None, columns
        if columns and self.format == "latex":
            content = paper_table(whole, columns).encode()
            output.write_atomically(self.path, content) if self.path else emit(content)
        elif self.format == "table":
            content = (text() if text else to_terminal(frame, width(), first)).encode()
            output.write_atomically(self.path, content) if self.path else emit(content)
        elif self.path:
            output.save_table(frame, self.path, self.format, single, self._about)
        else:
            emit(output.encode(frame, self.format, single))
        if self.path:
            say(f"Wrote {self.path}")

    def _columns(self, frame: pd.DataFrame) -> list[str]:
        """Those that --columns names. A wrong name must not cost the results of a long run."""
        names = names_in(self._flags.get("columns", ""))
        try:
            return chosen_columns(frame, names)
        except InputError as error:
            if len(frame) <= _QUICKLY_SOLVED_AGAIN:
                raise InputError(f"--columns: {error}") from None
            say(f"note: --columns: {error} All the columns are written.")
            return []


def save_figure(figure: Any, path: Path) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=150)
    output.write_atomically(path, content.getvalue())


def save_plot(path: Path, draw: Callable[..., Any]) -> None:
    """Draw and write a picture. It does without pyplot, so no screen is needed."""
    from matplotlib.figure import Figure

    path = at_home(path)
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    draw(ax=figure.subplots())
    save_figure(figure, path)
    say(f"Wrote {path}")


def exit_for(frame: pd.DataFrame, statuses: pd.Series) -> None:
    """After the results are written: 130 if interrupted, 3 if a row has no answer."""
    if frame.attrs.get("interrupted"):
        raise typer.Exit(130)
    if unproven := rows_with_open_gap(frame):
        say(f"The gap is open in {unproven:,} of {len(frame):,}; a better policy may exist there.")
    counts = statuses[statuses.isin(NO_ANSWER)].value_counts()
    if counts.any():
        kinds = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        say(f"No answer for {counts.sum():,} of {len(statuses):,} ({kinds}); the messages say why.")
        raise typer.Exit(3)
