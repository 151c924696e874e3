"""A model as LaTeX, read off its Pyomo components."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Value
from jels_pyomo.inputs.spelling.latex import portable
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.record import given_to_parts
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.optimise.building import build
from jels_pyomo.parameters import Scenario
from jels_pyomo.reports import statements
from jels_pyomo.reports.formulas import Formula, after, chain, fenced, listed, number
from jels_pyomo.reports.notation import Notation, related, text_width
from jels_pyomo.reports.paper_table import paper_table
from jels_pyomo.solvers.conditions import Row, active_constraints, components_of, variables_of
from jels_pyomo.solvers.problem import active_objective
from jels_pyomo.tape.values import evaluate

_LINE = 34  # ems
# TeX holds a whole display in memory.
_MOST_ROWS = 50
_DOCUMENT = r"""\documentclass[a4paper]{article}
\usepackage{amsmath}
\begin{document}
%s\end{document}
"""


class Entry(NamedTuple):
    formula: Formula
    note: str


def to_latex(
    source: Scenario | BlockData | pd.DataFrame, columns: Sequence[str] | None = None
) -> str:
    r"""A scenario's or a model's equations as LaTeX that needs only amsmath. See docs/latex.md.

    A frame becomes a table for a paper, which needs booktabs. `columns` chooses its columns.

    >>> from jels_pyomo import example
    >>> r"\rho = \frac{f}{P}" in to_latex(example("paper-fixed"))
    True
    """
    if isinstance(source, pd.DataFrame):
        return paper_table(source, columns)
    if columns is not None:
        raise InputError("columns are those of a frame; leave them out for a model's equations")
    m = source if isinstance(source, BlockData) else build(source)
    lines = [r"\begingroup", r"\allowdisplaybreaks"]
    for title, entries in sections_of(m).items():
        if entries:
            lines += ["", rf"\subsection*{{{title}}}", *_displays(entries)]
    return "\n".join([*lines, r"\endgroup", ""])


def standalone(model: Scenario | BlockData) -> str:
    """A whole A4 document."""
    return _DOCUMENT % to_latex(model)


def sections_of(m: BlockData, spell: Callable[[str], str] = portable) -> dict[str, list[Entry]]:
    """The formulas under each heading. `spell` makes a user's text safe inside them."""
    notation, goal = Notation(m, spell), active_objective(m)
    sense = r"\text{minimise}\quad" if goal.is_minimizing() else r"\text{maximise}\quad"
    aim = Entry(chain(after(sense, notation.of(goal.expr, goal.name), 5.3)), goal.doc or "")
    constraints = list(_constraints(m, notation))
    named = m.component_data_objects(pyo.Expression, active=True)
    # A decision that no formula shows is an investment that is switched off.
    extra = [v for v in variables_of(m) if not has_role(v, Role.DECISION) and _is_live(v)]
    # Pyomo writes an immutable Param into a formula as its number, so no formula names it.
    constants = (c for c in m.component_objects(pyo.Param) if not (c.mutable or c.is_indexed()))
    blocks = blocks_of(m)
    of_parts = {id(b.component(f.symbol)) for part, b in blocks.items() for f in part.fields}
    extra += [c for c in constants if id(c) not in of_parts and not math.isnan(evaluate(c))]
    pending = {s for entry in (aim, *constraints) for s in entry.formula.symbols}
    pending |= {s for data in (*named, *extra) for s in notation.of(data, data.name).symbols}
    entries: dict[str, Entry] = {}
    while pending:
        # In the order of first mention, so that the same model always prints the same.
        for symbol in [s for s in notation.meanings if s in pending]:
            entries[symbol] = _explained(notation, symbol)
        pending = {s for entry in entries.values() for s in entry.formula.symbols} - set(entries)
    sections = {"Objective": [aim], "Definitions": [], "Constraints": constraints}
    sections |= {"Variables": [], "Parameters": []}
    declared = components_of(m, pyo.Expression, pyo.Var, pyo.Param)
    places = {id(data): place for place, data in enumerate(declared)}
    shown = [s for s in notation.meanings if s in entries]
    for symbol in sorted(shown, key=lambda s: places.get(id(notation.meanings[s]), math.inf)):
        meaning = notation.meanings[symbol]
        title = "Parameters" if isinstance(meaning, ParamData) else "Definitions"
        sections["Variables" if isinstance(meaning, VarData) else title].append(entries[symbol])
    sections["Parameters"] += [
        Entry(_given(notation, field.name, value), "")
        for part in blocks
        for field in part.fields
        if (value := given_to_parts(m)[part.name].get(field.symbol)) is not None
    ]
    return sections


