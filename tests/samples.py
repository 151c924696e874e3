"""A long list of cases is split: a sample runs by default, and `pytest -m slow` runs the rest."""

import pytest


def slow(case):
    return pytest.param(case, marks=pytest.mark.slow)


def sampled(cases, sample):
    """All the cases, for `parametrize`. Those not in the sample are slow."""
    return [case if case in sample else slow(case) for case in cases]


def first(count):
    """Gives a test `share`, the slice of its cases to run: the first few, or else the rest."""
    shares = [slice(count), slow(slice(count, None))]
    return pytest.mark.parametrize("share", shares, ids=["sample", "rest"])
