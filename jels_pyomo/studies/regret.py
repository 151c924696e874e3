"""`regret`: what one policy loses in each of many scenarios."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import Notice
from jels_pyomo.inputs.columns import from_arrays
from jels_pyomo.inputs.frame_columns import decided
from jels_pyomo.inputs.frames import Inputs, base_values, beside, taken
from jels_pyomo.model import costs
from jels_pyomo.model.own import Change
from jels_pyomo.model.policy import Policies
from jels_pyomo.optimise.evaluation import evaluate_rows
from jels_pyomo.optimise.preparation import with_base
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.optimise.rows import solve_rows
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Scenario
from jels_pyomo.progress import progress
from jels_pyomo.results import Result
from jels_pyomo.studies.base import read_rows
from jels_pyomo.studies.held_policy import HeldPolicy

# The policy and a row's best may differ by this share through the solver's tolerance alone.
_SAME = 1e-7


def regret(
    frame: pd.DataFrame,
    policy: Result | Mapping[str, object],
    base: Scenario | BlockData | None = None,
    *,
    extend: Change | Sequence[Change] | None = None,
    values: Mapping[str, float] | None = None,
    outputs: Sequence[str] | None = None,
) -> pd.DataFrame:
    """For each row, what one policy loses a year against that row's own coordinated best.

    `frame` is a fit's draws, or any table of scenarios whose gaps `base` fills. `policy` is a
    Result, or a dict of its fields. Each row gets the policy's shipments, their size, the money
    invested, the price and the parts' decisions; its own defect bound and demand follow from
    those. A dict without `investment` or `price` holds its `defect_bound` or `demand` instead.

    The base may be a built model. `extend`, `values` and `outputs` are those of `solve`; the
    outputs are the policy's, and any variables that you added take their best values for it.

    The answer keeps the frame's columns and adds `status`, `message`, the policy's `objective`,
    the row's `best` and their difference, `regret`. The status is `evaluated`, or `infeasible`
    where the policy cannot be followed, or `invalid` or `failed` as in `solve_table`.

    >>> from jels_pyomo import example, solve
    >>> p = example("paper-fixed")
    >>> losses = regret(pd.DataFrame({"buyer_space": [1e6, 10]}), solve(p), base=p)
    >>> losses["status"].tolist(), float(losses["regret"][0])
    (['evaluated', 'infeasible'], 0.0)
    """
    settings = Settings(
        method="direct", certify=False, extend=extend, values=values, outputs=outputs
    )
    scenario, settings = with_base(base, settings)
    inputs, home = read_rows(frame, scenario, settings), scenario
    if isinstance(policy, Result):
        home = policy.parameters
        if settings.model is None:
            settings = replace(settings, moments=policy.moments)
        if (policy.variables or policy._edited) and not settings.changes_model:
            note = "the rows have the built-in model, without your changes; pass them as extend"
            warnings.warn(note, Notice, stacklevel=2)
    held = HeldPolicy.of(policy, base_values(home), settings.output_names)
    rows = _Rows(inputs, held, settings)
    with np.errstate(all="ignore"):
        rows.solve()
        rows.follow()
    return beside(decided(frame, base_values(scenario)), rows.frame())


class _Rows:
    """A row is open until it gets a status other than `evaluated`."""

    def __init__(self, inputs: Inputs, policy: HeldPolicy, settings: Settings) -> None:
        self._values, self._policy, self._settings = inputs.values, policy, settings
        self._priced = np.isnan(inputs.values["D"])
        size = len(self._priced)
        self._status, self._message = np.full(size, "evaluated", object), np.full(size, "", object)
        self._doubts = np.full(size, "", object)
        self._objective, self._best = np.full((2, size), np.nan)
        self._outputs = {name: np.full(size, np.nan) for name in settings.output_names}
        self._close(list(inputs.complaints), "invalid", list(inputs.complaints.values()))

    def _close(self, rows: np.ndarray | list[int], status: object, message: object) -> None:
        self._status[rows], self._message[rows] = status, message

    @property
    def _open(self) -> np.ndarray:
        return self._status == "evaluated"

    def solve(self) -> None:
        """Find each row's own best."""
        rows = np.flatnonzero(self._open)
        settings = replace(self._settings, outputs=None)
        status, said = np.full((2, len(rows)), "", object)
        with progress("Solving", len(rows)) as advance:
            for positions, fields in solve_rows(taken(self._values, rows), settings):
                self._best[rows[positions]] = fields.get("objective", np.nan)
                status[positions], said[positions] = fields["status"], fields["message"]
                advance(len(positions))
        lost = np.isnan(self._best[rows])
        self._close(rows[lost], status[lost], said[lost])
        self._doubts[rows[~lost]] = list(map(cache(open_gap), said[~lost]))

    def follow(self) -> None:
        """Find the policy's objective in each row, or why it has none."""
        policy = self._policy
        if not policy.trades:
            self._close(self._open & ~self._priced, "infeasible", "The policy sells nothing.")
            self._objective[self._open] = 0.0
            return
        if "price" in policy.given:
            text = "The policy sets a price, but this row has a fixed demand."
            self._close(self._open & ~self._priced, "invalid", text)
        # The values of an invalid row may be anything, so only the open ones are read.
        rows = np.flatnonzero(self._open)
        carried = policy.carried(taken(self._values, rows))
        text = "This row has a demand curve; give the policy a price or a demand."
        self._close(rows[np.isnan(carried.policies.D)], "invalid", text)
        for text, where in carried.faults.items():
            self._close(rows[where & self._open[rows]], "infeasible", text)
        left = self._open[rows]
        self._evaluate(rows[left], Policies(*(column[left] for column in carried.policies)))
        wasted = costs.capital(from_arrays(self._values).take(rows), carried.idle)
        self._objective[rows] += np.where(self._priced[rows], -wasted, wasted)

    def _evaluate(self, rows: np.ndarray, policies: Policies) -> None:
        values, decisions = taken(self._values, rows), self._policy.decisions
        with progress("Evaluating", len(rows)) as advance:
            for positions, fields in evaluate_rows(values, policies, decisions, self._settings):
                self._objective[rows[positions]] = fields.get("objective", np.nan)
                for name, column in self._outputs.items():
                    column[rows[positions]] = fields.get(name, np.nan)
                self._close(rows[positions], fields["status"], fields["message"])
                advance(len(positions))

    def frame(self) -> pd.DataFrame:
        loss = np.where(self._priced, -1, 1) * (self._objective - self._best)
        loss[abs(loss) <= _SAME * abs(self._best)] = 0.0
        figures = {"objective": self._objective, "best": self._best, "regret": loss}
        message = self._message.copy()
        for row in np.flatnonzero(self._doubts):
            message[row] = f"{message[row]} For the row's best: {self._doubts[row]}".strip()
        answer = pd.DataFrame({"status": self._status, "message": message} | figures)
        return beside(answer, pd.DataFrame(self._outputs, answer.index))
