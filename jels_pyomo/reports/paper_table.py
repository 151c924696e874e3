"""A frame as a LaTeX table that is ready for a paper."""

import math
from collections.abc import Sequence
from numbers import Real

import pandas as pd

from jels_pyomo.errors import InputError, nearest
from jels_pyomo.files.formats import cell_text
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.spelling.latex import portable
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.parts import BASELINE
from jels_pyomo.reports.notation import PAPER_SYMBOLS
from jels_pyomo.reports.wording import rounded_outwards
from jels_pyomo.results import RESULT_FIELDS, UNITS

_HEADS = {"shipments": "$n$", "shipment_size": "$Q$", "defect_bound": "$q$", "interval": "$T$"}
_PER_CENT = {"change": r"Change (\%)", "objective_change": r"$\Delta$ (\%)"}
_WORDS = {*RESULT_FIELDS, *UNITS, "parameter", "value", "limit", "low", "high", "elasticity"}
_MONEY: tuple[str, ...] = (
    "objective",
    "buyer",
    "vendor",
    "bound",
    "investment",
    "objective_low",
    "objective_high",
)
_MONEY += (BASELINE.objective.name, BASELINE.saved.name)
_DIGITS = 4
# A longer table does not fit on a page, and a wider one needs smaller type.
_MOST_ROWS, _MOST_COLUMNS = 40, 8
_OPEN_GAP = r"$^\dagger$"


def paper_table(frame: pd.DataFrame, columns: Sequence[str] | None = None) -> str:
    """See `to_latex`."""
    frame = _flat(frame)
    names = _usual_columns(frame) if columns is None else chosen_columns(frame, columns)
    if not (names and len(frame)):
        raise InputError("the table is empty; give a frame with rows and columns to print")
    texts = {name: _column(frame, name) for name in names}
    unproven = [bool(open_gap(message)) for message in _result(frame, "message")]
    marked = _own_name(frame, "objective") if _own_name(frame, "objective") in names else names[-1]
    texts[marked] = [
        rf"{text}\rlap{{{_OPEN_GAP}}}" if is_open else text
        for text, is_open in zip(texts[marked], unproven, strict=True)
    ]
    rows = [_line(cells) for cells in zip(*texts.values(), strict=True)]
    if names[0] == "parameter":
        rows = _in_groups(list(texts.values()))
    kind = "longtable" if len(frame) > _MOST_ROWS else "tabular"
    alignment = "".join("r" if frame[name].dtype.kind in "fiu" else "l" for name in names)
    lines = [
        r"% Needs \usepackage{booktabs" + (",longtable}" if kind == "longtable" else "}"),
        rf"\begin{{{kind}}}{{{alignment}}}",
        r"\toprule",
        _line([_head(frame, name) for name in names]),
        r"\midrule" + ("\n" + r"\endhead" if kind == "longtable" else ""),
        *rows,
        r"\bottomrule",
    ]
    if any(unproven):
        note = rf"\footnotesize {_OPEN_GAP}Not proven optimal."
        lines.append(rf"\multicolumn{{{len(names)}}}{{l}}{{{note}}}")
    lines.append(rf"\end{{{kind}}}")
    if len(names) > _MOST_COLUMNS:
        lines[1:] = [
            r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}",
            *lines[1:],
            r"\endgroup",
        ]
    return "\n".join([*lines, ""])


def chosen_columns(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    names = [columns] if isinstance(columns, str) else columns
    if not isinstance(names, Sequence | pd.Index):
        raise InputError(f"columns must be a list of names; got {columns!r}")
    for name in names:
        if name not in list(frame.columns):
            guess = nearest(name, [*map(str, frame.columns)] or ["none"])
            raise InputError(f"there is no column {name!r}; did you mean {guess}?")
    return list(dict.fromkeys(names))


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """One level of headers, and a meaningful index among the columns."""
    if isinstance(frame.columns, pd.MultiIndex):
        headers = [" ".join(map(cell_text, levels)).strip() for levels in frame.columns]
        frame = frame.set_axis(headers, axis="columns")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"two columns are named {twice!r}; rename one")
    if frame.index.dtype.kind == "i" and frame.index.name is None:
        return frame
    repeated = [name for name in frame.index.names if name in frame.columns]
    if frame.index.names == [None]:
        frame = frame.rename_axis(" ")
    return frame.drop(columns=repeated).reset_index()


def _own_name(frame: pd.DataFrame, field: str) -> str:
    """A result field's column, which gives way to an input of the same name."""
    return f"result_{field}" if f"result_{field}" in frame else field


def _result(frame: pd.DataFrame, field: str) -> pd.Series:
    return frame.get(_own_name(frame, field), pd.Series(None, frame.index, object))


def _usual_columns(frame: pd.DataFrame) -> list[str]:
    """Without what a paper does not print, and the result fields that say nothing in this table."""
    unwanted = ["message", "solver", "bound", "interval"]
    if _result(frame, "regime").nunique() <= 1:
        unwanted += ["regime", "buyer", "vendor"]
    if _result(frame, "status").isin(["optimal", "continuous", "evaluated"]).all():
        unwanted.append("status")
    if _result(frame, "price").isna().all():
        unwanted.append("demand")
    if not _result(frame, "investment").fillna(0).any():
        unwanted += ["investment", "defect_bound", "setup_cost"]
    elif _result(frame, "setup_cost").nunique() <= 1 or _setup_is_given(frame):
        unwanted.append("setup_cost")
    if "limit" in frame:  # A front has its capped quantity next to the limit.
        unwanted = [
            n for n in unwanted if n not in frame.columns[frame.columns.get_loc("limit") :][:2]
        ]
    left_out = {_own_name(frame, name) for name in unwanted} if "status" in frame else {"message"}
    left_out |= {n for n in ("status_low", "status_high") if _result(frame, n).eq("optimal").all()}
    return [name for name in frame if name not in left_out and frame[name].notna().any()]


