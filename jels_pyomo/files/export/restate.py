"""Read any model into a plain one: exactly, or not at all.

The formats hold only real and integer variables and algebra. Anything else is restated without a
big M, and what is new is named after its source:

- A stepped domain is an integer that counts the steps. Any other domain with gaps has a binary for
  each value or range.
- min and max have a binary for each comparison.
- floor and ceil are an integer within 1 of the argument.
- Expr_if is z * THEN + (1 - z) * ELSE with a binary z, or the one branch if its condition is on
  given values.
- A Disjunct's constraints are multiplied by its binary.
- An SOS constraint has a binary for each run of members that may be nonzero.
- abs is a root of a square for BARON, and hyperbolic functions go through exp and log where a
  format lacks them.
"""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from itertools import pairwise

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.base.block import BlockData
from pyomo.core.base.sos import SOSConstraintData
from pyomo.core.base.var import VarData

from jels_pyomo.errors import InfeasibleError, InputError
from jels_pyomo.files.export.plain import PlainModel, is_number
from jels_pyomo.model.setup_cost import DORMANT
from jels_pyomo.search.domains import Domain
from jels_pyomo.solvers import problem
from jels_pyomo.solvers.conditions import active_constraints, variables_of
from jels_pyomo.tape.program import ARITHMETIC, COMPARISONS, FUNCTIONS, OTHER, VARIABLE
from jels_pyomo.tape.reader import Expression, Step, Tape, has_no_variable
from jels_pyomo.tape.values import evaluate

_IDENTITIES: dict[str, Callable[[Expression], Expression]] = {
    "sinh": lambda x: (pyo.exp(x) - pyo.exp(-x)) / 2,
    "cosh": lambda x: (pyo.exp(x) + pyo.exp(-x)) / 2,
    "tanh": lambda x: 1 - 2 / (pyo.exp(2 * x) + 1),
    "asinh": lambda x: pyo.log(x + pyo.sqrt(x**2 + 1)),
    "acosh": lambda x: pyo.log(x + pyo.sqrt(x**2 - 1)),
    "atanh": lambda x: pyo.log((1 + x) / (1 - x)) / 2,
}
# Whether a function has a value all the way from low to high.
_DEFINED: dict[str, Callable[[float, float], bool]] = {
    **dict.fromkeys(("log", "log10"), lambda low, high: low > 0),
    **dict.fromkeys(("asin", "acos"), lambda low, high: low >= -1 and high <= 1),
    "sqrt": lambda low, high: low >= 0,
    "acosh": lambda low, high: low >= 1,
    "atanh": lambda low, high: low > -1 and high < 1,
    "reciprocal": lambda low, high: low > 0 or high < 0,
}


@dataclass(frozen=True)
class _Restated:
    """One step. `partial_steps` are those in it that lack a value at some points."""

    plain: Expression
    partial_steps: frozenset[int]


