"""The words that arguments may take."""

from collections.abc import Sequence

from jels_pyomo.errors import InputError

REGIMES = ("coordinated", "independent", "independent_invested")
# It needs a demand curve and sets its own wholesale price, so `compare` leaves it out.
VENDOR_LEADS = "vendor_leads"
ALL_REGIMES = (*REGIMES, VENDOR_LEADS)
FORMULATIONS = ("defect", "interval")
MOMENTS = ("exact", "mean")
METHODS = ("search", "sweep", "paper", "minlp", "direct")
FREQUENCIES = ("common", "own")
FORMATS = ("table", "json", "csv", "tsv", "markdown", "latex", "xlsx", "parquet")
EXAMPLES = ("paper-fixed", "paper-priced")


def choose(argument: str, word: object, valid: Sequence[str]) -> str:
    """Return `word` if it is one of the valid ones."""
    if not isinstance(word, str) or word not in valid:
        raise InputError(f"{argument} must be one of {', '.join(valid)}; got {word!r}")
    return word


def choose_moments(formulation: str, moments: str | None) -> str:
    """The moments asked for, or else those the paper uses in this formulation."""
    choose("formulation", formulation, FORMULATIONS)
    if moments is None:
        return "exact" if formulation == "defect" else "mean"
    return choose("moments", moments, MOMENTS)
