"""The whole of `jels batch --method direct`, from file to file. Each run is a process of its own.

Takes `xlsx`, `csv` or `growth`, to run only that, and `--rows N`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxturbo

import jels_pyomo as jels
from benchmarks.common import random_table, verdict

TURNS = 3
# It solves nothing: the results come from a pickle, which takes milliseconds.
PANDAS = """
import sys
import pandas as pd

source, results, target = sys.argv[1:]
if source.endswith(".xlsx"):
    pd.read_excel(source, engine="openpyxl")
    pd.read_pickle(results).to_excel(target, index=False, engine="openpyxl")
else:
    pd.read_csv(source)
    pd.read_pickle(results).to_csv(target, index=False)
"""
# On Linux a child's peak memory starts at its parent's, so a small parent stands between.
PEAK = """
import resource, subprocess, sys

if subprocess.call(sys.argv[1:]) not in (0, 3):  # A few random rows are infeasible.
    sys.exit(1)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def table_of(rows: int) -> pd.DataFrame:
    """A label and 17 parameters."""
    table = random_table(rows, priced=False)
    table.insert(0, "sku", [f"SKU-{row:07}" for row in range(rows)])
    return table


def stored(table: pd.DataFrame, path: Path) -> Path:
    if path.suffix == ".xlsx":
        xlsxturbo.df_to_xlsx(table, path)
    else:
        (table.to_csv if path.suffix == ".csv" else table.to_parquet)(path, index=False)
    return path


def batch(source: Path) -> list[str | Path]:
    target = source.with_stem(f"{source.stem}-out")
    return ["-m", "jels_pyomo", "batch", source, "--method", "direct", "-o", target]


def run(arguments: list[str | Path]) -> tuple[float, float]:
    """Python's seconds by the clock, and its peak memory in gigabytes."""
    command = [sys.executable, "-c", PEAK, sys.executable, *arguments]
    # Without bytecode, every run would compile its imports anew.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, int(done.stdout) / 1e6  # Kilobytes, on Linux.


def medians(*commands: list[str | Path]) -> np.ndarray:
    """In turns, so that a busy machine slows all alike."""
    return np.median([list(map(run, commands)) for _ in range(TURNS)], axis=0)


def against_pandas(folder: Path, rows: int, suffix: str) -> tuple[float, str]:
    """Our time as a share of pandas', and the figures."""
    table = table_of(rows)
    source, results = stored(table, folder / f"in{suffix}"), folder / "results.pickle"
    expected = jels.solve_table(table, method="direct")
    expected.to_pickle(results)
    command = batch(source)
    ours, theirs = medians(command, ["-c", PANDAS, source, results, folder / f"pandas{suffix}"])
    if suffix == ".xlsx":
        written = pd.read_excel(command[-1], engine="calamine")
    else:
        written = pd.read_csv(command[-1])
    np.testing.assert_allclose(written["objective"], expected["objective"], rtol=1e-9)
    return ours[0] / theirs[0], (
        f"{rows:,} rows by {table.shape[1]} columns in {ours[0]:.1f} s and {ours[1]:.2f} GB, "
        f"pandas {theirs[0]:.1f} s and {theirs[1]:.2f} GB"
    )


def xlsx(folder: Path, rows: int) -> None:
    share, figures = against_pandas(folder, rows, ".xlsx")
    name = "xlsx, 3 times as fast as pandas with openpyxl"
    verdict(name, f"{1 / share:.1f} times; {figures}", share <= 1 / 3)


def csv(folder: Path, rows: int) -> None:
    share, figures = against_pandas(folder, rows, ".csv")
    verdict("CSV, within 1.5 times pandas' time", f"{share:.2f} times; {figures}", share <= 1.5)


def growth(folder: Path, rows: int) -> None:
    for suffix in (".csv", ".parquet"):
        sources = [stored(table_of(n), folder / f"{n}{suffix}") for n in (rows, 10 * rows)]
        small, large = medians(*map(batch, sources))
        longer, larger = large / small
        verdict(
            f"{suffix[1:]}, {10 * rows:,} rows in 12 times the time and memory of {rows:,}",
            f"{longer:.1f} times the time ({small[0]:.1f} s, {large[0]:.1f} s), "
            f"{larger:.1f} times the memory ({small[1]:.2f} GB, {large[1]:.2f} GB)",
            max(longer, larger) <= 12,
        )


if __name__ == "__main__":
    pieces = {"xlsx": xlsx, "csv": csv, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pieces", nargs="*", metavar="PIECE", help=", ".join(pieces))
    parser.add_argument("--rows", type=int, default=100_000)
    asked = parser.parse_args()
    if unknown := set(asked.pieces) - set(pieces):
        parser.error(f"the pieces are {', '.join(pieces)}; got {', '.join(unknown)}")
    for name in asked.pieces or pieces:
        with tempfile.TemporaryDirectory() as folder:
            pieces[name](Path(folder), asked.rows)
