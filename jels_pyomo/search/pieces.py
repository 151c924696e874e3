"""The smooth problem on one piece of a problem that has steps or kinks."""

from collections.abc import Mapping

from pyomo.core import expr as pyomo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.solvers.problem import Row, size_of_terms
from jels_pyomo.solvers.reader import Expression, evaluate

# A point keeps this far, relative to its size, from a jump that belongs to the next piece.
_CLEAR = 2e-9


class Piece:
    """Writes expressions without their jumps, and collects the `edges` of the piece as rows.

    `choices` and `jumpy` are the Reader's, at a point. Edges move inwards by `inset`.
    """

    def __init__(self, choices: Mapping[int, float], jumpy: set[int], inset: float) -> None:
        self.edges: list[Row] = []
        self._choices, self._jumpy, self._inset = choices, jumpy, inset
        self._known: dict[int, Expression] = {}

    def smooth(self, part: Expression) -> Expression:
        """The part itself if it has no jump in a free variable."""
        if id(part) not in self._jumpy:
            return part
        if id(part) not in self._known:
            self._known[id(part)] = self._smooth_new(part)
        return self._known[id(part)]

    def _smooth_new(self, part: NumericValue) -> Expression:
        if part.is_fixed():
            return part
        if isinstance(part, pyomo.Expr_ifExpression):
            test, yes, no = part.args
            choice = round(self._choices[id(part)]) if id(part) in self._choices else evaluate(test)
            if isinstance(test, pyomo.RelationalExpression):
                self.smooth(test)
            elif not choice:
                self._edge(self.smooth(test), 0, equal=True)
            return self.smooth(yes if choice else no)
        args = list(map(self.smooth, part.args))
        if id(part) in self._choices:
            return self._on_piece(part, args, round(self._choices[id(part)]))
        if all(new is old for new, old in zip(args, part.args, strict=True)):
            return part
        if part.is_named_expression_type():
            return args[0]
        if isinstance(part, pyomo.UnaryFunctionExpression):
            return (
                abs(args[0]) if part.getname() == "abs" else getattr(pyomo, part.getname())(*args)
            )
        return part._apply_operation(args)

    def _on_piece(self, part: NumericValue, args: list[Expression], choice: int) -> Expression:
        if isinstance(part, MaxExpression | MinExpression):
            for other in args[:choice] + args[choice + 1 :]:
                self._edge(other, args[choice], isinstance(part, MaxExpression))
            return args[choice]
        if isinstance(part, pyomo.EqualityExpression | pyomo.NotEqualExpression):
            self._edge(args[0], args[1], choice < 0, strict=choice != 0, equal=choice == 0)
        elif isinstance(part, pyomo.RelationalExpression):
            for bit, strict in enumerate(part.strict if len(args) == 3 else [part.strict]):
                holds = bool(choice >> bit & 1)
                self._edge(args[bit], args[bit + 1], holds, strict=strict == holds)
        elif part.getname() == "abs":
            self._edge(0, args[0], bool(choice))
            return args[0] if choice else -args[0]
        else:
            up = part.getname() == "ceil"
            self._edge(choice - up, args[0], strict=up)
            self._edge(args[0], choice + (not up), strict=not up)
        return choice

    def _edge(
        self,
        a: Expression,
        b: Expression,
        rising: bool = True,
        strict: bool = False,
        equal: bool = False,
    ) -> None:
        """a <= b if `rising`, and else a >= b."""
        body = b - a if rising else a - b
        if isinstance(body, int | float) or body.is_fixed():
            return
        size = max(map(size_of_terms, filter(_not_zero, (a, b))))
        room = 0.0 if equal else (self._inset + _CLEAR * strict) * size
        self.edges.append(Row("the edge of a step", body, room, 0.0 if equal else None))


def _not_zero(side: Expression) -> bool:
    return not isinstance(side, int | float) or side != 0
