"""Every enclosure holds the exact result, by fractions or by mpmath, from 1e-300 to 1e300."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from jels_pyomo.search.kernels import constants, curves, rounding
from jels_pyomo.search.kernels import graph as ops

INF = math.inf
EDGES = [0.0, 1.0, 0.1, 3.0, 5e-324, 2e-308, 1e-300, 1e300, 1.7e308, 1 - 2**-53, 1 + 2**-52, 709.9]
EXPONENTS = [2, 3, -1, -2, -3, 0.5, 1.5, -0.5, 1e-5, -1e-5, 1e-17, 0.678, 41, -40.5]
CURVES = {
    ops.EXP: mpmath.exp,
    ops.EXPM1: mpmath.expm1,
    ops.EXP_REMAINDER: lambda x: (
        x * x * mpmath.hyp1f1(1, 3, x) / 2 if abs(x) < 1 else mpmath.expm1(x) - x
    ),
    ops.LOG: lambda x: mpmath.log(x) if x > 0 else None,
    ops.SIN: mpmath.sin,
    ops.ATAN: mpmath.atan,
    ops.TANH: mpmath.tanh,
    ops.ASINH: mpmath.asinh,
    ops.OVER_TANH: lambda x: x / mpmath.tanh(x) if x else mpmath.mpf(1),
}
SLOPES = {
    ops.EXP: mpmath.exp,
    ops.EXPM1: mpmath.exp,
    ops.EXP_REMAINDER: mpmath.expm1,
    ops.LOG: lambda x: 1 / x,
    ops.SIN: mpmath.cos,
    ops.ATAN: lambda x: 1 / (1 + x * x),
    ops.TANH: lambda x: mpmath.sech(x) ** 2,
    ops.ASINH: lambda x: 1 / mpmath.sqrt(1 + x * x),
    ops.OVER_TANH: lambda x: mpmath.coth(x) - x / mpmath.sinh(x) ** 2 if x else 0,
}


@pytest.fixture(autouse=True)
def many_digits():
    # Enough to see 1e-300 squared beside 1.
    with mpmath.workdps(700), np.errstate(all="ignore"):
        yield


def number(rng):
    size = rng.choice(
        [rng.choice(EDGES), 10 ** rng.uniform(-300, 300), *[10 ** rng.uniform(-3, 3)] * 2]
    )
    return rng.choice([-1, 1]) * size


def interval(rng):
    """Its ends, which may be infinite, and some finite points in it."""
    a = number(rng)
    b = rng.choice([a, number(rng), math.nextafter(a, 0), a * rng.uniform(0.5, 1)])
    low, high = sorted([a, b])
    points = [low, high, low / 2 + high / 2]
    ends = (-INF if rng.random() < 0.1 else low), (INF if rng.random() < 0.1 else high)
    return *ends, [x for x in points if low <= x <= high]


def holds(ends, exact):
    return ends[0] <= exact <= ends[1]


def power(x, p):
    if (x < 0 and p != int(p)) or (x == 0 and p < 0):
        return None
    return mpmath.power(x, int(p) if p == int(p) else p)


def check_arithmetic(seed):
    rng = random.Random(seed)
    for _ in range(1500):
        (a_low, a_high, xs), (b_low, b_high, ys) = interval(rng), interval(rng)
        x, y = Fraction(rng.choice(xs)), Fraction(rng.choice(ys))
        assert holds((rounding.add_down(a_low, b_low), rounding.add_up(a_high, b_high)), x + y)
        product = rounding.times(a_low, a_high, b_low, b_high)
        assert holds(product, x * y)
        assert holds(rounding.other_factor(*product, b_low, b_high), x)
        assert x == 0 or holds(rounding.reciprocal(a_low, a_high), 1 / x)


def check_curve(op, exact, p, rng):
    low, high, points = interval(rng)
    ends = curves.image(op, low, high, p, p)
    for x in points:
        if abs(x) > 1e6 and op in (ops.EXP, ops.EXPM1, ops.EXP_REMAINDER, ops.TANH, ops.OVER_TANH):
            continue  # mpmath would take long to find what 1e6 already shows.
        if (y := exact(mpmath.mpf(x))) is None:
            continue
        assert holds(ends, y), (op, x, p)
        # The closest floats on either side, which is all that narrowing may know of the value.
        near = max(min(float(y), 1.7e308), -1.7e308)
        least, most = math.nextafter(near, -INF), math.nextafter(near, INF)
        least, most = (least if least <= y else -INF), (most if y <= most else INF)
        assert holds(curves.preimage(op, least, most, low, high, p, p), x), (op, x, p)
        if x != 0:
            slope = p * y / x if op == ops.POWER else SLOPES[op](mpmath.mpf(x))
            assert holds(curves.slope_range(op, x, p, p), slope), (op, x, p)


def check_curves(seed):
    rng = random.Random(seed)
    for _ in range(25):
        for op, exact in CURVES.items():
            check_curve(op, exact, 0.0, rng)
        for p in EXPONENTS:
            check_curve(ops.POWER, lambda x, p=p: power(x, p), float(p), rng)


def check_folding(seed):
    """A chain of operations on constants, so that the errors of each feed the next."""
    rng = random.Random(seed)
    exactly = {
        constants.ADD: lambda a, b: a + b,
        constants.MULTIPLY: lambda a, b: a * b,
        constants.DIVIDE: lambda a, b: a / b,
        constants.MAXIMUM: max,
    }
    for _ in range(300):
        known = [((x, x, x), Fraction(x)) for x in (number(rng) for _ in range(3))]
        for _ in range(6):
            op, (a, x), (b, y) = rng.choice(list(exactly)), rng.choice(known), rng.choice(known)
            low, value, high = constants.fold(op, a, b)
            if math.isfinite(value) and (y or op != constants.DIVIDE):
                known.append(((low, value, high), exactly[op](x, y)))
                assert holds((low, high), known[-1][1])


CHECKS = [check_arithmetic, check_curves, check_folding]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("check", CHECKS)
def test_an_enclosure_holds_the_exact_result(check, seed):
    check(seed)


@pytest.mark.parametrize("check", CHECKS)
def test_these_checks_notice_rounding_that_is_broken(check, monkeypatch):
    monkeypatch.setattr(rounding, "ULP", 0.0)
    with pytest.raises(AssertionError):
        check(0)


def test_a_product_that_underflows_keeps_its_sign_and_its_box():
    low, high = rounding.times(1e-200, 1e-190, 1e-200, 1e-190)
    assert low == 0 < high
    assert holds(rounding.other_factor(low, high, 1e-200, 1e-190), 1e-195)


def test_an_exact_sum_stays_exact():
    assert (rounding.add_down(1.0, -1.0), rounding.add_up(1.0, -1.0)) == (0, 0)
    assert rounding.times(0.0, 0.0, -INF, INF) == (0, 0)
