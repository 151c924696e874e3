import warnings

import pytest

import jels_pyomo as jels


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (path := tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


@pytest.fixture
def solved(fixed):
    """The objectives of a file or a frame on the paper's example, and all the notes."""

    def solve(table, **arguments):
        with warnings.catch_warnings(record=True, action="always") as notes:
            is_frame = hasattr(table, "columns")
            frame = table if is_frame else jels.read_table(table, **arguments)
            answers = jels.solve_table(frame, fixed, method="direct")
        return answers["objective"].tolist(), "\n".join(str(note.message) for note in notes)

    return solve


@pytest.fixture
def clean(fixed):
    """What `solved` should give, from each row's scenario alone."""

    def objectives(**columns):
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        found = [jels.solve(fixed.replace(**row), method="direct").objective for row in rows]
        return pytest.approx(found, rel=1e-12)

    return objectives
