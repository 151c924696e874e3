"""A report as one HTML page. The sentences that never change are in the template."""

import datetime
import math
from typing import NamedTuple

import jinja2
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.catalogue import BY_NAME
from jels_pyomo.errors import InputError, JelsError
from jels_pyomo.fields import Value
from jels_pyomo.reports import pictures
from jels_pyomo.reports.findings import Findings
from jels_pyomo.reports.mathml import equations_of
from jels_pyomo.reports.provenance import Provenance
from jels_pyomo.reports.wording import Money, per_cent, policy_in_words
from jels_pyomo.results import UNITS, Result, figure_text, readable
from jels_pyomo.roles import Role, has_role
from jels_pyomo.spelling.lists import list_text

_MONEY = ("investment", "objective", "buyer", "vendor")


class Limit(NamedTuple):
    name: str
    doc: str
    slack: float
    price: float | None


class Picture(NamedTuple):
    """An image, or else the reason why there is none."""

    image: str = ""
    reason: str = ""


def to_html(findings: Findings, provenance: Provenance) -> str:
    result, money = findings.result, Money.beside(findings.result.objective)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jels_pyomo.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"money": money, "readable": readable, "per_cent": per_cent}
    environment.filters |= {"exact": _exact, "sentence": _sentence}
    environment.tests |= {"known": pd.notna, "shown": money.shows}
    answered = {name: r for name, r in findings.regimes.items() if isinstance(r, Result)}
    priced = result.parameters.demand is None
    given, used = provenance.parameters.to_dict(), result.parameters.to_dict()
    return environment.get_template("report.html").render(
        result=result,
        run=provenance,
        today=datetime.date.today().isoformat(),
        priced=priced,
        policy=policy_in_words(result, money),
        proven="Proven optimal" in result.message,
        bound=None if result.bound is None else money.outwards(result.bound, up=priced),
        terms=[term for term in result.breakdown.itertuples() if money.shows(term.amount)],
        regimes=findings.regimes,
        answered=answered,
        figures=_side_by_side(list(answered.values()), money),
        gains=list(findings.gains.itertuples()),
        stock={view: _stock(result, view) for view in ("buyer", "vendor") if result.shipments},
        limits=_limits(result, findings.model),
        change=findings.change,
        **_sensitivity(findings.sensitivity, money),
        **_equations(findings.model),
        inputs=[(BY_NAME[name], value) for name, value in given.items()],
        overridden={n: used.get(n) for n in given | used if given.get(n) != used.get(n)},
    )


def _side_by_side(results: list[Result], money: Money) -> list[tuple[str, str, list[str | None]]]:
    """Each figure's name, its unit, and its value in each result."""
    columns = [result._figures()[0] for result in results]
    names = dict.fromkeys(name for column in columns for name in column if name != "bound")
    rows = []
    for name in sorted(names, key=lambda name: name not in _MONEY[1:]):
        values = [column.get(name) for column in columns]
        text = money if name in _MONEY else figure_text
        if any(value is not None for value in values):
            rows.append((name, UNITS.get(name, ""), [v if v is None else text(v) for v in values]))
    return rows


def _stock(result: Result, view: str) -> Picture:
    try:
        return Picture(pictures.stock(result, view))
    except InputError as error:
        return Picture(reason=str(error))


def _limits(result: Result, m: BlockData) -> list[Limit]:
    """Those that bind come first. A constraint that only defines a variable is no limit."""
    posed = {c.name: c for c in m.component_data_objects(pyo.Constraint)}
    limits = []
    for name, slack, price in result.shadow_prices.itertuples(index=False):
        c = posed.get(name)
        if c is None or not has_role(c, Role.DEFINITION):
            doc = "" if c is None else str(c.parent_component().doc or "")
            limits.append(Limit(name, doc, slack, None if math.isnan(price) else price))
    return sorted(limits, key=lambda limit: limit.slack != 0)


def _sensitivity(table: pd.DataFrame | JelsError, money: Money) -> dict[str, object]:
    if isinstance(table, JelsError):
        return {"tornado": Picture(reason=str(table)), "moves": []}
    shifts = table[["objective_low", "objective_high"]].sub(table["objective"], axis="index")
    sizes = shifts.abs().max(axis="columns").sort_values(ascending=False, kind="stable")
    table = table.assign(shift_low=shifts["objective_low"], shift_high=shifts["objective_high"])
    if sizes.notna().all() and not money.shows(sizes.max()) and shifts.notna().all(axis=None):
        return {"tornado": Picture(reason="no such move changes the objective"), "moves": []}
    moves = list(table.loc[sizes.index].itertuples())
    return {"tornado": Picture(pictures.tornado(table)), "moves": moves}


def _equations(m: BlockData) -> dict[str, object]:
    try:
        return {"equations": equations_of(m), "unprintable": ""}
    except InputError as error:
        return {"equations": {}, "unprintable": str(error)}


def _exact(value: Value | None) -> str:
    """An input, with all its digits."""
    if isinstance(value, tuple):
        return list_text(value)
    if value is None or isinstance(value, str):
        return value or "none"
    return "unlimited" if value == math.inf else f"{value:,}".removesuffix(".0")


def _sentence(text: object) -> str:
    """An error's text has no full stop of its own."""
    return f"{str(text).rstrip('.')}."
