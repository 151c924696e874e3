"""A result in plain sentences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from jels_pyomo.results import Result, readable, readable_list

_DAYS_A_YEAR = 365


@dataclass(frozen=True)
class Money:
    """Amounts with one number of decimals, so that columns line up and rounding noise is 0."""

    decimals: int

    @classmethod
    def beside(cls, objective: float | None) -> "Money":
        return cls(max(2, 4 - math.floor(math.log10(abs(objective)))) if objective else 2)

    def __call__(self, amount: float) -> str:
        return f"{round(amount, self.decimals) + 0.0:,.{self.decimals}f}"

    def outwards(self, bound: float, up: bool) -> str:
        """A bound that is rounded towards the objective would claim too much."""
        scale = 10**self.decimals
        return self((math.ceil if up else math.floor)(bound * scale) / scale)

    def shows(self, amount: float | None) -> bool:
        return bool(amount and round(amount, self.decimals))


def per_cent(share: float) -> str:
    """A share just short of 1 must not read as 100%."""
    return f"{100 * share:.{10 if 0.9999 < share < 1 else 4}g}%"


def policy_in_words(result: Result, money: Money) -> list[str]:
    if result.status == "unprofitable":
        return ["Make nothing and sell nothing."]
    return [*_selling(result), *_shipping(result), *_ordering(result), *_investing(result, money)]


def _selling(r: Result) -> Iterator[str]:
    if r.wholesale_price is not None:
        yield f"The vendor charges the buyer {readable(r.wholesale_price)} a unit."
    if r.price is not None:
        yield f"The buyer sets a price of {readable(r.price)}, and sells {_units(r.demand)} a year."


def _shipping(r: Result) -> Iterator[str]:
    policy = r.parameters.shipment_policy if r.regime == "coordinated" else None
    n, size = r.shipments, r.shipment_size or 0
    if n is None:
        yield "The vendor's line runs without a stop."
    else:
        shipments = _counted(n, "shipment")
        yield f"The vendor makes {_units(n * size)} in a batch, and sends it in {shipments}."
    every = f" every {_duration(r.interval)}" if r.interval else ""
    if policy in ("geometric", "free") and n != 1:
        if r.shipment_sizes:
            yield f"From first to last, they hold {readable_list(r.shipment_sizes)} units."
        yield f"On average, the buyer receives {_units(size)}{every}."
    elif policy == "consignment":
        yield f"Shipments of {_units(size)} wait at the buyer's, who opens one{every}."
    else:
        yield f"The buyer receives {_units(size)}{every}."
    if r.trucks is not None:
        yield f"Each shipment takes {_counted(r.trucks, 'truck')}."
    if r.material_orders is not None:
        yield f"The raw material for a batch comes in {_counted(r.material_orders, 'order')}."


def _ordering(r: Result) -> Iterator[str]:
    if r.reorder_point is not None:
        yield (
            f"The buyer orders when its usable stock plus open orders falls to "
            f"{_units(r.reorder_point)}. The lead time is {_duration(r.lead_time)}, the safety "
            f"stock is {_units(r.safety_stock)}, and {per_cent(r.fill_rate)} of demand is met "
            "from stock."
        )
    if r.backlog is not None:
        yield f"Customers are owed {_units(r.backlog)} when a shipment arrives."


def _investing(r: Result, money: Money) -> Iterator[str]:
    p, q = r.parameters, r.defect_bound or 0
    if money.shows(r.investment):
        yield f"The vendor invests {money(r.investment or 0)}, once."
    elif p.quality_efficiency or p.setup_efficiency:
        yield "The vendor invests nothing."
    if p.base_defect_bound:
        mean = _change(per_cent(p.base_defect_bound / 2), per_cent(q / 2))
        yield f"The mean defect rate {mean}; a lot has between 0 and {per_cent(q)} defective."
    if p.setup_efficiency and r.setup_cost is not None:
        yield f"The cost of a set-up {_change(money(p.setup_cost), money(r.setup_cost))}."


def _change(before: str, now: str) -> str:
    return f"stays at {now}" if now == before else f"goes from {before} to {now}"


def _units(amount: float | None) -> str:
    return _counted(round(amount or 0, 5), "unit")


def _counted(number: float, noun: str) -> str:
    text = readable(number).removesuffix(".00")
    return f"{text} {noun}{'s' * (text != '1')}"


def _duration(years: float) -> str:
    days = years * _DAYS_A_YEAR
    return _counted(days * 24, "hour") if 0 < days < 1 else _counted(days, "day")
