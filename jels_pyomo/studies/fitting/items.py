"""Joining a list of items, with each product's other parameters, to a catalogue."""

import re
import warnings
from collections.abc import Hashable, Iterable

import pandas as pd

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.inputs.catalogue import find
from jels_pyomo.inputs.frames import DECIMAL, NOT_FITTED
from jels_pyomo.inputs.spelling.meaning import guess
from jels_pyomo.inputs.spelling.numbers import Undecided, Unreadable, is_doubtful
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
    joined = joined.map(_settled)
    faults = [_faults_in(row) for row in joined.itertuples(index=False)]
    table[NOT_FITTED] = [
        ". ".join(filter(None, reasons)) for reasons in zip(table[NOT_FITTED], faults, strict=True)
    ]
    for names, note in (
        (unsold, "the items list {}, with no records"),
        (catalogue[by][~own.isin(keys)], "the items lack {}, so the base's values will hold"),
        (keys.index[keys == ""] + 1, "left out the items at the places {}, which name no product"),
        (
            table[by][list(map(bool, faults))],
            f"the items have a value for {{}} that cannot be read; {NOT_FITTED} says why",
        ),
        (
            _with_foreign_numbers(joined) if DECIMAL in items.attrs else (),
            "the items use decimal commas and the catalogue does not; if you will use {} as a "
            "parameter of your own, retype it with a decimal point and no thousands mark",
        ),
    ):
        if len(names):
            warnings.warn(note.format(first_few(list(map(str, names)), 3)), Notice, stacklevel=2)
    remarks = [NOT_FITTED, NOTES]
    return pd.concat([table.drop(columns=remarks), joined, table[remarks]], axis="columns")


def _settled(cell: object) -> object:
    """A number as the items' file means it, since the catalogue may have another decimal mark."""
    if isinstance(cell, Undecided) and (isinstance(cell.value, float) or is_doubtful(cell.value)):
        return cell.value
    return cell


def _faults_in(cells: Iterable[object]) -> str:
    """In the catalogue a doubt would be lost: beside the estimates, 2,500 looks like thousands."""
    return ". ".join(f"items: {cell.reason}" for cell in cells if isinstance(cell, Unreadable))


def _with_foreign_numbers(items: pd.DataFrame) -> list[Hashable]:
    """The columns of labels that have a number with a comma or a point."""
    return [
        header
        for header, cells in items.items()
        if any(type(cell) is str and re.fullmatch(r"-?\d+([.,]\d+)+", cell) for cell in cells)
    ]
