"""The global search on changed models: accuracy, speed against two peers, size, and sweeps."""

import argparse
import contextlib
import json
import math
import resource
import statistics
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import jels_pyomo as jels
from benchmarks.common import timed, verdict, warm_up
from benchmarks.nlp_loop import least_loss
from jels_pyomo import clock
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.registry import make_solver
from tests.change_shapes import charge
from tests.changed_reference import brute_force, judge
from tests.helpers import MODELS, constraint, forget_translations, loss_of
from tests.random_changes import PLAIN_SHAPES, Case, random_case

GAP = 1e-4
MAINGO_SECONDS = 20
LOOP_TOP = 1000
LOOP_MODELS = 5
DISCS = jels.load(MODELS / "brake-discs.toml")
PRICED_DISCS = DISCS.replace(demand=None, l=50_000, m=1000)
TAX = charge(lambda m: 35 / m.T + 900 / (m.n * m.T))


def solve(case: Case, **arguments: object) -> jels.Result:
    return jels.solve(case.scenario, **case.arguments, **arguments)


def attempt(case: Case, **arguments: object) -> tuple[float, jels.Result | jels.JelsError]:
    def outcome() -> jels.Result | jels.JelsError:
        try:
            return solve(case, **arguments)
        except jels.JelsError as error:
            return error

    return timed(outcome)


def gap_of(result: jels.Result) -> float:
    """Worked out here, so that a wrong `Result.gap` proves nothing."""
    if result.bound is None:
        return math.inf
    distance = abs(result.objective - result.bound)
    return distance and (distance / abs(result.objective) if result.objective else math.inf)


def misses(case: Case, loss: float) -> bool:
    best = brute_force(case)["loss"]
    return loss > best + GAP * abs(best)


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def with_references(seeds: range, cache: Path | None) -> Iterator[tuple[Case, dict]]:
    """Each case and its brute force. The cache has a line of JSON for each seed done."""
    lines = cache.read_text().splitlines(keepends=True) if cache and cache.exists() else []
    known = dict(json.loads(line) for line in lines if line.endswith("\n"))
    for seed in seeds:
        case = random_case(seed)
        if seed not in known:
            known[seed] = brute_force(case)
            if cache:
                with cache.open("a") as stream:
                    stream.write(json.dumps([seed, known[seed]]) + "\n")
        yield case, known[seed]


def accuracy(seeds: range, cache: Path | None) -> None:
    warm_up()
    times, wrong, unproven, better = defaultdict(list), 0, 0, 0
    for case, best in with_references(seeds, cache):
        seconds, result = attempt(case)
        times[case.shape].append((seconds, case.seed))
        failed = isinstance(result, jels.JelsError)
        faults = [repr(result)] if failed else judge(case, result, best)
        gap = math.inf if failed else gap_of(result)
        wrong, unproven = wrong + bool(faults), unproven + (gap > GAP)
        better += not faults and loss_of(result) < best["loss"] - 1e-7 * abs(best["loss"])
        if faults or gap > GAP:
            name = f"seed {case.seed} ({case.shape}, {case.formulation})"
            print(f"       {name}: gap {gap:.1e}", *faults, sep="; ", flush=True)
    for shape, runs in times.items():
        median, (slowest, seed) = statistics.median(run[0] for run in runs), max(runs)
        print(f"       {shape:<28} median {median:5.2f} s, slowest {slowest:5.2f} s (seed {seed})")
    verdict(
        f"none of {len(seeds):,} changed models wrong",
        f"{wrong} are; {better} beat the brute force by more than 1e-7",
        not wrong,
    )
    verdict("99.5% proven within 1e-4", f"{unproven} are not", unproven <= 0.005 * len(seeds))
    verdict("under 500 MB", f"{peak_megabytes():.0f} MB", peak_megabytes() < 500)


def plain_loop(m: pyo.ConcreteModel, top: int) -> float:
    """One checked solve for each n, as `method="sweep"` makes them, each from the last answer."""
    solver, losses = make_solver("ipopt", {}, verbose=False), []
    m.n.fix(1)
    problem = Problem.of(m)
    for shipments in range(1, top + 1):
        m.n.fix(shipments)
        losses.append(solver.solve(problem).loss)
    return min(losses)


def loop_over_n(loop: Callable, case: Case) -> float:
    m = jels.build(case.scenario, case.formulation, "exact")
    case.extend(m)
    return loop(m, LOOP_TOP)


