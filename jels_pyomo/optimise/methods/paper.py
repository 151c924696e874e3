"""`method="paper"`: the algorithms of Sections 4.1 and 4.3, with S D where they print S."""

import math

import numpy as np

from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.closed_form.scan import first_guess
from jels_pyomo.errors import InputError, SolverError
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.state import Policy
from jels_pyomo.optimise.methods.search import MOST_SOLVES, finite_range
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.stage import Stage, Start, Trial, improves
from jels_pyomo.optimise.task import Task, Verdict, conclude
from jels_pyomo.progress import progress
from jels_pyomo.results import readable
from jels_pyomo.roles import Role, has_role
from jels_pyomo.solvers.variables import bounded, held

_MAY_MISS = "Found by the paper's algorithm, which is local."
_MISSED = "The paper's algorithm missed a policy that is better by {} a year; search finds it."
# Step 1 drops Eqs. 33 and 34, but q must stay below 2, where nothing usable is made.
_WIDEST_Q = 1.99


def paper(task: Task) -> Verdict:
    if task.land.lowers_setup:
        raise InputError(messages.no_setup_investment("paper"))
    if task.land.sets_price:
        _until_first_decline(task)
    else:
        _between_bounds(task)
    verdict = conclude(task.stage, task.span, task.may_idle, [])
    found = verdict.trial.loss if verdict.trial else 0.0
    best = found if task.changes else task.built_in_optimum()[1]
    missed = improves(best, found, margin=1e-7)
    verdict.notes.insert(0, _MISSED.format(readable(found - best)) if missed else _MAY_MISS)
    return verdict


def _stated_start(task: Task, n: float) -> Start:
    """q = q0, D = l/2 and Q from Eq. 40, each cut back to what is feasible."""
    at_n = task.land.where(n_low=np.array([n]), n_high=np.array([n]))
    return task.start_at(Policy.at(first_guess(at_n, 0, flat_out=n >= ENDLESS), 0))


def _between_bounds(task: Task) -> None:
    """Section 4.1: every n between the bounds of Eqs. 45-47."""
    shipments = finite_range(task, "paper", trust_structure=True)
    with progress("Trying each n", len(shipments)) as advance:
        for n in shipments:
            task.stage.at(n, _stated_start(task, n))
            advance(1)


def _until_first_decline(task: Task) -> None:
    """Section 4.3: raise n from 1 until the profit stops rising. `conclude` is its Step 4."""
    stage, span = task.stage, task.span
    kept = [c for c in stage.constraints if not has_role(c, Role.RANGE | Role.DEFECT_CEILING)]
    unconstrained = Stage(stage.m, (stage.objective, stage.maximise), kept, stage.solvers)
    previous = math.inf
    for n in range(span.low, int(min(span.high + 1, span.low + MOST_SOLVES))):
        trial = _steps_1_and_2(task, unconstrained, n)
        if task.may_idle and trial.loss >= 0 and _slid_to_nothing(task, trial):
            # The profit is zero here and at the next n; rounding must not say which is more.
            del stage.trials[n]
            return
        if trial.undecided:
            raise stage.failure(trial)
        if trial.loss >= previous and previous < math.inf:
            return
        previous = trial.loss
        with stage.showing(trial):
            on_wall = trial.converged and stage.m.rho() > 1 - 1e-7
        if on_wall and task.endless_allowed:
            # On the wall each further n gains, so the decline would never come.
            stage.at(ENDLESS, stage.from_trial(trial))
            return
        if span.hopeless:
            return
    if span.high >= span.low + MOST_SOLVES:
        raise SolverError(
            f"the profit was still rising after {MOST_SOLVES:,} values of n; "
            "set max_shipments, or use the method search"
        )


def _slid_to_nothing(task: Task, trial: Trial) -> bool:
    """Where no price pays the NLP heads for D = 0, and may not converge on the way."""
    m = task.stage.m
    if trial.undecided:
        return task.guide([trial.n])[0].floor == 0
    return trial.converged and (task.stage.value_in(trial, m.D) or 0) < 1e-9 * m.l.value


def _steps_1_and_2(task: Task, unconstrained: Stage, n: int) -> Trial:
    stage, m = task.stage, task.stage.m
    q, start = defect_variable(m), _stated_start(task, n)
    if q.fixed or q.lb == q.ub:
        return stage.at(n, start)
    highest = q.ub
    with bounded(q, high=_WIDEST_Q):
        trial = unconstrained.at(n, start)
    if trial.converged and unconstrained.value_in(trial, q) <= highest:
        stage.trials[n] = trial
        return trial

    def start_on_border() -> None:
        q.set_value(highest)
        start()

    # Eq. 60 is the model on the border q = q0.
    with held([q]):
        return stage.at(n, start_on_border, variant="border")
