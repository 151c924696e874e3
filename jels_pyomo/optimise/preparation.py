"""A model made ready to solve: its current parameters, and how it differs from the built-in one."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo.errors import InfeasibleError, InputError, JelsError
from jels_pyomo.inputs.fields import COUNT
from jels_pyomo.model import first_release, params, second_release, setup_cost
from jels_pyomo.model.changes import Changes, Fingerprint
from jels_pyomo.model.own import apply_changes
from jels_pyomo.model.record import form_of, is_line
from jels_pyomo.model.roles import copy_roles
from jels_pyomo.model.state import decision_variables, dual_suffix
from jels_pyomo.optimise.building import build, built
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.optimise.subproblem import Goal, constant_in_objective
from jels_pyomo.parameters import Parameters, as_parameters
from jels_pyomo.parts import added_parts, refuse_added_parts
from jels_pyomo.search.statement import Statement
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import Condition, active_constraints, active_objective
from jels_pyomo.solvers.variables import held, suggest
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import evaluate

# Pyomo, CasADi and IPOPT all keep global state, so threads take turns.
ONE_AT_A_TIME = threading.RLock()
# Unchanged models, by structure. There are eight structures.
_plain_models: dict[tuple, BlockData] = {}


@dataclass(frozen=True)
class PreparedModel:
    """A model that many rows share keeps its `statements` for the search. `p` is its first row."""

    m: BlockData
    p: Parameters
    changes: Changes = field(default_factory=Changes)
    statements: dict[bool, Statement] | None = None

    @cached_property
    def goal(self) -> Goal:
        return Goal.of(self.m)

    @cached_property
    def statements_within(self) -> dict[bool, Statement] | None:
        """The `statements` for today's policy, which has more constraints."""
        return None if self.statements is None else {}

    @cached_property
    def objective(self) -> Expression:
        return active_objective(self.m).expr

    @cached_property
    def constant(self) -> Expression:
        """The objective less the goal."""
        return constant_in_objective(self.m)

    @cached_property
    def constraints(self) -> list[Condition]:
        return active_constraints(self.m)

    @cached_property
    def variables(self) -> list[VarData]:
        return variables_of(self.m)


@contextlib.contextmanager
def prepared(source: object, settings: Settings) -> Iterator[PreparedModel]:
    """The model to solve: a user's own, or one for parameters with or without `extend`."""
    with ONE_AT_A_TIME, _model_for(source, settings) as model:
        if settings.method == "paper":
            refuse_added_parts(model.p, "the method paper")
        with ready(model):
            yield model


def ready(model: PreparedModel) -> contextlib.AbstractContextManager[None]:
    """Hold the set-up cost if money cannot lower it.

    Left free, it would make a limit on m.investment and Q wait for the vendor's turn.
    """
    level = setup_cost.variable(model.m)
    low, high = map(evaluate, (level.lower, level.upper))
    if low != high:
        return contextlib.nullcontext()
    if not level.fixed:
        level.set_value(high, skip_validation=True)
    return held([level])


@contextlib.contextmanager
def _model_for(source: object, settings: Settings) -> Iterator[PreparedModel]:
    if isinstance(source, pyo.Block):
        if (duals := dual_suffix(source)) is not None:
            duals.clear()
        _check_model(source, settings)
        if settings.change:
            raise InputError(
                "extend goes with parameters; for a model, call the function on it first"
            )
        settings.check_names(source)
        yield inspected(source)
        return
    p = as_parameters(source)
    # An added part's values are fixed at `build`, so its model is never reused.
    if settings.changes_model or added_parts(p):
        yield fresh_model(p, settings)
    else:
        with _reused(p, settings.form) as model:
            settings.check_names(model.m)
            yield model


def with_base(base: object, settings: Settings) -> tuple[object, Settings]:
    """A built model as its parameters, and as settings under which each solve gets a copy of it."""
    if not isinstance(base, pyo.Block):
        return base, settings
    _check_model(base, settings)
    formulation, moments = form_of(base)
    settings = replace(settings, formulation=formulation, moments=moments, model=base)
    return params.current_parameters(base), settings


def unchanged_model(p: Parameters, settings: Settings, mutable: bool = False) -> BlockData:
    """A new model, or a copy of the base with these parameters. `extend` has not run on it."""
    if settings.model is None:
        return built(p, *settings.form, mutable=mutable)
    m = settings.model.clone()
    params.set_parameters(m, p, params.fields_for(p))
    return m


