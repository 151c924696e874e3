"""A report as one HTML page. The sentences that never change are in the template."""

import datetime
import math
import re
from typing import NamedTuple

import jinja2
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData

from jels_pyomo.errors import InputError, JelsError
from jels_pyomo.files.fitted import FitRecord
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.fields import Field, Value
from jels_pyomo.inputs.spelling.lists import list_text
from jels_pyomo.inputs.spelling.prose import per_cent, readable
from jels_pyomo.model.own import own_parameters
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.optimise.reporting.messages import UNPROVEN
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import curve_for
from jels_pyomo.parts.part import Figure
from jels_pyomo.reports import pictures
from jels_pyomo.reports.findings import Findings
from jels_pyomo.reports.mathml import equations_of
from jels_pyomo.reports.provenance import Provenance
from jels_pyomo.reports.summary import summary_of
from jels_pyomo.reports.wording import Money, label_of, policy_in_words
from jels_pyomo.results import UNITS, Result, figure_text
from jels_pyomo.solvers.problem import active_objective
from jels_pyomo.studies.sensitivity import objective_shifts

_MONEY = ("investment", "objective", "buyer", "vendor")
# Their own docs are for someone who has the paper open.
_SHARES = {
    Role.CAPACITY: "the line's time, as a share",
    Role.INSPECTION: "the inspectors' time, as a share",
    Role.SERVICE: "the fill rate, as a share",
}


class Limit(NamedTuple):
    name: str
    doc: str
    slack: float
    price: float | None


class Picture(NamedTuple):
    """An image, or else the reason why there is none."""

    image: str = ""
    reason: str = ""


def to_html(findings: Findings, provenance: Provenance, fit: FitRecord | None = None) -> str:
    result, money = findings.result, Money.beside(findings.result.objective)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jels_pyomo.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"money": money, "readable": readable, "per_cent": per_cent}
    environment.filters |= {"exact": _exact, "sentence": _sentence, "label": label_of}
    environment.tests |= {"known": pd.notna, "shown": money.shows}
    answered = {name: r for name, r in findings.regimes.items() if isinstance(r, Result)}
    gains = list(findings.gains.itertuples())
    if result.regime != "independent_invested" and _invested_is_the_same(answered):
        del answered["independent_invested"], gains[1]
    priced = result.parameters.demand is None
    maximises = not active_objective(findings.model).is_minimizing()
    # A user's own objective need not be money at all.
    is_money = maximises == priced and "neither" not in set(result.breakdown["party"])
    aim = ("profit" if priced else "cost") if is_money else "objective"
    currency = str(provenance.flags.get("currency", "")).strip()
    return environment.get_template("report.html").render(
        result=result,
        run=provenance,
        today=datetime.date.today().isoformat(),
        priced=priced,
        maximises=maximises,
        aim=aim,
        title=provenance.flags.get("title") or "How much to make and ship",
        currency=currency,
        summary=summary_of(findings, aim, currency, fit),
        policy=policy_in_words(result, money),
        proven="Proven optimal" in result.message,
        bound=None if result.bound is None else money.outwards(result.bound, up=maximises),
        terms=[term for term in result.breakdown.itertuples() if money.shows(term.amount)],
        regimes={
            k: r for k, r in findings.regimes.items() if k in answered or not isinstance(r, Result)
        },
        answered=answered,
        figures=_side_by_side(list(answered.values()), money),
        gains=gains,
        stock={view: _stock(result, view) for view in ("buyer", "vendor") if result.shipments},
        limits=_limits(result, findings.model),
        shares=list(_SHARES.values()),
        change=findings.change,
        **_sensitivity(findings.sensitivity, money),
        **_equations(findings.model),
        inputs=_inputs(provenance.parameters),
        own_inputs=[
            (name, p.doc, p(exception=False)) for name, p in own_parameters(findings.model).items()
        ],
        overridden=findings.overridden,
    )


def _invested_is_the_same(answered: dict[str, Result]) -> bool:
    """With nothing to invest in, that regime only repeats its neighbour."""
    plain, invested = answered.get("independent"), answered.get("independent_invested")
    return bool(plain and invested and plain.defect_bound == invested.defect_bound)


def _side_by_side(results: list[Result], money: Money) -> list[tuple[str, str, list[str | None]]]:
    """Each figure's name, its unit, and its value in each result."""
    columns = [result._figures()[0] for result in results]
    names = dict.fromkeys(name for column in columns for name in column if name != "bound")
    rows = []
    for name in sorted(names, key=lambda name: name not in _MONEY[1:]):
        values = [column.get(name) for column in columns]
        text = money if name in _MONEY else _figure
        if name == "objective" or any(values):
            rows.append((name, UNITS.get(name, ""), [v if v is None else text(v) for v in values]))
    return rows


def _figure(value: Figure) -> str:
    """A solver's 191.99999999 stands as 192, like its neighbours."""
    if isinstance(value, float) and abs(value - round(value, 0)) < 1e-8 * abs(value):
        value = round(value)
    return figure_text(value)


def _stock(result: Result, view: str) -> Picture:
    try:
        return Picture(pictures.stock(result, view))
    except JelsError as error:
        return Picture(reason=str(error))


def _limits(result: Result, m: BlockData) -> list[Limit]:
    """The limits, the binding ones first. A constraint that only defines a variable is none."""
    posed = {c.name: c for c in m.component_data_objects(pyo.Constraint)}
    limits = []
    for name, slack, price in result.shadow_prices.itertuples(index=False):
        c = posed.get(name)
        if c is None or not has_role(c, Role.DEFINITION):
            doc = "" if c is None else _doc(c)
            limits.append(Limit(name, doc, slack, None if math.isnan(price) else price))
    return sorted(limits, key=lambda limit: limit.slack != 0)


def _doc(c: ConstraintData) -> str:
    plain = (words for role, words in _SHARES.items() if has_role(c, role))
    return next(plain, str(c.parent_component().doc or ""))


def _sensitivity(table: pd.DataFrame | JelsError, money: Money) -> dict[str, object]:
    if isinstance(table, JelsError):
        return {"tornado": Picture(reason=str(table)), "moves": []}
    shifts = objective_shifts(table)
    sizes = shifts.abs().max(axis="columns").sort_values(ascending=False, kind="stable")
    table = table.assign(shift_low=shifts["objective_low"], shift_high=shifts["objective_high"])
    if shifts.notna().all(axis=None) and not money.shows(sizes.max()):
        return {"tornado": Picture(reason="no such move changes the objective"), "moves": []}
    # A row has a message where its status is not the base's, and these would not say how.
    says_nothing = rf"(?<=: )({re.escape(UNPROVEN)}|Proven optimal[^.]*\.)"
    table["message"] = table["message"].str.replace(
        re.compile(says_nothing), "The vendor makes batches.", regex=True
    )
    moves = list(table.loc[sizes.index].itertuples())
    return {
        "tornado": Picture(
            pictures.tornado(table.assign(parameter=table["parameter"].map(label_of)))
        ),
        "moves": moves,
    }


def _equations(m: BlockData) -> dict[str, object]:
    try:
        return {"equations": equations_of(m), "unprintable": ""}
    except InputError as error:
        return {"equations": {}, "unprintable": str(error)}


def _inputs(p: Parameters) -> list[tuple[Field, str, Value]]:
    """Each with its meaning. The catalogue has those of a straight demand curve."""
    inputs, curve = [], curve_for(p)
    for name, value in p.to_dict().items():
        field = BY_NAME[name]
        meaning = curve.meaning if field.symbol in ("l", "m") else ""
        inputs.append((field, meaning or field.meaning, value))
    return inputs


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
