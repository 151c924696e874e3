"""Hold Ctrl-C during a solve in this process, and leave its handlers as they were."""

import ctypes
import functools
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# More than any system's struct sigaction needs.
_SIGACTION_BYTES = 512


@contextmanager
def interrupt_deferred() -> Iterator[list]:
    """Hold Ctrl-C until the block ends: CasADi would turn it into a failed solve."""
    pressed: list = []
    previous = signal.getsignal(signal.SIGINT)
    # Python has no handler where the signal is ignored, or belongs to a program that embeds it.
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield pressed
        return
    restore_native_handler = _saved_native_handler()
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, previous)
        restore_native_handler()
        if pressed:
            signal.raise_signal(signal.SIGINT)


def _saved_native_handler() -> Callable[[], object]:
    """`signal.signal` overwrites a handler that compiled code has set, and cannot see it."""
    number = int(signal.SIGINT)
    if os.name == "nt":
        get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
        return functools.partial(ctypes.pythonapi.PyOS_setsig, number, ctypes.c_void_p(get(number)))
    action = ctypes.create_string_buffer(_SIGACTION_BYTES)
    _c_library().sigaction(number, None, action)
    return functools.partial(_c_library().sigaction, number, action, None)


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
