"""What a model remembers of how it was built.

The record is kept in attributes of the model, so it follows a clone or a pickle. Stored pickles
have these attributes' names, and no other file uses them.
"""

from typing import NamedTuple

from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import Value
from jels_pyomo.tape.reader import Expression


class Form(NamedTuple):
    formulation: str
    moments: str


def record_form(m: BlockData, formulation: str, moments: str) -> None:
    m._form = (formulation, moments)


def is_line(m: BlockData) -> bool:
    """Whether it is our model of one vendor and one buyer, alone or as one of many products."""
    return hasattr(m, "_form")


def form_of(m: BlockData) -> Form:
    return Form(*m._form)


def record_frequencies(m: BlockData, own: bool) -> None:
    m._own = own


def has_own_frequencies(m: BlockData) -> bool:
    """Whether each of a model's many buyers has its own number of shipments."""
    return m._own


def given_to_parts(m: BlockData) -> dict[str, dict[str, Value | None]]:
    """For each added part that is on, by its name, its parameters as they were given."""
    return getattr(m, "_added", {})


def record_parts(m: BlockData, given: dict[str, dict[str, Value | None]]) -> None:
    m._added = given


def recorded_quantities(m: BlockData) -> dict[str, Expression]:
    """The record itself. It is empty for a model that an earlier release pickled."""
    if not hasattr(m, "_quantities"):
        m._quantities = {}
    return m._quantities


def never_stops(m: BlockData) -> bool:
    """Whether the line is posed for continuous production just now."""
    return getattr(m, "_never_stops", False)


def record_continuous(m: BlockData, continuous: bool) -> None:
    m._never_stops = continuous


def added_rates(m: BlockData) -> dict[str, Expression]:
    """By the symbol of one of the paper's costs, what the parts add to it in effect."""
    if not hasattr(m, "_rates"):
        m._rates = {}
    return m._rates
