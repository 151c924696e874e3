"""A progress bar on standard error, for work that turns out to be slow at a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_PATIENCE_SECONDS = 0.5
_open_bars: list[Progress] = []


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. Only the outermost bar shows."""
    if _open_bars or not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        # Its own stream, so that it stays off standard output even while a solver's is captured.
        console=Console(file=sys.stderr),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task(description, total=total)
    next_drawing = time.monotonic() + _PATIENCE_SECONDS

    def advance(done: int) -> None:
        nonlocal next_drawing
        bar.advance(task, done)
        if time.monotonic() > next_drawing:
            bar.start()
            bar.refresh()
            next_drawing = time.monotonic() + 0.1

    _open_bars.append(bar)
    try:
        yield advance
    finally:
        _open_bars.remove(bar)
        if bar.live.is_started:
            bar.stop()


def hide_progress() -> None:
    """Show no bar from now on. A worker process shares its parent's terminal."""
    _open_bars.append(Progress(disable=True))
