"""From the steps of a problem to nodes, and from its constraints to limits on nodes."""

from collections.abc import Sequence
from typing import NamedTuple

from jels_pyomo.search.algebra import Form, single
from jels_pyomo.search.bounded_tape import DEFINED
from jels_pyomo.search.constants import (
    INFINITY,
    MINUS_INFINITY,
    MINUS_ONE,
    ONE,
    UNDEFINED,
    ZERO,
    is_finite,
)
from jels_pyomo.search.jumps import Jumps
from jels_pyomo.search.kernels.constants import WIDEN
from jels_pyomo.search.kernels.graph import TOLERANCE
from jels_pyomo.search.kernels.rounding import ULP
from jels_pyomo.search.operations import OPERATIONS, between, is_nonzero
from jels_pyomo.search.statement import Kind, Limit, Structure
from jels_pyomo.tape.domains import Gaps
from jels_pyomo.tape.program import COMPARISONS, INPUT, VARIABLE
from jels_pyomo.tape.reader import Step
from jels_pyomo.tape.values import ON_A_JUMP


class NoValueError(Exception):
    """A part has no finite value. `limit` is the number of its limit, or None for the objective."""

    def __init__(self, limit: int | None) -> None:
        self.limit = limit


class Range(NamedTuple):
    """A limit on a node. A policy is `held` to all but those that follow from the others."""

    node: int
    low: int
    high: int
    held: bool = True


