"""Make SIGTERM and SIGHUP act as Ctrl-C does."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """A thread sends a real SIGINT, since a solver that runs in C listens for no other."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    # One that is ignored, as under nohup, stays ignored.
    endings = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_DFL]
    asked, at_terminal = threading.Event(), os.isatty(2)
    reading, writing = os.pipe()
    os.set_blocking(writing, False)

    def forward() -> None:
        while number := os.read(reading, 1):
            # Only once: `timeout` and shells send two, and the second would stop the writing.
            if number[0] in endings and not asked.is_set():
                asked.set()
                if at_terminal and not os.isatty(2):  # It has closed; a note would raise.
                    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                        os.dup2(nowhere.fileno(), 2)
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def interrupt_if_asked(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt

    previous = {number: signal.signal(number, lambda *_: None) for number in endings}
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # As in a script's background job.
        previous[signal.SIGINT] = signal.signal(signal.SIGINT, interrupt_if_asked)
    previous_pipe = signal.set_wakeup_fd(writing)
    thread = threading.Thread(target=forward, daemon=True)
    thread.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous_pipe)
        endings.clear()
        os.close(writing)
        thread.join()
        os.close(reading)
        for number, handler in previous.items():
            signal.signal(number, handler)
