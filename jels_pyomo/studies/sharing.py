"""Terms on which both parties would agree to coordinate."""

from typing import Any

import pandas as pd

from jels_pyomo.inputs.choices import REGIMES
from jels_pyomo.optimise.api import compare
from jels_pyomo.optimise.preparation import copy_of, prepared
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import added_parts
from jels_pyomo.results import NO_ANSWER

_FIGURES = (
    *("total_gain", "buyer_gain", "vendor_gain", "payment_low", "payment_even", "payment_high"),
    *("wholesale_low", "wholesale_even", "wholesale_high"),
)


def share_gain(source: Any, /, **arguments: Any) -> pd.DataFrame:
    """What each party gains a year by coordinating, with a row for each independent regime.

    A negative payment goes from the buyer to the vendor. Takes the arguments of `compare`.
    See docs/beyond.md for the columns.

    >>> from jels_pyomo import example
    >>> round(share_gain(example("paper-fixed"))["total_gain"].tolist()[0], 2)
    972.76
    """
    settings = Settings.of(arguments, without=("outputs",))
    regimes = compare(source, **arguments)
    with prepared(copy_of(source), settings) as model:
        p = model.p  # After `extend`, which may change the wholesale price.
    return gains_between(regimes, p)


def gains_between(compared: pd.DataFrame, p: Parameters) -> pd.DataFrame:
    """The table of `share_gain`, from that of `compare`."""
    regimes = compared.set_index("regime")
    joint, rows = regimes.loc["coordinated"], []
    for regime in REGIMES[1:]:
        alone = regimes.loc[regime]
        row = {"regime": regime, "status": "evaluated", "message": ""}
        unanswered = [side for side in (joint, alone) if side["status"] in NO_ANSWER]
        if unanswered:
            side = unanswered[0]
            row |= {"status": side["status"], "message": f"{side.name}: {side['message']}"}
        elif pd.isna(joint["buyer"]) or pd.isna(alone["buyer"]):
            message = (
                "Part of the objective is neither party's; add it to m.buyer_cost or m.vendor_cost."
            )
            row |= {"status": "invalid", "message": message}
        else:
            # A part that uses the wholesale price makes it more than a transfer.
            is_used = any("wholesale_price" in part.needs for part in added_parts(p))
            is_profit = p.demand is None
            row |= _terms(joint, alone, is_profit, p.c if is_profit and not is_used else None)
            for side in (joint, alone):
                if doubt := open_gap(side["message"]):
                    row["message"] = f"{row['message']} In the {side.name} regime: {doubt}".strip()
        rows.append(row)
    frame = pd.DataFrame(rows, columns=["regime", "status", "message", *_FIGURES])
    return frame.astype(dict.fromkeys(_FIGURES, float))


def _terms(
    joint: Any, alone: Any, is_profit: bool, wholesale_price: float | None
) -> dict[str, Any]:
    better = 1 if is_profit else -1
    buyer, vendor = (better * (joint[party] - alone[party]) for party in ("buyer", "vendor"))
    payments = {"low": -buyer, "even": (vendor - buyer) / 2, "high": vendor}
    terms: dict[str, Any] = {
        "total_gain": buyer + vendor,
        "buyer_gain": buyer,
        "vendor_gain": vendor,
    }
    noise = 1e-7 * abs(joint["objective"])
    if buyer + vendor < -noise:
        # Consignment is forced on the planner, and may cost more than the equal lots it replaces.
        return terms | {"message": "Together they do better alone, so no payment suits both."}
    terms |= {f"payment_{end}": payment for end, payment in payments.items()}
    if wholesale_price is not None and joint["demand"] > 0:
        # A discount on every unit is a payment to the buyer, so the ends change places.
        for end, payment in zip(("high", "even", "low"), payments.values(), strict=True):
            terms[f"wholesale_{end}"] = wholesale_price - payment / joint["demand"]
    loser = "buyer" if buyer < -noise else "vendor" if vendor < -noise else None
    note = f"Without a payment the {loser} loses by coordinating." if loser else ""
    return terms | {"message": note}
