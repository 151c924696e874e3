"""Read a Pyomo problem into a graph."""

import math
from collections.abc import Iterable, Sequence

from pyomo.common.collections import ComponentMap
from pyomo.core import expr as pyomo
from pyomo.core.base.sos import SOSConstraintData
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.search.curves import CURVES, Power
from jels_pyomo.search.domains import Domain
from jels_pyomo.search.graph import Graph, Linear
from jels_pyomo.search.switches import Floor, Step
from jels_pyomo.solvers.problem import (
    GIVEN_TOLERANCE,
    Condition,
    RowLike,
    is_sos,
    is_violated,
    sides_of,
)
from jels_pyomo.solvers.reader import Expression, unread_parts


class Reader:
    """`definitions` maps a variable or a named expression to an expression that it must equal.

    `variables` maps each free variable to its form. `choices` maps the id of each expression
    that is not smooth to the form that says which piece a point is on, and `jumpy` has the
    ids of those and of whatever contains them. `allowed` pairs each member of an SOS
    constraint with the form that is 1 where it need not be zero.
    """

    def __init__(
        self,
        objective: Expression,
        sign: float,
        constraints: Iterable[Condition],
        definitions: ComponentMap,
        facts: Iterable[Expression] = (),
    ) -> None:
        self.graph, self._definitions = Graph(), definitions
        self.variables = ComponentMap()
        self.choices: dict[int, Linear] = {}
        self.jumpy: set[int] = set()
        self.allowed: list[tuple[NumericValue, Linear]] = []
        self._known: dict[int, tuple[object, Linear]] = {}
        self._owner = "the objective"
        # Read first, a fact is narrowed last, when the objective has narrowed its arguments.
        for fact in facts:
            if (form := self._checked(fact)).weights:
                self.graph.fact(form)
        self.graph.objective = self.graph.node(self._checked(objective) * sign)
        for constraint in constraints:
            self._owner = constraint.name
            if is_sos(constraint):
                self._read_sos(constraint)
            else:
                self._read_constraint(constraint)

    def _read_constraint(self, constraint: RowLike) -> None:
        low, body, high = sides_of(constraint)
        if low is None and high is None:
            return
        form = self._checked(body)
        if form.weights:
            self.graph.limit(
                form, -math.inf if low is None else low, math.inf if high is None else high
            )
        elif is_violated(constraint, GIVEN_TOLERANCE):
            self.graph.limit(form, math.inf, -math.inf)

    def _read_sos(self, sos: SOSConstraintData) -> None:
        """A new integer variable says where the run of members that may be nonzero starts."""
        members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        start = self.graph.variable(Domain(0, max(len(members) - sos.level, 0), step=1))
        for place, member in enumerate(members):
            begun = self.graph.switch(Step, start * -1 + (place + 0.5))
            over = self.graph.switch(Step, start * -1 + (place - sos.level + 0.5))
            self.allowed.append((member, begun - over))
            self.graph.limit(self.graph.select(begun - over, Linear(), self._checked(member)), 0, 0)

    def _checked(self, expression: Expression) -> Linear:
        try:
            form = self._read(expression)
            if all(map(math.isfinite, [form.constant, *form.weights.values()])):
                return form
        except (ArithmeticError, TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
        raise InputError(
            f"{self._owner} has a part without a finite value; "
            "check each Param and fixed variable in it"
        )

    def _read(self, expression: Expression) -> Linear:
        for part in unread_parts(expression, self._arguments, self._known):
            # The part is kept so that its id is not used again.
            self._known[id(part)] = part, self._read_new(part)
            if id(part) in self.choices or self.jumpy.intersection(map(id, self._arguments(part))):
                self.jumpy.add(id(part))
        return self._known[id(expression)][1]

    def _arguments(self, part: Expression) -> Sequence[Expression]:
        if isinstance(part, int | float):
            return ()
        if part in self._definitions:
            return (self._definitions[part],)
        return part.args if part.is_expression_type() and part.is_potentially_variable() else ()

    def _read_new(self, part: NumericValue) -> Linear:
        if isinstance(part, int | float):
            return Linear({}, float(part))
        args = [self._known[id(arg)][1] for arg in self._arguments(part)]
        if part in self._definitions:
            (form,) = args
            if part.is_variable_type():
                domain = Domain.of(part)
                self.graph.limit(form, domain.low, domain.high)
            return form
        if part.is_variable_type() and not part.fixed:
            if part.is_logical_type():
                raise InputError(
                    f"{part.name} is a BooleanVar; in {self._owner}, use a binary variable"
                )
            domain = Domain.of(part)
            held = domain.low == domain.high and not domain.has_gaps
            self.variables[part] = Linear({}, domain.low) if held else self.graph.variable(domain)
            return self.variables[part]
        if not (part.is_expression_type() and part.is_potentially_variable()):
            value = part(exception=False)
            if value is None:
                raise ValueError
            return Linear({}, float(value))
        if part.is_named_expression_type():
            return args[0]
        if not any(arg.weights for arg in args):
            return Linear({}, float(part._apply_operation([arg.constant for arg in args])))
        return self._operation(part, args)

    def _operation(self, part: NumericValue, args: list[Linear]) -> Linear:
        graph = self.graph
        if isinstance(part, pyomo.SumExpression):
            return Linear.total(args)
        if isinstance(part, pyomo.ProductExpression):
            return graph.times(*args)
        if isinstance(part, pyomo.DivisionExpression):
            return graph.divide(*args)
        if isinstance(part, pyomo.NegationExpression):
            return args[0] * -1
        if isinstance(part, pyomo.PowExpression):
            return self._power(*args)
        if isinstance(part, pyomo.UnaryFunctionExpression):
            return self._function(part, args[0])
        if isinstance(part, pyomo.Expr_ifExpression):
            test, yes, no = args
            if not test.weights:
                return yes if test.constant else no
            if not isinstance(part.arg(0), pyomo.RelationalExpression):
                test = self._equal(test) * -1 + 1
            self.choices[id(part)] = test
            return graph.select(test, yes, no)
        if isinstance(part, MaxExpression | MinExpression):
            best, place = args[0], Linear()
            for position, arg in enumerate(args[1:], start=1):
                wins = self._at_least(*(arg, best)[:: 1 if isinstance(part, MaxExpression) else -1])
                best, place = (
                    graph.select(wins, arg, best),
                    graph.select(wins, Linear({}, position), place),
                )
            self.choices[id(part)] = place
            return best
        if isinstance(part, pyomo.RelationalExpression):
            return self._comparison(part, args)
        raise self._refusal(part)

    def _power(self, base: Linear, exponent: Linear) -> Linear:
        graph, power = self.graph, exponent.constant
        if exponent.weights:
            return graph.apply(CURVES["exp"], graph.times(exponent, graph.log(base)))
        if power in (0, 1, -1):
            return Linear({}, 1.0) if power == 0 else base if power == 1 else graph.reciprocal(base)
        if power % 1:
            graph.limit(base, 0, math.inf)
        return graph.apply(Power(power, odd=power % 2 == 1), base)

    def _function(self, part: NumericValue, x: Linear) -> Linear:
        graph, name = self.graph, part.getname()

        def call(curve: str, arg: Linear = x) -> Linear:
            return graph.apply(CURVES[curve], arg)

        if name in ("floor", "ceil"):
            sign = 1 if name == "floor" else -1
            self.choices[id(part)] = graph.switch(Floor, x * sign) * sign
            return self.choices[id(part)]
        if name == "abs":
            # The switch changes no value. It lets the search branch at the kink.
            self.choices[id(part)], size = graph.switch(Step, x), graph.apply(Power(1), x)
            return graph.select(self.choices[id(part)], size, size)
        derived = {
            "sqrt": lambda: self._power(x, Linear({}, 0.5)),
            "log": lambda: graph.log(x),
            "log10": lambda: graph.log(x) * (1 / math.log(10)),
            "cos": lambda: call("sin", x + math.pi / 2),
            "tan": lambda: graph.times(call("sin"), graph.reciprocal(call("sin", x + math.pi / 2))),
            "acos": lambda: call("asin") * -1 + math.pi / 2,
            "cosh": lambda: (call("exp") + call("exp", x * -1)) * 0.5,
        }
        if name not in derived | CURVES:
            raise self._refusal(part)
        return derived[name]() if name in derived else call(name)

    def _comparison(self, part: NumericValue, args: list[Linear]) -> Linear:
        """1 where it holds, and 0 elsewhere."""
        if isinstance(part, pyomo.EqualityExpression | pyomo.NotEqualExpression):
            self.choices[id(part)] = self._at_least(*args) - self._at_least(*args[::-1])
            equal = self._equal(args[0] - args[1])
            return equal if isinstance(part, pyomo.EqualityExpression) else equal * -1 + 1
        holds, failed = Linear({}, 1.0), []
        stricts = part.strict if len(args) == 3 else [part.strict]
        for left, right, strict in zip(args, args[1:], stricts, strict=False):
            each = self._at_least(left, right) * -1 + 1 if strict else self._at_least(right, left)
            holds = self.graph.times(holds, each)
            failed.append(each)
        self.choices[id(part)] = Linear.total([each * 2**bit for bit, each in enumerate(failed)])
        return holds

    def _at_least(self, a: Linear, b: Linear) -> Linear:
        difference = a - b
        if difference.weights:
            return self.graph.switch(Step, difference)
        return Linear({}, float(difference.constant >= 0))

    def _equal(self, difference: Linear) -> Linear:
        zero = Linear()
        return self.graph.times(self._at_least(difference, zero), self._at_least(zero, difference))

    def _refusal(self, part: NumericValue) -> InputError:
        return InputError(
            f"{self._owner} applies {part.getname()} to a free variable, and the search cannot "
            "bound that; restate it with Pyomo's own functions"
        )
