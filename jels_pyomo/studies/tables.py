"""`solve_table` and `sweep`."""

import contextlib
import math
import warnings
from collections.abc import Generator, Iterable, Mapping, Sized
from concurrent.futures import Executor
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, Notice, raise_all
from jels_pyomo.inputs.catalogue import BY_NAME, PART_OF, find, keeps_its_name
from jels_pyomo.inputs.fields import COUNT, Field, Pairs, Range
from jels_pyomo.inputs.frame_columns import decided, labels_among, read_columns
from jels_pyomo.inputs.frames import (
    MOST_ROWS,
    Inputs,
    base_values,
    beside,
    check_size,
    taken,
)
from jels_pyomo.inputs.spelling.headers import SETTLED
from jels_pyomo.inputs.spelling.lists import read_pairs
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.direct import Answers
from jels_pyomo.optimise.preparation import with_base
from jels_pyomo.optimise.reporting.messages import NO_JOINT_BOUND, ROW_BY_ROW
from jels_pyomo.optimise.rows import DIRECT_ROWS, Piece, closed_form_rows, solve_rows
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Parameters, overridden
from jels_pyomo.parts import ADDED_REPORTS
from jels_pyomo.progress import progress
from jels_pyomo.results import NO_ANSWER, fields_of_regime, result_fields, typed
from jels_pyomo.studies.base import Base, of_a_solve, of_a_table, own_params, read_rows
from jels_pyomo.studies.chunks import SEARCHED_ROWS, SOLVED_ROWS, freed_memory_kept
from jels_pyomo.studies.parallel import ExecutorGoneError, Workers

INTERRUPTED = "Interrupted before this row was solved."
ABANDONED = "Not solved, because"
_SECONDS = Range("a positive number of seconds, or inf", lambda v: v > 0)
_PATIENCE = 120


def solve_table(
    frame: pd.DataFrame,
    base: Any = None,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    patience: float | None = None,
    **arguments: Any,
) -> pd.DataFrame:
    """Solve a scenario for each row. Takes the arguments of `solve`.

    An empty cell takes the value in `base`, which may be a built model. A column may be an own
    parameter. The answer is the frame with the result fields added.
    `jobs` is a number of processes, or pass an `executor`; `patience` is how many seconds to wait
    for its workers (120). See docs/tables.md.

    >>> from jels_pyomo import example
    >>> rows = pd.DataFrame({"S": [0, -1]})
    >>> solve_table(rows, example("paper-fixed"))["status"].tolist()
    ['optimal', 'invalid']
    """
    base, settings = with_base(base, Settings.of(arguments))
    return solve_frame(frame, base, settings, jobs, executor, patience)


def solve_frame(
    frame: pd.DataFrame,
    base: object,
    settings: Settings,
    jobs: int = 1,
    executor: Executor | None = None,
    patience: float | None = None,
) -> pd.DataFrame:
    """`solve_table`, for a base and settings that `with_base` has made."""
    jobs = int(COUNT.check("jobs", jobs))
    if executor is not None and (jobs > 1 or not isinstance(executor, Executor)):
        raise InputError(
            "executor must be a concurrent.futures Executor, without jobs; "
            "for Dask pass client.get_executor()"
        )
    if executor is None and patience is not None:
        raise InputError("patience is the wait for an executor or scheduler; give one, or drop it")
    patience = _SECONDS.check("patience", _PATIENCE if patience is None else patience)
    inputs = read_rows(frame, base, settings)
    # A wrong or missing solver is an error now, not one in every row.
    with ChosenSolver(settings):
        pass
    answers = Answers(len(frame), settings.regime)
    added = [report.name for part in inputs.added_parts() for report in part.reports]
    added += fields_of_regime(settings.regime)
    for name in added:
        kind = object if name in ADDED_REPORTS and ADDED_REPORTS[name].many else float
        answers.columns[name] = np.full(len(frame), None, kind)
    for name in settings.output_names:
        answers.columns[name] = np.full(len(frame), np.nan)
    answers.put(slice(None), status="failed", message=INTERRUPTED)
    refused = inputs.complaints
    answers.put(list(refused), status="invalid", message=list(refused.values()))
    rows = np.delete(np.arange(len(frame)), list(refused))
    interrupted = False
    try:
        pieces = _solved(inputs, rows, settings, jobs, executor, patience)
        with progress("Solving", len(rows)) as advance, contextlib.closing(pieces):
            for done, fields in pieces:
                answers.put(done, **fields)
                advance(len(done))
    except KeyboardInterrupt:
        interrupted = True
        warnings.warn(
            "interrupted: the unfinished rows have the status failed", Notice, stacklevel=3
        )
    except ExecutorGoneError as reason:
        answers.put(answers.columns["message"] == INTERRUPTED, message=f"{ABANDONED} {reason}.")
        warnings.warn(f"the unfinished rows have the status failed: {reason}", Notice, stacklevel=3)
    if settings.method == "direct" and settings.change:
        _note_row_by_row(answers.columns["message"])
    results = pd.DataFrame(
        {name: answers.columns[name] for name in result_fields(added, settings.output_names)},
        copy=False,
    )
    table = beside(decided(frame, base_values(base)), typed(results))
    table.attrs["interrupted"] = interrupted
    if labels := {k: v for k, v in frame.attrs.get(SETTLED, {}).items() if v is None}:
        table.attrs[SETTLED] = labels
    return table


