"""The defect bound from inspection records.

A lot with the defect rate y and the error rates e1 and e2 has a share y (1 - e2) + (1 - y) e1
rejected. The three are uniform from 0 to q0, alpha and beta, so their means are half of those.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.records import INSPECTED, REJECTED
from jels_pyomo.model.costs import Term
from jels_pyomo.studies.fitting.bootstrap import DRAWS, FEWEST, Findings, Resamples, require_enough
from jels_pyomo.studies.fitting.records import Records, some_rows

_HIGHEST_BOUND = 0.999
# With fewer lots that have a reject, or with equal shares, resampling cannot show the doubt.
_FEW_WITH_REJECTS = 10
_SIMULATED = 5000
# Kolmogorov's distance: one that matters, and one that chance seldom gives, times the root of n.
_FAR, _UNLIKELY = 0.1, 1.5
# The best of all splits has a t this large in about one record in a hundred.
_CHANGE_T = 3.7


class Inspector(NamedTuple):
    alpha: float
    beta: float

    @classmethod
    def of(cls, base: Mapping[str, float]) -> "Inspector":
        return cls(*np.nan_to_num([base["alpha"], base["beta"]]).tolist())

    def bound_for(self, share: Term) -> Term:
        """The q0 at which this share of all units is rejected."""
        return 2 * (share - self.alpha / 2) / (1 - self.alpha / 2 - self.beta / 2)

    def variances(self, share: float, inspected: np.ndarray) -> np.ndarray:
        """The variance of each lot's rejected share, from rates and sampling, to first order."""
        q0 = min(max(self.bound_for(share), 0), 1)
        spans = 2 * share - self.alpha, self.alpha * (1 - q0 / 2), self.beta * q0 / 2
        between = sum(max(span, 0) ** 2 for span in spans) / 12
        return between + max(share * (1 - share) - between, 1e-12) / inspected

    def chances(self, q0: float, random: np.random.Generator) -> np.ndarray:
        """For each of many simulated lots, a unit's chance of being rejected."""
        y, e1, e2 = (random.uniform(0, top, _SIMULATED) for top in (q0, *self))
        return y * (1 - e2) + (1 - y) * e1


def fit_defects(
    records: Records, inspector: Inspector, random: np.random.Generator | None
) -> Findings:
    """Without `random` it makes no draws, and does not test the rates for being uniform."""
    inspected, rejected, notes = _counts(records)
    notes += require_enough(len(inspected), "lots")
    shares = rejected / inspected
    # Lots differ however large they are, so a large one counts for less than its size.
    variances = inspector.variances(shares.mean(), inspected)
    weights = 1 / variances / np.mean(1 / variances)
    share = float(np.mean(weights * shares))
    terms = share + weights * (shares - share)
    if (q0 := inspector.bound_for(share)) > _HIGHEST_BOUND:
        raise InputError(
            f"{share:.1%} of the units are rejected, but the model's mean defect rate is below "
            "50%; check that the column rejected does not count the accepted units"
        )
    if random is None or (np.count_nonzero(rejected) >= _FEW_WITH_REJECTS and np.ptp(shares)):
        draws = Resamples(len(terms), random).means(terms)
    else:
        variance = max(terms.var(ddof=1) / len(terms), 1 / np.sum(1 / variances))
        draws = _sparse_draws(share, variance, inspected.sum(), random)
    if q0 < 0:
        notes.append(
            f"{share:.3%} of the units are rejected, fewer than the {inspector.alpha / 2:.3%} that "
            "false rejects alone would give; base_defect_bound is set to 0, but "
            "type1_error_bound is probably too high"
        )
    elif q0 > 0 and random is not None:
        notes += _unlike_uniform(shares, inspected, inspector.chances(q0, random), random)
    notes += _change_notes(shares)
    bounds = inspector.bound_for(draws).clip(0, _HIGHEST_BOUND)
    basis = (
        f"{len(shares):,} lots, with {rejected.sum():,.0f} of {inspected.sum():,.0f} units rejected"
    )
    return Findings(basis, {"base_defect_bound": (max(q0, 0.0), bounds)}, notes)


def _counts(records: Records) -> tuple[np.ndarray, np.ndarray, list[str]]:
    inspected, rejected = records.columns[INSPECTED], records.columns[REJECTED]
    if (excess := rejected > inspected).any():
        raise InputError(
            f"{some_rows(records, excess)}: more units are rejected than inspected; "
            "correct the counts, or swap the two headers"
        )
    if (unknown := ~(inspected > 0) | np.isnan(rejected)).any():
        note = (
            f"left out {some_rows(records, unknown)}, with an empty count or nothing inspected; "
            "if a lot had no rejects, write 0"
        )
        return inspected[~unknown], rejected[~unknown], [note]
    return inspected, rejected, []


def _change_notes(shares: np.ndarray) -> list[str]:
    """Split the lots where their means before and after differ most, and test that difference."""
    count, rest = len(shares), shares - shares.mean()
    if count < 2 * FEWEST or not rest.any():
        return []
    sizes = np.arange(FEWEST, count - FEWEST + 1)
    explained = np.cumsum(rest)[sizes - 1] ** 2 * count / (sizes * (count - sizes))
    split, left = int(sizes[explained.argmax()]), rest @ rest - explained.max()
    before, after = shares[:split].mean(), shares[split:].mean()
    is_chance = explained.max() * (count - 2) < _CHANGE_T**2 * left
    if is_chance or max(before, after) < 1.25 * min(before, after):
        return []
    return [
        f"the rejected share changes from {before:.1%} to {after:.1%} after {split:,} lots; "
        "base_defect_bound is their mean, so fit only the lots that are like today's"
    ]


def _sparse_draws(
    share: float, variance: float, units: float, random: np.random.Generator
) -> np.ndarray:
    """Jeffreys' distribution, for as many independent units as would give this variance."""
    units = min(units, share * (1 - share) / variance) if share else units
    return random.beta(share * units + 0.5, (1 - share) * units + 0.5, DRAWS)


def _unlike_uniform(
    shares: np.ndarray, inspected: np.ndarray, chances: np.ndarray, random: np.random.Generator
) -> list[str]:
    """Compare the lots with simulated ones of the same sizes."""
    sizes = random.choice(inspected, len(chances)).astype(np.int64)
    seen, expected = np.sort(shares), np.sort(random.binomial(sizes, chances) / sizes)
    below = [
        np.searchsorted(each, expected, side) / len(each)
        for side in ("left", "right")
        for each in (seen, expected)
    ]
    distance = max(abs(below[0] - below[1]).max(), abs(below[2] - below[3]).max())
    # A few very bad lots move the mean a long way, and the distance hardly at all.
    has_outliers = np.mean(seen > 1.5 * expected[-1]) > 1e-3
    if distance < max(_FAR, _UNLIKELY / np.sqrt(len(seen))) and not has_outliers:
        return []
    return [
        f"the defect rates are far from uniform: the rejected share has a standard deviation of "
        f"{seen.std():.2%} between lots and reaches {seen[-1]:.1%}, where the model gives "
        f"{expected.std():.2%} and {expected[-1]:.1%}; base_defect_bound matches only their mean"
    ]
