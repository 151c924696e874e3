"""`jels fit --by` on a large order log, from file to file."""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import timed, verdict


def order_log(lines: int, products: int) -> pd.DataFrame:
    """A few products have most of the lines, and many have few."""
    random, shares = np.random.default_rng(0), 1 / np.arange(10, products + 10)
    return pd.DataFrame(
        {
            "InvoiceDate": np.sort(
                random.choice(pd.bdate_range("2024-01-01", "2025-12-31"), lines)
            ),
            "SKU": [f"P{k:05}" for k in random.choice(products, lines, p=shares / shares.sum())],
            "Quantity": random.geometric(0.1, lines),
        }
    )


def seconds_for(lines: int, products: int, folder: Path) -> tuple[float, float]:
    """Ours, and those that pandas needs to read the log and add up each product."""
    order_log(lines, products).to_csv(log := folder / "log.csv", index=False)
    command = [sys.executable, "-m", "jels_pyomo", "fit", "--sales", log, "--by", "SKU"]
    ours, _ = timed(
        partial(subprocess.run, [*command, "-o", folder / "c.csv"], check=True, capture_output=True)
    )
    theirs, sums = timed(
        lambda: pd.read_csv(log, parse_dates=["InvoiceDate"]).groupby("SKU")["Quantity"].sum()
    )
    demand = pd.read_csv(folder / "c.csv", index_col="SKU")["demand"].dropna()
    if abs(2 * demand.sum() / sums[demand.index].sum() - 1) > 0.01:
        raise SystemExit("the catalogue's demand is not that of the log")
    return ours, theirs


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name:
        tenth, _ = seconds_for(100_000, 500, Path(name))
        whole, plain = seconds_for(1_000_000, 5000, Path(name))
    figure = f"{whole:.1f} s, {whole / plain:.0f} times pandas' reading and adding"
    verdict("1,000,000 lines of 5,000 products in 60 s", figure, whole < 60)
    verdict("about ten times a tenth of them", f"{whole / tenth:.1f} times", whole < 12 * tenth)
