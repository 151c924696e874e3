"""Everything that a Pyomo model demands of its variables. What is not understood is refused."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component, ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.sos import SOSConstraintData
from pyomo.core.base.var import VarData
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunct, Disjunction
from pyomo.gdp.disjunct import DisjunctData
from pyomo.network import Port

from jels_pyomo.errors import InputError
from jels_pyomo.tape.reader import Expression

# These demand nothing by themselves.
_INERT = (
    *(pyo.Var, pyo.BooleanVar, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, ContinuousSet),
    *(pyo.Expression, pyo.ExternalFunction, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck, Port),
)
_IN_A_DISJUNCT = (*_INERT, pyo.Block, pyo.Constraint, Disjunct, Disjunction)
_ANYWHERE = (*_IN_A_DISJUNCT, pyo.Objective, pyo.SOSConstraint)
_DISCRETISE = "dae.finite_difference"
_TRANSFORMATIONS = {
    "LogicalConstraint": "contrib.logical_to_disjunctive",
    "Complementarity": "mpec.simple_disjunction",
    "Arc": "network.expand_arcs",
    "Connector": "core.expand_connectors",
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
}


@dataclass(frozen=True, eq=False)
class Row:
    """lb <= body <= ub, as a constraint that belongs to no model. None is no limit.

    A Disjunct's constraint has the binary variables that must all be 1 for it to apply.
    """

    name: str
    body: Expression
    lb: Expression | None
    ub: Expression | None
    indicators: tuple[VarData, ...] = ()


def active_constraints(m: BlockData) -> list[ConstraintData | SOSConstraintData | Row]:
    """The constraints, then the SOS constraints, then the disjunctions as rows."""
    disjunctions = list(_disjunctive_rows(m, ()))
    kinds = (pyo.Constraint, pyo.SOSConstraint)
    plain = [c for kind in kinds for c in m.component_data_objects(kind, active=True)]
    return plain + disjunctions


def components_of(
    m: BlockData, *kinds: type, active: bool | None = None
) -> Iterator[ComponentData]:
    """Pyomo's own list leaves out those in Disjuncts, their indicators among them."""
    return m.component_data_objects(kinds, active=active, descend_into=(pyo.Block, Disjunct))


def variables_of(m: BlockData) -> list[VarData]:
    return list(components_of(m, pyo.Var))


def _disjunctive_rows(block: BlockData, indicators: tuple[VarData, ...]) -> Iterator[Row]:
    """The disjunctions as rows: the model's, or a Disjunct's that applies if `indicators` are 1."""
    for component in block.component_objects(active=True):
        _require_understood(component, _IN_A_DISJUNCT if indicators else _ANYWHERE)
    for c in block.component_data_objects(pyo.Constraint, active=True) if indicators else ():
        low, body, high = c.to_bounded_expression()
        if (met := low if c.has_lb() else high if c.has_ub() else None) is not None:
            for indicator in indicators:
                body = pyo.Expr_if(IF=indicator >= 0.5, THEN=body, ELSE=met)
            yield Row(c.name, body, low, high, indicators)
    for choice in block.component_data_objects(Disjunction, active=True):
        for option in choice.disjuncts:
            _require_usable(option, block.model())
        chosen = sum(option.binary_indicator_var for option in choice.disjuncts)
        # Inside a Disjunct that is not chosen, no option is.
        needed = indicators[-1] if indicators else 1
        yield Row(choice.name, chosen - needed, 0, 0 if choice.xor else None, indicators)
    for option in block.component_data_objects(Disjunct, active=True):
        if not (option.indicator_var.fixed or _is_an_option(option)):
            raise InputError(
                f"{option.name} is a Disjunct in no Disjunction; put it in one, "
                f"or switch it on with {option.name}.indicator_var.fix(True)"
            )
        yield from _disjunctive_rows(option, (*indicators, option.binary_indicator_var))


def _require_understood(component: Component, understood: tuple[type, ...]) -> None:
    kind = component.ctype
    if kind is pyo.Suffix and component.local_name == "sosno":
        raise InputError(f"{component.name} states SOS sets as a Suffix; use SOSConstraint")
    if kind in understood:
        return
    # Pyomo itself gives each Disjunct an empty list of logical constraints.
    if component.is_indexed() and not any(getattr(c, "active", True) for c in component.values()):
        return
    cure = "restate it with variables and constraints"
    if name := _TRANSFORMATIONS.get(kind.__name__):
        cure = f'first call pyo.TransformationFactory("{name}").apply_to(m)'
    where = " inside a Disjunct" if kind in _ANYWHERE else ""
    raise InputError(
        f"{component.name} is of the kind {kind.__name__}, which is not solved{where}; {cure}"
    )


def _require_usable(option: DisjunctData, m: BlockData) -> None:
    """An option whose constraints would not be read must not be open to choose."""
    blocks = [option]
    while blocks[-1].parent_block() is not None:
        blocks.append(blocks[-1].parent_block())
    ruled_out = option.indicator_var.fixed and not option.indicator_var.value
    if not ruled_out and (blocks[-1] is not m or not all(block.active for block in blocks)):
        raise InputError(
            f"{option.name} can be chosen, but is no active part of the model; "
            f"activate it, or call {option.name}.indicator_var.fix(False)"
        )


def _is_an_option(option: DisjunctData) -> bool:
    choices = components_of(option.model(), Disjunction, active=True)
    return any(option is other for choice in choices for other in choice.disjuncts)