def _given(notation: Notation, name: str, value: Value) -> Formula:
    """A part's parameter. The formulas hold its value, since it is fixed at `build`."""

    def word(text: str) -> Formula:
        return Formula(rf"\text{{{notation.spell(text)}}}", text_width(text))

    if isinstance(value, tuple):
        shown = listed([fenced(listed([number(a), number(b)])) for a, b in value])
    else:
        shown = word(value) if isinstance(value, str) else number(value)
    return related([word(name), shown], ["="])


def _is_live(v: VarData) -> bool:
    block = v.parent_block()
    while block is not None and block.active:
        block = block.parent_block()
    return block is None


def _constraints(m: BlockData, notation: Notation) -> Iterator[Entry]:
    written = {c.name: c for c in components_of(m, pyo.Constraint)}
    for row in active_constraints(m):
        # A Disjunct's constraint is shown as it was written, with the condition beside it.
        c = written.get(row.name, row) if isinstance(row, Row) else row
        if formula := statements.constraint(notation, c):
            pieces = list(formula.pieces)
            for k, chosen in enumerate(row.indicators if c is not row else ()):
                word = rf"\quad\text{{{'and' if k else 'if'} }}"
                test = related([notation.of(chosen, c.name), number(1)], ["="])
                pieces.append(chain(after(word, test, 3)))
            doc = "" if isinstance(c, Row) else _doc(c)
            is_papers = has_role(c, ~Role(0)) and c.parent_block() is m
            yield Entry(chain(pieces), doc if is_papers else _joined(c.name, doc))


def _explained(notation: Notation, symbol: str) -> Entry:
    meaning = notation.meanings[symbol]
    if isinstance(meaning, Formula):
        return Entry(related([Formula(symbol, 2.2), meaning], ["="]), "")
    note = _joined(meaning.name if symbol in notation.renamed else "", _doc(meaning))
    if isinstance(meaning, VarData):
        if not note and notation.is_local(meaning):
            note = meaning.name
        if meaning.fixed:
            note = _joined(note, "fixed")
        return Entry(statements.variable(notation, meaning), note)
    if isinstance(meaning, ParamData):
        return Entry(statements.given(notation, meaning), note)
    if not meaning.is_named_expression_type():
        raise InputError(f"{meaning.name} has no formula to print; use a Var, Param or Expression")
    sides = [notation.of(side, meaning.name) for side in (meaning, meaning.expr)]
    return Entry(related(sides, ["="]), note)


def _doc(data: ComponentData) -> str:
    doc = str(data.parent_component().doc or "")
    return "" if doc == data.name else doc


def _joined(*notes: str) -> str:
    return ": ".join(filter(None, notes))


def _displays(entries: list[Entry]) -> Iterator[str]:
    """A short note stands at the right of its formula, and a long one above it."""
    rows: list[str] = []
    for formula, note in entries:
        text = portable(note).replace("Eq. ", "Eq.~").replace("Eqs. ", "Eqs.~")
        is_long = text_width(note) + 4 * text.count("U+") > _LINE - 4
        if rows and (is_long or len(rows) == _MOST_ROWS):
            yield _display(rows)
            rows = []
        if is_long:
            yield rf"{{\raggedright\footnotesize\noindent {text}:\par}}"
            yield r"\nopagebreak\vspace{-1ex}\noindent"
        tag = rf" \tag*{{\footnotesize {text}}}" if text and not is_long else ""
        rows.append(" & \\\\\n&\\quad {} ".join(_lines(formula)) + " &" + tag)
    yield _display(rows)


def _display(rows: list[str]) -> str:
    return "\\begin{flalign*}\n& " + " \\\\\n& ".join(rows) + "\n\\end{flalign*}"


def _lines(formula: Formula) -> Iterator[str]:
    line: list[str] = []
    width = 0.0
    for piece in formula.pieces:
        if line and width + piece.width > _LINE:
            yield " ".join(line)
            line, width = [], 1.0
        line.append(piece.tex)
        width += piece.width
    yield " ".join(line)
