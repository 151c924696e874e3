"""The field's parts: accuracy on random mixtures, the time of one solve, and tables."""

import argparse
import hashlib
import json
import math
import statistics
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd

import jels_pyomo as jels
from benchmarks import scipy_multistart
from benchmarks.changed import GAP, gap_of, peak_megabytes
from benchmarks.common import timed, verdict, warm_up
from tests.field_mixtures import (
    ALL_KINDS,
    CURVES,
    KINDS,
    NEW_KINDS,
    Mixture,
    new_mixture,
    one_part,
    random_mixture,
)
from tests.field_reference import brute_force, judge

STARTS = (1, 2, 4, 8, 16, 32)
Clock = Callable[[], float]
Reference = Callable[[dict], dict]


def cached_brute_force(cache: Path | None) -> Reference:
    """The cache has a line of JSON for each scenario done, under a checksum of its values."""
    lines = cache.read_text().splitlines(keepends=True) if cache and cache.exists() else []
    known = dict(json.loads(line) for line in lines if line.endswith("\n"))

    def reference(scenario: dict) -> dict:
        key = hashlib.sha256(json.dumps(scenario, sort_keys=True).encode()).hexdigest()
        if key not in known:
            known[key] = brute_force(scenario)
            if cache:
                with cache.open("a") as stream:
                    stream.write(json.dumps([key, known[key]]) + "\n")
        return known[key]

    return reference


def attempt(mixture: Mixture) -> jels.Result | Exception:
    try:
        return jels.solve(mixture.scenario, **mixture.arguments)
    except Exception as error:  # A crash is one more wrong answer.
        return error


def is_proven(result: jels.Result | Exception) -> bool:
    if isinstance(result, Exception):
        return isinstance(result, jels.InfeasibleError)
    return gap_of(result) <= GAP


def accuracy(mixtures: list[Mixture], reference: Reference, clock: Clock) -> None:
    statuses, times, wrong, unproven, better = Counter(), [], 0, 0, []
    for mixture in mixtures:
        best = reference(mixture.scenario)
        seconds, result = timed(partial(attempt, mixture), clock)
        times.append((seconds, mixture.seed))
        if isinstance(result, Exception):
            statuses[type(result).__name__] += 1
            rightly = isinstance(result, jels.InfeasibleError) and best["loss"] == math.inf
            faults, gap = [] if rightly else [repr(result)], "no answer"
        else:
            statuses[result.status] += 1
            faults, gap = judge(mixture.scenario, result, best), f"gap {gap_of(result):.1e}"
            loss = -result.objective if "l" in mixture.scenario else result.objective
            if not faults and loss + 1e-6 * abs(loss) < best["loss"]:
                better.append(mixture.seed)
        wrong, unproven = wrong + bool(faults), unproven + (not is_proven(result))
        if faults or not is_proven(result):
            print(f"       {mixture}: {seconds:.1f} s, {gap}", *faults, sep="; ", flush=True)
    print("      ", ", ".join(f"{count} {status}" for status, count in statuses.most_common()))
    slowest = ", ".join(f"{s:.1f} s (seed {seed})" for s, seed in sorted(times, reverse=True)[:5])
    print(f"       median {statistics.median(run[0] for run in times):.2f} s; slowest {slowest}")
    verdict(
        f"none of {len(mixtures):,} mixtures wrong",
        f"{wrong} are; {len(better)} beat the brute force by more than 1e-6"
        + f" (seeds {better})" * bool(better),
        not wrong,
    )
    verdict(
        "99.5% proven within 1e-4",
        f"{len(mixtures) - unproven} are",
        unproven <= 0.005 * len(mixtures),
    )


def against_the_plain_model(
    name: str, mixtures: list[Mixture], target: float, clock: Clock
) -> None:
    """Each mixture and the same scenario without its parts take turns, to meet the same load."""
    attempt(mixtures[0])  # Imports are no part of the times.
    ours, plain, unproven = [], [], 0
    for mixture in mixtures:
        seconds, result = timed(partial(attempt, mixture), clock)
        ours.append(seconds)
        plain.append(timed(partial(attempt, mixture._replace(scenario=mixture.plain)), clock)[0])
        unproven += not is_proven(result)
    for kind in ALL_KINDS:
        if runs := [s for s, mixture in zip(ours, mixtures, strict=True) if kind in mixture.kinds]:
            print(f"       {kind:<18}median {statistics.median(runs):5.2f} s of {len(runs)}")
    median, (slowest, mixture) = statistics.median(ours), max(zip(ours, mixtures, strict=True))
    verdict(
        f"{name}, proven in a median of {target} s",
        f"{median:.2f} s, {median / statistics.median(plain):.1f} times the same scenarios without "
        f"parts; of {len(ours)}, {unproven} are unproven and {sum(s > target for s in ours)} take "
        f"longer; slowest {slowest:.2f} s, {mixture}",
        median <= target and not unproven,
    )


def speed(seeds: Sequence[int], kinds: list[str], clock: Clock) -> None:
    if fixed := [kind for kind in kinds if kind not in CURVES]:
        single = list(map(one_part, seeds, cycle(fixed)))
        against_the_plain_model("one part with fixed demand", single, 0.1, clock)
    triples = [random_mixture(seed, count=3, priced=True) for seed in seeds]
    against_the_plain_model("three parts with a price", triples, 5, clock)


