"""`fit_table`, which estimates a row for each product in a log."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, Notice, nearest
from jels_pyomo.inputs.fields import absent
from jels_pyomo.inputs.frames import NOT_FITTED, base_values
from jels_pyomo.inputs.spelling.headers import SETTLED
from jels_pyomo.inputs.spelling.prose import counted, first_few
from jels_pyomo.inputs.spelling.records import DATE, LOTS, PRICE, QUANTITY, SALES, Kind
from jels_pyomo.parameters import Scenario
from jels_pyomo.progress import progress
from jels_pyomo.studies.fitting.api import Day, naming, window_for
from jels_pyomo.studies.fitting.bootstrap import FEWEST, Findings
from jels_pyomo.studies.fitting.defects import Inspector, fit_defects
from jels_pyomo.studies.fitting.demand import fit_sales, without_prices
from jels_pyomo.studies.fitting.periods import periods_of
from jels_pyomo.studies.fitting.records import (
    Records,
    Sheet,
    look_alike_notes,
    product_key,
    products_in,
    records_in,
    sheet_of,
    some_rows,
    sums_by,
    total_notes,
)
from jels_pyomo.studies.fitting.spacing import Window

NOTES = "fit_notes"
ESTIMATES = ("demand", "demand_intercept", "demand_slope", "demand_sd", "base_defect_bound")
NO_SALES = "it has no sales"
NO_LOTS = "it has too few lots, so base_defect_bound is the base's"


@dataclass
class _Product:
    name: Hashable
    records: dict[Kind, Records] = field(default_factory=dict)


def fit_table(
    by: str,
    *,
    sales: pd.DataFrame | None = None,
    lots: pd.DataFrame | None = None,
    base: Scenario | None = None,
    start: Day | None = None,
    end: Day | None = None,
) -> pd.DataFrame:
    """A catalogue for `solve_table`: the estimates of `fit` for each product in the column `by`.

    Every product is taken to be on sale from `start` to `end`, by default for the whole log.
    `base` gives the inspection errors, and prices are used only if it has a `demand_curve`.
    A product that could not be fitted has the reason in `not_fitted`, which makes its row
    `invalid`. Other remarks are in `fit_notes`. There are no intervals.

    >>> months = pd.date_range("2024-01-01", periods=24, freq="MS").repeat(2)
    >>> log = pd.DataFrame({"date": months, "sku": ["A", "B"] * 24, "quantity": [10, 50] * 24})
    >>> fit_table("sku", sales=log, start="2024-01-01", end="2025-12-31")["demand"].tolist()
    [120.0, 600.0]
    """
    if lots is None and sales is None:
        raise InputError("there are no records to fit; give lots, sales or both")
    given, window = base_values(base), window_for(sales, start, end)
    products: dict[str, _Product] = {}
    estimators: dict[Kind, Callable[[Records], Findings]] = {}
    notes: list[str] = []
    for kind, frame in ((SALES, sales), (LOTS, lots)):
        if frame is None:
            continue
        with naming(sheet := sheet_of(frame, kind)):
            codes, names = _products_under(by, sheet)
            records = records_in(replace(sheet, frame=sheet.frame.drop(columns=by)), kind)
            said = list(records.notes)
            if kind is SALES:
                records, estimators[kind] = _for_sales(records, window, given, said)
            else:
                estimators[kind] = partial(fit_defects, inspector=Inspector.of(given), random=None)
            _deal(records, kind, codes, names, products, said)
        notes += [f"{kind.name}: {note}" for note in said]
    notes += look_alike_notes([product.name for product in products.values()])
    rows = []
    with progress("Fitting", len(products)) as advance:
        for product in products.values():
            rows.append({by: product.name} | _row(product, estimators))
            advance(1)
    table = pd.DataFrame(rows, columns=[by, *ESTIMATES, NOT_FITTED, NOTES])
    unused = [name for name in ESTIMATES if table[name].isna().all()]
    table = table.drop(columns=[name for name in unused if name != "demand" or sales is None])
    table.attrs[SETTLED] = {by: None}
    for note in notes + _summary(table, by):
        warnings.warn(note, Notice, stacklevel=2)
    return table


def _products_under(by: object, sheet: Sheet) -> tuple[np.ndarray, list[Hashable]]:
    headers = list(sheet.frame.columns)
    if headers.count(by) != 1 or by in (*ESTIMATES, NOT_FITTED, NOTES):
        hint = f"; did you mean {nearest(by, map(str, headers))}?" if by not in headers else ""
        raise InputError(f"by must name the one column of products; got {by!r}{hint}")
    return products_in(sheet, by)


def _for_sales(
    records: Records, window: Window, base: dict[str, float], notes: list[str]
) -> tuple[Records, Callable[[Records], Findings]]:
    """The whole log settles the period and the window, since a rare product would hide them."""
    shape = base["demand_curve"]
    if absent(shape) and PRICE in records.columns:
        notes.append("the prices are not used; for a curve for each product, give a demand_curve")
        faults = {row: text for row, text in records.faults.items() if _is_unknown(records, row)}
        records = replace(without_prices(records), faults=faults)
    days = records.columns[DATE]
    dated = without_prices(records).among(np.flatnonzero(~np.isnat(days)))
    if not len(dated.columns[DATE]):
        raise InputError("no row has a date; check the column date")
    is_whole = window.start is not None and window.end is not None
    window = Window(*window.around(dated.columns[DATE]))
    log = periods_of(dated, window)
    if not is_whole:
        notes.append(
            f"every product is taken to be on sale from {window.start} to {window.end}, so a "
            f"{log.name} without a row sold nothing"
        )
    notes += [note for note in log.notes if "unfinished" in note or "left out" in note]
    return records, partial(fit_sales, window=window, shape=str(shape), random=None, log=log)


def _is_unknown(records: Records, row: int) -> bool:
    return bool(np.isnan(records.columns[QUANTITY][row]) or np.isnat(records.columns[DATE][row]))


def _deal(
    records: Records,
    kind: Kind,
    codes: np.ndarray,
    names: list[Hashable],
    products: dict[str, _Product],
    notes: list[str],
) -> None:
    """Give each product its rows."""
    if (codes < 0).any():
        notes.append(f"left out {some_rows(records, codes < 0)}, with no product")
    if not names:
        raise InputError("no row names a product; check the column given as by")
    notes += total_notes(names, sums_by(codes, records.columns[kind.amount], len(names)))
    order = np.argsort(codes, kind="stable")
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1))
    for k, name in enumerate(names):
        product = products.setdefault(product_key(name), _Product(name))
        product.records[kind] = records.among(order[edges[k] : edges[k + 1]])


def _row(
    product: _Product, estimators: dict[Kind, Callable[[Records], Findings]]
) -> dict[str, object]:
    estimates: dict[str, object] = {}
    reasons, notes = [], []
    for kind, estimator in estimators.items():
        records = product.records.get(kind)
        if kind is LOTS and (records is None or len(records.columns[kind.amount]) < FEWEST):
            notes.append(NO_LOTS)
        elif records is None:
            reasons.append(NO_SALES)
        else:
            try:
                records.require_sound()
                found = estimator(records)
            except InputError as error:
                reasons.append(f"{kind.name}: {error}")
                continue
            estimates |= {name: estimate for name, (estimate, _) in found.estimates.items()}
            # That gaps are no sales holds for the whole catalogue, and is said once.
            notes += [note for note in found.notes if not note.endswith("sold nothing")]
    return estimates | {NOT_FITTED: ". ".join(reasons), NOTES: ". ".join(notes)}


def _summary(table: pd.DataFrame, by: str) -> list[str]:
    notes = []
    if len(unfitted := table[by][table[NOT_FITTED] != ""]):
        names = first_few(list(map(str, unfitted)), 3)
        notes.append(
            f"{len(unfitted):,} of {len(table):,} products are not fitted ({names}); "
            f"{NOT_FITTED} says why"
        )
    if without := int(table[NOTES].str.contains(NO_LOTS, regex=False).sum()):
        notes.append(f"too few lots for {counted(without, 'product')}, so the base's q0 will hold")
    if noted := int((table[NOTES] != "").sum()):
        notes.append(f"see {NOTES} for {counted(noted, 'product')}")
    return notes
