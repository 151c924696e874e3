"""A model's components as symbols, and its expressions as formulas that fit on a line."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial, reduce

import pyomo.environ as pyo
from pyomo.core import expr as pyomo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.expr.numeric_expr import NPV_MinExpression
from pyomo.core.expr.numvalue import NumericValue, is_constant, native_numeric_types, value

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.latex import portable
from jels_pyomo.model import setup_cost
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.record import is_line
from jels_pyomo.reports import formulas
from jels_pyomo.reports.formulas import Formula, after, chain, composed, fenced, number
from jels_pyomo.tape.reader import Expression

# In ems and lines. The text of an A4 article is 34.5 ems wide.
_WIDEST, _TALLEST, _WIDEST_NAME = 29, 7, 17
PAPER_SYMBOLS = {
    **{name: rf"\{name}" for name in ("alpha", "beta", "delta", "rho")},
    **{
        name: f"{name[0]}_{{{name[2:]}}}"
        for name in ("h_v", "h_b", "c_i", "c_w", "c_r", "c_ab", "c_av")
    },
    **{"q0": "q_{0}", "psi": r"\Psi", "q_in_log": r"\tilde{q}"},
}
# These, and a part's expressions, are shown only if they are more than a number or a symbol.
_PLACEHOLDERS = ("investment", "capital", "S_paid")
_SYMBOLS = (pyo.Var, pyo.Param, pyo.Expression)


class Notation:
    """`meanings` has the component that each symbol stands for, or the formula that it shortens.

    `renamed` has the symbols of the components whose own names would not do in a formula.
    `spell` makes a user's text safe inside a formula.
    """

    def __init__(self, m: BlockData, spell: Callable[[str], str] = portable) -> None:
        self.spell = spell
        self.meanings: dict[str, ComponentData | Formula] = {}
        self.renamed: list[str] = []
        self._known: dict[int, tuple[object, Formula]] = {}
        self._shortened: dict[str, Formula] = {}
        self._paper: dict[int, str] = {}
        self._placeholders: set[int] = set()
        if is_line(m):
            self._paper = {id(m.component(name)): tex for name, tex in PAPER_SYMBOLS.items()}
            self._paper[id(setup_cost.variable(m))] = "S_{r}"
            self._placeholders = {id(m.component(name)) for name in _PLACEHOLDERS}
            self._known[id(m.q_floor)] = m.q_floor, number(m.q_floor.value)
        self._local: set[int] = set()
        uses = Counter(c.local_name for c in m.component_objects(_SYMBOLS))
        for b in blocks_of(m).values():
            own = list(b.component_objects(_SYMBOLS))
            self._local |= {id(c) for c in own if uses[c.local_name] == 1}
            self._placeholders |= {id(c) for c in own if c.ctype is pyo.Expression}

    def of(self, expression: Expression, owner: str) -> Formula:
        """Arguments first, without recursion: an expression may be deeper than Python's stack."""
        pending = [expression]
        while pending:
            part = pending[-1]
            unread = [arg for arg in self._arguments(part) if id(arg) not in self._known]
            pending += reversed(unread)
            if not unread and id(pending.pop()) not in self._known:
                # The part is kept so that its id is not used again.
                self._known[id(part)] = part, self._new(part, owner)
        return self._known[id(expression)][1]

    def is_local(self, data: ComponentData) -> bool:
        """Whether it is a part's, and needs no block's name since nothing else has its own."""
        return id(data.parent_component()) in self._local

    def _arguments(self, part: Expression) -> Sequence[Expression]:
        if not hasattr(part, "args"):
            return ()
        named = isinstance(part, ComponentData)
        return () if named and id(part) not in self._placeholders else part.args

    def _new(self, part: NumericValue, owner: str) -> Formula:
        args = [self._known[id(arg)][1] for arg in self._arguments(part)]
        if isinstance(part, ComponentData):
            bare = args and (args[0].value is not None or args[0].tex in self.meanings)
            return args[0] if bare else self._symbol(part)
        if not args:
            constant = value(part, exception=False) if hasattr(part, "is_constant") else part
            if type(constant) not in {*native_numeric_types, bool} or math.isnan(constant):
                raise InputError(f"{owner} has a part without a value; give it one")
            return number(constant)
        if isinstance(part, pyomo.SumExpression | pyomo.NPV_SumExpression):
            return formulas.total([_as_term(arg) for arg in args])
        if isinstance(part, pyomo.PowExpression) and _is_switch(part):
            return number(value(part))
        if isinstance(part, NPV_MinExpression) and args[-1].value == 1e20 and len(args) == 2:
            # A limit, kept finite for solvers.
            return args[0] if value(part.arg(0)) != math.inf else number(math.inf)
        return self._operation(part, args, owner)

    def _operation(self, part: NumericValue, args: list[Formula], owner: str) -> Formula:
        for kind, layout in (
            (pyomo.ProductExpression, formulas.product),
            (pyomo.DivisionExpression, formulas.fraction),
            (pyomo.PowExpression, formulas.power),
            (pyomo.NegationExpression, formulas.negative),
        ):
            if isinstance(part, kind):
                return self._fitted(layout, *args)
        if isinstance(part, pyomo.RelationalExpression):
            return self._fitted(lambda *sides: _indicator(_compared(part, *sides)), *args)
        if isinstance(part, pyomo.Expr_ifExpression):
            test, sides = part.arg(0), args[:1]
            if isinstance(test, pyomo.RelationalExpression):
                sides = [self._known[id(side)][1] for side in test.args]
            return self._fitted(
                lambda yes, no, *sides: formulas.cases(_compared(test, *sides), yes, no),
                *args[1:],
                *sides,
            )
        name = part.getname()
        if isinstance(part, pyomo.ExternalFunctionExpression) or name not in formulas.FUNCTIONS:
            raise InputError(
                f"{owner} applies {name}, which has no formula to print; "
                "restate it with Pyomo's own functions"
            )
        layout = partial(formulas.applied, name)
        if len(args) > 4:
            # The greatest of many is the greatest of the first few and the rest.
            return reduce(
                lambda best, k: self._fitted(layout, best, *args[k : k + 3]),
                range(1, len(args), 3),
                args[0],
            )
        return self._fitted(layout, *args)

    def _fitted(self, layout: Callable[..., Formula], *arguments: Formula) -> Formula:
        """No line can break inside this layout, so large arguments get names until it fits."""
        args = list(arguments)
        while (whole := layout(*args)).width > _WIDEST or whole.height > _TALLEST:
            sizes = [arg.width if whole.width > _WIDEST else arg.height for arg in args]
            largest = sizes.index(max(sizes))
            args[largest] = self._short(args[largest])
        return whole

    def _short(self, x: Formula) -> Formula:
        if x.tex not in self._shortened:
            tex = rf"\zeta_{{{len(self._shortened) + 1}}}"
            self._shortened[x.tex] = self._defined(tex, 2.2, x)
        return self._shortened[x.tex]

    def _symbol(self, data: ComponentData) -> Formula:
        if id(data) in self._paper:
            return self._defined(tex := self._paper[id(data)], 1.4 if "_" in tex else 0.8, data)
        name = data.parent_component().name
        index = data.name[len(name) + 1 : -1]
        if self.is_local(data):
            name = data.parent_component().local_name
        # With a subscript, these three letters could pass for the paper's symbols.
        letter = re.fullmatch("[A-Za-z]", name) and not (index and name in "chqS")
        tex = name if letter else rf"\text{{{self.spell(name)}}}"
        if index:
            tex += rf"_{{\text{{{self.spell(index)}}}}}"
        width = text_width(name) + 0.8 * text_width(index) + 0.15
        # Greek could pass for a symbol, and "a+b" or "2" for arithmetic.
        is_latin = not re.search(r"\$|U\+", f"{portable(name)} {portable(index)}")
        is_word = re.fullmatch(r"[^\W\d][\w.,\[\]]*", name) and is_latin
        if not is_word or width > _WIDEST_NAME or tex in self.meanings:
            tex, width = rf"\omega_{{{len(self.renamed) + 1}}}", 2.2
            self.renamed.append(tex)
        return self._defined(tex, width, data)

    def _defined(self, tex: str, width: float, meaning: ComponentData | Formula) -> Formula:
        self.meanings[tex] = meaning
        return Formula(tex, width, symbols=frozenset([tex]))


