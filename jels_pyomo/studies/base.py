"""The base of a study, and its rows: built-in parameters and a user's own."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import pandas as pd
from pyomo.core.base.block import BlockData
from pyomo.core.base.param import ParamData

from jels_pyomo.errors import JelsError, Notice, raise_all
from jels_pyomo.inputs.catalogue import BY_NAME, FIELDS, PART_OF, find, keeps_its_name
from jels_pyomo.inputs.fields import COUNT, NUMBER, WHOLE, Field, Value, named
from jels_pyomo.inputs.frame_columns import checked_column
from jels_pyomo.inputs.frames import DECIMAL, OWN, Inputs, scenario_at
from jels_pyomo.inputs.spelling.cells import values_in
from jels_pyomo.inputs.spelling.headers import SETTLED, require_once
from jels_pyomo.inputs.spelling.meaning import guess
from jels_pyomo.model.own import Change, own_parameters, unknown_own_parameter
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME, changed_model, with_base
from jels_pyomo.optimise.scenario import solve_scenario
from jels_pyomo.optimise.settings import DEFAULT_GAP, Settings
from jels_pyomo.parameters import Parameters, as_parameters
from jels_pyomo.results import Result

# What `solve_table` takes beside the arguments of `solve`.
_OF_A_TABLE = ("jobs", "executor", "patience")
_MOST_TRIED = 20


@cache
def own_field(name: str) -> Field:
    """Its Param checks each value against its domain."""
    return named(name, "an own parameter", NUMBER, sample=1)


class Base(NamedTuple):
    """One scenario with its settings, and its own parameters."""

    p: Parameters
    settings: Settings
    own: dict[str, ParamData]

    @classmethod
    def of(cls, source: object, arguments: Mapping[str, Any]) -> "Base":
        scenario, settings = with_base(source, Settings.of(of_a_solve(arguments)))
        p = as_parameters(scenario)
        return cls(p, settings, own_params(p, settings) if settings.changes_model else {})

    def field(self, name: object) -> Field:
        """The parameter of this name. It is an own one, unless a built-in one keeps the name."""
        is_own = name in self.own and not keeps_its_name(name)
        if (name in BY_NAME and not is_own) or not self.settings.changes_model:
            return find(name)
        if name not in self.own:
            raise unknown_own_parameter(self.model(), name)
        return own_field(str(name))

    def value_of(self, field: Field) -> Any:
        if field in FIELDS:
            return self.p.to_dict().get(field.name)
        return self.settings.own_values.get(field.name, self.own[field.name](exception=False))

    def allows(self, field: Field, value: float) -> bool:
        return field.valid.holds(value) if field in FIELDS else value in self.own[field.name].domain

    def is_count(self, field: Field) -> bool:
        if field in FIELDS:
            return field.valid in (COUNT, WHOLE)
        return self.own[field.name].domain.isdiscrete()

    def can_vary(self, field: Field) -> bool:
        """A built model's parts keep the values that they were built with."""
        return self.settings.model is None or field not in PART_OF

    def at(self, values: Mapping[Field, Value]) -> "Base":
        """The same study with other values of built-in or own parameters."""
        built_in = {f.name: value for f, value in values.items() if f in FIELDS}
        own: dict[str, Any] = {f.name: value for f, value in values.items() if f not in FIELDS}
        settings = replace(self.settings, values=self.settings.own_values | own)
        return Base(self.p.replace(**built_in), settings, self.own)

    def extended(self, change: Change, **others: Any) -> "Base":
        """The same study with one more change to the model, and these other settings."""
        changes = list(filter(None, [self.settings.change, change]))
        return self._replace(settings=replace(self.settings, extend=changes, **others))

    def searched(self) -> "Base":
        """The same model, for side questions: coordinated, proven, and with no solver."""
        own = self.settings
        settings = Settings(
            method="direct",
            gap=DEFAULT_GAP,
            formulation=own.formulation,
            moments=own.moments,
            extend=own.extend,
            values=own.values,
            time_limit=own.seconds,
            model=own.model,
        )
        return self._replace(settings=settings)

    def model(self) -> BlockData:
        """A new model, with the changes and values."""
        with ONE_AT_A_TIME:
            return changed_model(self.p, self.settings)

    def solve(self) -> Result:
        with ChosenSolver(self.settings) as solver:
            return solve_scenario(self.p, self.settings.regime, solver)


def of_a_solve(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name not in _OF_A_TABLE}


def of_a_table(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name in _OF_A_TABLE}