def against_the_loop(cases: list[Case]) -> None:
    # Where a constraint rules out some n, IPOPT's failures would flatter us.
    plain = [
        case
        for case in cases
        if case.shape.startswith(("tax", "spoilage", "basin"))
        and not {"max_shipments", "vendor_space"} & set(case.scenario)
    ][:LOOP_MODELS]
    for name, loop in {"a plain": plain_loop, "a hand-tuned": least_loss}.items():
        runs = [(attempt(case)[0], *timed(partial(loop_over_n, loop, case))) for case in plain]
        ours, loops, losses = zip(*runs, strict=True)
        missed = sum(map(misses, plain, losses))
        ratio = statistics.geometric_mean(loops) / statistics.geometric_mean(ours)
        verdict(
            f"20 times {name} NLP for each n, on {len(plain)} models",
            f"{ratio:.1f} times (the loop takes {min(loops):.1f} to {max(loops):.1f} s, and "
            f"misses the optimum of {missed})",
            ratio >= 20,
        )


def by_maingo(case: Case, ours: jels.Result, favoured: bool) -> tuple[float, Outcome]:
    """One solve, with finite ranges around our answer and its process started.

    If `favoured`, it gets the quicker formulation, and building the model is not counted.
    """

    def stated() -> pyo.ConcreteModel:
        m = jels.build(case.scenario, "defect" if favoured else case.formulation, "exact")
        case.extend(m)
        for variable, value in (m.Q, ours.shipment_size), (m.T, ours.interval):
            if value and variable.ctype is pyo.Var:
                variable.bounds = value / 100, value * 100
        m.n.setub(100 * ours.shipments if ours.shipments else 10**6)
        if m.D.ctype is pyo.Var:
            m.D.setlb(m.l.value / 1000)
        return m

    building, m = timed(stated)
    with contextlib.closing(make_solver("maingo", {"epsilonR": GAP}, verbose=False)) as solver:
        solver.deadline = clock.now() + MAINGO_SECONDS
        seconds, outcome = timed(partial(solver.solve, Problem.of(m)))
    return seconds + (0 if favoured else building), outcome


def against_maingo(cases: list[Case], favoured: bool) -> None:
    ratios, wrong, at_first = {Status.CONVERGED: [], Status.STOPPED: []}, 0, []
    for case in cases:
        forget_translations()
        first_seconds = timed(partial(solve, case, gap=GAP))[0]
        our_seconds, result = timed(partial(solve, case, gap=GAP))
        seconds, outcome = by_maingo(case, result, favoured)
        if outcome.status not in ratios:
            print(f"       MAiNGO fails on seed {case.seed}, which is left out: {outcome.reason}")
            continue
        ratios[outcome.status].append(seconds / our_seconds)
        at_first += [seconds / first_seconds] * (outcome.status is Status.CONVERGED)
        wrong += result.status == "optimal" and misses(case, outcome.loss)
    finished, stopped = ratios.values()
    ratio = statistics.geometric_mean(finished)
    target = "twice a favoured" if favoured else "8 times"
    verdict(
        f"{target} MAiNGO, on the {len(finished)} models that it finished",
        f"{ratio:.1f} times, or {statistics.geometric_mean(finished + stopped):.1f} with the "
        f"{len(stopped)} that its time limit stopped; it is quicker on "
        f"{sum(r < 1 for r in finished)}, and missed the optimum of {wrong}",
        ratio >= (2 if favoured else 8),
    )
    print(f"       {statistics.geometric_mean(at_first):.1f} times if the structure is new to us")


def speed(seeds: Iterator[int], models: int, peers: list[str]) -> None:
    """Each peer and the search take turns, model by model, so that both meet the same load."""
    drawn = (random_case(seed, PLAIN_SHAPES) for seed in seeds)
    cases = list(islice((case for case in drawn if case.smooth), models))
    warm_up()
    solve(cases[0])
    ours, results = zip(*(timed(partial(solve, case)) for case in cases), strict=True)
    print(
        f"       {len(cases)} smooth models: median {statistics.median(ours):.2f} s, slowest "
        f"{max(ours):.2f} s; {sum(gap_of(result) > GAP for result in results)} unproven"
    )
    for peer in peers:
        PEERS[peer](cases)