def solve_cases(cases: pd.DataFrame, study: Base, arguments: Mapping[str, Any]) -> pd.DataFrame:
    """Solve rows that a study made itself, whose columns have parameters' exact names."""
    cases.attrs[SETTLED] = {name: name for name in cases}
    return solve_frame(cases, study.p, study.settings, **of_a_table(arguments))


def say_if_no_bound(table: pd.DataFrame, regime: str) -> None:
    """A study that proves its rows says so where the regime has no proof."""
    if regime != "coordinated":
        is_silent = ~table["status"].isin(NO_ANSWER)
        is_silent &= ~table["message"].str.contains(NO_JOINT_BOUND, regex=False)
        table.loc[is_silent, "message"] = (table["message"] + f" {NO_JOINT_BOUND}").str.strip()


def _note_row_by_row(messages: Iterable[str]) -> None:
    for message in messages:
        if message.startswith(ROW_BY_ROW):
            note = message.partition(". ")[0]
            warnings.warn(f"{note}. Leave Params in the expressions instead.", Notice, stacklevel=4)
            return


def sweep(base: Any, vary: Mapping[str, Iterable[object]], **arguments: Any) -> pd.DataFrame:
    """Solve every combination of the values in `vary`; the last name changes fastest.

    Takes the arguments of `solve_table`.

    >>> from jels_pyomo import example
    >>> sweep(example("paper-fixed"), {"max_shipments": [5, 500]})["shipments"].tolist()
    [5, 272]
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary must map names to lists of values, as in {"q0": [0.05, 0.1]}')
    axes = {}
    scenario, settings = with_base(base, Settings.of(of_a_solve(arguments)))
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"the values of {name} must be a list; got {values!r}")
        axes[name] = values if isinstance(values, Sized) else list(islice(values, MOST_ROWS + 1))
        if not len(axes[name]):
            raise InputError(f"{name} has no values; give at least one")
    fields = _fields_of(axes, scenario, settings)
    sizes = list(map(len, axes.values()))
    check_size(math.prod(sizes), "the grid has")
    positions = np.unravel_index(np.arange(math.prod(sizes)), sizes)
    grid = pd.DataFrame(
        {
            name: _axis(fields[name], values).take(at).reset_index(drop=True)
            for (name, values), at in zip(axes.items(), positions, strict=True)
        }
    )
    added = {j: field for j, field in enumerate(fields.values()) if field in PART_OF}
    unread = labels_among(read_columns(grid, added), added, base_values(scenario))
    raise_all([f"{added[j].name} cannot be varied: {reason}" for j, reason in unread.items()])
    grid.attrs[SETTLED] = {name: name for name in grid}
    return solve_table(grid, base, **arguments)


def _fields_of(axes: Mapping[str, Any], base: Any, settings: Settings) -> dict[str, Field]:
    """The parameter that each axis names. Own ones are looked up in the model of the first row."""
    if all(map(keeps_its_name, axes)) or not settings.changes_model:
        return {name: find(name) for name in axes}
    first = {name: next(iter(values)) for name, values in axes.items() if name in BY_NAME}
    given = {symbol: value for symbol, value in base_values(base).items() if value == value}
    p = _any_valid(given, [{k: v for k, v in first.items() if keeps_its_name(k)}, first])
    study = Base(p, settings, own_params(p, settings))
    return {name: study.field(name) for name in axes}


def _any_valid(base: dict[str, Any], rows: list[dict[str, Any]]) -> Parameters:
    """The base under the first of these rows that is valid, or else the base alone."""
    for row in rows:
        with contextlib.suppress(InputError):
            return Parameters(**overridden(base, row))
    return Parameters(**base)


def _axis(field: Field, values: Iterable[object]) -> pd.Series:
    """In a table an empty cell means the base's value; in a grid it would mislabel a row."""
    axis = pd.Series(list(map(_as_text, values) if isinstance(field.valid, Pairs) else values))
    if axis.isna().any() or (not field.is_number and any(not str(v).strip() for v in axis)):
        raise InputError(field.valid.complaint(field.title, math.nan))
    return axis


def _as_text(pairs: object) -> object:
    """A frame can group and plot text, and cannot do so with lists. A fault is left to its row."""
    with contextlib.suppress(InputError):
        return read_pairs(pairs)
    return pairs


def _solved(
    inputs: Inputs,
    rows: np.ndarray,
    settings: Settings,
    jobs: int,
    executor: Executor | None,
    patience: float,
) -> Generator[Piece, None, None]:
    by_closed_forms = closed_form_rows(inputs.values, settings)[rows]
    if executor is None and (jobs == 1 or len(rows) < 2):
        with freed_memory_kept(int(by_closed_forms.sum())):
            # In stretches, so that the valid rows of a huge table are never copied all at once.
            for stretch in np.array_split(rows, 1 + len(rows) // 65_536):
                values = taken(inputs.values, stretch)
                with contextlib.closing(solve_rows(values, settings)) as pieces:
                    yield from ((stretch[positions], fields) for positions, fields in pieces)
    else:
        with Workers(inputs.values, settings, min(jobs, len(rows)), executor, patience) as workers:
            yield from workers.solve(rows[by_closed_forms], DIRECT_ROWS)
            most = SEARCHED_ROWS if settings.method == "direct" else SOLVED_ROWS
            yield from workers.solve(rows[~by_closed_forms], most)
