"""Make a report, and read it as a browser would."""

import re
from html.parser import HTMLParser

from tests.helpers import DATA

# The classic order quantity, whose every figure has a closed form.
EOQ = DATA / "eoq.toml"
ODD_NAME = "a&b 'c' $x$.py"
ODD_INDEX = "<i>}\\"
ODD_CODE = f"""\
import pyomo.environ as pyo

# </code></pre><script>alert(1)</script> &amp; Größe
def extend(m):
    m.F.set_value(2)
    m.y = pyo.Var([{ODD_INDEX!r}], bounds=(2, 3))
    cap = pyo.Constraint(expr=m.Q + m.y[{ODD_INDEX!r}] <= 102, doc="<img src=x> $x$" + "w" * 90)
    m.add_component("<script>" + "long" * 30, cap)
"""


class Page(HTMLParser):
    """`text` and `rows` go by the id of each element around them."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text, self.rows, self._open = [], [], {}, {}, []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag not in ("meta", "link", "img", "br", "wbr"):
            self._open.append((tag, dict(attributes).get("id") or (tag == "header" and tag)))
        for name in self._names():
            if tag == "tr":
                self.rows.setdefault(name, []).append([])
            elif tag in ("th", "td"):
                self.rows[name][-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        for name in self._names():
            self.text[name] = self.text.get(name, "") + data
            if {"th", "td"} & {tag for tag, _ in self._open}:
                self.rows[name][-1][-1] += data

    def _names(self):
        return [name for _, name in self._open if name]

    def says(self, name):
        return " ".join(self.text[name].split())

    def row(self, name, start):
        """The cells after the first, as numbers where they are."""
        cells = next(row[1:] for row in self.rows[name] if row[0].startswith(start))
        return [float(c.replace(",", "")) if re.fullmatch(r"[-+\d,.]+", c) else c for c in cells]
