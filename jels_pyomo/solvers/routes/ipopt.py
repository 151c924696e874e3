"""What the three routes to IPOPT share: options and return codes."""

import math

import numpy as np

from jels_pyomo.errors import OptionError
from jels_pyomo.solvers.base import Options, Reply, Status
from jels_pyomo.solvers.routes.options import refuse_add_ons

# For a scaled problem that starts near its answer.
OPTIONS: Options = {
    "nlp_scaling_method": "none",
    "constr_viol_tol": 1e-10,
    "max_iter": 500,
    # By default IPOPT widens every limit by 1e-8, and the point it returns may use that.
    "bound_relax_factor": 0.0,
    # The default barrier would push the start out of its basin.
    "mu_init": 1e-4,
    "bound_push": 1e-7,
    "bound_frac": 1e-7,
}
# IPOPT's own defaults, for a problem about which nothing is known.
COLD_START = {
    "nlp_scaling_method": "gradient-based",
    "constr_viol_tol": 1e-8,
    "max_iter": 3000,
    "mu_init": 0.1,
    "bound_push": 0.01,
    "bound_frac": 0.01,
}

# ApplicationReturnStatus in IpReturnCodes_inc.h.
NAMES = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Infeasible_Problem_Detected",
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    5: "User_Requested_Stop",
    6: "Feasible_Point_Found",
    -1: "Maximum_Iterations_Exceeded",
    -2: "Restoration_Failed",
    -3: "Error_In_Step_Computation",
    -4: "Maximum_CpuTime_Exceeded",
    -5: "Maximum_WallTime_Exceeded",
    -10: "Not_Enough_Degrees_Of_Freedom",
    -11: "Invalid_Problem_Definition",
    -12: "Invalid_Option",
    -13: "Invalid_Number_Detected",
}
_STATUS = {
    NAMES[0]: Status.CONVERGED,
    NAMES[1]: Status.ACCEPTABLE,
    NAMES[2]: Status.INFEASIBLE,
    NAMES[4]: Status.UNBOUNDED,
    NAMES[-4]: Status.STOPPED,
    NAMES[-5]: Status.STOPPED,
}


def in_process_reply(name: str, point: np.ndarray, multipliers: np.ndarray, user: Options) -> Reply:
    """`name` is that of IPOPT's return code."""
    if name == NAMES[-12]:
        refuse_add_ons("IPOPT", user)
        raise OptionError(f"IPOPT cannot run with the options {user}; verbose shows its reason")
    return Reply(_STATUS.get(name, Status.FAILED), name, point, multipliers)


def in_process_options(user: Options, seconds: float, clock: str = "max_wall_time") -> Options:
    """An empty option_file_name stops IPOPT from reading a stray ipopt.opt."""
    quiet = {"print_level": 0, "sb": "yes", "option_file_name": ""}
    # IPOPT still refines a step whose residual is large. By default it refines every one.
    quick = {"min_refinement_steps": 0}
    options = quiet | quick | OPTIONS | user
    own_limit = user.get(clock)
    if seconds < (own_limit if isinstance(own_limit, int | float) else math.inf):
        options[clock] = seconds
    return options
