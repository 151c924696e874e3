"""Read printed LaTeX back into numbers, by the usual rules of notation alone."""

import math
import operator
import re
from itertools import pairwise

SYMBOL = (
    r"(?:\\text\{(?:[^{}]|\{[^{}]*\})*\}|\\tilde\{q\}|\\(?:alpha|beta|delta|rho|Psi|zeta|omega)"
    r"|[A-Za-z])(?:_\{(?:[^{}]|\{[^{}]*\})*\})?"
)
FUNCTIONS = {r"\ln": math.log, r"\log_{10}": math.log10, r"\exp": math.exp}
FUNCTIONS |= {r"\min": lambda *x: min(x), r"\max": lambda *x: max(x)}
for name in ("sin", "cos", "tan"):
    FUNCTIONS[rf"\{name}"] = getattr(math, name)
    FUNCTIONS[rf"\{name}h"] = getattr(math, f"{name}h")
    FUNCTIONS[rf"\arc{name}"] = getattr(math, f"a{name}")
    FUNCTIONS[rf"\operatorname{{ar{name}h}}"] = getattr(math, f"a{name}h")
FUNCTIONS[r"\mathbf{1}"] = float
FENCES = {
    r"\left(": (r"\right)", float),
    r"\left[": (r"\right]", float),
    r"\left|": (r"\right|", abs),
    r"\left\lceil": (r"\right\rceil", math.ceil),
    r"\left\lfloor": (r"\right\rfloor", math.floor),
    "{": ("}", float),
}
RELATIONS = {"=": operator.eq, "<": operator.lt, ">": operator.gt}
RELATIONS |= {r"\le": operator.le, r"\ge": operator.ge, r"\ne": operator.ne}
WORDS = [
    *FUNCTIONS,
    *FENCES,
    *(end for end, _ in FENCES.values()),
    r"\begin{cases}",
    r"\end{cases}",
]
TOKEN = re.compile(
    "|".join(map(re.escape, sorted(WORDS, key=len, reverse=True)))
    + rf"|{SYMBOL}|[\d.]+|\\[a-z]+|\\.|\S"
)
# A long note stands above its formula.
NOTE_ABOVE = re.compile(r"\{\\raggedright\\footnotesize\\noindent (.*):\\par\}\n.*\n.*\n(& .* &)")


class Page:
    """`rows` has each section's formulas and notes. `point` has the variables' values."""

    def __init__(self, tex, point=()):
        self.rows, self.point = {}, dict(point)
        for title, body in re.findall(r"(?s)\\subsection\*\{(\w+)\}(.*?)(?=\\subsection|\Z)", tex):
            body = body.replace(" & \\\\\n&\\quad {}", "")
            body = NOTE_ABOVE.sub(r"\2 \\tag*{\\footnotesize \1}", body)
            self.rows[title] = re.findall(
                r"(?m)^& (.*) &(?: \\tag\*\{\\footnotesize (.*)\})?(?: \\\\)?$", body
            )
        given = self.formulas("Definitions") + self.formulas("Parameters")
        self.defined = dict(row.split(" = ", 1) for row in given)

    def formulas(self, title):
        return [formula for formula, _ in self.rows.get(title, [])]

    def objective(self):
        return self.sides(self.formulas("Objective")[0].split(r"\quad", 1)[1])[0]

    def symbol(self, tex):
        if tex not in self.point:
            (self.point[tex],) = self.sides(self.defined[tex])
        return self.point[tex]

    def sides(self, tex):
        """Numbers, with the relations between them."""
        parser = Parser(tex, self.symbol)
        sides = parser.sides()
        assert parser.tokens == [""], tex
        return sides

    def slack(self, tex):
        """How far a constraint is from its nearer limit; negative if it is broken."""
        sides = self.sides(tex)
        return min(
            {r"\le": b - a, "<": b - a, r"\ge": a - b, ">": a - b, "=": -abs(a - b)}[relation]
            for (a, b), relation in zip(pairwise(sides[::2]), sides[1::2], strict=True)
        )


class Parser:
    def __init__(self, tex, symbol):
        self.tokens, self.symbol = [*TOKEN.findall(tex), ""], symbol

    def take(self, *options):
        return self.tokens.pop(0) if self.tokens[0] in options else None

    def then(self, value, *expected):
        for token in expected:
            assert self.take(token), (token, self.tokens)
        return value

    def sides(self):
        sides = [self.sum()]
        while relation := self.take(*RELATIONS):
            sides += [relation, self.sum()]
        return sides

    def condition(self):
        sides = self.sides()
        pairs = zip(pairwise(sides[::2]), sides[1::2], strict=True)
        return all(RELATIONS[r](a, b) for (a, b), r in pairs) if sides[1:] else sides[0]

    def sum(self):
        if self.take(r"\begin{cases}"):
            yes = self.then(self.sum(), "&", r"\text{if }")
            test = self.then(self.condition(), "\\\\")
            no = self.then(self.sum(), "&", r"\text{otherwise}", r"\end{cases}")
            return yes if test else no
        value = -self.product() if self.take("-") else self.product()
        while sign := self.take("+", "-"):
            value += self.product() * (1 if sign == "+" else -1)
        return value

    def product(self):
        value = self.power()
        while times := self.take(r"\,", r"\cdot"):
            assert times == r"\cdot" or not self.tokens[0][0].isdigit()
            value *= self.power()
        return value

    def power(self):
        if self.tokens[0] == "{":
            # Braces are invisible, so they must hold something that needs no brackets.
            self.take("{")
            assert self.tokens[0] != r"\frac"
            base = self.then(self.atom(), "}")
        else:
            base = self.atom()
        return base ** self.atom() if self.take("^") else base

    def atom(self):
        token = self.tokens.pop(0)
        if token in FENCES:
            end, function = FENCES[token]
            return function(self.then(self.condition(), end))
        if token in (r"\min", r"\max"):
            self.then(None, r"\left(")
            arguments = [self.sum()]
            while self.take(","):
                arguments.append(self.sum())
            return self.then(FUNCTIONS[token](*arguments), r"\right)")
        if token in FUNCTIONS:
            return FUNCTIONS[token](self.atom())
        if token == r"\frac":
            return self.atom() / self.atom()
        if token == r"\sqrt":
            return math.sqrt(self.atom())
        if token == r"\infty":
            return math.inf
        return float(token) if token[0].isdigit() else self.symbol(token)
