"""A report's first page, for a manager: what to do, what it saves, and what is in doubt."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import pandas as pd

from jels_pyomo.files.fitted import FitRecord
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.spelling.prose import per_cent, readable
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.parts import BASELINE
from jels_pyomo.reports.findings import Findings
from jels_pyomo.reports.wording import Money, label_of, policy_in_words
from jels_pyomo.results import Result
from jels_pyomo.studies.sensitivity import objective_shifts

_MOST_SOURCES, _MOST_INPUTS = 5, 3
# A quantity, or a list of them, before its unit.
_AMOUNTS = re.compile(
    r"(?:\d[\d,]*(?:\.\d+)?(?: \([\d,]+ times\))?(?:, |\.\.\.)*)+ (unit|day|hour)s?\b"
)
# These sentences of a message are about the solve, and not about the business.
_TECHNICAL = (
    "Proven",
    "The gap is",
    "Nothing continuous",
    "The best policy found",
    "No bound",
    "The solver",
    "The buyer chose",
    "The line never",
    "The vendor named",
    "Unproven",
    "The global search",
    "There is no saving",
)


class Summary(NamedTuple):
    """`figures` and `sources` have a label and an amount."""

    figures: list[tuple[str, str]]
    actions: list[str]
    rounding: str
    saving: list[str]
    sources: list[tuple[str, str]]
    doubts: list[str]
    proof: str


@dataclass(frozen=True)
class Currency(Money):
    """A sign such as $ stands before an amount, and a word such as EUR after it."""

    name: str = ""

    def __call__(self, amount: float) -> str:
        return self.around(super().__call__(amount))

    def each(self, amount: float) -> str:
        return self.around(f"{amount:,.2f}" if abs(amount) >= 1 else readable(amount))

    def around(self, number: str) -> str:
        if len(self.name) > 3 or self.name[-1:].isalpha():
            return f"{number} {self.name}"
        return f"-{self.name}{number[1:]}" if number[0] == "-" else f"{self.name}{number}"


def summary_of(findings: Findings, aim: str, currency: str, fit: FitRecord | None) -> Summary:
    """`aim` is "cost", "profit" or, for one of the user's own, "objective"."""
    result, shown = findings.result, findings.rounded or findings.result
    size = abs(shown.objective or 0)
    money = Currency(
        0 if size >= 500 else Money.beside(size).decimals, currency if aim != "objective" else ""
    )
    actions = policy_in_words(shown, money)
    figures = [(f"Proposed {aim} a year", money(shown.objective or 0))]
    saving, sources = list(_gain(findings, money)), []
    if (today := getattr(shown, BASELINE.objective.name)) is not None:
        saved = getattr(shown, BASELINE.saved.name)
        figures = [(f"{aim.capitalize()} a year today", money(today)), *figures]
        figures.append(("Gain a year" if aim == "profit" else "Saving a year", money(saved)))
        sources = _sources(shown, money, 1 if aim == "profit" else -1)
        saving = [_against_today(saved, today, money)]
    elif reason := re.search(r"There is no saving.*?\.(?= |$)", result.message):
        saving.insert(0, reason[0])
    else:
        saving.append("Today's shipment size was not given, so there is no saving against today.")
    return Summary(
        figures,
        list(map(_in_whole_numbers, actions)) if findings.rounded else actions,
        _rounding(result, findings.rounded, money),
        saving,
        sources,
        [*_from_the_records(fit, result), *_from_the_model(findings, money, aim)],
        _proof(result),
    )


def _in_whole_numbers(sentence: str) -> str:
    def whole(found: re.Match[str]) -> str:
        number = float(found[0].replace(",", ""))
        return f"{number:,.0f}" if number >= 1.5 else found[0]

    def amounts(found: re.Match[str]) -> str:
        text = re.sub(r"\d[\d,]*\.\d+", whole, found[0])
        return text if text == found[0] else f"about {text}"

    sentence = re.sub(r"[\d.]+(?=%)", lambda found: _short_share(float(found[0])), sentence)
    return _AMOUNTS.sub(amounts, sentence).replace("every about", "about every")


def _short_share(per_cent: float) -> str:
    """Two digits of a small share, and of what a large one lacks to 100."""
    if per_cent > 50:
        return f"{100 - float(f'{100 - per_cent:.2g}'):.10g}"
    return f"{float(f'{per_cent:.2g}'):g}"


def _estimate(name: str, value: float) -> str:
    if BY_NAME[name].is_share:
        return f"{_short_share(100 * value)}%"
    return f"{float(f'{value:.3g}'):,.12g}"


