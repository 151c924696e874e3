"""Draw the manual's chart from what `python -m benchmarks.parts table` printed."""

import argparse
import re
from pathlib import Path

from matplotlib.figure import Figure

LINE = re.compile(r"(\w+), ahead of .*?: ([\d.]+) rows a second, ([\d.]+) times its rate")
TITLES = {
    "shortage_cost": "safety stock: a shortage cost",
    "fill_rate": "safety stock: a fill rate",
    "safety_factor": "safety stock: a safety factor",
    "worst_case": "safety stock: the worst case",
    "lead_time_sd": "a random lead time",
    "geometric": "geometric shipments",
    "free": "free shipments",
    "isoelastic": "isoelastic demand",
    "exponential": "exponential demand",
    "minimum": "a minimum order",
    "packs": "whole packs",
    "credit": "trade credit",
    "buyer_decay": "decay at the buyer",
    "vendor_decay": "decay at the vendor",
    "decay": "decay at both",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("printed", type=Path, nargs="+", help="files with that output")
    parser.add_argument("-o", "--output", default="docs/table-speed.png")
    given = parser.parse_args()
    found = LINE.findall("".join(path.read_text() for path in given.printed))
    found.sort(key=lambda row: float(row[2]))
    titles = [TITLES.get(kind, kind.replace("_", " ")) for kind, _, _ in found]
    ours = [float(rate) for _, rate, _ in found]
    theirs = [float(rate) / float(ratio) for _, rate, ratio in found]

    figure = Figure(figsize=(7, 7), layout="constrained")
    ax = figure.subplots()
    ax.hlines(titles, theirs, ours, color="0.75", zorder=1)
    ax.scatter(ours, titles, color="#0072b2", label="jels_pyomo, with a proof")
    ax.scatter(theirs, titles, color="#d55e00", marker="x", label="SciPy script, with none")
    ticks = [3, 10, 30, 100, 300, 1000]
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    ax.set_xlabel("rows a second")
    ax.margins(y=0.02)
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    figure.savefig(given.output, dpi=110)


if __name__ == "__main__":
    main()
