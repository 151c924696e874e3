"""What a user adds to a model by name: own parameters, costs and outputs."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.param import ParamData, ScalarParam
from pyomo.core.expr.numvalue import NumericValue
from pyomo.gdp import Disjunct

from jels_pyomo.errors import InputError, nearest
from jels_pyomo.inputs.catalogue import BY_NAME, PART_OF
from jels_pyomo.inputs.choices import choose
from jels_pyomo.model.roles import COST_OF, Party, mark
from jels_pyomo.model.watching import reads_of
from jels_pyomo.tape.reader import Expression

Change = Callable[[BlockData], object]
_OTHER_BUILT_IN = ("q_floor", "space_per_unit")
_ROWS_OF_A_BREAKDOWN = ("revenue", "wholesale", "other")
_OUTPUTS = (pyo.Var, pyo.Expression, pyo.Param)


def add_cost(m: BlockData, party: Party, name: str, expression: Expression) -> NumericValue:
    """Add a yearly cost that the "buyer" or the "vendor" pays, with its own line in the breakdown.

    It becomes the Expression `m.NAME`, which is returned.

    >>> from jels_pyomo import example, solve
    >>> r = solve(example("paper-fixed"), extend=lambda m: add_cost(m, "buyer", "toll", 9 / m.T))
    >>> r.breakdown.set_index("term").loc["toll", "party"]
    'buyer'
    """
    choose("party", party, tuple(COST_OF))
    total = m.component(f"{party}_cost") if isinstance(m, BlockData) else None
    if total is None:
        raise InputError(f"add_cost takes the model, or a block of it, that has a {party}_cost")
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"the name of a cost must be one word, such as carbon_tax; got {name!r}")
    if hasattr(m, name) or name in _ROWS_OF_A_BREAKDOWN:
        raise InputError(f"the name {name} is taken; give the cost another")
    is_formula = isinstance(expression, NumericValue) and not expression.is_indexed()
    if isinstance(expression, bool) or not (is_formula or isinstance(expression, int | float)):
        raise InputError(f"the cost {name} must be a number or one numeric expression")
    m.add_component(name, term := pyo.Expression(expr=expression))
    mark(COST_OF[party], term)
    total.set_value(total.expr + term)
    return term


def own_parameters(m: BlockData) -> dict[str, ParamData]:
    """The scalar, mutable Params that a user added, by name."""
    params = m.component_objects(pyo.Param, descend_into=(pyo.Block, Disjunct))
    return {p.name: p for p in params if p.mutable and not p.is_indexed() and not _is_built_in(p)}


def _is_built_in(param: ScalarParam) -> bool:
    field = BY_NAME.get(param.doc)
    if field in PART_OF:
        return param.parent_block().local_name == PART_OF[field].name
    return param.local_name in _OTHER_BUILT_IN or bool(field and field.symbol == param.local_name)


def set_values(m: BlockData, values: Mapping[str, float]) -> None:
    own = own_parameters(m) if values else {}
    for name, value in values.items():
        if name not in own:
            raise unknown_own_parameter(m, name)
        set_own(own[name], value)


def set_own(param: ParamData, value: float) -> None:
    try:
        param.set_value(value)
    except ValueError:
        rule = f"its domain, {param.domain}"
        if value in param.domain:
            rule = "what its validate rule allows"
        raise InputError(f"{param.name} must be within {rule}; got {value:.12g}") from None


def unknown_own_parameter(m: BlockData, name: object) -> InputError:
    if name in BY_NAME:
        return InputError(f"{name} is a built-in parameter; set it in the scenario, not in values")
    component = _component(m, name)
    if component is not None and component.ctype is pyo.Param:
        return InputError(f"{name} is a Param that cannot be set; make it scalar and mutable=True")
    guess = nearest(name, [*BY_NAME, *own_parameters(m)])
    guess = BY_NAME[guess].title if guess in BY_NAME else guess
    return InputError(f"unknown parameter {name!r}; did you mean {guess}?")


def apply_changes(m: BlockData, change: Change | None, values: Mapping[str, float]) -> set[str]:
    """Call `change`, and give the own parameters their `values`. Returns those that it read.

    A Param gets its value as soon as it exists, so Python code that reads it sees that value.
    """
    if change is None:
        set_values(m, values)
        return set()
    seen: list[tuple[ParamData, object]] = []
    with ExitStack() as stack:

        def adopt(param: ParamData) -> None:
            if param.model() is m and param.name in values:
                set_own(param, values[param.name])
            stack.enter_context(reads_of(param, seen))

        for param in own_parameters(m).values():
            adopt(param)
        with _on_each_new_param(adopt):
            change(m)
    set_values(m, values)
    for param, value in seen:
        if param.model() is m and param.name in values and value != values[param.name]:
            raise InputError(
                f"extend reads {param.name} in Python while it is {value}, and not the "
                f"{values[param.name]:.12g} that was given; leave the Param in the expressions"
            )
    return {param.name for param, _ in seen if param.model() is m}


@contextmanager
def _on_each_new_param(adopt: Callable[[ParamData], None]) -> Iterator[None]:
    """Pyomo has no event for a new component, so a scalar Param's constructor is wrapped."""
    thread, construct = threading.get_ident(), ScalarParam.construct
    was_inherited = "construct" not in vars(ScalarParam)

    def wrapped(param: ScalarParam, data: object = None) -> None:
        is_new = not param.is_constructed()
        construct(param, data)
        if is_new and param.mutable and threading.get_ident() == thread:
            adopt(param)

    ScalarParam.construct = wrapped
    try:
        yield
    finally:
        ScalarParam.construct = construct
        if was_inherited:
            del ScalarParam.construct


def outputs_of(
    m: BlockData, names: Iterable[str], others: Iterable[str] = ()
) -> dict[str, ComponentData]:
    """The scalar Var, Expression or Param of each name. A misspelling may be of the `others`."""
    found = {}
    for name in names:
        component = _component(m, name)
        if component is None:
            known = [c.name for c in m.component_objects(_OUTPUTS) if not c.is_indexed()]
            raise InputError(
                f"the model has no {name!r}; did you mean {nearest(name, [*known, *others])}?"
            )
        if component.is_indexed():
            raise InputError(f"{name} is indexed; name one member, as in {name}[1]")
        if component.ctype not in _OUTPUTS:
            kind = component.ctype.__name__
            raise InputError(f"{name} is of the kind {kind}; name a Var, Expression or Param")
        found[name] = component
    return found


def _component(m: BlockData, name: object) -> ComponentData | None:
    try:
        component = m.find_component(str(name))
    except (OSError, LookupError, TypeError, ValueError):  # It is no name that Pyomo can parse.
        return None
    return component if hasattr(component, "ctype") else None
