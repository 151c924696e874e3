"""More shapes, as in `change_shapes`: those on which rounding or a guard can mislead a search."""

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from tests.change_shapes import (
    Change,
    both_sides,
    charge,
    draw,
    measure,
    multiples,
    pick,
    require,
    size_at,
    stairs,
    tidy,
    together,
)


def guarded_power(rng, o):
    """A penalty beyond a threshold, which has no value before it."""
    name, power = pick(rng, "Q", "T"), pick(rng, 0.5, 1.5, 2.5)
    at = draw(rng, measure(o, name), 0.6, 1.8)
    rate = draw(rng, o.money / at**power, 0.1, 3)

    def term(m):
        x = measure(m, name)
        return pyo.Expr_if(x >= at, rate * (x - at) ** power, 0)

    return Change(
        charge(term),
        cost=lambda x: rate * np.maximum(measure(x, name) * (1 - 1e-15) - at, 0) ** power,
        edges=lambda x: [size_at(x, name, at)],
    )


def guarded_limit(rng, o):
    at, more = draw(rng, o.Q, 0.4, 1.5), draw(rng, o.Q, 0.05, 0.3)
    return Change(
        require(lambda m: pyo.Expr_if(m.Q >= at, (m.Q - at) ** 1.5, 0) <= more**1.5),
        breach=lambda x: x.Q / (at + more) - 1,
        edges=lambda x: [at + more],
    )


def root_in_a_disjunct(rng, o):
    at = draw(rng, o.Q, 0.5, 1.8)
    rate = draw(rng, o.money / at**0.5, 0.02, 0.5)

    def extend(m):
        m.y = pyo.Var(bounds=(0, None))
        m.d = Disjunction(
            expr=[[m.Q <= at, m.y == 0], [m.Q >= at, m.y == rate * pyo.sqrt(m.Q - at)]]
        )
        charge(lambda m: m.y)(m)

    return Change(
        extend, cost=lambda x: rate * np.sqrt(np.maximum(x.Q - at, 0)), edges=lambda x: [at]
    )


def limit_met_exactly(rng, o):
    """The least size that the limit allows is on the domain's grid, as typed in decimals."""
    step, share = max(2, int(draw(rng, o.Q, 0.15, 0.5))), pick(rng, 0.35, 0.07, 0.57, 1.1)
    least = step * int(rng.integers(1, 9))
    sizes = range(least, 30 * step + 1, step)

    def extend(m):
        m.Q.domain = pyo.RangeSet(step, 30 * step, step)
        require(lambda m: share * m.Q >= round(share * least, 2))(m)

    return Change(extend, sizes=tuple(sizes))


def limit_with_a_large_constant(rng, o):
    most, large = max(1, int(draw(rng, o.n, 0.3, 0.9))), pick(rng, 5e4, 1e6, 1e8)
    return Change(
        require(lambda m: large + 0.15 * m.n <= round(large + 0.15 * most, 2)),
        counts=tuple(range(1, most + 1)),
    )


def underflow(rng, o):
    a, b, height = draw(rng, 1 / o.Q, 300, 900), draw(rng, 1 / o.Q, 50, 300), tidy(o.money)
    vanishing = Change(
        charge(lambda m: height * pyo.exp(-a * m.Q) * pyo.exp(-b * m.n * m.Q)),
        cost=lambda x: height * np.exp(-a * x.Q - b * x.n * x.Q),
    )
    return together(vanishing, stairs(rng, o, "Q"))


def small_exponent(rng, o):
    power, load = pick(rng, -1, 1) * draw(rng, 1, 1e-12, 1e-4), draw(rng, o.Q, 0.2, 1.2)
    fee, per = draw(rng, o.money * o.T * load / o.Q, 0.1, 1), 1 / load
    return Change(
        charge(lambda m: fee * m.n**power * pyo.ceil(m.Q * per) / m.T),
        cost=lambda x: fee * x.n**power * np.ceil(x.Q * per) / x.T,
        edges=lambda x: both_sides(*multiples(x.Q, 1 / per)),
    )


def negative_base(rng, o):
    """phi^n is least at the lowest phi if n is odd, and at 0 if it is even."""
    reach, height = draw(rng, 1, 0.7, 0.98), draw(rng, o.money, 0.02, 0.3)

    def extend(m):
        m.phi = pyo.Var(bounds=(-reach, reach))
        charge(lambda m: height * (1 + m.phi**m.n))(m)

    return Change(extend, cost=lambda x: height * (1 - x.n % 2 * reach**x.n))