def _rounding(result: Result, rounded: Result | None, money: Currency) -> str:
    if result.shipment_size is None:
        return ""
    if rounded is None:
        return "The figures are not rounded, because no whole number next to them meets the limits."
    more = abs((rounded.objective or 0) - (result.objective or 0))
    if result.regime != "coordinated":
        return f"Rounding to whole units moves the yearly total by {money(more)}."
    cost = money(more) if money.shows(more) else f"less than {money(10**-money.decimals)}"
    return f"Rounding to whole units costs {cost} a year. The days follow from the units."


def _against_today(saved: float, today: float, money: Currency) -> str:
    if not money.shows(saved):
        return "Today's policy is already as good, so a change would save nothing."
    share = f", or {abs(saved / today):.1%}" if today else ""
    verb = "gain" if saved > 0 else "lose"
    return (
        f"Against today's policy, the two firms together {verb} {money(abs(saved))} a year{share}."
    )


def _sources(shown: Result, money: Currency, sign: int) -> list[tuple[str, str]]:
    """What each term adds to the saving. The wholesale payment cancels between the parties."""
    gains: dict[str, float] = defaultdict(float)
    for rows, weight in ((shown._breakdown, sign), (shown._today, -sign)):
        for _, term, amount in rows:
            gains[term] += weight * amount
    ranked = sorted(
        filter(lambda pair: money.shows(pair[1]), gains.items()), key=lambda pair: -abs(pair[1])
    )
    lines = [(label_of(term), gain) for term, gain in ranked[:_MOST_SOURCES]]
    if money.shows(rest := math.fsum(gain for _, gain in ranked[_MOST_SOURCES:])):
        lines.append(("everything else", rest))
    return [(label.capitalize(), money(gain)) for label, gain in lines]


def _gain(findings: Findings, money: Currency) -> Iterator[str]:
    """The gain over deciding apart, split into what needs the two to agree and what does not."""
    whole, agreed = findings.gains["total_gain"].tolist()
    if findings.result.regime != "coordinated" or not money.shows(whole if whole > 0 else 0):
        return
    yield f"Against each firm deciding alone, the two gain {money(whole)} a year."
    if pd.notna(agreed) and money.shows(whole - agreed):
        yield (
            f"Of that, {money(whole - agreed)} comes from the vendor's investment in quality, and "
            f"{money(agreed)} from deciding together."
        )


def _from_the_records(fit: FitRecord | None, result: Result) -> Iterator[str]:
    if fit is None:
        return
    for name, (estimate, low, high) in fit.estimates.items():
        # A value that was changed since is no longer the estimate.
        if getattr(result.parameters, name) == estimate:
            text = partial(_estimate, name)
            yield (
                f"The {label_of(name)} is estimated from records as {text(estimate)}, and is "
                f"likely to lie between {text(low)} and {text(high)}."
            )
    for note in fit.notes:
        words = re.sub(r"\b[a-z\d]+(?:_[a-z\d]+)+\b", lambda name: label_of(name[0]), note)
        yield f"From the records: {words}"
    if (
        fit.prices
        and result.price is not None
        and not fit.prices[0] <= result.price <= fit.prices[1]
    ):
        prices = " to ".join(map(readable, fit.prices))
        yield (
            f"The price lies outside those in the records, {prices}, so nobody knows how "
            "customers would answer it."
        )


def _from_the_model(findings: Findings, money: Currency, aim: str) -> Iterator[str]:
    result = findings.result
    terms = result.breakdown.set_index("term")["amount"]
    if result.price is not None and not terms.get("production", 0):
        yield "No cost of making is given. If the goods have one, this price is too low."
    for sentence in re.split(r"(?<=\.) ", result.message):
        if sentence and not sentence.startswith(_TECHNICAL):
            yield sentence
    if isinstance(table := findings.sensitivity, pd.DataFrame):
        shifts = objective_shifts(table)
        sizes = shifts.abs().max(axis="columns").nlargest(_MOST_INPUTS)
        named = [
            f"{label_of(table['parameter'][k])} ({money(x)})"
            for k, x in sizes.items()
            if money.shows(x)
        ]
        if named:
            yield (
                f"An error of {per_cent(findings.change)} in one input moves the yearly {aim} "
                f"most for: {'; '.join(named)}. Check these first."
            )


def _proof(result: Result) -> str:
    if result.regime != "coordinated":
        return "Each firm decides for itself here, so this need not be the best for both."
    if "Proven optimal" in result.message and not open_gap(result.message):
        return "With these inputs, it is proven that no other policy is noticeably better."
    return "This is the best policy that was found, but a better one may exist."
