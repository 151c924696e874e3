"""One random change of each shape, against a brute force. `benchmarks.changed` runs a thousand."""

import pytest

import jels_pyomo as jels
from tests.changed_reference import judge
from tests.random_changes import SHAPES, random_case
from tests.samples import sampled

SEEDS = range(len(SHAPES))


@pytest.mark.parametrize("seed", sampled(SEEDS, SEEDS[::3]), ids=list(SHAPES))
def test_a_changed_model_is_solved_and_proven(seed):
    case = random_case(seed)
    result = jels.solve(case.scenario, **case.arguments)
    assert judge(case, result) == []
    assert abs(result.objective - result.bound) <= 1e-4 * abs(result.objective)
    assert result.gap <= 1e-4