def _setup_is_given(frame: pd.DataFrame) -> bool:
    """Whether the set-up cost differs between the rows only because it was varied."""
    paid = _result(frame, "setup_cost")
    if "parameter" in frame:
        return paid[frame["parameter"] != "setup_cost"].nunique() <= 1
    given = [name for name in ("S", "setup_cost") if name in frame and name != paid.name]
    return any(((frame[name] == paid) | paid.isna()).all() for name in given)


def _head(frame: pd.DataFrame, column: object) -> str:
    name = str(column).removeprefix("result_")
    if name == "objective":
        if "elasticity" in frame:  # This table does not say which of the two it has.
            return "Objective"
        return "Profit" if _result(frame, "price").notna().any() else "Cost"
    if name in ("objective_low", "objective_high", "status_low", "status_high"):
        return name.replace("_", " at ").capitalize()
    if name in _PER_CENT and "parameter" in frame:
        return _PER_CENT[name]
    if name in BY_NAME and name != column:  # The decided value of what is also an input.
        return f"{_symbol(name)}$^*$"
    if name in _WORDS and name not in BY_NAME:
        return _HEADS.get(name, name.replace("_", " ").capitalize())
    return _symbol(cell_text(column))


def _symbol(name: str) -> str:
    """The paper's symbol for a parameter, and any other name as text."""
    if name not in BY_NAME:
        return portable(name)
    field = BY_NAME[name]
    if field.symbol == field.name:
        return field.name.replace("_", " ").capitalize()
    return f"${PAPER_SYMBOLS.get(field.symbol, field.symbol)}$"


def _column(frame: pd.DataFrame, column: str) -> list[str]:
    name, cells = str(column).removeprefix("result_"), frame[column]
    if cells.dtype.kind not in "fiu":
        return [_text(cell, name) for cell in cells]
    numbers = cells.astype("Float64").to_numpy(float, na_value=math.nan).tolist()
    if name == "shipments":
        never_stops = _result(frame, "status") == "continuous"
        numbers = [math.inf if so else n for n, so in zip(numbers, never_stops, strict=True)]
    if name in _PER_CENT and "parameter" in frame:
        numbers = [100 * number for number in numbers]
        return [_number(n, 2 if name == "objective_change" else _decimals(n)) for n in numbers]
    finite = [n for n in numbers if math.isfinite(n) and n]
    decimals = max(map(_decimals, finite), default=0)
    if name in _MONEY and max(map(abs, finite), default=0) >= 10:
        decimals = 2
    elif finite and (name == "value" or max(map(abs, finite)) > 1000 * min(map(abs, finite))):
        # These differ too much in size to share a number of decimals.
        return [_number(n, _decimals(n)) for n in numbers]
    if name == "bound":
        numbers = list(
            map(_outwards, numbers, _result(frame, "objective"), [decimals] * len(frame))
        )
    return [_number(n, decimals) for n in numbers]


def _outwards(bound: float, objective: float | None, decimals: int) -> float:
    if not math.isfinite(bound) or objective is None:
        return bound
    return rounded_outwards(bound, decimals, up=bound > objective)


def _decimals(number: float) -> int:
    """Enough for a short number in full, and else for four significant digits."""
    if not (number and math.isfinite(number)):
        return 0
    leading = math.floor(math.log10(abs(number)))
    for decimals in range(max(6 - leading, 1)):
        if math.isclose(round(number, decimals), number, rel_tol=1e-12):
            return decimals
    return max(_DIGITS - 1 - leading, 0)


def _number(number: float, decimals: int) -> str:
    if math.isnan(number):
        return "--"
    if math.isinf(number):
        text = r"$\infty$"
    elif number and (decimals > 8 or abs(number) >= 1e12):
        mantissa, exponent = f"{abs(number):.{_DIGITS - 1}e}".split("e")
        text = rf"${float(mantissa):g}\times10^{{{int(exponent)}}}$"
    else:
        number = round(number, decimals)
        text = f"{abs(number):,.{decimals}f}"
    return f"$-${text}" if number < 0 else text


def _text(cell: object, column: str) -> str:
    if pd.isna(cell) is True:
        return "--"
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return _number(float(cell), _decimals(float(cell)))
    text = cell_text(cell)
    if column == "parameter":
        return _symbol(text)
    return portable(text.replace("_", " ") if column == "regime" else text)


def _in_groups(columns: list[list[str]]) -> list[str]:
    """Each parameter is named once, with a little space before its rows."""
    lines, previous = [], None
    for name, *cells in zip(*columns, strict=True):
        if previous is not None and name != previous and len(set(columns[0])) < len(columns[0]):
            lines.append(r"\addlinespace")
        lines.append(_line(["" if name == previous else name, *cells]))
        previous = name
    return lines


def _line(cells: Sequence[str]) -> str:
    # After a rule or a line break, booktabs would read an opening bracket as an option.
    guard = "{}" if cells[0].startswith("(") else ""
    return guard + " & ".join(cells) + r" \\"
