"""The clock that time limits go by. It stands still while the search is being compiled."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_pauses: list[float] = []


def now() -> float:
    return time.monotonic() - sum(_pauses)


@contextmanager
def paused() -> Iterator[None]:
    start = time.monotonic()
    try:
        yield
    finally:
        _pauses.append(time.monotonic() - start)
