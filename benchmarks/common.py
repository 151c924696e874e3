"""Timing, random tables, and an executable that speaks IPOPT's protocol."""

import shutil
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jels_pyomo as jels
from tests.reference import random_scenario

warnings.simplefilter("ignore", jels.Notice)


def timed(
    work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    start = clock()
    answer = work()
    return clock() - start, answer


def warm_up() -> None:
    """Imports and compiling are no part of any time. A time limit loads the compiled search."""
    jels.solve(jels.example("paper-fixed").replace(backorder_cost=10), time_limit=60)


def random_table(rows: int, priced: bool, seed: int = 0) -> pd.DataFrame:
    return pd.DataFrame(random_scenario(np.random.default_rng(seed), priced, rows))


def ampl_executable() -> str:
    """IPOPT's if there is one, else the one that the pounce-solver package ships."""
    package = Path(find_spec("pounce").origin).parent
    return shutil.which("ipopt") or shutil.which("pounce", path=package / "bin")


def verdict(name: str, figure: str, met: bool) -> None:
    print(f"{'met   ' if met else 'MISSED'} {name}: {figure}", flush=True)
