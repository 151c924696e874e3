import io

import pytest

import jels_pyomo as jels
from jels_pyomo.inputs.frames import Inputs, scenario_at
from tests.files.dressing import dressed
from tests.samples import first

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
BASE = jels.example("paper-fixed")


def is_read_whole(seed, has_formats=False):
    """Fails if any row is read as another scenario. An error or an invalid row only counts."""
    content, rows = dressed(seed, has_formats)
    try:
        frame = jels.read_table(io.BytesIO(content))
        inputs = Inputs.of(frame, BASE)
    except jels.InputError:
        return False
    # A total whose terms are all in doubt cannot be told, and is one more invalid row.
    assert len(frame) - (len(rows) in inputs.complaints) == len(rows), seed
    for j in set(range(len(rows))) - set(inputs.complaints):
        expected = BASE.replace(**rows[j]).to_dict()
        assert scenario_at(inputs.values, j).to_dict() == pytest.approx(expected, rel=1e-12), seed
    return not inputs.complaints


@first(150)
def test_a_dressed_table_gives_the_same_scenarios_or_an_error(share):
    whole = [is_read_whole(seed) for seed in range(800)[share]]
    assert sum(whole) > 0.85 * len(whole)


@first(100)
def test_number_formats_give_the_same_scenarios_or_an_error(share):
    whole = [is_read_whole(seed, has_formats=True) for seed in range(800)[share]]
    # One format in six shows a scale that its number lacks, so many tables have an invalid row.
    assert sum(whole) > 0.25 * len(whole)
