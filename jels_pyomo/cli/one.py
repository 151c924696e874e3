"""Commands for one scenario."""

import textwrap
from functools import partial
from typing import Any

import jels_pyomo as jels
from jels_pyomo.cli.options import METHOD, OUTPUT, Flags, Plot, Source, logs_aside, with_flags
from jels_pyomo.cli.streams import width

_HEADLINE = ("regime", "status", "objective")


@with_flags("set", "regime", *METHOD, "show", *OUTPUT)
def solve(source: Source, plot: Plot = None, *, flags: Flags) -> None:
    """The best policy, with its costs and shadow prices.

    --plot draws the objective over the shipment size and the number of shipments.
    """
    from jels_pyomo.cli.destination import Destination, save_plot
    from jels_pyomo.results import frame_of

    destination = Destination(flags, source, plot)
    base = flags.scenario(source)
    destination.describe("solve", base, ("regime", *METHOD))
    with logs_aside():
        result = jels.solve(base, **flags.arguments())
    destination.write(frame_of([result.to_dict()]), text=lambda: _report(result), single=True)
    if plot:
        with logs_aside():
            save_plot(plot, partial(jels.plots.surface, base, **flags.arguments()))


@with_flags("set", *METHOD, "show", *OUTPUT)
def compare(source: Source, *, flags: Flags) -> None:
    """The best policy under each regime, side by side."""
    _by_regime("compare", jels.compare, source, flags)


@with_flags("set", *METHOD, *OUTPUT)
def share(source: Source, *, flags: Flags) -> None:
    """The gain from coordinating, and payments that suit both."""
    _by_regime("share", jels.share_gain, source, flags)


def _by_regime(command: str, work: Any, source: str, flags: Flags) -> None:
    from jels_pyomo.cli.destination import Destination, exit_for
    from jels_pyomo.files.terminal import to_terminal
    from jels_pyomo.parts import ADDED_REPORTS
    from jels_pyomo.results import objective_unit

    destination = Destination(flags, source)
    base = flags.scenario(source)
    p = jels.Parameters(**base)
    destination.describe(command, base, METHOD)
    with logs_aside():
        frame = work(p, **flags.arguments())

    def text() -> str:
        shown = frame[["regime", *frame.columns.drop("regime")]]
        if not p.setup_efficiency:
            shown = shown.drop(columns="setup_cost", errors="ignore")
        legend = "A payment goes from the vendor to the buyer each year."
        if "objective" in frame:
            unit = objective_unit(p.demand is None)
            legend = f"The objective is the {unit}; buyer and vendor add up to it."
        table = to_terminal(shown, width(), _HEADLINE, second=["regime", *ADDED_REPORTS])
        return f"{table}{legend}\n"

    destination.write(frame, text=text)
    exit_for(frame, frame["status"])


def _report(result: Any) -> str:
    from jels_pyomo.files.terminal import in_rows

    # A long list goes on under its own start.
    wrap = partial(textwrap.fill, width=max(width(), 80), subsequent_indent=" " * 16)
    summary = "".join(f"{wrap(line)}\n" for line in repr(result).splitlines())
    return "\n".join([summary, *(in_rows(frame) for frame in result._details() if len(frame))])