class Translation:
    """`forms` has one for each step, and `gaps` an entry for each variable's node.

    `inputs` are the constants that a scenario supplies. `free` gives the node of each step that
    stays a variable. `slacks` are the nodes of the exact constraints. The `objective` is minimised.
    """

    def __init__(self, structure: Structure, values: Sequence[float]) -> None:
        self._structure, self.algebra = structure, Jumps()
        self.gaps: dict[int, Gaps] = {}
        self.ranges: list[Range] = []
        self.inputs: list[int] = []
        self.slacks: list[int] = []
        self._settled: dict[int, Form] = {}
        self.free: dict[int, int] = {}
        c = self.algebra.constants
        positions = [k for k, step in enumerate(structure.steps) if step.name == INPUT]
        for position, value in zip(positions, values, strict=True):
            self.inputs.append(len(c.recipe))
            self._settled[position] = Form((), c.given(value))
        self._translate_steps()
        if self._settle_ratios() | self._settle_ties():
            self._translate_steps()
        loss = self.algebra.scaled(
            self.forms[structure.objective], MINUS_ONE if structure.maximise else ONE
        )
        if not is_finite(loss.constant):
            raise NoValueError(None)
        self.objective = self.algebra.sum_node(loss)
        self._add_limits()

    def _translate_steps(self) -> None:
        self.forms: list[Form] = []
        for position, step in enumerate(self._structure.steps):
            if position in self._settled:
                self.forms.append(self._settled[position])
            elif step.name == VARIABLE:
                self.forms.append(self._settled.setdefault(position, self._variable(position)))
            else:
                self.forms.append(self._operation(step))

    def _operation(self, step: Step) -> Form:
        g, arguments = self.algebra, [self.forms[k] for k in step.arguments]
        if step.name == DEFINED:
            return arguments[2]
        if step.name == "between":
            return between(g, arguments, list(map(bool, step.detail)))
        if step.name == "if" and self._structure.steps[step.arguments[0]].name not in COMPARISONS:
            arguments[0] = is_nonzero(g, arguments[0])
        return OPERATIONS[step.name](g, *arguments)

    def _variable(self, position: int) -> Form:
        """One whose bounds meet is a constant."""
        g, step = self.algebra, self._structure.steps[position]
        low, high = (self.forms[k].constant for k in step.arguments)
        assert isinstance(step.detail, Gaps)
        if not step.detail.exist and g.constants.subtract(high, low) == ZERO:
            return Form((), low)
        node = self.free[position] = self._new_variable(step.detail)
        if step.detail.exist and (low == ZERO or g.constants.sign(low) > 0):
            g.never_negative.add(node)
        return single(node)

    def _new_variable(self, gaps: Gaps) -> int:
        node = self.algebra.variable()
        self.gaps[node] = gaps
        if gaps.leave_only_points:
            self.algebra.discrete_variables.add(node)
        return node

    def _settle_ratios(self) -> bool:
        """True if one was constant and within the tolerance of 1, but not exactly 1."""
        c, settled = self.algebra.constants, False
        for position in self._structure.ratios:
            ratio = self.forms[position]
            if ratio.terms or ratio.constant == ONE:
                continue
            if not c.sign(c.subtract(ratio.constant, c.widened(ONE, TOLERANCE))):
                self._settled[position], settled = Form((), ONE), True
        return settled

    def _settle_ties(self) -> bool:
        """Replace each continuous variable that an equality ties to whole numbers. True if any.

        Within a tolerance, Q = 250 pallets could dodge a fee that starts at Q = 1000.
        """
        g, variables = self.algebra, {node: position for position, node in self.free.items()}
        before = len(self.gaps)
        for limit in self._structure.limits:
            if limit.low != limit.high:
                continue
            rest = g.difference(self.forms[limit.body], self.forms[limit.low])
            tied = [term for term in rest.terms if term[0] not in g.discrete_variables]
            if len(tied) != 1 or len(rest.terms) < 2:
                continue
            ((node, weight),) = tied
            if self.gaps.get(node) == Gaps() and g.constants.sign(weight):
                scale = g.constants.divide(MINUS_ONE, weight)
                others = rest._replace(terms=tuple(t for t in rest.terms if t[0] != node))
                self._settled[variables[node]] = g.scaled(others, scale)
                del self.gaps[node], self.free[variables[node]]
        return len(self.gaps) < before

    def _add_limits(self) -> None:
        g, c, structure = self.algebra, self.algebra.constants, self._structure
        for position, step in enumerate(structure.steps):
            if step.name in (VARIABLE, DEFINED):
                low, high = (self.forms[k].constant for k in step.arguments[:2])
                if UNDEFINED in (low, high):
                    raise NoValueError(None)
                if position in self.free:
                    if self.gaps[self.free[position]].exist:
                        low, high = c.widened(low, ON_A_JUMP), c.widened(high, ON_A_JUMP)
                    self.ranges.append(Range(self.free[position], low, high))
                else:
                    self._limit(self.forms[position], low, high)
        for number, limit in enumerate(structure.limits):
            if not self._constrain(limit):
                raise NoValueError(number)
        for level, members in structure.sos:
            self._add_sos(level, [self.forms[k] for k in members])
        for first, second in g.opposites:
            either = g.node(g.total([single(first), single(second)]))
            self.ranges.append(Range(either, ONE, INFINITY, held=False))

    def _constrain(self, limit: Limit) -> bool:
        """False if it has no value."""
        c, body = self.algebra.constants, self.forms[limit.body]
        low, high = self.forms[limit.low].constant, self.forms[limit.high].constant
        if (low, high) == (MINUS_INFINITY, INFINITY):
            return True
        if UNDEFINED in (low, high) or not is_finite(body.constant):
            return False
        step, size = self._structure.steps[limit.body], ZERO
        if limit.kind == "valid":
            self._add_valid(step, body)
            return True
        for k in step.arguments if step.name == "+" else (limit.body,):
            size = c.add(size, c.magnitude(self.forms[k].constant))
        self._limit(body, low, high, limit.kind, size)
        return True

    def _add_valid(self, step: Step, body: Form) -> None:
        """The body is not negative. In x - 1, it is x that other nodes use, and that is limited."""
        g, c, low = self.algebra, self.algebra.constants, ZERO
        if step.name == "+" and not (last := self.forms[step.arguments[-1]]).terms:
            body, low = g.difference(body, last), c.negate(last.constant)
        if body.terms:
            weight, node = g.factored(body)
            low = c.divide(c.widened(low, TOLERANCE), weight)
            if sign := c.sign(weight):
                ends = (low, INFINITY) if sign > 0 else (MINUS_INFINITY, low)
                self.ranges.append(Range(node, *ends, held=False))

    def _limit(
        self, body: Form, low: int, high: int, kind: Kind = "constraint", size: int = ZERO
    ) -> None:
        """`size` is that of the constants in the body, before they were added up."""
        g, c = self.algebra, self.algebra.constants
        if kind == "exact" and body.terms and low == MINUS_INFINITY and is_finite(high):
            # On the slack itself, which other terms multiply, and with nothing to round.
            weight, node = g.factored(g.difference(Form((), high), body))
            if sign := c.sign(weight):
                ends = (ZERO, INFINITY) if sign > 0 else (MINUS_INFINITY, ZERO)
                self.ranges.append(Range(node, *ends))
                self.slacks.append(node)
                return
        # Constants that cancel get room for their own rounding, and not for the tolerance.
        rounding = c.multiply(size, c.literal(4 * ULP if body.terms else TOLERANCE))
        low, high = (self._with_room(end, body.constant, rounding) for end in (low, high))
        if not body.terms:
            if c.sign(low) > 0 or c.sign(high) < 0:
                self.ranges.append(Range(g.node(Form()), ONE, ONE))
            return
        (node, weight), *others = body.terms
        if others or not (sign := c.sign(weight)):
            node = g.node(g.widened(Form(body.terms)))
        else:
            node, weight = g.widened_branches(node), c.widened(weight, TOLERANCE)
            low, high = (
                c.divide(end, weight) for end in ((low, high) if sign > 0 else (high, low))
            )
        if (low, high) != (MINUS_INFINITY, INFINITY):
            # An end that overflows limits nothing that floating point can hold.
            low = MINUS_INFINITY if low == UNDEFINED else low
            high = INFINITY if high == UNDEFINED else high
            self.ranges.append(Range(node, low, high))

    def _with_room(self, end: int, constant: int, rounding: int) -> int:
        c = self.algebra.constants
        if not is_finite(end):
            return end
        end = c.widened(c.subtract(end, constant), TOLERANCE)
        return end if rounding == ZERO else c.apply(WIDEN, end, rounding)

    def _add_sos(self, level: int, members: Sequence[Form]) -> None:
        """A new integer variable says where the run of members that may be nonzero starts."""
        g = self.algebra
        start = self._new_variable(Gaps(step=1.0))
        self.ranges.append(Range(start, ZERO, g.constants.literal(max(len(members) - level, 0))))
        for place, member in enumerate(members):
            begun = g.at_least(g.number(place + 0.5), single(start))
            over = g.at_least(g.number(place - level + 0.5), single(start))
            self._limit(g.select(g.difference(begun, over), Form(), member), ZERO, ZERO)