def stock_and_materials(m: pyo.ConcreteModel) -> None:
    """The tax, a safety factor k, and a whole number of material orders for each batch."""
    TAX(m)
    m.k = pyo.Var(bounds=(0, 5), initialize=1)
    m.orders = pyo.Var(domain=pyo.PositiveIntegers, initialize=1)
    spread = 900 * pyo.sqrt(m.T + 0.02)
    shortfall = 0.4 * pyo.exp(-1.22 * m.k - 0.37 * m.k**2)  # Close to the normal loss function.
    charge(lambda m: m.h_b * m.k * spread + 25 * spread * shortfall / m.T)(m)
    materials = 120 * m.orders / (m.n * m.T) + 1.5 * m.n * m.Q * m.rho / (2 * m.orders)
    charge(lambda m: materials, "vendor_cost")(m)


def size() -> None:
    quicker = PRICED_DISCS.replace(setup_efficiency=5e-5)
    models: list[tuple[int, str, jels.Parameters, Callable]] = [
        (3, "the tax", DISCS, TAX),
        (3, "the tax on paper-fixed", jels.example("paper-fixed"), TAX),
        (3, "the tax at capacity", jels.example("paper-fixed").replace(q0=0.3), TAX),
        (4, "the tax and a price", PRICED_DISCS, TAX),
        (4, "the tax on paper-priced", jels.example("paper-priced"), TAX),
        (5, "the tax, a price and set-up investment", quicker, TAX),
        (5, "the tax, safety stock and materials", DISCS, stock_and_materials),
        (6, "those and a price", PRICED_DISCS, stock_and_materials),
        (7, "those and set-up investment", quicker, stock_and_materials),
    ]
    warm_up()
    small = []
    for decisions, name, p, extend in models:
        seconds, result = timed(partial(jels.solve, p, extend=extend))
        gap = gap_of(result)
        figure = f"{seconds:.2f} s, gap {gap:.1e}, {result.status} at {result.objective:.3f}"
        verdict(f"{decisions} decisions in 5 s, {name}", figure, gap <= GAP and seconds <= 5)
        small += [seconds] * (decisions <= 4)
    median = statistics.median(small)
    verdict("a median of 0.3 s with up to four decisions", f"{median:.2f} s", median <= 0.3)
    verdict("under 500 MB", f"{peak_megabytes():.0f} MB", peak_megabytes() < 500)


def sweeps(rows: int) -> None:
    """Run it on two versions of the package, and compare the ratios."""
    vary = {"S": np.linspace(900, 3600, rows)}
    kinds = {
        "unchanged": (DISCS, None),
        "vendor_space": (DISCS.replace(vendor_space=2500), None),
        "setup_efficiency": (DISCS.replace(setup_efficiency=5e-5), None),
        "an added constraint on T": (DISCS, constraint(lambda m: m.T <= 0.035)),
        "an added constraint on n T": (DISCS, constraint(lambda m: m.n * m.T <= 0.15)),
    }
    warm_up()
    times = defaultdict(list)
    for _ in range(3):
        for name, (p, extend) in kinds.items():
            seconds, table = timed(partial(jels.sweep, p, vary, extend=extend, certify=False))
            assert (table["status"] == "optimal").all()
            times[name].append(seconds / rows)
    for name, runs in times.items():
        ratio = min(runs) / min(times["unchanged"])
        print(f"       sweep, {name}: {1e3 * min(runs):.1f} ms a row, {ratio:.2f} times unchanged")


PEERS = {
    "loop": against_the_loop,
    "maingo": partial(against_maingo, favoured=False),
    "favoured-maingo": partial(against_maingo, favoured=True),
}


def main() -> None:
    pieces = ["accuracy", "speed", "size", "sweeps"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("piece", nargs="?", choices=[*pieces, "cache"], help="default: all four")
    parser.add_argument("--count", type=int, help="cases (1,000), smooth models (36) or rows (20)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--step", type=int, default=1, help="the distance between seeds")
    parser.add_argument("--cache", type=Path, help="keeps the brute force; `cache` only fills it")
    parser.add_argument("--peer", choices=list(PEERS), help="for `speed`; default: all")
    given = parser.parse_args()
    if given.piece == "cache" and not given.cache:
        parser.error("`cache` needs --cache FILE")
    seeds = range(given.first, given.first + (given.count or 1000) * given.step, given.step)
    peers = [given.peer] if given.peer else list(PEERS)
    work = {
        "accuracy": partial(accuracy, seeds, given.cache),
        "speed": partial(speed, count(given.first, given.step), given.count or 36, peers),
        "size": size,
        "sweeps": partial(sweeps, given.count or 20),
        "cache": lambda: list(with_references(seeds, given.cache)),
    }
    for piece in [given.piece] if given.piece else pieces:
        work[piece]()


if __name__ == "__main__":
    main()
