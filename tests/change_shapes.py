"""Changes to the model, each written once for Pyomo (`m`) and once for NumPy (`x`).

A shape takes a random generator and `o`, the unchanged optimum, from which it sizes itself.
Every added cost is non-negative, so not trading is still worth 0.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression


@dataclass(frozen=True)
class Change:
    """`x` has arrays n, Q, q, D, f and T. An n of 1e25 is a line that never stops."""

    extend: Callable
    cost: Callable = lambda x: 0.0
    breach: Callable = lambda x: (
        0.0
    )  # Of the added constraints, as a share; 0 or less if they hold.
    edges: Callable = lambda x: []  # The values of Q, near x.Q, at which something breaks or binds.
    counts: tuple = ()  # The domain of n, if it was changed.
    sizes: tuple = ()  # The domain of Q, likewise.
    variables: dict = field(default_factory=dict)  # What each added variable must be, given x.
    smooth: bool = False


def tidy(number):
    """Three digits, so that a case does not depend on the platform's last bits."""
    return float(f"{number:.3g}")


def draw(rng, unit, low, high):
    return tidy(unit * np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, *options):
    return options[rng.integers(len(options))]


def charge(term, party="buyer_cost"):
    return lambda m: m.component(party).set_value(m.component(party).expr + term(m))


def require(rule):
    return lambda m: m.add_component("rule", pyo.Constraint(expr=rule(m)))


def both_sides(*edges):
    return [edge * side for edge in edges for side in (1 - 1e-13, 1 + 1e-13)]


def multiples(Q, unit):
    """The three positive multiples of `unit` that are nearest to Q."""
    middle = np.maximum(np.round(Q / unit), 2)
    return [(middle + shift) * unit for shift in (-1, 0, 1)]


def measure(policy, name):
    return policy.n * policy.Q if name == "nQ" else getattr(policy, name)


def size_at(x, name, level):
    """The Q at which the measure reaches `level`."""
    return level * {"Q": 1.0, "T": x.f, "nQ": 1 / x.n}[name]


def tax(rng, o):
    each, batch = draw(rng, o.money * o.T, 0.02, 0.5), draw(rng, o.money * o.n * o.T, 0.02, 0.5)
    return Change(
        charge(lambda m: each / m.T + batch / (m.n * m.T)),
        cost=lambda x: (each + batch / x.n) / x.T,
        smooth=True,
    )


def ruinous_tax(rng, o):
    """Near the tax a unit that ends all profit, on either side."""
    unit = draw(rng, -o.loss / o.D, 1, 4)
    return Change(charge(lambda m: unit * m.D), cost=lambda x: unit * x.D, smooth=True)


def wear(rng, o):
    """Grows with n, so a line at capacity still stops."""
    power = pick(rng, 0.5, 1, 1.5)
    rate = draw(rng, o.money / o.n**power / o.f, 0.02, 0.5)
    return Change(
        charge(lambda m: rate * m.f * m.n**power, "vendor_cost"),
        cost=lambda x: rate * x.f * x.n**power,
        smooth=True,
    )


def spoilage(rng, o):
    rate, life = draw(rng, o.money / o.Q, 0.1, 1), draw(rng, o.T, 0.5, 3)
    return Change(
        charge(lambda m: rate * m.Q * (1 - pyo.exp(-m.T / life))),
        cost=lambda x: -rate * x.Q * np.expm1(-x.T / life),
        smooth=True,
    )


def basin_in_size(rng, o):
    at, width = draw(rng, o.Q, *pick(rng, (0.2, 0.5), (2, 5))), draw(rng, 1, 0.08, 0.4)
    depth = draw(rng, o.regret(Q=at), 0.7, 2)
    return Change(
        charge(lambda m: depth * (1 - pyo.exp(-((pyo.log(m.Q / at) / width) ** 2)))),
        cost=lambda x: -depth * np.expm1(-np.square(np.log(x.Q / at) / width)),
        edges=lambda x: [at],
        smooth=True,
    )


def basin_in_quality(rng, o):
    at = draw(rng, o.q, 0.02, 0.3)
    bonus = draw(rng, o.regret(q=at / 2), 0.8, 2)
    return Change(
        charge(lambda m: bonus - bonus / (1 + (m.q / at) ** 4)),
        cost=lambda x: bonus * x.q**4 / (at**4 + x.q**4),
        smooth=True,
    )