def vast_branch(rng, o):
    """A vast rate stands for a size that is ruled out. The breaks are NumPy's integers."""
    low, high = np.array([draw(rng, o.Q, 0.6, 1.6) + 1, draw(rng, o.Q, 2, 4)]).astype(int)
    dear = draw(rng, o.money / o.f, 0.2, 1)
    cheap = tidy(dear * rng.uniform(0.6, 0.97))
    return Change(
        charge(
            lambda m: m.f * pyo.Expr_if(m.Q <= low, dear, pyo.Expr_if(m.Q <= high, cheap, 1e15))
        ),
        cost=lambda x: x.f * np.where(x.Q <= low, dear, np.where(x.Q <= high, cheap, 1e15)),
        edges=lambda x: both_sides(low, high),
    )


def two_equalities(rng, o):
    """Whole packs in a shipment, and a given batch."""
    pack = max(1, int(draw(rng, o.Q, 0.05, 0.4)))
    packs = 12 * max(1, round(draw(rng, o.n * o.Q / pack / 12, 0.5, 1)))
    counts = [n for n in range(1, packs + 1) if packs % n == 0]

    def extend(m):
        m.j = pyo.Var(domain=pyo.PositiveIntegers)
        m.rules = pyo.ConstraintList(rule=[m.Q == pack * m.j, m.n * m.Q == pack * packs])

    return Change(
        extend,
        breach=lambda x: np.abs(x.n * x.Q / (pack * packs) - 1),
        edges=lambda x: [pack * packs / x.n],
        counts=tuple(counts),
        variables={"j": lambda x: x.Q / pack},
    )


def full_enough(rng, o):
    """Each truck is at least so full on average: a step with variables on both sides."""
    load, share = draw(rng, o.Q, 0.3, 1.5), pick(rng, 0.8, 0.9, 0.95)
    per = 1 / load
    return Change(
        require(lambda m: m.Q >= share * load * pyo.ceil(m.Q * per)),
        breach=lambda x: share * load * np.ceil(x.Q * per) / x.Q - 1,
        edges=lambda x: both_sides(*(k * f for k in multiples(x.Q, load) for f in (1, share))),
    )


def decay(rng, o):
    rate, value = draw(rng, 1 / o.T, 1e-5, 0.5), draw(rng, o.money / o.T, 0.1, 2)

    def remainder(z):
        series = z**2 / 2 * (1 + z / 3 * (1 + z / 4 * (1 + z / 5 * (1 + z / 6))))
        return np.where(z < 0.01, series, np.expm1(z) - z)

    return Change(
        charge(lambda m: value * (pyo.exp(rate * m.T) - 1 - rate * m.T) / rate**2 / m.T),
        cost=lambda x: value * remainder(rate * x.T) / rate**2 / x.T,
    )


def distribution_free_stock(rng, o):
    """The least of a k + b (sqrt(1 + k^2) - k) is sqrt(a (2 b - a)), or b if a is larger."""
    holding, lead = draw(rng, o.money, 0.02, 0.2), draw(rng, o.Q, 0.3, 3)
    shortage = draw(rng, holding * o.T, 0.8, 40)

    def extend(m):
        m.k, s = pyo.Var(bounds=(0, None)), pyo.sqrt(1 + m.Q / lead)
        charge(lambda m: holding * m.k * s + shortage * s * (pyo.sqrt(1 + m.k**2) - m.k) / m.T)(m)

    def cost(x):
        b = shortage / x.T
        a = np.minimum(holding, b)
        return np.sqrt(1 + x.Q / lead) * np.sqrt(a * (2 * b - a))

    return Change(extend, cost=cost)


def subsidy(rng, o):
    """Leaves an objective near zero, on either side. With a price, it is a fee for each unit."""
    left = pick(rng, -1, 1) * draw(rng, 1, 0.001, 0.05)
    if o.loss < 0:
        fee = -o.loss / o.D * (1 - abs(left))
        return Change(charge(lambda m: fee * m.D), cost=lambda x: fee * x.D)
    grant = o.loss * (1 - left)
    return Change(charge(lambda m: -grant), cost=lambda x: -grant)


def separable_variables(rng, o):
    """The least of a / (y T) + b y Q is 2 sqrt(a b Q / T)."""
    count = int(rng.integers(4, 11))
    a = [draw(rng, o.money * o.T / count, 0.02, 0.3) for _ in range(count)]
    b = [draw(rng, o.money / o.Q / count, 0.02, 0.3) for _ in range(count)]

    def extend(m):
        m.y = pyo.Var(range(count), bounds=(1e-9, None))
        charge(lambda m: sum(a[j] / y / m.T + b[j] * y * m.Q for j, y in m.y.items()))(m)

    total = 2 * np.sqrt(np.multiply(a, b)).sum()
    return Change(extend, cost=lambda x: total * np.sqrt(x.Q / x.T))


SHAPES = {
    shape.__name__.replace("_", " "): shape
    for shape in (
        *(guarded_power, guarded_limit, root_in_a_disjunct, limit_met_exactly),
        *(limit_with_a_large_constant, underflow, small_exponent, negative_base, vast_branch),
        *(two_equalities, full_enough, decay, distribution_free_stock, subsidy),
        separable_variables,
    )
}
