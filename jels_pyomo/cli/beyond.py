"""Commands that plan for many products or buyers at once."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import jels_pyomo as jels
from jels_pyomo.cli.options import OUTPUT, SOLVER, TABLE, Flags, Table, logs_aside, with_flags
from jels_pyomo.cli.streams import width

Shared = Annotated[float | None, typer.Option(metavar="LIMIT", help="Shared by all the products.")]
Frequencies = Annotated[
    str, typer.Option(metavar="NAME", help="common, or own: each buyer has its own shipments.")
]

_HEADLINE = ("shipments", "shipment_size", "objective", "buyer", "price", "defect_bound", "status")


@with_flags(*TABLE, *SOLVER, *OUTPUT)
def products(
    table: Table,
    buyer_space: Shared = None,
    vendor_space: Shared = None,
    investment_budget: Shared = None,
    *,
    flags: Flags,
) -> None:
    """Plan products that share warehouses and a budget."""
    spaces = {"buyer_space": buyer_space, "vendor_space": vendor_space}
    _plan(
        "products", jels.solve_products, table, flags, **spaces, investment_budget=investment_budget
    )


@with_flags(*TABLE, *SOLVER, *OUTPUT)
def buyers(table: Table, frequencies: Frequencies = "common", *, flags: Flags) -> None:
    """Plan for buyers who share one vendor."""
    _plan("buyers", jels.solve_buyers, table, flags, frequencies=frequencies)


def _plan(command: str, work: Callable[..., Any], table: Path, flags: Flags, **own: object) -> None:
    import pandas as pd

    from jels_pyomo.cli.destination import Destination
    from jels_pyomo.files.terminal import in_rows, to_terminal
    from jels_pyomo.inputs.frames import beside, free_name
    from jels_pyomo.parts import ADDED_REPORTS

    destination = Destination(flags, table)
    rows, base = flags.table(table, for_products=command == "products")
    destination.check_size(*rows.shape)
    destination.describe(command, base, SOLVER, **own)
    with logs_aside():
        plan = work(rows, base, **own, **flags.arguments())
    prices = plan.shadow_prices

    def text() -> str:
        first = [rows.columns[0], *(free_name(name, rows.columns) for name in _HEADLINE)]
        decisions = [first[0], *(free_name(name, rows.columns) for name in ADDED_REPORTS)]
        members = to_terminal(plan.table, width(), first, turn=False, second=decisions)
        tables = [in_rows(prices), members] if len(prices) else [members]
        return "\n".join([f"{plan!r}\n", *tables])

    # A flat file has no place for the plan as a whole, so every row repeats it.
    whole = {f"plan_{name}": value for name, value in plan.to_dict().items()}
    whole |= {f"shadow_price_{name}": price for name, _, price in prices.itertuples(index=False)}
    destination.write(beside(plan.table, pd.DataFrame([whole] * len(rows))), text=text)
