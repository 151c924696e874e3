"""A model's formulas as MathML, from the LaTeX that `to_latex` prints."""

import html
import re
from typing import NamedTuple
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element
from markupsafe import Markup
from pyomo.core.base.block import BlockData

from jels_pyomo.reports.latex import sections_of


class Equation(NamedTuple):
    """Browsers break no line inside a formula, so each piece is one of its own."""

    pieces: list[Markup]
    note: str


def equations_of(m: BlockData) -> dict[str, list[Equation]]:
    return {
        title: [
            Equation([_mathml(piece.tex, k > 0) for k, piece in enumerate(formula.pieces)], note)
            for formula, note in entries
        ]
        for title, entries in sections_of(m, _as_references).items()
        if entries
    }


def _as_references(text: str) -> str:
    """Character references mean nothing to the converter, which writes its own symbols so."""
    return re.sub("[^A-Za-z0-9]", lambda found: f"&#{ord(found[0])};", text)


def _mathml(tex: str, continues: bool) -> Markup:
    """The converter's own text is not escaped, so its tree is written out here."""
    math = convert_to_element(tex)
    math.attrib = {"displaystyle": "true"}
    for element in math.iter():
        element.text = element.text and html.unescape(element.text)
        if element.tag == "mtext":
            # A browser takes text for a space, and drops the room between it and an operator.
            element.tag = "mi"
            element.text = (element.text or "").replace(" ", "\N{NO-BREAK SPACE}")
            element.set("mathvariant", "normal")
        elif element.get("fence"):
            element.attrib |= {"lspace": "0", "rspace": "0"}
    if continues and tex[0] in "+-":
        # Else it would be spaced as the sign of a number.
        math[0][0].set("form", "infix")
    return Markup(tostring(math, encoding="unicode", short_empty_elements=False))
