"""Joining a list of items, with each product's other parameters, to a catalogue."""

import warnings

import pandas as pd

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.inputs.catalogue import find
from jels_pyomo.inputs.frames import NOT_FITTED
from jels_pyomo.inputs.spelling.meaning import guess
from jels_pyomo.inputs.spelling.prose import first_few
from jels_pyomo.studies.fitting.catalogue import ESTIMATES, NO_LOTS, NO_SALES, NOTES
from jels_pyomo.studies.fitting.records import product_key


def with_items(catalogue: pd.DataFrame, items: pd.DataFrame, column: str) -> pd.DataFrame:
    """The catalogue with each product's other parameters. The items name it in `column`."""
    by, keys = catalogue.columns[0], items[column].map(product_key)
    if len(twice := keys[keys.duplicated() & (keys != "")]):
        raise InputError(f"{twice.iloc[0]!r} has several rows among the items; keep one")
    fitted = {find(name): name for name in catalogue if name in ESTIMATES}
    for header in items.columns.drop(column):
        if header in catalogue or guess(header).field in fitted:
            raise InputError(
                f"the items have a column {header!r}, which the records give; delete or rename it"
            )
    own = catalogue[by].map(product_key)
    unsold = items[column][~keys.isin(own) & (keys != "")]
    reason = NO_SALES if "demand" in catalogue else ""
    more = pd.DataFrame({by: unsold, NOT_FITTED: reason, NOTES: "" if reason else NO_LOTS})
    table = pd.concat([catalogue.astype({by: object}), more], ignore_index=True)
    joined = items.drop(columns=column)[keys != ""].set_axis(keys[keys != ""])
    joined = joined.reindex(table[by].map(product_key)).reset_index(drop=True)
    lacking = catalogue[by][~own.isin(keys)]
    for names, fate in (
        (unsold, "among the items have no records"),
        (lacking, "are not among the items, and will take the base's values"),
        (
            keys.index[keys == ""] + 1,
            "are the numbers of items that name no product, and are left out",
        ),
    ):
        if len(names):
            warnings.warn(f"{first_few(list(map(str, names)), 3)} {fate}", Notice, stacklevel=2)
    remarks = [NOT_FITTED, NOTES]
    return pd.concat([table.drop(columns=remarks), joined, table[remarks]], axis="columns")
