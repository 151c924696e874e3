"""Plan products of which some have parts, by collecting their offers at changing rents."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.errors import InfeasibleError, InputError, SolverError
from jels_pyomo.networks.plan import Extension
from jels_pyomo.networks.products.joint_model import HaltedError, JointAttempt, JointModel
from jels_pyomo.networks.products.line import ProductLine
from jels_pyomo.networks.products.master import Offer
from jels_pyomo.networks.products.plain_search import CLOSED_GAP, IDLE, by_bound
from jels_pyomo.networks.products.rents import Market
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.settings import DEFAULT_GAP
from jels_pyomo.optimise.subproblem import StoppedError, improves
from jels_pyomo.progress import progress
from jels_pyomo.solvers.base import Outcome
from jels_pyomo.solvers.problem import Condition, variables_in

# For each phase: global searches of one product, and solves of the whole model times its products.
_SEARCHES, _SOLVES = 60, 400
# Rounds of searches for a large table whose gap stays wide, and for any table.
_FEW_ROUNDS, _MOST_ROUNDS = 5, 15


class OfferSearch:
    """Finds the rents with the best bound, then tries the offers in other combinations.

    `bound` holds under the `assumptions`. Products without parts answer in closed form.
    """

    def __init__(
        self,
        m: BlockData,
        products: list[ProductLine],
        market: Market,
        ranges: list[AllowedShipments],
        extension: Extension,
        solver: ChosenSolver,
    ) -> None:
        self.m, self._products, self._changes = m, products, extension.changes
        owner = {id(v): row for row, product in enumerate(products) for v in product.variables}
        own: dict[int | None, list[Condition]] = {}
        for c in extension.constraints:
            if len(rows := {owner.get(id(v)) for v in variables_in(c)}) == 1:
                own.setdefault(rows.pop(), []).append(c)
        self._joint = JointModel(m, products, market.limits, solver)
        self._offers, self.showing = self._joint.offers, self._joint.showing
        for row, product in enumerate(products):
            p = market.p.take(np.array([row]))
            product.adopt(p, ranges[row], self._joint.limits, self._changes, own.get(row, []))
        self._plain = np.flatnonzero([not product.searched for product in products])
        self._market = Market(market.p.take(self._plain), market.moments, self._joint.limits)
        self.bound, self.proven, self.rents = -math.inf, True, np.zeros(3)
        # What the bound would be if each product's search left no gap of its own.
        self._highest = -math.inf
        self.assumptions: list[str] = []
        self.stopped: Outcome | None = None

    @property
    def best(self) -> JointAttempt:
        return self._joint.best

    def run(self) -> None:
        try:
            self._raise_bound(self._round_off())
            self._widen()
            self._descend()
            self._combine()
            self._descend()
        except StoppedError as stop:
            self.stopped = stop.solution.outcome
        except HaltedError as stop:
            self.stopped = stop.outcome

    def _closed(self) -> bool:
        gap = 0.8 * CLOSED_GAP
        return not (self._changes.reshaped or improves(self._highest, self.best.loss, gap))

    def _try(self, offers: Sequence[Offer]) -> bool:
        return self._joint.is_new(offers) and self._joint.solve_from(offers)

    def _round_off(self) -> Array:
        """The first rents, and a first plan, come from the model with fractional counts."""
        rents = self._joint.relax()
        leans = (0.5, 1e-6, 1 - 1e-6) if self._changes else (0.5,)
        for offers in zip(*(product.rounded(leans) for product in self._products), strict=True):
            self._try(offers)
        return np.zeros(3) if rents is None else rents

    def _raise_bound(self, rents: Array) -> None:
        """Each round searches every product once, at the rents that the known offers suggest."""
        offers, dearest = self._offers, rents
        for rounds in range(1, _MOST_ROUNDS + 1):
            self._respond(rents)
            if (value := offers.ceiling(rents)) > self._highest:
                self._highest, self.rents = value, rents
            dearest = np.maximum(dearest, rents)
            if self._closed() or not (mixture := offers.mixture(dearest)):
                return
            if self._try(mixture.offers):
                mixture = offers.mixture(dearest) or mixture
            # No rents can raise the bound by more than this.
            room = mixture.loss - self._highest
            if self._closed() or room <= self._worth_a_round(rounds):
                return
            # The plan's own rents are the best if its counts are right; the mixture's are safe.
            own = self.best.rents
            promising = own is not None and offers.ceiling(own) > self._highest + room / 2
            rents = own if own is not None and promising else mixture.rents

    def _worth_a_round(self, rounds: int) -> float:
        """The least rise in the bound for which to search every product again."""
        bound = self._highest
        least = CLOSED_GAP / 10 * abs(bound)
        if self.best.loss == math.inf:
            return least
        if rounds * (len(self._products) - len(self._plain)) >= _SEARCHES:
            least = math.inf if rounds >= _FEW_ROUNDS else DEFAULT_GAP * abs(bound)
        return max(least, (self.best.loss - bound) / 20)

    def _respond(self, rents: Array) -> None:
        """Take each product's best offer at these rents, which gives a bound and perhaps a plan."""
        offers, assumptions = self._closed_form_offers(rents), []
        bound, proven = self._market.bound(rents)
        with progress("Searching products", len(self._products) - len(offers)) as advance:
            for row, product in enumerate(self._products):
                if product.searched:
                    try:
                        offers[row], optimum = product.respond(rents)
                    except (InfeasibleError, InputError, SolverError) as error:
                        raise type(error)(f"Row {row + 1}: {error}") from None
                    bound += -math.inf if optimum.bound is None else optimum.bound
                    assumptions += optimum.assumptions
                    advance(1)
        if bound > self.bound:
            self.bound, self.proven, self.assumptions = bound, proven, assumptions
        self._offers.add(found := [offers[row] for row in range(len(offers))])
        self._joint.solve_from(found)

    def _closed_form_offers(self, rents: Array) -> dict[int, Offer]:
        points, offers = self._market.respond(rents)[0], {}
        for at, trades in enumerate(self._market.trading(points)):
            product, policy = self._products[self._plain[at]], points.policy(at)
            product.start(policy)
            offers[self._plain[at]] = product.offer_at(
                policy.n if trades or not product.may_idle else IDLE
            )
        return offers

    def _widen(self) -> None:
        """Collect offers with other whole numbers, where those could still be in a better plan."""
        offers, rents, size = self._offers, self.rents, len(self._products)
        if not self._closed() and (fitting := offers.fitting()):
            self._try(fitting)
        if self._closed():
            return
        margin = self.best.loss - offers.ceiling(rents)
        for product, known in zip(self._products, offers.of, strict=True):
            known += product.runners_up(known, rents, margin, _SEARCHES // size)

    def _combine(self) -> None:
        """Try combinations of offers in the order of what they add to the bound."""
        size, least = len(self._products), self._offers.ceiling(self.rents)
        options = [self._offers.ranked(row, self.rents) for row in range(size)]
        for extra, chosen in islice(by_bound(options), max(_SOLVES // size, 2)):
            if not self._may_gain(least + extra):
                break
            self._try(chosen)

    def _may_gain(self, bound: float) -> bool:
        beaten = self._closed() or not improves(bound, self.best.loss)
        return bool(self._changes.reshaped) or not beaten

    def _descend(self) -> None:
        """Change one product of the best plan at a time, while that gains."""
        left, before = _SOLVES // len(self._products), math.inf
        while improves(self.best.loss, before):
            before, least = self.best.loss, self._offers.ceiling(self.rents)
            for row in range(len(self._products)):
                for offer in self._alternatives(row, least) if left else ():
                    plan = self.best.offers
                    if self._joint.is_new(changed := [*plan[:row], offer, *plan[row + 1 :]]):
                        self._joint.solve_from(changed)
                        if not (left := left - 1):
                            return

    def _alternatives(self, row: int, least: float) -> Iterator[Offer]:
        """The product's other offers, then a step in n that doubles while it is taken."""
        for extra, offer in self._offers.ranked(row, self.rents):
            if self._may_gain(least + extra):
                yield offer
        # The offers know nothing of a user's changes that tie products together.
        for step in (-1, 1) if self._changes else ():
            while self._may_gain(least):
                best = self.best
                rents = self.rents if best.rents is None else best.rents
                if moved := self._products[row].moved(best.offers[row], step, rents):
                    yield moved
                if not improves(self.best.loss, best.loss):
                    break
                step *= 2
