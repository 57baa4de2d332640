"""Bonmin, Couenne and SCIP, the open solvers of MINLPs."""

from __future__ import annotations

from pyomo.opt import TerminationCondition

from .._conventions import Options
from ._backend import ANY_KIND, CALLBACKS, NOT_RELAXABLE, SOS, Backend

#: Bonmin sets IPOPT up to give up on a node early. These are IPOPT's own defaults.
_PATIENT = {
    "expect_infeasible_problem": "no",
    "required_infeasibility_reduction": 0.9,
    "mu_strategy": "monotone",
}


class Bonmin(Backend):
    refuses, options_file = CALLBACKS, "bonmin.opt"
    absolute_gap, relative_gap = "bonmin.allowable_gap", "bonmin.allowable_fraction_gap"
    time_limit: str | None = "bonmin.time_limit"
    # That heuristic spends up to a minute in a MIP solver that heeds neither clock nor Ctrl-C.
    options = {"bonmin.cutoff_decr": 1e-8, "bonmin.heuristic_dive_MIP_fractional": "no"}
    retry_options = (
        # In a very thin region, strong branching can abort on an integer that it has just fixed.
        {**_PATIENT, "bonmin.variable_selection": "most-fractional"},
        {**_PATIENT, "bonmin.num_resolve_at_infeasibles": 2},
    )

    def short_solve(self, seconds: float) -> Options:
        return {"bonmin.time_limit": seconds}


class InProcessBonmin(Bonmin):
    refuses, time_limit, loads_safely = SOS, None, True


class Couenne(Backend):
    is_global_on, needs_confirming = ANY_KIND, True
    refuses = NOT_RELAXABLE | SOS  # it reads SOS sets, and then violates them
    absolute_gap, relative_gap, time_limit = "allowable_gap", "allowable_fraction_gap", "time_limit"
    # It accepts an option with the prefix "bonmin.", and then ignores it.
    options_file, idle_prefix = "couenne.opt", r"(OF_)?(bonmin\.|couenne\.)?"


class ScipExecutable(Backend):
    is_global_on, refuses = ANY_KIND, NOT_RELAXABLE | {"sinh", "cosh"}
    absolute_gap, relative_gap, time_limit = "limits/absgap", "limits/gap", "limits/time"
    # With products of binaries, SCIP 10.0's probing can cut off the optimum.
    options = {"propagating/probing/maxprerounds": 0}
    # On nonlinear rows that no presolve has simplified, its search for symmetry can crash.
    retry_options = ({"numerics/feastol": 1e-8}, {"presolving/maxrounds": 0, "misc/usesymmetry": 0})
    phrases = {
        "gap limit reached": TerminationCondition.optimal,
        "time limit reached": TerminationCondition.maxTimeLimit,
        "limit reached": TerminationCondition.maxEvaluations,
        "infeasible or unbounded": TerminationCondition.infeasibleOrUnbounded,
    }

    def short_solve(self, seconds: float) -> Options:
        return {"limits/time": seconds, "timing/clocktype": 1}


class Scip(ScipExecutable):
    reports_bound = True
    stall_limit, phrases = "limits/stallnodes", {}
    options = {"display/verblevel": 0, **ScipExecutable.options}
    options_when = {"dry run": {"limits/time": 0}}
