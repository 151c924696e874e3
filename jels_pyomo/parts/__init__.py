"""The parts of the model beyond the paper's, a file each. See docs/parts.md."""

from importlib import import_module

from jels_pyomo.errors import raise_all
from jels_pyomo.model.demand_curve import LINE, DemandCurve
from jels_pyomo.parts.part import Part, StandingPart

# The order is that of their parameters, components and result fields.
_FILES = (
    "setup_investment",
    "buyer_space",
    "vendor_space",
    "investment_budget",
    "max_shipments",
    "uncertain_demand",
    "backorders",
    "truck_freight",
    "unit_freight",
    "raw_material",
    "shipment_schedule",
    "curved_demand",
    "production_cost",
    "minimum_order",
    "whole_packs",
    "holding_rate",
    "carbon",
    "trade_credit",
    "rework",
    "repair",
    "decay",
    "current_policy",
)

PARTS: tuple[Part, ...] = tuple(import_module(f"{__name__}.{file}").PART for file in _FILES)
STANDING = tuple(part for part in PARTS if isinstance(part, StandingPart))
ADDED = tuple(part for part in PARTS if part not in STANDING)
ADDED_REPORTS = {report.name: report for part in ADDED for report in part.reports}
# The part that states a policy to compare with, and what it reports.
COMPARISON, BASELINE = next((part, part.baseline) for part in ADDED if part.baseline)
# These were released before own parameters. Any later name gives way to a user's Param or label.
OLDER_THAN_OWN = {
    *("demand_sd", "lead_time", "shortage_cost", "fill_rate", "safety_factor"),
    *("lead_time_per_unit", "lead_time_cuts", "backorder_cost", "truck_capacity", "truck_cost"),
    *("freight_rates", "material_order_cost", "material_holding_cost", "shipment_policy"),
    *("delayed_shipments", "demand_curve", "unit_production_cost"),
}


def added_parts(p: object) -> list[Part]:
    """The parts that these Parameters turn on. With none, the closed forms describe the model."""
    return [part for part in ADDED if part.is_on(p)]


def curve_for(p: object) -> DemandCurve:
    """The demand curve of these Parameters."""
    for part in added_parts(p):
        if part.curve:
            return part.curve(part.values({f.symbol: getattr(p, f.symbol) for f in part.fields}))
    return LINE


def refuse_added_parts(p: object, subject: str) -> None:
    """Raise if an added part is on, for a method that knows only the standing parts."""
    raise_all([part.refusal(subject) for part in added_parts(p)])
