"""A result in plain sentences."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from jels_pyomo.inputs.spelling.prose import (
    counted,
    every,
    per_cent,
    readable,
    units,
)
from jels_pyomo.parts import added_parts
from jels_pyomo.parts.part import Part
from jels_pyomo.results import Result

# For the names that say little to a reader who does not know the model.
_LABELS = {
    "base_defect_bound": "highest defect rate",
    "type1_error_bound": "highest share of good units rejected",
    "type2_error_bound": "highest share of bad units passed",
    "buyer_escape_cost": "buyer's loss per bad unit sold",
    "vendor_escape_cost": "vendor's loss per bad unit sold",
    "quality_efficiency": "effect of investing in quality",
    "setup_efficiency": "effect of investing in set-ups",
    "demand_intercept": "size of the market",
    "demand_slope": "effect of the price on demand",
    "buyer_escapes": "bad units sold, for the buyer",
    "vendor_escapes": "bad units sold, for the vendor",
    "buyer_holding": "the buyer's stock",
    "vendor_holding": "the vendor's stock",
    "safety_holding": "safety stock",
    "false_rejects": "good units rejected",
    "capital": "interest on the investment",
    "setups": "set-ups",
}


def label_of(name: str) -> str:
    """A parameter or a cost term in plain words."""
    words = re.sub(r"^(buyer|vendor)_", r"\1's ", name.removesuffix("_sd"))
    words = f"spread of {words}" if name.endswith("_sd") else words
    return _LABELS.get(name, words.replace("_", " "))


def rounded_outwards(bound: float, decimals: int, up: bool) -> float:
    """A bound that is rounded towards the objective would claim too much."""
    scale = 10**decimals
    return (math.ceil if up else math.floor)(bound * scale) / scale


@dataclass(frozen=True)
class Money:
    """Amounts with one number of decimals, so that columns line up and rounding noise is 0."""

    decimals: int

    @classmethod
    def beside(cls, objective: float | None) -> "Money":
        return cls(max(2, 4 - math.floor(math.log10(abs(objective)))) if objective else 2)

    def __call__(self, amount: float) -> str:
        return f"{round(amount, self.decimals) + 0.0:,.{self.decimals}f}"

    def each(self, amount: float) -> str:
        """The price of one unit."""
        return readable(amount)

    def outwards(self, bound: float, up: bool) -> str:
        return self(rounded_outwards(bound, self.decimals, up))

    def shows(self, amount: float | None) -> bool:
        return bool(amount and round(amount, self.decimals))


def policy_in_words(result: Result, money: Money) -> list[str]:
    if result.status == "unprofitable":
        return ["Make nothing and sell nothing."]
    parts = added_parts(result.parameters)
    return [
        *_selling(result, money),
        _making(result),
        *_delivery(result, parts),
        *(sentence for part in parts if part.sentences for sentence in part.sentences(result)),
        *_investing(result, money),
    ]


def _selling(r: Result, money: Money) -> Iterator[str]:
    if r.wholesale_price is not None:
        yield f"The vendor charges the buyer {money.each(r.wholesale_price)} a unit."
    if r.price is not None:
        price = money.each(r.price)
        yield f"The buyer sets a price of {price}, and sells {units(r.demand)} a year."


def _making(r: Result) -> str:
    if r.shipments is None:
        return "The vendor's line runs without a stop."
    batch, shipments = r.shipments * (r.shipment_size or 0), counted(r.shipments, "shipment")
    return f"The vendor makes {units(batch)} in a batch, and sends it in {shipments}."


def _delivery(r: Result, parts: list[Part]) -> list[str]:
    """A part may have another way to say how the lots arrive."""
    own = [sentence for part in parts if part.delivery for sentence in part.delivery(r)]
    return own or [f"The buyer receives {units(r.shipment_size)}{every(r.interval)}."]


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