def by_script(row: dict, best: float, starts: int) -> float:
    """A row on which the script crashes counts as right, or more starts would flatter us."""
    try:
        return scipy_multistart.least_loss(row, starts=starts)
    except ValueError as error:
        print(f"       the script fails on a row from {starts} starts: {error}")
        return best


def table(
    seeds: Sequence[int], kind: str, given: argparse.Namespace, reference: Reference, clock: Clock
) -> tuple[float, float]:
    """Our rows a second, and the script's. The script and the brute force get the first rows."""
    rows = [one_part(seed, kind).scenario for seed in seeds]
    solve = partial(jels.solve_table, method=given.method, gap=GAP)
    seconds, answers = timed(partial(solve, pd.DataFrame(rows)), clock)
    rate, losses = len(rows) / seconds, answers["objective"] * (-1 if kind in CURVES else 1)
    distance = (answers["objective"] - answers["bound"]).abs()
    # A cap may leave no policy at all. The brute force's loss is then inf.
    is_ruled_out = answers["message"].str.startswith("It is proven that no policy is feasible")
    losses = losses.mask(is_ruled_out, np.inf)
    unproven = int((~(distance <= GAP * answers["objective"].abs()) & ~is_ruled_out).sum())
    checked = rows[: given.sample]
    best = np.array([reference(row)["loss"] for row in checked])

    def misses(found: Sequence[float]) -> int:
        """A loss below the brute force's counts too, so that a wrong formula cannot win."""
        return int((~np.isclose(found, best, rtol=1e-6, atol=0)).sum())

    ours, ladder = misses(losses[: given.sample]), []
    for starts in STARTS:
        script = partial(by_script, starts=starts)
        seconds, theirs = timed(partial(list, map(script, checked, best)), clock)
        their_rate = len(checked) / seconds
        ladder.append(f"{misses(theirs)} from {starts} starts ({their_rate:.1f} rows a second)")
        if misses(theirs) <= ours:
            break
    verdict(
        f"{kind}, all {len(rows):,} rows proven and {len(checked)} within 1e-6 of brute force",
        f"{unproven} are unproven, and {ours} wrong",
        not (unproven or ours),
    )
    verdict(
        f"{kind}, ahead of a SciPy multi-start that is as often right",
        f"{rate:.1f} rows a second, {rate / their_rate:.2f} times its rate; "
        f"the script gets wrong {', '.join(ladder)}",
        rate > their_rate,
    )
    return rate, their_rate


def tables(
    seeds: Sequence[int],
    kinds: list[str],
    given: argparse.Namespace,
    reference: Reference,
    clock: Clock,
) -> None:
    rates = [table(seeds, kind, given, reference, clock) for kind in kinds]
    ours, theirs = map(statistics.geometric_mean, zip(*rates, strict=True))
    verdict(
        f"3 times the script in the geometric mean of {len(rates)} tables",
        f"{ours / theirs:.2f} times; {ours:.1f} rows a second against {theirs:.1f}",
        ours >= 3 * theirs,
    )


def growth(seeds: Sequence[int], kind: str, clock: Clock) -> None:
    """Run it alone, since the peak memory is that of the whole process."""
    frame = pd.DataFrame(one_part(seed, kind).scenario for seed in seeds)
    solve = partial(jels.solve_table, method="direct", gap=GAP)
    tenth, whole = (timed(partial(solve, rows), clock)[0] for rows in (frame[::10], frame))
    verdict(
        f"{kind}, {len(frame):,} rows in about ten times a tenth of them",
        f"{whole:.1f} s, {whole / tenth:.1f} times",
        whole < 12 * tenth,
    )
    verdict("under 1 GB", f"{peak_megabytes():.0f} MB", peak_megabytes() < 1000)


def main() -> None:
    counts = {"accuracy": 300, "speed": 44, "table": 1000, "growth": 10_000}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("piece", nargs="?", choices=list(counts), help="default: all four")
    parser.add_argument("--count", type=int, help="mixtures (300), models (44) or rows")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, nargs="+", help="in place of --first and --count")
    parser.add_argument("--part", nargs="+", choices=list(ALL_KINDS), help="default: all")
    parser.add_argument(
        "--second",
        action="store_true",
        help="order rules, carbon, credit, decay, rework and lost sales",
    )
    parser.add_argument("--sample", type=int, default=100, help="the rows of a table to check")
    parser.add_argument("--method", default="direct", help="for a table")
    parser.add_argument("--cache", type=Path, help="keeps the brute force's answers")
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    given = parser.parse_args()
    kinds, reference = (
        given.part or list(NEW_KINDS if given.second else KINDS),
        cached_brute_force(given.cache),
    )
    clock = time.process_time if given.cpu else time.perf_counter
    warm_up()
    for piece in [given.piece] if given.piece else counts:
        seeds = given.seeds or range(given.first, given.first + (given.count or counts[piece]))
        if piece == "accuracy":
            accuracy(
                list(map(new_mixture if given.second else random_mixture, seeds)), reference, clock
            )
        elif piece == "speed":
            speed(seeds, kinds, clock)
        elif piece == "table":
            tables(seeds, kinds, given, reference, clock)
        else:
            for kind in given.part or ["trucks"]:
                growth(seeds, kind, clock)


if __name__ == "__main__":
    main()