def changed_model(p: Parameters, settings: Settings) -> BlockData:
    """The same, after `extend` and with the `values`."""
    apply_changes(m := unchanged_model(p, settings), settings.change, settings.own_values)
    return m


def fresh_model(p: Parameters, settings: Settings) -> PreparedModel:
    """A model that serves one solve."""
    if settings.model is not None:
        model = inspected(changed_model(p, settings))
    elif settings.change:
        model = _extended(unchanged_model(p, settings), settings)
    else:
        parts = frozenset(added_parts(p))
        model = PreparedModel(unchanged_model(p, settings), p, Changes(parts=parts))
    settings.check_names(model.m)
    return model


def copy_of(source: object) -> object:
    """A clone of a model, for work that must leave the user's as it was; else the source."""
    return source.clone() if isinstance(source, pyo.Block) else source


@contextlib.contextmanager
def _reused(p: Parameters, form: tuple[str, str]) -> Iterator[PreparedModel]:
    """A model goes back only after an orderly end; an interrupt may leave it half changed."""
    priced = p.demand is None
    key = (form, priced)
    m = _plain_models.pop(key) if key in _plain_models else build(p, *form)
    params.set_parameters(m, p, params.fields_of(priced))
    try:
        yield PreparedModel(m, p)
    except JelsError:
        _plain_models[key] = m
        raise
    _plain_models[key] = m


def _check_model(m: BlockData, settings: Settings) -> None:
    if not is_line(m):
        raise InputError(
            "this model was not made by build; to solve any Pyomo NLP, see register_ipopt"
        )
    if hasattr(m, "component_scaling_factor_map"):
        raise InputError(
            "core.scale_model has changed the units of Q and the other variables; "
            "pass the original model, since solve does its own scaling"
        )
    for asked, own in zip((settings.formulation, settings.moments), form_of(m), strict=True):
        if asked not in (None, own):
            raise InputError(f"the model was built with {own!r}; pass {asked!r} to build instead")


def _extended(m: BlockData, settings: Settings) -> PreparedModel:
    """The model as it was stands in for a fresh one, unless `extend` sets its Params."""
    p, before = params.current_parameters(m), Fingerprint(m)
    starts = [(variable, variable.value) for variable in [m.n, *decision_variables(m)]]
    apply_changes(m, settings.change, settings.own_values)
    if params.current_parameters(m) != p:
        return inspected(m)
    return _compared(m, p, before, starts)


def inspected(m: BlockData) -> PreparedModel:
    """Compare a user's model with a fresh one for the same parameters."""
    p = params.current_parameters(m)
    first_release.update(m, p)
    original = build(p, *form_of(m))
    setup_cost.wake_variable(m)
    if (level := setup_cost.variable(m)) is not None:
        setup_cost.rename_variable(original, level.local_name)
    second_release.update(m, original)
    built_in = [original.n, *decision_variables(original)]
    starts = [(m.find_component(variable.name), variable.value) for variable in built_in]
    model = _compared(m, p, Fingerprint(original), starts)
    copy_roles(original, m)
    return model


def _compared(
    m: BlockData, p: Parameters, before: Fingerprint, starts: list[tuple[VarData, float | None]]
) -> PreparedModel:
    changes = changes_since(before, m, p)
    check_fixed_values(m, [m.n])
    for variable, value in starts:
        # An earlier solve, or `extend`, may have left other values or none.
        suggest(variable, value)
    return PreparedModel(m, p, changes)


def changes_since(before: Fingerprint, m: BlockData, p: Parameters) -> Changes:
    active_objective(m)
    return replace(before.changes_to(m, [m.component("n")]), parts=frozenset(added_parts(p)))


def check_fixed_values(m: BlockData, counts: list[VarData]) -> None:
    """Solvers take a fixed variable on trust, so its bounds are checked here."""
    for n in counts:
        if n.fixed:
            COUNT.check(f"the fixed {n.name}", n.value)
    for variable in variables_of(m):
        if not variable.fixed:
            continue
        if variable.value is None:
            raise InputError(f"{variable.name} is fixed but has no value; use fix(number)")
        low, high = variable.bounds
        value = variable.value
        if (low is not None and value < low) or (high is not None and value > high):
            raise InfeasibleError(
                f"{variable.name} is fixed at {value:g}, outside its bounds {variable.bounds}."
            )
        if not variable.is_continuous() and value not in variable.domain:
            raise InfeasibleError(f"{variable.name} is fixed at {value:g}, outside its domain.")
