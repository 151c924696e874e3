"""The command that checks the field's cases."""

import textwrap
from typing import TYPE_CHECKING

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import OUTPUT, Flags, with_flags
from jels_pyomo.cli.streams import say, width

if TYPE_CHECKING:
    import pandas as pd


@with_flags(*OUTPUT)
def literature(*, flags: Flags) -> None:
    """The field's cases, each beside its reference value."""
    from jels_pyomo.cli.destination import Destination

    destination = Destination(flags)
    destination.describe("literature")
    frame = jels.literature()
    destination.write(frame, text=lambda: _report(frame))
    for row in frame[~frame["agrees"]].itertuples():
        found = (
            f"objective, shipments and shipment_size are {row.objective:.9g}, {row.shipments} and "
            f"{row.shipment_size:.7g}, not {row.reference:.9g}, {row.reference_shipments} and "
            f"{row.reference_shipment_size:.7g}."
        )
        say(f"{row.example} is off: {found if row.objective == row.objective else row.message}")
    if not frame["agrees"].all():
        raise typer.Exit(3)


def _report(frame: "pd.DataFrame") -> str:
    from jels_pyomo.files.terminal import in_rows

    sources = frame.groupby("note", sort=False)["source"].unique()
    marks = {source: f"[{number}]" for number, source in enumerate(sources.explode(), start=1)}
    table = frame[["example", "measure", "reference", "objective"]].assign(
        difference=frame["difference"].map(lambda share: float(f"{share:.0e}")),
        source=frame["source"].map(marks),
    )
    footnotes = [
        "".join(f"{marks[source]:>4} {source}\n" for source in group) + _wrapped(note, indent=5)
        for note, group in sources.items()
    ]
    off = frame.loc[~frame["agrees"], "example"]
    which = f"; off: {', '.join(off)}" if len(off) else ""
    verdict = (
        f"{len(frame) - len(off)} of {len(frame)} agree in objective, shipments and shipment size"
        f"{which}. The difference is relative. "
        "Any of them can be a SOURCE, as in: jels solve fill-rate"
    )
    return "\n".join([in_rows(table), *footnotes, _wrapped(verdict)])


def _wrapped(text: str, indent: int = 0) -> str:
    lines = textwrap.wrap(text, max(width() - indent, 1), break_on_hyphens=False)
    return "".join(f"{' ' * indent}{line}\n" for line in lines)
