"""No step of the search loses a feasible point that is better than the cutoff."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.kernels import rounding, tasks
from jels_pyomo.search.kernels.boxes import push
from jels_pyomo.search.kernels.branching import halves
from jels_pyomo.search.kernels.narrowing import narrow
from jels_pyomo.search.kernels.simplex import Simplex, solve_linear
from jels_pyomo.search.kernels.state import INCUMBENT, SETTLED, SHARP
from jels_pyomo.search.statement import Statement
from tests.samples import sampled
from tests.search.random_problems import random_problem

SEEDS = pytest.mark.parametrize("seed", sampled(range(8), range(2)))
VAST = pytest.mark.parametrize("vast", [False, True], ids=["modest", "vast"])


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def above(loss):
    """The least float that the exact loss does not pass."""
    return float(loss) if float(loss) >= loss else math.nextafter(float(loss), math.inf)


def box_around(rng, tree, point):
    """A single point, a narrow, a wide or an endless range for each variable; any switch."""
    count = len(tree.graph.sides.node)
    low, high = np.full(count, -math.inf), np.full(count, math.inf)
    width = rng.choice([0, 1e-14, 1e-6, 0.01, 0.5, 3])
    for k, x in enumerate(point):
        for ends, sign in ((low, -1), (high, 1)):
            if rng.random() < 0.9:
                ends[k] = x + sign * abs(x) * width * rng.choice([0, rng.random(), 1])
    return low, high


def cases(seed, vast, count):
    rng = random.Random(f"{seed} {vast}")
    for _ in range(count):
        problem = random_problem(rng, vast)
        for point, loss in problem.points[:4]:
            search = problem.search()
            yield rng, search.tree, problem.in_order(search, point), loss


def is_inside(point, low, high):
    return all(low[k] <= x <= high[k] for k, x in enumerate(point))


@SEEDS
@VAST
def test_reading_keeps_the_value_and_each_feasible_point(seed, vast):
    close = count = 0
    for _, tree, point, loss in cases(seed, vast, 40):
        job, low, high = tree._job, *box_around(random.Random(0), tree, [])
        low[: len(point)] = high[: len(point)] = point
        assert narrow(job.graph, job.limits, job.sides, job.work.ranges, low, high, math.inf)
        least, most = (end[job.graph.objective] for end in job.work.ranges[:2])
        assert least <= loss <= most
        count, close = count + 1, close + (most - least <= 1e-6 * abs(loss))
    # An enclosure of everything would pass too.
    assert close > 0.9 * count


def check_narrowing(seed, vast):
    narrowed = 0
    for rng, tree, point, loss in cases(seed, vast, 40):
        job, (low, high) = tree._job, box_around(rng, tree, point)
        before = (high - low)[: len(point)]
        assert narrow(job.graph, job.limits, job.sides, job.work.ranges, low, high, above(loss))
        assert is_inside(point, low, high)
        narrowed += ((high - low)[: len(point)] < before).any()
    assert narrowed > 40


@SEEDS
@VAST
def test_narrowing_keeps_a_point_that_meets_the_cutoff_exactly(seed, vast):
    check_narrowing(seed, vast)


def test_narrowing_is_seen_to_fail_if_the_rounding_is_broken(monkeypatch):
    monkeypatch.setattr(rounding, "ULP", 0.0)
    with pytest.raises(AssertionError):
        check_narrowing(0, False)


def settle_one(tree, low, high, start, cutoff):
    """Relax and split this box alone. Returns the open boxes, each with its bound."""
    job = tree._job
    job.boxes.size[0] = 0
    push(job.boxes, low, high, start, -math.inf)
    job.state.figures[[INCUMBENT, SHARP]] = cutoff, 0.0
    tree._perform(tasks.ADVANCE, 1)
    rows = job.boxes.order[: job.boxes.size[0]]
    return [(job.boxes.low[k], job.boxes.high[k], job.boxes.bound[k]) for k in rows]


@SEEDS
@VAST
@pytest.mark.parametrize("descends", [True, False])
def test_relaxing_and_branching_keep_a_better_point(seed, vast, descends, monkeypatch):
    """Without the descent, the cuts touch at any point of the box."""
    monkeypatch.setattr("jels_pyomo.search.tree.DESCENDS", descends)
    split = 0
    for rng, tree, point, loss in cases(seed, vast, 60):
        low, high = box_around(rng, tree, point)
        start = np.array([x * rng.choice([1, 1, rng.uniform(0.5, 2)]) for x in point])
        room = rng.choice([0, 1e-9, 1e-3, 1, math.inf]) * (abs(float(loss)) or 1)
        boxes = settle_one(tree, low, high, start, math.nextafter(above(loss) + room, math.inf))
        bounds = [bound for *box, bound in boxes if is_inside(point, *box)]
        # A box that no split can settle leaves its bound behind, or else a named assumption.
        assert min([*bounds, tree._figures[SETTLED]]) <= loss or tree.beyond
        split += bool(bounds)
    assert split > 100


@SEEDS
@pytest.mark.parametrize("descends", [True, False])
def test_a_whole_search_passes_no_feasible_point(seed, descends, monkeypatch):
    monkeypatch.setattr("jels_pyomo.search.tree.DESCENDS", descends)
    rng, closed = random.Random(seed), 0
    for _ in range(40):
        problem = random_problem(rng)
        tree = problem.search().tree
        tree.run(1e-4, 1500)
        assert tree.bound <= min(loss for _, loss in problem.points)
        closed += tree.reached(1e-4)
    assert closed > 10


def test_the_bound_of_a_small_box_errs_by_the_square_of_its_width():
    m, checked = pyo.ConcreteModel(), 0
    m.x, m.y = pyo.Var(), pyo.Var()
    for term in (pyo.exp(m.x * m.y), pyo.sqrt(m.x + m.y) / m.y, -pyo.log(m.x) * pyo.atan(m.y)):
        for x, y in [(0.5, 2.0), (3.0, 0.25)]:
            m.x.bounds, m.y.bounds = (x, x + 1e-5), (y, y + 1e-5)
            tree = GlobalSearch(Statement(term - 3 * m.x + m.x * m.y, False, [])).tree
            corners = np.array([[a, b] for a in m.x.bounds for b in m.y.bounds])
            tree._perform(tasks.ADVANCE, 1)
            # A wrong slope would leave an error of the order of the width.
            assert tree.bound == pytest.approx(tree.evaluated(corners)[0].min(), abs=1e-8)
            checked += 1
    assert checked == 6


def test_the_simplex_agrees_with_highs():
    rng, infeasible = np.random.default_rng(0), 0
    for _ in range(150):
        cost, rows, limits = rng.normal(size=5), rng.normal(size=(4, 5)), rng.normal(size=4)
        s = Simplex(np.zeros((5, 10)), np.zeros(5, int), np.zeros(5, bool), *np.zeros((2, 5)))
        s.table[0, :5], s.table[1:, :5], s.table[1:, 5] = cost, rows, -limits
        solve_linear(s, 5, 5)
        own, multipliers = s.multipliers[0], s.multipliers[1:]
        dual = np.minimum(own * cost + multipliers @ rows, 0).sum() - multipliers @ limits
        peer = linprog(cost, rows, limits, bounds=(0, 1))
        assert (own == 0) == (peer.status == 2)
        assert dual > 0 if own == 0 else dual == pytest.approx(peer.fun)
        infeasible += own == 0
    assert 10 < infeasible < 140


@pytest.mark.parametrize(
    ("domain", "allowed"),
    [
        (pyo.RangeSet(-7, 40), range(-7, 41)),
        (pyo.RangeSet(250, 2000, 250), range(250, 2001, 250)),
        (pyo.Set(initialize=[8, -1, 0, 2, 4.5]), [-1, 0, 2, 4.5, 8]),
        (pyo.RangeSet(1, 9, 4) | pyo.RangeSet(20, 24, 2), [1, 5, 9, 20, 22, 24]),
    ],
)
def test_splitting_loses_no_allowed_value_and_repeats_none(domain, allowed):
    m, rng = pyo.ConcreteModel(), random.Random(0)
    m.x = pyo.Var(domain=domain)
    sides = GlobalSearch(Statement(m.x + 0.5, False, [])).tree.graph.sides
    pending, found = [(float(allowed[0]), float(allowed[-1]))], []
    while pending:
        low, high = pending.pop()
        if low == high:
            found.append(low)
            continue
        x = rng.choice([rng.uniform(low, high), float(rng.choice(allowed))])
        below, beyond = halves(sides, 0, low, high, x, rng.random() < 0.5)
        pending += [(low, below), (beyond, high)]
    assert sorted(found) == list(allowed)
