"""The shortage to expect, in standard deviations, at a safety factor k."""

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue

MOST_K = 6
# The worst case has a long tail: this k still leaves s / 4,000,000 short.
MOST_WORST_K = 1_000_000
# Pyomo has no erf. G(k) exp(k^2 / 2) is a mixture of falling exponentials, and these weights
# and rates, fitted by least squares, give it within a relative 1e-8 from k = 0 to MOST_K.
_LOSS_TERMS = (
    (0.010553520628, 0.12612715516),
    (0.058136936487, 0.42111876685),
    (0.1298135266, 0.88214692066),
    (0.13827356657, 1.5125084421),
    (0.057069289047, 2.3322546713),
    (0.0050954378893, 3.4209970549),
)


def normal_loss(k: NumericValue | float) -> NumericValue | float:
    """G(k), the mean excess of a standard normal variable over k."""
    return pyo.exp(-(k**2) / 2) * sum(weight * pyo.exp(-rate * k) for weight, rate in _LOSS_TERMS)


def worst_loss(k: NumericValue) -> NumericValue:
    """(sqrt(1 + k^2) - k) / 2, in a form that keeps its digits."""
    return 0.5 / (pyo.sqrt(1 + k**2) + k)