def basin_in_demand(rng, o):
    at, width = draw(rng, o.D, 0.4, 0.8), draw(rng, o.D, 0.03, 0.12)
    fee = draw(rng, o.regret(D=at) / o.D, 0.7, 2)
    return Change(
        charge(lambda m: fee * m.D * (1 - pyo.exp(-(((m.D - at) / width) ** 2)))),
        cost=lambda x: -fee * x.D * np.expm1(-np.square((x.D - at) / width)),
        smooth=True,
    )


def stairs(rng, o, name):
    """A fee for each unit begun or completed, paid on each shipment or batch."""
    # Both sides multiply by `per`: Pyomo turns some divisions into products, which round apart.
    per = 1 / draw(rng, measure(o, name), 0.12, 1.5)
    by_batch = name == "nQ"
    fee = draw(rng, o.money * o.T * (o.n if by_batch else 1) / (measure(o, name) * per), 0.1, 1)
    in_pyomo, in_numpy = pick(rng, (pyo.ceil, np.ceil), (pyo.floor, np.floor))

    def term(m):
        return fee * in_pyomo(measure(m, name) * per) / (m.n * m.T if by_batch else m.T)

    return Change(
        charge(term),
        cost=lambda x: fee * in_numpy(measure(x, name) * per) / x.T / (x.n if by_batch else 1),
        edges=lambda x: both_sides(*multiples(x.Q, size_at(x, name, 1 / per))),
    )


def discount(rng, o, name):
    """A lower rate on the far side of a threshold, which may or may not belong to that side."""
    above = rng.random() < 0.6
    factor = draw(rng, 1, *((1.2, 3) if above else (0.3, 0.85)))
    at = tidy(factor * measure(o, name))
    saving = draw(rng, o.money * (factor + 1 / factor - 2) / 2 / o.f, 0.5, 3)
    holds = pick(rng, operator.ge, operator.gt, operator.le, operator.lt)
    rates = (tidy(saving / 2), tidy(1.5 * saving))
    then, otherwise = rates if holds(2, 1) == above else rates[::-1]
    return Change(
        charge(lambda m: m.f * pyo.Expr_if(holds(measure(m, name), at), then, otherwise)),
        cost=lambda x: x.f * np.where(holds(measure(x, name), at), then, otherwise),
        edges=lambda x: both_sides(size_at(x, name, at)),
    )


def overflow(rng, o):
    name = pick(rng, "Q", "nQ")
    room, rate = (
        draw(rng, measure(o, name), 0.4, 0.9),
        draw(rng, o.money / measure(o, name), 0.1, 2),
    )
    return Change(
        charge(lambda m: rate * (abs(measure(m, name) - room) + measure(m, name) - room)),
        cost=lambda x: 2 * rate * np.maximum(measure(x, name) - room, 0),
        edges=lambda x: [size_at(x, name, room)],
    )


def bounded_charge(rng, o):
    """Freight by the unit, with a least or a greatest charge for a shipment."""
    rate = draw(rng, o.money / o.f, 0.2, 1.5)
    limit = draw(rng, rate * o.Q, 0.8, 2.5)
    in_pyomo, in_numpy = pick(rng, (MaxExpression, np.maximum), (MinExpression, np.minimum))
    return Change(
        charge(lambda m: in_pyomo((rate * m.Q, limit)) / m.T),
        cost=lambda x: in_numpy(rate * x.Q, limit) / x.T,
        edges=lambda x: [limit / rate],
    )


def tariff(rng, o):
    """A rising Piecewise fee for a shipment, neither convex nor concave."""
    points = [0.0, *(draw(rng, o.Q * k, 0.8, 1.25) for k in (0.4, 0.8, 1.5, 3, 8))]
    rises = np.diff(points) * o.money / o.f * rng.uniform(0.02, 1, 5)
    fees = [0.0, *map(tidy, np.cumsum(rises))]
    form = pick(rng, "SOS2", "INC", "CC", "DCC")

    def extend(m):
        m.Q.setub(points[-1])
        m.fee = pyo.Var()
        m.tariff = pyo.Piecewise(
            m.fee,
            m.Q,
            pw_pts=points,
            f_rule=fees,
            pw_constr_type="EQ",
            pw_repn=form,
            warning_tol=0.0,
        )
        charge(lambda m: m.fee / m.T)(m)

    return Change(
        extend,
        cost=lambda x: np.interp(x.Q, points, fees) / x.T,
        breach=lambda x: x.Q / points[-1] - 1,
        edges=lambda x: points[1:],
        variables={"fee": lambda x: np.interp(x.Q, points, fees)},
    )


