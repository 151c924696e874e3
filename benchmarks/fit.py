"""`jels fit` on 1,000,000 records, `regret` on a fit's draws, and how often the intervals cover.

Takes `speed` or `coverage`, to run only that. Times are of the processor.
"""

import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import jels_pyomo as jels
from benchmarks.common import timed, verdict
from jels_pyomo.cli import main
from tests.studies.invented import BASE, CASES, coverage, lots, orders

RECORDS, TRIALS = 1_000_000, 1000
PARTS = {
    "backorders": {"backorder_cost": 20},
    "trucks": {"truck_capacity": 200, "truck_cost": 40},
    "uncertain demand": {"demand_sd": 300, "lead_time": 0.04, "shortage_cost": 20},
}


def seconds(work: object) -> float:
    return timed(work, time.process_time)[0]


def command(*arguments: object) -> None:
    hidden = io.TextIOWrapper(io.BytesIO())
    with contextlib.redirect_stdout(hidden), contextlib.redirect_stderr(hidden):
        try:
            main(list(map(str, arguments)))
        except SystemExit as end:
            assert end.code == 0


def speed() -> None:
    random = np.random.default_rng(0)
    sales = orders(random, RECORDS)
    sales["date"] = sales["date"].dt.strftime("%d/%m/%Y %H:%M")
    records = {"lots": lots(random, RECORDS), "sales": sales}
    found = jels.fit(lots=records["lots"][:50], sales=sales[::1000], base=BASE)
    with tempfile.TemporaryDirectory() as folder:
        for kind, frame in records.items():
            frame.to_csv(path := Path(folder) / f"{kind}.csv", index=False)
            dates = {"parse_dates": ["date"], "dayfirst": True} if kind == "sales" else {}
            baseline = seconds(lambda: pd.read_csv(path, **dates))  # noqa: B023
            in_python = seconds(lambda: jels.fit(**{kind: frame}, base=BASE))  # noqa: B023
            whole = seconds(lambda: command("fit", f"--{kind}", path, "--base", "paper-fixed"))  # noqa: B023
            verdict(
                f"{RECORDS:,} {kind} in under 10 s",
                f"fit {in_python:.1f} s; jels fit {whole:.1f} s, {whole / baseline:.1f} times "
                "pandas.read_csv alone",
                whole < 10,
            )
    draws, policy = found.draws, jels.solve(found.parameters)
    together = seconds(lambda: jels.regret(draws, policy))
    loop = seconds(lambda: jels.solve_table(draws[:20])) * len(draws) / 20
    verdict(
        f"regret over {len(draws):,} draws in under 1 s",
        f"{together:.3f} s, {loop / together:.0f} times faster than solve_table on them",
        together < 1,
    )
    for name, part in PARTS.items():
        p = found.parameters.replace(**part)
        rows, policy = draws.assign(**part), jels.solve(p)
        direct = seconds(lambda: jels.solve_table(rows, method="direct"))  # noqa: B023
        together = seconds(lambda: jels.regret(rows, policy))  # noqa: B023
        verdict(
            f"regret with {name}, a solve and an evaluation, each at the speed of direct",
            f"{together:.1f} s, {together / direct:.1f} times solve_table with direct",
            together < 2 * direct,
        )


def covering() -> None:
    for name in CASES:
        shares = coverage(name, TRIALS)
        figures = ", ".join(f"{parameter} {share:.1%}" for parameter, share in shares.items())
        verdict(f"95% intervals, {name}", figures, all(0.92 < s < 0.98 for s in shares.values()))


if __name__ == "__main__":
    for name, run in {"speed": speed, "coverage": covering}.items():
        if name in sys.argv[1:] or not sys.argv[1:]:
            run()
