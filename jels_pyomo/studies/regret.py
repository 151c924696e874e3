"""`regret`: what one policy loses in each of many scenarios."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.errors import InfeasibleError, InputError, Notice, SolverError
from jels_pyomo.inputs.catalogue import FIELDS
from jels_pyomo.inputs.columns import Columns, from_arrays
from jels_pyomo.inputs.frame_columns import decided
from jels_pyomo.inputs.frames import Inputs, base_values, beside, rows_with, scenario_at
from jels_pyomo.model import costs
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.optimise.evaluation import evaluate
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.optimise.rows import solve_rows
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Scenario
from jels_pyomo.progress import progress
from jels_pyomo.results import Result
from jels_pyomo.studies.held_policy import SLACK, Carried, HeldPolicy

# The policy and a row's best may differ by this share through the solver's tolerance alone.
_SAME = 1e-7


def regret(
    frame: pd.DataFrame, policy: Result | Mapping[str, object], base: Scenario | None = None
) -> pd.DataFrame:
    """For each row, what one policy loses a year against that row's own coordinated best.

    `frame` is a fit's draws, or any table of scenarios whose gaps `base` fills. `policy` is a
    Result, or a dict of its fields. Each row gets the policy's shipments, their size, the money
    invested, the price and the parts' decisions; its own defect bound and demand follow from
    those. A dict without `investment` or `price` holds its `defect_bound` or `demand` instead.

    The answer keeps the frame's columns and adds `status`, `message`, the policy's `objective`,
    the row's `best` and their difference, `regret`. The status is `evaluated`, or `infeasible`
    where the policy cannot be followed, or `invalid` or `failed` as in `solve_table`.

    >>> from jels_pyomo import example, solve
    >>> p = example("paper-fixed")
    >>> losses = regret(pd.DataFrame({"buyer_space": [1e6, 10]}), solve(p), base=p)
    >>> losses["status"].tolist(), float(losses["regret"][0])
    (['evaluated', 'infeasible'], 0.0)
    """
    inputs = Inputs.of(frame, base)
    home, moments = (
        (policy.parameters, policy.moments) if isinstance(policy, Result) else (base, "exact")
    )
    held = HeldPolicy.of(policy, base_values(home))
    if isinstance(policy, Result) and policy.variables:
        note = "the rows have the built-in model, without the variables and constraints you added"
        warnings.warn(note, Notice, stacklevel=2)
    rows = _Rows(inputs, held, moments)
    with np.errstate(all="ignore"):
        rows.solve()
        rows.follow()
    return beside(decided(frame, base_values(base)), rows.frame())


class _Rows:
    """Those of the paper's model are worked out together, and the others one by one."""

    def __init__(self, inputs: Inputs, policy: HeldPolicy, moments: str) -> None:
        self._values, self._policy, self._moments = inputs.values, policy, moments
        self._p: Columns = from_arrays(inputs.values)
        size, self._priced = self._p.size, np.isnan(self._p.D)
        self._status, self._message = np.full(size, "evaluated", object), np.full(size, "", object)
        self._doubts = np.full(size, "", object)
        self._objective, self._best = np.full((2, size), np.nan)
        self._settle(list(inputs.complaints), "invalid", list(inputs.complaints.values()))
        self._is_plain = ~(self._p.setup_efficiency > 0)
        for part in inputs.added_parts():
            self._is_plain &= ~rows_with(part, inputs.values)

    def _settle(self, rows: Array | list[int], status: str, message: object) -> None:
        self._status[rows], self._message[rows] = status, message

    @property
    def _open(self) -> Array:
        return self._status == "evaluated"

    def solve(self) -> None:
        """Find each row's own best."""
        for method, chosen in (("direct", self._is_plain), ("search", ~self._is_plain)):
            if not len(rows := np.flatnonzero(self._open & chosen)):
                continue
            values = {field.symbol: self._values[field.symbol][rows] for field in FIELDS}
            settings = Settings.of({"method": method, "moments": self._moments, "certify": False})
            with progress("Solving", len(rows)) as advance:
                for positions, fields in solve_rows(values, settings):
                    self._keep(rows[positions], fields)
                    advance(len(positions))

    def _keep(self, rows: Array, fields: Mapping[str, object]) -> None:
        self._best[rows] = fields.get("objective", np.nan)
        lost = np.isnan(self._best[rows])
        for name, column in (("status", self._status), ("message", self._message)):
            column[rows[lost]] = np.broadcast_to(np.array(fields[name], object), len(rows))[lost]
        if not self._is_plain[rows].all():
            said = np.broadcast_to(np.array(fields["message"], object), len(rows))
            self._doubts[rows[~lost]] = list(map(open_gap, said[~lost]))

    def follow(self) -> None:
        """Find the policy's objective in each row, or why it has none."""
        p, policy = self._p, self._policy
        if not policy.trades:
            self._settle(self._open & ~self._priced, "infeasible", "The policy sells nothing.")
            self._objective[self._open] = 0.0
            return
        if "price" in policy.given:
            text = "The policy sets a price, but this row has a fixed demand."
            self._settle(self._open & ~self._priced, "invalid", text)
        carried = policy.carried(p, self._values["demand_curve"].astype(object))
        text = "This row has a demand curve; give the policy a price or a demand."
        self._settle(self._open & np.isnan(carried.D), "invalid", text)
        for text, where in carried.faults.items():
            self._settle(self._open & where, "infeasible", text)
        self._follow_together(carried)
        others = np.flatnonzero(self._open & ~self._is_plain)
        with progress("Evaluating", len(others)) as advance:
            for row in others.tolist():
                self._follow_alone(row, carried)
                advance(1)
        self._objective += np.where(self._priced, -1, 1) * costs.capital(p, carried.idle)

    def _follow_together(self, carried: Carried) -> None:
        p, n, Q, (q, D, S, *_) = self._p, self._policy.n, self._policy.Q, carried
        reduced = ReducedProblem(p, self._moments, False, False, False, False).for_vendor(q, D, Q)
        profile, f = reduced.profile(q, D, S), costs.flow(p, q, D)
        limits = {
            "capacity": (f, p.P),
            "inspection_capacity": (f, p.x),
            "max_shipments": (n, p.max_shipments),
            "buyer_space": (Q, p.buyer_space),
            "vendor_space": (costs.vendor_peak_stock(n, Q, profile.rho), p.vendor_space),
        }
        for name, (used, limit) in limits.items():
            broken = self._open & self._is_plain & (used > limit * SLACK)
            self._settle(broken, "infeasible", f"The policy breaks {name}.")
        cost, rows = profile.loss(np.asarray(n)), self._open & self._is_plain
        self._objective[rows] = np.where(self._priced, costs.revenue(p, D) - cost, cost)[rows]
        self._message[rows] = _unused(list(self._policy.decisions))

    def _follow_alone(self, row: int, carried: Carried) -> None:
        scenario, policy = scenario_at(self._values, row), self._policy
        decisions, unused = policy.decisions_for(scenario)
        try:
            self._objective[row] = evaluate(
                scenario,
                shipments=None if policy.n == CONTINUOUS else int(policy.n),
                shipment_size=policy.Q,
                defect_bound=carried.q[row],
                demand=carried.D[row],
                setup_cost=carried.S[row],
                decisions=decisions,
                moments=self._moments,
            ).objective
            self._message[row] = _unused(unused)
        except (InfeasibleError, InputError) as error:  # The latter is a decision out of range.
            self._settle([row], "infeasible", str(error))
        except SolverError as error:
            self._settle([row], "failed", str(error))

    def frame(self) -> pd.DataFrame:
        loss = np.where(self._priced, -1, 1) * (self._objective - self._best)
        loss[abs(loss) <= _SAME * abs(self._best)] = 0.0
        figures = {"objective": self._objective, "best": self._best, "regret": loss}
        message = self._message.copy()
        for row in np.flatnonzero(self._doubts):
            message[row] = f"{message[row]} For the row's best: {self._doubts[row]}".strip()
        return pd.DataFrame({"status": self._status, "message": message} | figures)


def _unused(names: list[str]) -> str:
    return f"This row has no part that takes the policy's {', '.join(names)}." * bool(names)
