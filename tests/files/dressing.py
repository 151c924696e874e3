"""A clean table, dressed at random as people keep theirs."""

import csv
import io
import random

from openpyxl import Workbook

# For each parameter: its range, and its headers, each with what a value is multiplied by.
PARAMETERS = {
    "D": (
        (1000, 5000),
        {"demand": 1, "D": 1, "Annual demand": 1, "DEMAND RATE": 1, "Demand|units/year": 1}
        | {"Demand|per week": 1 / 52, "Monthly demand": 1 / 12, "Demand|1000s": 1e-3}
        | {"Demand|per day, 250 days a year": 1 / 250},
    ),
    "P": ((20000, 90000), {"production_rate": 1, "P": 1, "Production capacity|pcs/month": 1 / 12}),
    "S": (
        (100, 5000),
        {"setup_cost": 1, "S": 1, "Vendor setup cost": 1, "Set-up cost|$": 1, "S|k$/batch": 1e-3},
    ),
    "F": ((5, 300), {"F": 1, "Shipping cost": 1, "Ordering cost|$ per shipment": 1}),
    "h_v": (
        (1, 9),
        {"h_v": 1, "Supplier holding cost": 1, "Holding cost (vendor)|$/unit/week": 1 / 52},
    ),
    "h_b": ((2, 40), {"buyer_holding_cost": 1, "Retailer's carrying cost|$ per unit per year": 1}),
    "q0": ((0.004, 0.2), {"q0": 1, "q0|%": 100, "Mean defect rate": 0.5, "Avg defect rate|%": 50}),
}
LABELS = ["Pin", "A", "B", "C", "D", "E", "S", "X", "007", "Café", "Total Care", "Beta", "Nut, M8"]
TITLES = [["Spring plan"], ["Demand"], ["Exported:", "2024-03-01"], ["Year:", "2024"], []]
NOTES = [["Source: ERP export"], ["* estimated"], ["Note: spares excluded, as agreed"]]
# Number formats, each with the scale of the digits that it shows, and whether it also divides the
# stored number by that. One without a scale shows the digits in the header's unit.
PLAIN = {"General": (None, False), "#,##0.00": (None, False), "0.0_%": (None, False)}
OF_SHARES = {"0.0%": (0.01, True), '0.0"%"': (0.01, False), r"0.0\%": (0.01, False)}
OF_AMOUNTS = {'0.0,"k"': (1e3, True), '0.0"k"': (1e3, False), '0.0,,"M"': (1e6, True)}


def in_a_format(rng, symbol, unit, number):
    """What a cell stores to show a number that is in the header's unit, and its format."""
    of_header = 0.01 if unit == "%" else 1e3 if unit.startswith(("1000s", "k$")) else 1
    formats = PLAIN | (OF_SHARES if symbol == "q0" else OF_AMOUNTS)
    formats |= {"#,##0.0,": (1e3, True)} if of_header == 1e3 else {}
    scale, divides = formats[code := rng.choice(list(formats))]
    if scale is None:
        return number, code
    return number * of_header / (1 if divides else scale), code


def dressed(seed, has_formats=False):
    """The file's content, and each row's values. With `has_formats` it is a workbook."""
    rng = random.Random(seed)
    symbols, count = rng.sample(list(PARAMETERS), rng.randint(1, 5)), rng.randint(1, 5)
    is_book, is_turned, has_units_row = (rng.random() < share for share in (0.3, 0.3, 0.4))
    is_book = is_book or has_formats
    separator = rng.choice(",;\t")
    marks = rng.choice([",.", " ,", "_.", "_,", *[".,"] * (separator != ",")])

    def shown(number):
        if is_book:
            return number
        text = f"{number:,.6f}".rstrip("0").rstrip(".").translate(str.maketrans(",.", marks))
        return text.replace("_", "")

    names, units, columns, rows = (
        ["sku"],
        [""],
        [rng.sample(LABELS, count)],
        [{} for _ in range(count)],
    )
    above, merged = rng.sample(TITLES, rng.randint(0, 2)), []
    for symbol in symbols:
        (low, high), headers = PARAMETERS[symbol]
        header, times = rng.choice(list(headers.items()))
        name, _, unit = header.partition("|")
        typed = [float(f"{rng.uniform(low, high) * times:.3g}") for _ in rows]
        cells = list(map(shown, typed))
        if has_formats:
            cells = [in_a_format(rng, symbol, unit, number) for number in typed]
        style = rng.random() if len(names) > 1 else 1
        if style < 0.3 and (style < 0.15 or is_book):
            typed = typed[:1] * count
        for row, number in zip(rows, typed, strict=True):
            row[symbol] = number / times
        if style < 0.15:
            above.append([f"{name} ({unit}):" if unit else f"{name}:", cells[0]])
            continue
        if style < 0.3 and is_book:
            merged, cells = [*merged, len(names)], cells[:1] + [""] * (count - 1)
        elif style < 0.5 and count > 1:
            cells[at := rng.randrange(count)] = ""
            del rows[at][symbol]
        names.append(name if has_units_row or not unit else f"{name} ({unit})")
        units.append(unit * has_units_row)
        columns.append(cells)
        if len(names) == 2:
            total = shown(round(sum(typed), 6))
    body = [list(row) for row in zip(*columns, strict=True)]
    head = [names, *[units] * any(units)]
    if count > 1 and not has_formats and rng.random() < 0.4:
        body.append([rng.choice(["Total", "Sum:", ""]), total] + [""] * (len(names) - 2))
    table = [list(line) for line in zip(*head, *body, strict=True)] if is_turned else head + body
    margin = [""] * rng.randint(0, 1)
    lines = [margin + line for line in (*above, *table, *rng.sample(NOTES, rng.randint(0, 1)))]
    if not is_book:
        csv.writer(text := io.StringIO(), delimiter=separator).writerows(lines)
        return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), rows
    sheet = (book := Workbook()).active
    for i, line in enumerate(lines, start=1):
        for j, cell in enumerate(line, start=1):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.cell(i, j, None if value == "" else value).number_format = code
    for j in merged * (count > 1):
        ends = [(len(head) + k, j)[:: -1 if is_turned else 1] for k in (0, count - 1)]
        (top, left), (bottom, right) = ((i + len(above) + 1, j + len(margin) + 1) for i, j in ends)
        sheet.merge_cells(None, top, left, bottom, right)
    book.save(content := io.BytesIO())
    return content.getvalue(), rows