def text_width(text: str) -> float:
    """The most ems that the text can take."""
    return sum(
        1.05 if c in "mwMW@%" or not c.isascii() else 0.8 if c.isupper() else 0.54 for c in text
    )


def _as_term(x: Formula) -> Formula:
    """Cases have no closing brace, and would seem to take in the next term."""
    return fenced(x) if x.tex.startswith(r"\begin{cases}") else x


def _is_switch(power: NumericValue) -> bool:
    """0 ** abs(param), which is how the model turns a term off."""
    base, exponent = power.args
    is_size = isinstance(exponent, pyomo.NPV_AbsExpression)
    return is_size and is_constant(base) and value(base) == 0


def _compared(test: Expression, *sides: Formula) -> Formula:
    """A condition. Any other expression is true unless it is zero."""
    if not isinstance(test, pyomo.RelationalExpression):
        operators, sides = [r"\ne"], (*sides, number(0))
    elif isinstance(test, pyomo.EqualityExpression | pyomo.NotEqualExpression):
        operators = ["=" if isinstance(test, pyomo.EqualityExpression) else r"\ne"]
    else:
        stricts = test.strict if len(sides) == 3 else [test.strict]
        operators = ["<" if strict else r"\le" for strict in stricts]
    return related(sides, operators)


def related(sides: Sequence[Formula], operators: Sequence[str]) -> Formula:
    """The sides with an operator between each two. `5 <= Q` is turned round."""
    if len(sides) == 2 and sides[0].value is not None and sides[1].value is None:
        sides, operators = sides[::-1], [{"<": ">", r"\le": r"\ge"}.get(operators[0], operators[0])]
    pieces = list(sides[0].pieces or sides[:1])
    for operator, side in zip(operators, sides[1:], strict=True):
        pieces += after(operator, side)
    return chain(pieces)


def _indicator(condition: Formula) -> Formula:
    return composed(
        r"\mathbf{1}%s", 0.8, fenced(condition, "[", "]"), binding=formulas.Binding.POWER
    )