def hole(rng, o, names=("Q", "T", "nQ")):
    name = pick(rng, *names)
    low, high = draw(rng, measure(o, name), 0.4, 0.9), draw(rng, measure(o, name), 1.1, 2.5)
    if name == "n":
        low, high = max(1, int(low)), int(high) + 2
    return Change(
        require(lambda m: (measure(m, name) / low - 1) * (measure(m, name) / high - 1) >= 0),
        breach=lambda x: np.minimum(measure(x, name) / low - 1, 1 - measure(x, name) / high),
        edges=lambda x: [] if name in ("n", "q") else [size_at(x, name, at) for at in (low, high)],
        smooth=True,
    )


def emission_cap(rng, o):
    """On trips, stock and scrap. Smaller lots alone can meet it."""
    trip, stock, scrap = tidy(o.T), draw(rng, 1 / o.Q, 4, 10), draw(rng, 1 / (o.f * o.q), 0.3, 3)
    lot = o.Q * rng.uniform(0.55, 0.9)
    cap = tidy(1.006 * (trip * o.f / lot + stock * lot + scrap * o.f * o.q))

    def edges(x):
        left = cap - scrap * x.f * x.q
        larger = (left + np.sqrt(left**2 - 4 * stock * trip * x.f)) / (2 * stock)
        return [larger, trip * x.f / stock / larger]

    return Change(
        require(lambda m: trip / m.T + stock * m.Q + scrap * m.f * m.q <= cap),
        breach=lambda x: (trip / x.T + stock * x.Q + scrap * x.f * x.q) / cap - 1,
        edges=edges,
        smooth=True,
    )


def shelf_life(rng, o):
    life = draw(rng, o.n * o.T, 0.3, 0.9)
    return Change(
        require(lambda m: m.n * m.T / life <= 1),
        breach=lambda x: x.n * x.T / life - 1,
        edges=lambda x: [life * x.f / x.n],
        smooth=True,
    )


def whole_units(rng, o, names=("Q", "T", "nQ")):
    """An equality with an added integer: whole trucks, weeks or furnace loads."""
    name = pick(rng, *names)
    unit, most = draw(rng, measure(o, name), 0.12, 0.9), pick(rng, 50, None)

    def extend(m):
        m.units_used = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, most), initialize=1)
        require(lambda m: measure(m, name) == unit * m.units_used)(m)

    def used(x):
        return np.round(measure(x, name) / unit).clip(1, most)

    return Change(
        extend,
        breach=lambda x: np.abs(measure(x, name) / (unit * used(x)) - 1),
        edges=lambda x: multiples(x.Q, size_at(x, name, unit)),
        variables={"units_used": used},
        smooth=True,
    )


def domain(name, members, as_set):
    def extend(m):
        m.component(name).domain = as_set()

    return Change(extend, **{"counts" if name == "n" else "sizes": tuple(members)})


def stepped_domain(rng, o, name):
    step = max(2, int(draw(rng, measure(o, name), 0.15, 0.8)))
    first = min(step, int(measure(o, name)))
    last = first + step * int(rng.integers(8, 40))
    return domain(name, range(first, last + 1, step), lambda: pyo.RangeSet(first, last, step))


def finite_domain(rng, o, name):
    spans = ((0.2, 0.45), (0.5, 0.9), (1.15, 2), (2.2, 5))
    members = [draw(rng, measure(o, name), *span) for span in spans]
    members = sorted({max(1, int(member)) for member in members}) if name == "n" else members
    return domain(name, members, lambda: pyo.Set(initialize=members))


def together(first, second):
    """Only the second may have constraints, domains or variables."""

    def extend(m):
        first.extend(m)
        second.extend(m)

    return Change(
        extend,
        lambda x: first.cost(x) + second.cost(x),
        second.breach,
        lambda x: [*first.edges(x), *second.edges(x)],
        second.counts,
        second.sizes,
        second.variables,
        first.smooth and second.smooth,
    )
