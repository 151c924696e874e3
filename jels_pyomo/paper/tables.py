"""Tables 3, 4, 6 and 7, a cell to a row."""

import pandas as pd

from jels_pyomo.paper.departures import corrected, recomputed
from jels_pyomo.paper.printed import COLUMNS, COORDINATED, INDEPENDENT, INVESTED, SWAPS, Column
from jels_pyomo.progress import progress

_AT_CAP = "At the cap on n from Eq. 47, which omits D."
_EXTRA_COST = "The profit has an extra cost, c_w (1 - q0/2) f."
_EXTRA_INCOME = "The buyer counts an extra income, c_w D (1 - q/2)/(1 - alpha/2)."
_FROM_COORDINATED = "Taken from the coordinated case."
SWAPPED = "Swapped in print"
# By model, then by regime and quantity. None stands for any other quantity.
_NOTES: dict[bool, dict[tuple[str, str | None], str]] = {
    False: {
        (COORDINATED, None): _AT_CAP,
        (INDEPENDENT, "q"): "",
        (INVESTED, "q"): _FROM_COORDINATED,
        (INVESTED, "total"): "At the printed policy, without the cost of capital.",
        (INDEPENDENT, "total"): "At the printed policy.",
    }
    | {(regime, "Q"): "The formula for Q lacks 1 - alpha/2." for regime in (INDEPENDENT, INVESTED)}
    | {(regime, "n"): "From Eq. 55, which omits D." for regime in (INDEPENDENT, INVESTED)},
    True: {
        (COORDINATED, None): _EXTRA_COST,
        (COORDINATED, "n"): "The n at which the loop stopped, one past the best.",
        (INDEPENDENT, "q"): "",
        (INVESTED, "q"): _FROM_COORDINATED,
    }
    | {(regime, None): _EXTRA_INCOME for regime in (INDEPENDENT, INVESTED)}
    | {(regime, "total"): _EXTRA_COST for regime in (INDEPENDENT, INVESTED)},
}


def reproduce() -> pd.DataFrame:
    """A row for each cell of the paper's tables: `table`, `column`, `quantity`, `printed`,
    `recomputed`, `corrected` and `note`. See docs/paper.md.
    """
    rows = []
    with progress("Solving", len(COLUMNS)) as advance:
        for column in COLUMNS:
            case = (column.table > 4, column.setting)
            again, right = recomputed(*case)[column.regime], corrected(*case)[column.regime]
            rows += [
                (
                    column.table,
                    column.name,
                    what,
                    value,
                    again[what],
                    right[what],
                    _note(column, what),
                )
                for what, value in column.cells.items()
            ]
            advance(1)
    names = ["table", "column", "quantity", "printed", "recomputed", "corrected", "note"]
    frame = pd.DataFrame(rows, columns=names)
    frame.loc[frame["corrected"].isna(), "note"] += " Corrected, the buyer does not trade."
    return frame


def _note(column: Column, quantity: str) -> str:
    for table, swapped, *pair in SWAPS:
        if (table, swapped) == (column.table, quantity) and column.name in pair:
            return f"{SWAPPED} with the cell for {pair[1 - pair.index(column.name)]}."
    notes = _NOTES[column.table > 4]
    usual = notes.get((column.regime, None), "From the totals of the two cases that invest.")
    note = notes.get((column.regime, quantity), usual)
    if column.table == 4 and (column.regime, quantity) == (COORDINATED, "total"):
        return f"{note} The investment starts from q0 = 0.1."
    return note