def proving(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments, with a proof of each coordinated row unless they say otherwise."""
    has_proof = arguments.get("method", "search") in ("search", "direct")
    is_asked = arguments.get("certify") is not None or arguments.get("gap") is not None
    if has_proof and not is_asked and arguments.get("regime", "coordinated") == "coordinated":
        return {**arguments, "gap": DEFAULT_GAP}
    return dict(arguments)


def own_params(p: Parameters, settings: Settings) -> dict[str, ParamData]:
    with ONE_AT_A_TIME:
        m = changed_model(p, settings)
    settings.check_names(m)
    return own_parameters(m)


def own_columns(frame: pd.DataFrame, base: object, settings: Settings) -> list[str]:
    """The headers that are the exact names of own parameters.

    The model is built for a valid row to find them. A wrong name in the settings is then an error.
    """
    kept = {name for name, meaning in frame.attrs.get(SETTLED, {}).items() if meaning is None}
    headers = [name for name in frame.columns if isinstance(name, str) and name not in kept]
    is_named = settings.values or settings.outputs
    has_candidate = not all(map(keeps_its_name, headers))
    if not (is_named or (settings.changes_model and has_candidate)):
        return []
    names = _own_names(frame, base, settings)
    # A header that is settled as itself is an own parameter, however else it could be read.
    exact = {name for name, meaning in frame.attrs.get(SETTLED, {}).items() if meaning == name}
    found = []
    for name in (name for name in headers if name in names and not keeps_its_name(name)):
        if name in exact or name in BY_NAME or not (field := guess(name).field):
            found.append(name)
        else:
            note = f"the column {name} is read as {field.title}; rename your Param to set that"
            warnings.warn(note, Notice, stacklevel=4)
    require_once(map(own_field, found))
    return found


def _own_names(frame: pd.DataFrame, base: object, settings: Settings) -> set[str]:
    """A fault in `extend` itself may be one row's, and is left for that row to report."""
    for p in _first_scenarios(frame, base):
        with ONE_AT_A_TIME:
            try:
                m = changed_model(p, replace(settings, values=None, outputs=None))
            except Exception:
                continue
        settings.check_names(m)
        return set(own_parameters(m))
    return set()


def _first_scenarios(frame: pd.DataFrame, base: object) -> Iterator[Parameters]:
    """Those of the first valid rows, read without the columns that could be own parameters."""
    doubtful = [n for n in frame.columns if isinstance(n, str) and not _is_surely_read(n)]
    doubtful += [
        n
        for n, said in frame.attrs.get(SETTLED, {}).items()
        if said == n and n not in BY_NAME and n in frame
    ]
    newer = [name for name in frame.columns if name in BY_NAME and not keeps_its_name(name)]
    for dropped in (doubtful + newer, doubtful):
        rows = frame.drop(columns=dropped).head(50 * _MOST_TRIED)
        with warnings.catch_warnings(action="ignore", category=Notice):
            try:
                inputs = Inputs.of(rows, base)
            except JelsError:
                continue  # If both fail, the whole table will be refused for the same reason.
        for row in [row for row in range(len(rows)) if row not in inputs.complaints][:_MOST_TRIED]:
            yield scenario_at(inputs.values, row)


def _is_surely_read(header: str) -> bool:
    meaning = guess(header)
    is_a_name = all(word.isidentifier() for word in header.split("."))
    return bool(meaning.field or meaning.counts or not is_a_name)


def read_rows(frame: pd.DataFrame, base: object, settings: Settings) -> Inputs:
    """The frame's parameters. Each own one is a further column of `values`, after OWN."""
    names = own_columns(frame, base, settings) if isinstance(frame, pd.DataFrame) else []
    inputs = Inputs.of(frame.drop(columns=names) if names else frame, base)
    if settings.model is not None:
        raise_all([fixed_at_build(field) for field in inputs.from_columns if field in PART_OF])
    fields = dict(enumerate(map(own_field, names)))
    columns = values_in(
        {j: frame[field.name] for j, field in fields.items()},
        fields,
        frame.attrs.get(DECIMAL, "."),
        lambda row, column: f"row {row + 1}, {names[column]}",
    )
    found = {row: [text] for row, text in inputs.complaints.items()}
    own = {OWN + f.name: checked_column(columns[j], f, found) for j, f in fields.items()}
    complaints = {row: ". ".join(texts) for row, texts in found.items()}
    return replace(inputs, values=inputs.values | own, complaints=complaints)


def fixed_at_build(field: Field) -> str:
    return (
        f"{field.title} is fixed in a built model; to vary it, pass the parameters as the base, "
        "and your changes as extend"
    )
