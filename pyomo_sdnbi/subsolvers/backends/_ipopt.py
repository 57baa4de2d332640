"""IPOPT, as an executable and embedded, and the solvers that take its options."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .._conventions import Options
from .._tolerances import BOUND_RELAXATION
from ._backend import CALLBACKS, SOS, Backend

#: IPOPT's own defaults, which a first attempt trades for fewer iterations.
_USUAL = {
    "alpha_for_y": "primal",
    "barrier_tol_factor": 10.0,
    "min_refinement_steps": 1,
    "mu_init": 0.1,
    "max_iter": 1000,
}
#: With IPOPT's own 1e-6, MUMPS misjudges the inertia of a flowsheet's KKT matrix. Its ordering by
#: minimum degree, with no permutation before it, is the quickest there.
_PIVOTING = {"mumps_pivtol": 1e-2, "mumps_pivot_order": 6, "mumps_permuting_scaling": 0}
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")


class Ipopt(Backend):
    reads = multipliers_on = frozenset({"LP", "NLP"})
    refuses = SOS | CALLBACKS
    time_limit: str | None = "max_cpu_time"
    iteration_limit = "max_iter"
    options_file: str | None = "ipopt.opt"
    # Relaxed bounds let a square root or a logarithm fail, and let an anchor drift.
    options = {"bound_relax_factor": 0.0, "compl_inf_tol": 1e-8, "min_refinement_steps": 0}
    # The barrier pushes a variable that no row holds, such as the grade of an empty tank, away
    # from its one bound. With IPOPT's own damping it drifts to 1e9, and later solves fail.
    options["kappa_d"] = 1e-2
    options_when = {
        "near start": {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5, "max_iter": 200},
        "far start": {"max_iter": 300, "alpha_for_y": "bound-mult", "barrier_tol_factor": 1e3},
        "multipliers": {"warm_start_init_point": "yes", "mu_init": 1e-6}
        | {f"warm_start_{name}": 1e-6 for name in _PUSHES},
        # A trace flow that is pushed off zero breaks the equalities that the start satisfied.
        "flowsheet": {"bound_push": 1e-6, "bound_frac": 1e-6},
        "short step": {"mu_init": 1e-9, "alpha_for_y": "bound-mult", "max_iter": 30}
        | {f"warm_start_{name}": 1e-10 for name in _PUSHES},
        "long step": {"mu_init": 1e-4, "alpha_for_y": "bound-mult"},
        "held": {"bound_relax_factor": BOUND_RELAXATION, "bound_push": 1e-9, "bound_frac": 1e-9}
        | {"mu_init": 1e-6, "constr_viol_tol": 1e-8, "expect_infeasible_problem": "yes"},
        "polish": {"bound_relax_factor": BOUND_RELAXATION},
    }
    unsure_options: Mapping[str, object] = _PIVOTING
    strict_pivoting = "mumps_pivtol"
    retry_options = (
        {**_USUAL, "mu_strategy": "adaptive", "bound_relax_factor": BOUND_RELAXATION}
        | {"bound_push": 1e-3, "bound_frac": 1e-3},
        {**_USUAL, "bound_relax_factor": 1e-8, "tol": 1e-6, "compl_inf_tol": 1e-6},
    )

    def iterations_in(self, log: str) -> int:
        return sum(map(int, re.findall(r"Number of Iterations\.+: *(\d+)", log)))

    def convex_slack(self, message: str, options: Options, size: int) -> float | None:
        if not any(words in message for words in ("Succeeded", "Optimal Solution")):
            return None
        tolerance = float(options.get("tol", 1e-8))
        return 10 * tolerance + size * min(tolerance, float(options["compl_inf_tol"]))


class InProcessIpopt(Ipopt):
    refuses, time_limit, loads_safely = SOS, None, True
    options_when = {**Ipopt.options_when, "flowsheet": Ipopt.options_when["flowsheet"] | _PIVOTING}
    unsure_options = {}


class Pounce(Ipopt):
    options_file = None

    def convex_slack(self, message: str, options: Options, size: int) -> None:
        return None


class Cyipopt(Backend):
    time_limit, takes_timelimit = "max_cpu_time", False
