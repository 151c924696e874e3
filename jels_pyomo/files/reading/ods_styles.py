"""The number formats of an OpenDocument spreadsheet, as the codes that Excel has for them."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

_KINDS = ("}number-style", "}currency-style", "}percentage-style")


def number_formats(documents: Sequence[Element]) -> dict[str, str]:
    """The code of each cell style that has one, as far as it tells a scale or a unit."""
    styles = [
        style
        for document in documents
        for group in ("{*}styles", "{*}automatic-styles")
        for style in document.iterfind(f"{group}/*")
    ]
    numbers = {attribute(s, "name"): s for s in styles if s.tag.endswith(_KINDS)}
    cells = {attribute(s, "name"): s for s in styles if attribute(s, "family") == "table-cell"}
    codes = {}
    for name in cells:
        if (style := numbers.get(_data_style(name, cells))) is not None:
            sections = [
                f"[{attribute(case, 'condition').removeprefix('value()')}]{_section(other)}"
                for case in style.iterfind("{*}map")
                if (other := numbers.get(attribute(case, "apply-style-name"))) is not None
            ]
            codes[name] = ";".join([*sections, _section(style)])
    return codes


def _data_style(name: str, cells: dict[str, Element]) -> str:
    seen = set()
    while name in cells and name not in seen:
        seen.add(name)
        if own := attribute(cells[name], "data-style-name"):
            return own
        name = attribute(cells[name], "parent-style-name")
    return ""


def _section(style: Element) -> str:
    code = ""
    for part in style:
        if part.tag.endswith("number"):
            factor = max(float(attribute(part, "display-factor") or 1), 1)
            code += "#" + "," * round(math.log10(factor) / 3)
        elif part.tag.endswith("}text"):
            code += '"{}"'.format((part.text or "").replace('"', ""))
    return code.replace("%", '"%"', 1) if style.tag.endswith("}percentage-style") else code


def attribute(element: Element, name: str) -> str:
    """An attribute, in whichever namespace."""
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")
