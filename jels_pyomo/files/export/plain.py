"""A model of real and integer variables and algebraic rows, and how to say choices in one."""

import math
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.var import VarData
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from jels_pyomo.errors import InfeasibleError, InputError
from jels_pyomo.search.domains import Domain
from jels_pyomo.tape.domains import Gaps
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import evaluate

# Half of this must still be far more than a solver's tolerance.
_FINEST_SPACING = 1e-4


class PlainModel:
    """`names` has the name that each variable and row should get, where a format allows.

    `owner` is the user's component that is being read; what is added for it takes its name.
    `jumps` has the owners in which a point on a jump may take the value of either side.
    """

    def __init__(self) -> None:
        self.m = pyo.ConcreteModel(name="jels")
        self.m.variables, self.m.rows = pyo.VarList(), pyo.ConstraintList()
        self.names = ComponentMap()
        self.owner = ""
        self.jumps: list[str] = []
        # Each variable that takes separate values only, and a number that divides them all.
        self._spacings = ComponentMap()

    def row(self, name: str, low: float | None, body: Expression, high: float | None) -> None:
        relation = body == low if low == high else (low, body, high)
        self.names[self.m.rows.add(relation)] = name

    def variable(self, name: str, domain: Domain, start: float) -> Expression:
        """A number, if the domain has only one."""
        (low, high), gaps = domain.ends(), domain.gaps
        if low > high:
            raise InfeasibleError(f"{name} has no value within its bounds and its domain.")
        if low == high:
            return low
        x = self.m.variables.add()
        self.names[x], x.bounds = name, (low, high)
        x.set_value(domain.nearest(start), skip_validation=True)
        if gaps.step == 1 and gaps.origin % 1 == 0:
            x.domain, self._spacings[x] = pyo.Integers, Fraction(1)
        elif gaps.step:
            ends = [(end - gaps.origin) / gaps.step for end in (low, high, x.value)]
            steps = self._integer(f"{name}_steps", *np.round(ends).tolist())
            self.row(f"{name}_domain", gaps.origin, x - gaps.step * steps, gaps.origin)
            self._spacings[x] = _divisor([gaps.origin, gaps.step])
        elif gaps.spans:
            spans = [(max(a, low), min(b, high)) for a, b in gaps.spans]
            self._keep_within(x, [(a, b) for a, b in spans if a <= b])
        return x

    def sos(self, members: list[VarData | float], level: int) -> None:
        """A binary for each run of `level` neighbours, outside which all members are zero."""
        sizes = [abs(evaluate(member)) for member in members]
        runs = [sum(sizes[k : k + level]) for k in range(len(members) - level + 1)]
        if len(runs) < 2:
            return
        chosen = self._one_of(self.owner, len(runs), start=runs.index(max(runs)))
        for place, x in enumerate(members):
            inside = sum(chosen[max(place - level + 1, 0) : place + 1])
            bounds = x.bounds if isinstance(x, VarData) else (x, x)
            for sign, bound in zip((-1, 1), bounds, strict=True):
                if bound != 0:
                    excess = x * (1 - inside) if bound is None else x - bound * inside
                    self.row(f"{self.owner}_member", None, sign * excess, 0)

    def floor(self, x: Expression) -> Expression:
        whole = self._integer(f"{self.owner}_whole", -math.inf, math.inf, np.floor(_start(x)))
        margin = self._margin(x, 1)
        self.row(f"{self.owner}_rounding", -margin, x - whole, 1 - margin)
        return whole

    def at_most(self, a: Expression, b: Expression, jumps: bool = True) -> Expression:
        """1 where a <= b, and 0 elsewhere. Without `jumps`, a tie may go either way."""
        if any(is_number(side) and math.isinf(side) for side in (a, b)):
            a, b = (side if is_number(side) else 0.0 for side in (a, b))
        if is_number(a) and is_number(b):
            return float(a <= b)
        excess = a - b
        x, *others = identify_variables(excess)
        if not others and x.is_integer() and x.bounds == (0, 1):
            at_0, at_1 = (float(_value_with(excess, x, value) <= 0) for value in (0, 1))
            return at_0 if at_0 == at_1 else x if at_1 else 1 - x
        holds = self._integer(f"{self.owner}_if", 0, 1, float(_start(excess) <= 0))
        margin = self._margin(excess) if jumps else 0
        # A product needs no bounds on the two sides, as a big M would.
        self.row(f"{self.owner}_test", None, (2 * holds - 1) * (excess - margin), 0)
        return holds

    def _integer(self, name: str, low: float, high: float, start: float) -> Expression:
        return self.variable(name, Domain(low, high, Gaps(step=1.0)), start)

    def _one_of(self, name: str, count: int, start: int) -> list[Expression]:
        chosen = [self._integer(f"{name}_is_{k + 1}", 0, 1, k == start) for k in range(count)]
        self.row(f"{name}_choice", 1, sum(chosen), 1)
        return chosen

    def _keep_within(self, x: VarData, spans: list[tuple[float, float]]) -> None:
        name = self.names[x]
        if not np.isfinite(spans).all():
            raise InputError(f"{name} has gaps in an unbounded domain; give it finite bounds")
        start = min(range(len(spans)), key=lambda k: max(spans[k][0] - x(), x() - spans[k][1]))
        chosen = self._one_of(name, len(spans), start)
        starts, ends = zip(*spans, strict=True)
        low, high = (sum(map(math.prod, zip(v, chosen, strict=True))) for v in (starts, ends))
        if starts == ends:
            self.row(f"{name}_domain", 0, x - low, 0)
            self._spacings[x] = _divisor(list(starts))
        else:
            self.row(f"{name}_from", 0, x - low, None)
            self.row(f"{name}_to", None, x - high, 0)

    def _margin(self, x: Expression, *period: float) -> float:
        """Half the distance from a jump to the next value that x can take.

        No format has a strict inequality. Moving the jump by this much makes one needless.
        """
        if any(v not in self._spacings for v in identify_variables(x)):
            self.jumps.append(self.owner)
            return 0.0
        form = generate_standard_repn(x, quadratic=False)
        spacings = [self._spacings[v] for v in form.linear_vars]
        if form.is_linear() and all(spacings):
            moves = [c * s for c, s in zip(form.linear_coefs, spacings, strict=True)]
            if (spacing := _divisor([form.constant, *moves, *period])) >= _FINEST_SPACING:
                return float(spacing) / 2
        raise InputError(
            f"{self.owner} rounds or compares discrete variables in a way that a solver's file "
            "cannot hold exactly; make that part linear, with simple fractions as its numbers"
        )


def is_number(x: Expression) -> bool:
    return isinstance(x, int | float)


def _start(x: Expression) -> float:
    return value if math.isfinite(value := evaluate(x)) else 0.0


def _value_with(expression: Expression, x: VarData, value: float) -> float:
    before, x.value = x.value, value
    result, x.value = evaluate(expression), before
    return result


def _divisor(numbers: list[float]) -> Fraction:
    """The largest number of which all are whole multiples; 0 unless they are simple fractions."""
    parts = [Fraction(number).limit_denominator(10**6) for number in numbers]
    if not all(math.isclose(a, b, rel_tol=1e-14) for a, b in zip(parts, numbers, strict=True)):
        return Fraction(0)
    return Fraction(
        math.gcd(*(part.numerator for part in parts)),
        math.lcm(*(part.denominator for part in parts)),
    )
