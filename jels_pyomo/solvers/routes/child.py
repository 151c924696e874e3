"""Run a solver in a child process, which can be killed and whose printing can be caught."""

import contextlib
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jels_pyomo.solvers.base import Reply, Solver, Status
from jels_pyomo.solvers.routes import worker

# The solver's own limit comes this much earlier, so it can hand over its incumbent.
OWN_SHARE_OF_TIME = 0.8
# What a function returned in the child; only "error" if it raised, only "lost" if it never ended.
Answer = dict[str, Any]


class _Child:
    """The worker process, in an empty folder where no option file lies."""

    def __init__(self) -> None:
        self._cleanup = contextlib.ExitStack()
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory())
        log = Path(folder, "log")
        with log.open("wb") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-P", worker.__file__, *(Path(p).absolute() for p in sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                cwd=folder,
            )
        self._cleanup.enter_context(self._process)
        self.log = self._cleanup.enter_context(log.open(errors="replace"))

    def ask(self, call: tuple[Callable[..., Answer], tuple], seconds: float) -> Answer:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        timer = threading.Timer(seconds, self._process.kill)
        timer.start()
        try:
            pickle.dump(call, requests)
            requests.flush()
            return pickle.load(replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            timer.join(0.05)
            if timer.is_alive():
                return {"lost": Reply(Status.FAILED, "it crashed")}
            return {"lost": Reply(Status.STOPPED, "the time limit was reached")}
        finally:
            timer.cancel()
            timer.join()

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(BrokenPipeError):
            self._cleanup.close()


class ChildSolver(Solver):
    """One child serves every solve, until it has to be killed."""

    _child: _Child | None = None

    def ask(
        self, function: Callable[..., Answer], *arguments: object, seconds: float
    ) -> tuple[Answer, str]:
        """Call the function in the child. Returns its answer and what it printed."""
        self._child = self._child or _Child()
        answer, log = self._child.ask((function, arguments), seconds), self._child.log.read()
        if "lost" in answer:
            self.close()
        if self.verbose and log:
            print(log)
        return answer, log

    def close(self) -> None:
        if self._child is not None:
            self._child.close()
            self._child = None