class Restatement:
    """`plain` is the model with only these `functions`, and with numbers for all that is given.

    `constants` maps the name of each variable that became a number to that number.
    """

    def __init__(self, m: BlockData, functions: Container[str]) -> None:
        self.plain, self._functions = PlainModel(), functions
        self.constants: dict[str, float] = {}
        self._copies = ComponentMap()
        self._tape = Tape(has_no_variable)
        # By their positions on the tape.
        self._known: dict[int, _Restated] = {}
        self._needed_everywhere: set[int] = set()
        self._branches: list[tuple[str, frozenset[int]]] = []
        objective, constraints = problem.active_objective(m), active_constraints(m)
        self.plain.owner = objective.name
        goal = pyo.Objective(expr=self._whole(objective.expr), sense=objective.sense)
        self.plain.m.objective, self.plain.names[goal] = goal, objective.name
        for constraint in constraints:
            self.plain.owner = constraint.name
            if isinstance(constraint, SOSConstraintData):
                members = sorted(constraint.get_items(), key=lambda item: item[1])
                self.plain.sos([self._whole(x) for x, _ in members], constraint.level)
            else:
                self._add_row(constraint)
        self._check_branches()
        # The first to ask for a name gets it: variables as declared, then the user's rows.
        first = [self._copies[v] for v in variables_of(m) if v in self._copies]
        own = {c.name for c in constraints}
        first += [row for row in self.plain.m.rows.values() if self.plain.names[row] in own]
        self.names = ComponentMap((c, self.plain.names[c]) for c in first)
        self.names.update(self.plain.names)

    def _add_row(self, constraint: problem.RowLike) -> None:
        low, body, high = problem.sides_of(constraint)
        if low is None and high is None:
            return
        if not all(side is None or math.isfinite(side) for side in (low, high)):
            raise self._no_value()
        if low is not None and high is not None and low > high:
            raise InfeasibleError(f"{constraint.name} has a lower limit above its upper one.")
        if not is_number(body := self._whole(body)):
            self.plain.row(constraint.name, low, body, high)
            return
        # Pyomo's own value could fail on a branch that is not taken; its rounding is forgiven.
        holds = (low is None or low <= body) and (high is None or body <= high)
        if not holds and problem.is_violated(constraint, problem.GIVEN_TOLERANCE):
            raise InfeasibleError(f"{constraint.name} cannot hold, and has no free variable.")

    def _check_branches(self) -> None:
        """A solver evaluates both branches, so the idle one must not rule a point out."""
        for owner, partial_steps in self._branches:
            if partial_steps - self._needed_everywhere:
                raise InputError(
                    f"{owner} holds only in some cases, but has a logarithm, root or division that "
                    "may lack a value in the others; bound its variables so that it always has one"
                )

    def _whole(self, expression: Expression) -> Expression:
        """Restates only the steps that it needs, so a branch that is never taken does no harm."""
        pending = [last := self._tape.read(expression)]
        while pending:
            arguments = self._needed_by(self._tape.steps[pending[-1]])
            if waiting := [k for k in arguments if k not in self._known]:
                pending += reversed(waiting)
            elif (position := pending.pop()) not in self._known:
                self._known[position] = self._restate(position, [self._known[k] for k in arguments])
        whole = self._known[last]
        self._needed_everywhere |= whole.partial_steps
        self._require_finite([whole.plain])
        return whole.plain

    def _needed_by(self, step: Step) -> Sequence[int]:
        if step.name == "if":
            test, yes, no = step.arguments
            if test not in self._known:
                return (test,)
            if is_number(holds := self._known[test].plain):
                return (test, yes if holds else no)
        return step.arguments

    def _restate(self, position: int, arguments: list[_Restated]) -> _Restated:
        step, node = self._tape.steps[position], self._tape.sources[position]
        args = [argument.plain for argument in arguments]
        partial_steps = frozenset().union(*(argument.partial_steps for argument in arguments))
        if isinstance(node, VarData):
            plain = self._variable(node)
        elif step.name == VARIABLE:
            raise self._refusal(f"the logical variable {node.name}", "use a binary variable")
        elif step.name == "if":
            plain = self._branch(step, *args)
            if len(args) == 3:
                self._branches.append((self.plain.owner, partial_steps))
                partial_steps = arguments[0].partial_steps
        elif all(map(is_number, args)):
            plain = evaluate(node)
        elif step.name == OTHER:
            raise self._refusal(node.getname(), "restate it with Pyomo's numeric functions")
        else:
            plain = self._operation(step, args)
            if not _always_defined(step.name, args):
                partial_steps |= {position}
        return _Restated(plain, partial_steps)

    def _variable(self, variable: VarData) -> Expression:
        name, start = variable.name, 1.0 if variable.value is None else variable.value
        if variable.fixed:
            copy = evaluate(variable)
        else:
            domain = Domain.of(variable) if variable.domain is not pyo.Any else _range(variable)
            copy = self.plain.variable(name, domain, start)
            variable.set_value(evaluate(copy), skip_validation=True)
        if not is_number(copy):
            self._copies[variable] = copy
        elif name != DORMANT:
            self.constants[name] = copy
        return copy

    def _branch(self, step: Step, test: Expression, *branches: Expression) -> Expression:
        if is_number(test):
            return branches[0] if not math.isnan(test) else math.nan
        if self._tape.steps[step.arguments[0]].name not in COMPARISONS:
            test = 1 - self._equal(test, 0.0)
        return self._select(test, *branches)

    def _select(self, test: Expression, yes: Expression, no: Expression) -> Expression:
        if is_number(test):
            return yes if test else no
        self._require_finite([yes, no])
        return _times(test, yes) + _times(1 - test, no)

    def _operation(self, step: Step, args: list[Expression]) -> Expression:
        name = step.name
        if any(is_number(arg) and math.isnan(arg) for arg in args):
            raise self._no_value()
        if name in COMPARISONS:
            return self._comparison(step, args)
        if name in ("max", "min"):
            best = args[0]
            for arg in args[1:]:
                a, b = (arg, best) if name == "min" else (best, arg)
                best = self._select(self.plain.at_most(a, b, jumps=False), arg, best)
            return best
        if name == "/" and is_number(args[1]):
            if math.isinf(args[1]):  # A rate that is infinite.
                return 0.0
            if args[1] == 0:
                raise self._no_value()
        self._require_finite(args)
        if name == "*":
            return _times(*args)
        if name == "**" and is_number(args[0]) and args[0] <= 0:
            raise self._refusal(f"a variable power of {args[0]:g}", "use a positive base")
        return self._function(name, args[0]) if name in FUNCTIONS else ARITHMETIC[name](*args)

    def _function(self, name: str, x: Expression) -> Expression:
        if name in ("floor", "ceil"):
            return self.plain.floor(x) if name == "floor" else -self.plain.floor(-x)
        if name in self._functions:
            return abs(x) if name == "abs" else getattr(pyo, name)(x)
        if name in _IDENTITIES:
            return _IDENTITIES[name](x)
        raise self._refusal(name, "write a .nl or .gms file, or restate it")

    def _comparison(self, step: Step, args: list[Expression]) -> Expression:
        """1 where it holds, and 0 elsewhere."""
        if step.name == "==":
            return self._equal(*args)
        if step.name == "!=":
            return 1 - self._equal(*args)
        holds, at_most = 1.0, self.plain.at_most
        stricts = step.detail if step.name == "between" else [step.name == "<"]
        for (a, b), strict in zip(pairwise(args), stricts, strict=True):
            holds = _times(holds, 1 - at_most(b, a) if strict else at_most(a, b))
        return holds

    def _equal(self, a: Expression, b: Expression) -> Expression:
        return _times(self.plain.at_most(a, b), self.plain.at_most(b, a))

    def _require_finite(self, args: list[Expression]) -> None:
        if not all(math.isfinite(arg) for arg in args if is_number(arg)):
            raise self._no_value()

    def _no_value(self) -> InputError:
        return InputError(
            f"{self.plain.owner} has a part without a finite value; "
            "check each Param and fixed variable in it"
        )

    def _refusal(self, what: str, cure: str) -> InputError:
        return InputError(f"{self.plain.owner} has {what}, which this file cannot hold; {cure}")


def _times(a: Expression, b: Expression) -> Expression:
    """Pyomo would keep a term that is switched off, and all its variables."""
    return 0.0 if any(is_number(factor) and factor == 0 for factor in (a, b)) else a * b


def _range(x: Expression) -> Domain:
    low, high = x.bounds if isinstance(x, VarData) else compute_bounds_on_expr(x)
    return Domain(-math.inf if low is None else low, math.inf if high is None else high)


def _always_defined(name: str, args: list[Expression]) -> bool:
    x = args[0]
    if name == "/":
        name, x = "reciprocal", args[1]
    elif name == "**":
        if not is_number(power := args[1]):
            name = "log"
        elif power % 1:
            name = "log" if power < 0 else "sqrt"
        elif power < 0:
            name = "reciprocal"
    if name not in _DEFINED or is_number(x):
        return True
    try:
        reach = _range(x)
    except (PyomoException, ArithmeticError, KeyError, ValueError):  # It lacks some functions.
        return False
    return _DEFINED[name](reach.low, reach.high)
