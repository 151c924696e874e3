"""The smooth problem on one piece of a problem that has steps or kinks."""

from collections.abc import Container

from pyomo.core import expr as pyomo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.solvers.problem import Row, size_of_terms
from jels_pyomo.tape.private_names import apply_operation
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import evaluate

# A point keeps this far, relative to its size, from a jump that belongs to the next piece.
_CLEAR = 2e-9


class Piece:
    """Writes expressions without their jumps, and collects the `edges` of the piece as rows.

    It is the piece that holds the variables' values. Only the nodes whose ids are in `rough` are
    rewritten, and those in `zero` are dropped. Edges move inwards by `inset`.
    """

    def __init__(self, rough: Container[int], zero: Container[int], inset: float) -> None:
        self.edges: list[Row] = []
        self._rough, self._zero, self._inset = rough, zero, inset
        self._known: dict[int, Expression] = {}

    def smooth(self, node: Expression) -> Expression:
        """The node itself if it has no jump in a free variable."""
        if isinstance(node, NumericValue) and node.is_named_expression_type():
            body = self.smooth(node.expr)
            return node if body is node.expr else body
        if id(node) not in self._rough:
            return node
        if id(node) not in self._known:
            self._known[id(node)] = 0.0 if id(node) in self._zero else self._smooth_new(node)
        return self._known[id(node)]

    def _smooth_new(self, node: NumericValue) -> Expression:
        if not node.is_expression_type():
            return node
        if isinstance(node, pyomo.Expr_ifExpression):
            test, yes, no = node.args
            holds = evaluate(test)
            if isinstance(test, pyomo.RelationalExpression):
                self.smooth(test)
            elif not holds:
                self._edge(self.smooth(test), 0, equal=True)
            return self.smooth(yes if holds else no)
        args = list(map(self.smooth, node.args))
        if isinstance(node, pyomo.RelationalExpression):
            self._keep_comparison(node, args)
            return evaluate(node)
        if isinstance(node, MaxExpression | MinExpression):
            return self._extreme(node, args)
        if isinstance(node, pyomo.UnaryFunctionExpression):
            return self._function(node, *args)
        unchanged = all(new is old for new, old in zip(args, node.args, strict=True))
        return node if unchanged else apply_operation(node, args)

    def _keep_comparison(self, node: NumericValue, args: list[Expression]) -> None:
        values = list(map(evaluate, node.args))
        if isinstance(node, pyomo.EqualityExpression | pyomo.NotEqualExpression):
            equal = values[0] == values[1]
            self._edge(
                args[0], args[1], rising=values[0] < values[1], strict=not equal, equal=equal
            )
            return
        for k, strict in enumerate(node.strict if len(args) == 3 else [node.strict]):
            holds = values[k] < values[k + 1] if strict else values[k] <= values[k + 1]
            self._edge(args[k], args[k + 1], rising=holds, strict=strict == holds)

    def _extreme(self, node: NumericValue, args: list[Expression]) -> Expression:
        values = list(map(evaluate, node.args))
        best = values.index(evaluate(node))
        for other in args[:best] + args[best + 1 :]:
            self._edge(other, args[best], rising=isinstance(node, MaxExpression))
        return args[best]

    def _function(self, node: NumericValue, x: Expression) -> Expression:
        name = node.getname()
        if name == "abs":
            is_positive = evaluate(node.arg(0)) >= 0
            self._edge(0, x, rising=is_positive)
            return x if is_positive else -x
        if name not in ("floor", "ceil"):
            return node if x is node.arg(0) else getattr(pyomo, name)(x)
        level, up = evaluate(node), name == "ceil"
        self._edge(level - 1 if up else level, x, strict=up)
        self._edge(x, level if up else level + 1, strict=not up)
        return level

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
        if not isinstance(body, NumericValue) or body.is_fixed():
            return
        size = max(map(size_of_terms, filter(_not_zero, (a, b))))
        room = 0.0 if equal else self._inset + (_CLEAR if strict else 0.0)
        self.edges.append(Row("the edge of a step", body, room * size, 0.0 if equal else None))


def _not_zero(side: Expression) -> bool:
    return isinstance(side, NumericValue) or side != 0
