"""Each term of the expected annual cost, written once.

The functions take floats, NumPy arrays and Pyomo expressions alike. `p` is anything that has
the paper's symbols as attributes.

    n  shipments per batch      Q  shipment size         q  top of the defect rate
    D  units sold a year        f  units made a year     rho  the line's utilisation
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

# A float, an array or a Pyomo expression. A union would lose which of them a function returns.
Term = Any


class Symbols(Protocol):
    """Parameters, columns of them, or a Pyomo block."""

    def __getattr__(self, symbol: str, /) -> Term: ...


# Investment lowers q or S to this share of its base at most, which keeps the logarithm finite.
FLOOR = 1e-12


def usable_share(p: Symbols, q: Term) -> Term:
    """u, the expected share of a lot that meets demand (Eq. 1)."""
    return (1 - q / 2) * (1 - p.alpha / 2)


def defect_bound_for(p: Symbols, u: Term) -> Term:
    """The q at which a share u of each lot meets demand (below Eq. 14)."""
    return 2 - 2 * u / (1 - p.alpha / 2)


def flow(p: Symbols, q: Term, D: Term) -> Term:
    """f, the units that must be made a year to sell D."""
    return D / usable_share(p, q)


def interval(f: Term, Q: Term) -> Term:
    """T, the expected years between shipments (Eq. 1)."""
    return Q / f


def utilisation(f: Term, rate: Term) -> Term:
    """The share of the year that a line or an inspector is busy."""
    # 1 / rate folds to zero for an infinite rate, which no solver then has to see.
    return f * (1 / rate)


def false_reject_share(p: Symbols, q: Term) -> Term:
    """The share of a lot that is good but rejected."""
    return (1 - q / 2) * (p.alpha / 2)


def escape_share(p: Symbols, q: Term) -> Term:
    """The share of a lot that is bad but passed."""
    return q * (p.beta / 4)


def passed_stock(p: Symbols, q: Term, moments: str) -> Term:
    """The buyer's mean stock of passed and returned units, per unit of Q (Eqs. 12, 36)."""
    u = usable_share(p, q)
    if moments == "mean":
        return u / 2 + escape_share(p, q)
    usable_squared = (1 - q + q * q / 3) * (1 - p.alpha + p.alpha * p.alpha / 3)
    usable_times_escaped = (p.beta / 2) * (1 - p.alpha / 2) * (q / 2 - q * q / 3)
    return (usable_squared / 2 + usable_times_escaped) / u


def rejected_share(p: Symbols, q: Term) -> Term:
    """r, the share of a lot that inspection rejects, rightly or not."""
    return false_reject_share(p, q) + q / 2 - escape_share(p, q)


def psi(p: Symbols, q: Term, f: Term, moments: str, rejected: Term | None = None) -> Term:
    """Psi, the buyer's mean stock per unit of Q, with rejects under inspection (Eq. 36)."""
    rejected = rejected_share(p, q) if rejected is None else rejected
    return utilisation(f, p.x) * rejected + passed_stock(p, q, moments)


def shipping(p: Symbols, deliveries: Term) -> Term:
    """The buyer's fixed cost of f/Q = 1/T deliveries a year (Eq. 20)."""
    return p.F * deliveries


def buyer_stock(Q: Term, psi: Term) -> Term:
    """The buyer's mean stock, which costs h_b a year (Eq. 20)."""
    return Q * psi


def buyer_unit_costs(p: Symbols, q: Term) -> dict[str, Term]:
    """What each unit made costs the buyer (Eq. 20)."""
    return {"inspection": p.c_i, "buyer_escapes": p.c_ab * escape_share(p, q)}


def vendor_unit_costs(p: Symbols, q: Term) -> dict[str, Term]:
    """What each unit made costs the vendor (Eq. 7)."""
    return {
        "defects": p.c_w * q / 2,
        "false_rejects": p.c_r * false_reject_share(p, q),
        "vendor_escapes": p.c_av * escape_share(p, q),
    }


def setups(S: Term, deliveries: Term, n: Term) -> Term:
    """The vendor's cost of one set-up for every n deliveries (Eq. 13; Eq. 7 omits the D)."""
    return S * deliveries / n


def vendor_stock(n: Term, Q: Term, rho: Term) -> Term:
    """The vendor's mean stock, which costs h_v a year (Eqs. 7, 37)."""
    return Q * (rho + (n - 1) * (1 - rho)) / 2


def vendor_peak_stock(n: Term, Q: Term, rho: Term) -> Term:
    """The smooth envelope of the vendor's highest stock."""
    return Q * (1 + (n - 1) * (1 - rho))


def can_invest(base: Term, efficiency: Term, budget: Term) -> Term:
    """Whether money can lower this q0 or S."""
    return (base > 0) & (efficiency > 0) & (budget > 0)


def investment(
    base: Term, level: Term, efficiency: Term, log: Callable[[Term], Term] = np.log
) -> Term:
    """The money that lowers q or S from `base` to `level` (Eq. 8).

    >>> round(float(investment(0.1, 0.05, 0.0005)), 2)
    1386.29
    """
    return log(base / level) / efficiency


def capital(p: Symbols, invested: Term) -> Term:
    """The vendor's yearly cost of the money invested (Eq. 8)."""
    return p.i * invested


def price(p: Symbols, D: Term) -> Term:
    """The price at which D units a year are sold (Section 3.4)."""
    return (p.l - D) / p.m


def revenue(p: Symbols, D: Term) -> Term:
    """The income from customers (Eq. 22)."""
    return D * price(p, D)


def purchases(p: Symbols, D: Term) -> Term:
    """What the buyer pays the vendor (Eqs. 19, 20)."""
    return p.c * D
