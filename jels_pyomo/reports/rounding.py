"""A result in whole units, as people would carry it out."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from jels_pyomo.errors import JelsError
from jels_pyomo.optimise.evaluation import evaluate
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import added_parts
from jels_pyomo.results import Result

_OF_THE_MODEL = ("formulation", "moments", "extend", "values")


def in_whole_units(p: Parameters, result: Result, arguments: Mapping[str, Any]) -> Result | None:
    """The better of the two whole sizes next to the result's, or None if neither is feasible.

    `p` and the `arguments` are those that gave the result.
    """
    if result.shipment_size is None or (result.shipments or 0) % 1:
        return None
    if result.regime != "coordinated":
        agreed = [part for part in added_parts(p) if part.without_agreement]
        p = p.replace(**{field.name: None for part in agreed for field in part.fields})
    if result.wholesale_price is not None:
        p = p.replace(wholesale_price=result.wholesale_price)
    policy = {k: getattr(result, k) for k in ("shipments", "defect_bound", "demand", "setup_cost")}
    at = partial(
        evaluate, p, **policy, **{k: arguments[k] for k in _OF_THE_MODEL if k in arguments}
    )
    found = []
    for size in {max(whole(result.shipment_size), 1) for whole in (math.floor, math.ceil)}:
        with suppress(JelsError):
            found.append(best := at(shipment_size=size))
            reports = (r for part in added_parts(p) for r in part.reports)
            if decisions := {
                r.name: r.rounded(getattr(best, r.name)) for r in reports if r.rounded
            }:
                found[-1] = at(shipment_size=size, decisions=decisions)
    if not found:
        return None
    choose = max if p.demand is None else min
    best = choose(found, key=lambda each: each.objective or 0.0)
    return replace(best, regime=result.regime, wholesale_price=result.wholesale_price)
