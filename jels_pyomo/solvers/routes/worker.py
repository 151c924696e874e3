"""The child process. Started as a script, with the parent's import path as its arguments.

It reads pickled calls on standard input and answers on standard output. Whatever a solver
prints goes to standard error.
"""

import contextlib
import ctypes
import os
import pickle
import sys


def main() -> None:
    sys.path[:] = sys.argv[1:]
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = function(*arguments)
        except Exception as error:  # Reported by the parent.
            reply = {"error": str(error) or type(error).__name__}
        sys.stdout.flush()
        with contextlib.suppress(OSError, TypeError):
            ctypes.CDLL(None).fflush(None)
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
