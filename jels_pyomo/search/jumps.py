"""The nodes that jump or have a kink, and the tolerance that the proof leaves around them."""

from jels_pyomo.search.algebra import NO_VALUE, Algebra, Form, Node, single
from jels_pyomo.search.constants import MINUS_ONE, ONE, UNDEFINED, ZERO, is_finite
from jels_pyomo.search.kernels.constants import MAXIMUM, WIDEN
from jels_pyomo.search.kernels.graph import (
    CEIL,
    LARGER,
    PRODUCT,
    SELECT,
    STEP,
    TOLERANCE,
    VARIABLE,
    is_switch,
)
from jels_pyomo.tape.values import ON_A_JUMP

# At a point, a jump comes early by this share of its argument's size. The proof covers more.
_EARLY = TOLERANCE / 100


class Jumps(Algebra):
    """A node is discrete if no continuous variable moves it.

    `discrete_variables` and `never_negative` are filled in by whoever adds the variables.
    `opposites` pairs the steps at a >= b and at b >= a, of which at least one is 1.
    """

    def __init__(self) -> None:
        super().__init__()
        self.discrete_variables: set[int] = set()
        self.never_negative: set[int] = set()
        self.opposites: list[tuple[int, int]] = []
        self._discrete: list[bool] = []
        self._steps: dict[Form, int] = {}

    def is_discrete(self, form: Form) -> bool:
        for position in range(len(self._discrete), len(self.nodes)):
            node = self.nodes[position]
            inherits = all(self._discrete[argument] for argument in node.arguments)
            own = position in self.discrete_variables if node.op == VARIABLE else inherits
            self._discrete.append(own or is_switch(node.op))
        return all(self._discrete[position] for position, _ in form.terms)

    def widened(self, form: Form) -> Form:
        """Each term may be off by TOLERANCE of itself, and so may those in its branches."""
        c, terms = self.constants, []
        for position, weight in form.terms:
            terms.append((self.widened_branches(position), c.widened(weight, TOLERANCE)))
        return Form(tuple(sorted(terms)), c.widened(form.constant, TOLERANCE))

    def widened_branches(self, position: int) -> int:
        node = self.nodes[position]
        if node.op != SELECT:
            return position
        branches = [self.node(self.widened(self.form_of(branch))) for branch in node.arguments[:2]]
        return self.add(Node(SELECT, (*branches, node.arguments[2])))

    def switch(self, op: int, form: Form) -> Form:
        """FLOOR or CEIL, or the STEP of a form that has terms."""
        if not form.terms:
            return Form((), self.constants.apply(op, form.constant))
        if self.is_discrete(form):
            return single(self.add(Node(op, (self.node(self._snapped(form, op)),))))
        early = self.constants.literal(_EARLY)
        return single(self.add(Node(op, (self.node(self.widened(form)),), early)))

    def at_least(self, a: Form, b: Form) -> Form:
        """1 where a >= b, and else 0."""
        c = self.constants
        if UNDEFINED in (a.constant, b.constant):
            return NO_VALUE
        if not (is_finite(a.constant) and is_finite(b.constant)):
            holds = c.numbers[a.constant] >= c.numbers[b.constant]
            return Form((), ONE if holds else ZERO)
        difference = self.difference(a, b)
        if not difference.terms:
            room = c.multiply(a.constant, c.literal(ON_A_JUMP))
            return Form((), ZERO if c.sign(c.apply(WIDEN, difference.constant, room)) < 0 else ONE)
        step = self.switch(STEP, difference)
        if difference not in self._steps:
            self._steps[difference] = self.node(step)
            if (opposite := self._steps.get(self.difference(b, a))) is not None:
                self.opposites.append((self.node(step), opposite))
        return step

    def negation(self, truth: Form) -> Form:
        return self.difference(Form((), ONE), truth)

    def equal(self, a: Form, b: Form) -> Form:
        return self.times(self.at_least(a, b), self.at_least(b, a))

    def select(self, test: Form, yes: Form, no: Form, op: int = SELECT) -> Form:
        """Only the branch that is taken counts, so the other may be vast or have no value."""
        if not test.terms:
            return {ZERO: no, UNDEFINED: NO_VALUE}.get(test.constant, yes)
        if not (is_finite(yes.constant) and is_finite(no.constant)):
            return NO_VALUE
        if test.constant == ONE and [weight for _, weight in test.terms] == [MINUS_ONE]:
            test, yes, no = self.negation(test), no, yes
        return single(self.add(Node(op, (self.node(yes), self.node(no), self.node(test)))))

    def larger(self, a: Form, b: Form) -> Form:
        if not (a.terms or b.terms):
            return Form((), self.constants.apply(MAXIMUM, a.constant, b.constant))
        return self.select(self._kink(a, b), a, b, LARGER)

    def smaller(self, a: Form, b: Form) -> Form:
        if not (a.terms or b.terms):
            opposite = self.larger(self.scaled(a, MINUS_ONE), self.scaled(b, MINUS_ONE))
            return self.scaled(opposite, MINUS_ONE)
        return self.select(self._kink(a, b), b, a)

    def magnitude(self, form: Form) -> Form:
        if not form.terms:
            return Form((), self.constants.magnitude(form.constant))
        return self.select(self._kink(form, Form()), form, self.scaled(form, MINUS_ONE), LARGER)

    def _kink(self, a: Form, b: Form) -> Form:
        """Whether a >= b. Both sides meet at a kink, so it needs no tolerance."""
        difference = self.difference(a, b)
        if not difference.terms:
            return self.at_least(a, b)
        return single(self.add(Node(STEP, (self.node(difference),))))

    def _snapped(self, form: Form, op: int) -> Form:
        """Moved by ON_A_JUMP of the size of its terms, towards the side that has the jump."""
        c = self.constants
        share = c.literal(-ON_A_JUMP if op == CEIL else ON_A_JUMP)
        shifts = [Form((), c.magnitude(form.constant))]
        for position, weight in form.terms:
            size = single(position) if self._is_never_negative(position) else Form((), ONE)
            shifts.append(self.scaled(size, c.magnitude(weight)))
        return self.total([form, *(self.scaled(shift, share) for shift in shifts)])

    def _is_never_negative(self, position: int) -> bool:
        node = self.nodes[position]
        if node.op == PRODUCT:
            return all(map(self._is_never_negative, node.arguments))
        return node.op == STEP or position in self.never_negative
