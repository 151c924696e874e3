"""A model with its variables at a feasible start."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.scan import first_guess
from jels_pyomo.inputs.choices import choose_moments
from jels_pyomo.inputs.columns import from_parameters
from jels_pyomo.model.formulations import formulate
from jels_pyomo.model.state import place
from jels_pyomo.parameters import Parameters, Scenario, as_parameters


def build(
    parameters: Scenario, formulation: str = "defect", moments: str | None = None
) -> pyo.ConcreteModel:
    """One of the paper's four formulations, as a plain ConcreteModel. See docs/model.md.

    >>> from jels_pyomo import example
    >>> build(example("paper-fixed"), "interval").defect_ceiling.doc
    'Eq. 17'
    """
    return built(as_parameters(parameters), formulation, choose_moments(formulation, moments))


def built(p: Parameters, formulation: str, moments: str, mutable: bool = False) -> BlockData:
    """The model. With `mutable`, the parts' Params can be set, so it serves many scenarios."""
    m = formulate(p, formulation, moments, mutable)
    guess = first_guess(ReducedProblem.of(from_parameters([p]), moments), depth=1).policy(0)
    m.n.set_value(1 if guess.continuous else guess.n)
    place(m, guess)
    return m
