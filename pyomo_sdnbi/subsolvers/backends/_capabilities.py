"""How subsolvers differ, as data."""

from __future__ import annotations

import re
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo.opt import TerminationCondition as Condition

from ...modeling import Model, Solver, native_model
from .._conventions import Options

LINEAR = frozenset({"LP", "MILP"})
CONTINUOUS = frozenset({"LP", "NLP"})
ANY_KIND = LINEAR | {"NLP", "MINLP"}


@dataclass(frozen=True)
class Capabilities:
    """The defaults describe a solver of which nothing is known."""

    title: str
    is_known: bool = True
    #: The kinds of problem that it reads, those that it solves globally, and those on which it
    #: returns multipliers. Only their size is used, so their sign convention does not matter.
    reads: frozenset[str] = ANY_KIND
    is_global_on: frozenset[str] = frozenset()
    multipliers_on: frozenset[str] = frozenset()
    refuses: frozenset[str] = frozenset()
    #: Whether it reports its dual bound. If not, the gap options stand in for that.
    reports_bound: bool = False
    #: Whether a second solver must confirm its optima, of which it gives no evidence.
    needs_confirming: bool = False
    absolute_gap: str | None = None
    relative_gap: str | None = None
    #: The option for seconds left, where Pyomo's ``timelimit`` does not reach the solver.
    time_limit: str | None = None
    #: For one short solve. Processor time, so that a busy machine changes little.
    own_limit_options: Callable[[float], Options] = lambda seconds: {}
    #: Whether its interface accepts ``timelimit`` at all.
    takes_timelimit: bool = True
    #: The seconds of earlier solves that a solver object would count against its limit.
    earlier_seconds: Callable[[Solver, Model], float] = lambda solver, model: 0.0
    #: Tells whether Ctrl-C ended the last solve, where Pyomo calls that an error.
    was_interrupted: Callable[[Solver], bool] = lambda solver: False
    #: Stops a solve from another thread, for a solver that would let Ctrl-C end the process.
    abort: Callable[[Solver], None] | None = None
    #: Whether it may crash, or outgrow the memory or its time limit, on a nonlinear model.
    needs_containing: bool = False
    #: The file from which its executable must be given its options.
    options_file: str | None = None
    #: A pattern for what is dropped from the start of an option's name in that file.
    idle_prefix: str = "OF_"
    #: Words of its message or log, in order, for the endings that Pyomo misreads.
    phrases: Mapping[str, Condition] = field(default_factory=dict)
    #: Whether it can be trusted to load a solution without raising, which is faster.
    loads_safely: bool = False
    #: Whether it takes its options as keywords, and loads its solution unasked.
    takes_keywords: bool = False
    #: Whether it is to be given Disjuncts, in place of their big-M rows.
    takes_disjunctions: bool = False
    #: Options for every solve, then by where it starts, then for a second and third attempt.
    options: Options = field(default_factory=dict)
    near_options: Options = field(default_factory=dict)
    far_options: Options = field(default_factory=dict)
    #: Options that make it start from given multipliers, if it can.
    warm_options: Options = field(default_factory=dict)
    #: On a model that is mostly equalities, and there for a start that follows a success.
    state_options: Options = field(default_factory=dict)
    spare_options: Options = field(default_factory=dict)
    retry_options: tuple[Options, ...] = ()
    #: The option for how many nodes in a row may bring no better solution.
    stall_limit: str | None = None
    #: For a worker that shares its machine with others.
    one_thread_options: Options = field(default_factory=dict)
    #: Options that make it read a model and stop at once.
    dry_run_options: Options | None = None
    #: Raises for a wrong option, where Pyomo's interface would pass over it.
    check_options: Callable[[Options], None] | None = None


def _check_highs_options(options: Options) -> None:
    import highspy

    for key, item in options.items():
        if highspy.Highs().setOptionValue(key, item) == highspy.HighsStatus.kError:
            raise ValueError("it has no such option, or none that takes this value.")


def _highs_run_time(solver: Solver, model: Model) -> float:
    """On an LP, a kept HiGHS object counts all its runs against the limit."""
    if (highs := native_model(solver, model)) is None:
        return 0.0
    is_mip = any(int(kind) for kind in highs.getLp().integrality_)
    return 0.0 if is_mip else float(highs.getRunTime())


def _cplex_was_interrupted(solver: Solver) -> bool:
    cplex = native_model(solver)
    return cplex is not None and "abort" in cplex.solution.get_status_string()


def _abort_xpress(solver: Solver) -> None:
    """One of Pyomo's interfaces holds the problem in a local variable only."""
    for top in sys._current_frames().values():
        for frame, _ in traceback.walk_stack(top):
            for item in list(frame.f_locals.values()):
                if isinstance(item, sys.modules["xpress"].problem):
                    item.interrupt()


_SOS = frozenset({"SOS constraints"})
_ASL_REFUSES = frozenset({"Python callbacks"})
_INVERSE_AND_PIECEWISE = frozenset(
    {"asin", "acos", "atan", "asinh", "acosh", "atanh", "floor", "ceil"}
    | {"Expr_if", "external functions", "Python callbacks"}
)

#: IPOPT's own defaults, which a first attempt trades for fewer iterations.
_USUAL = {
    "alpha_for_y": "primal",
    "barrier_tol_factor": 10.0,
    "min_refinement_steps": 1,
    "mu_init": 0.1,
    "max_iter": 1000,
}
_IPOPT = Capabilities(
    "IPOPT",
    reads=CONTINUOUS,
    multipliers_on=CONTINUOUS,
    refuses=_SOS | _ASL_REFUSES,
    time_limit="max_cpu_time",
    options_file="ipopt.opt",
    # Relaxed bounds let a square root or a logarithm fail, and let an anchor drift.
    options={"bound_relax_factor": 0.0, "compl_inf_tol": 1e-8, "min_refinement_steps": 0},
    near_options={"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5, "max_iter": 200},
    far_options={"max_iter": 300, "alpha_for_y": "bound-mult", "barrier_tol_factor": 1e3},
    # A trace flow that is pushed off zero breaks the equalities that the start satisfied.
    state_options={"bound_push": 1e-6, "bound_frac": 1e-6},
    spare_options={"max_iter": 100},
    warm_options={
        "warm_start_init_point": "yes",
        "mu_init": 1e-6,
        "warm_start_bound_push": 1e-6,
        "warm_start_bound_frac": 1e-6,
        "warm_start_slack_bound_push": 1e-6,
        "warm_start_slack_bound_frac": 1e-6,
        "warm_start_mult_bound_push": 1e-6,
    },
    retry_options=(
        {**_USUAL, "bound_relax_factor": 1e-8, "bound_push": 1e-3, "bound_frac": 1e-3},
        {**_USUAL, "mu_strategy": "adaptive", "tol": 1e-6, "compl_inf_tol": 1e-6},
    ),
)
#: Bonmin sets IPOPT up to give up on a node early. These are IPOPT's own defaults.
_PATIENT = {
    "expect_infeasible_problem": "no",
    "required_infeasibility_reduction": 0.9,
    "mu_strategy": "monotone",
}
_BONMIN = Capabilities(
    "Bonmin",
    refuses=_ASL_REFUSES,
    options_file="bonmin.opt",
    absolute_gap="bonmin.allowable_gap",
    relative_gap="bonmin.allowable_fraction_gap",
    time_limit="bonmin.time_limit",
    own_limit_options=lambda seconds: {"bonmin.time_limit": seconds},
    # That heuristic spends up to a minute in a MIP solver that heeds neither clock nor Ctrl-C.
    options={"bonmin.cutoff_decr": 1e-8, "bonmin.heuristic_dive_MIP_fractional": "no"},
    retry_options=(
        # In a very thin region, strong branching can abort on an integer that it has just fixed.
        {**_PATIENT, "bonmin.variable_selection": "most-fractional"},
        {**_PATIENT, "bonmin.num_resolve_at_infeasibles": 2},
    ),
)
_SCIP = Capabilities(
    "SCIP",
    is_global_on=ANY_KIND,
    refuses=_INVERSE_AND_PIECEWISE | {"sinh", "cosh"},
    reports_bound=True,
    absolute_gap="limits/absgap",
    relative_gap="limits/gap",
    time_limit="limits/time",
    own_limit_options=lambda seconds: {"limits/time": seconds, "timing/clocktype": 1},
    needs_containing=True,
    options={
        "display/verblevel": 0,
        # With products of binaries, SCIP 10.0's probing can cut off the optimum.
        "propagating/probing/maxprerounds": 0,
    },
    # On nonlinear rows that no presolve has simplified, its search for symmetry can crash.
    retry_options=({"numerics/feastol": 1e-8}, {"presolving/maxrounds": 0, "misc/usesymmetry": 0}),
    stall_limit="limits/stallnodes",
    dry_run_options={"limits/time": 0},
)
_HIGHS = Capabilities(
    "HiGHS",
    reads=LINEAR,
    is_global_on=LINEAR,
    multipliers_on=frozenset({"LP"}),
    refuses=_SOS,
    reports_bound=True,
    absolute_gap="mip_abs_gap",
    relative_gap="mip_rel_gap",
    time_limit="time_limit",
    earlier_seconds=_highs_run_time,
    # On a run of small, similar problems, restarts and that heuristic cost more than they save.
    options={
        "output_flag": False,
        "mip_allow_restart": False,
        "mip_heuristic_run_feasibility_jump": False,
        "small_matrix_value": 1e-12,
        # The defaults, which a kept object would not go back to after a retry.
        "mip_feasibility_tolerance": 1e-6,
        "presolve": "choose",
    },
    retry_options=({"mip_feasibility_tolerance": 1e-9}, {"presolve": "off"}),
    one_thread_options={"threads": 1},
    check_options=_check_highs_options,
)


def _linear_solver(title: str, absolute: str | None, relative: str, **more: Any) -> Capabilities:
    return Capabilities(
        title,
        is_global_on=LINEAR,
        multipliers_on=frozenset({"LP"}),
        absolute_gap=absolute,
        relative_gap=relative,
        **more,
    )


_NONQUADRATIC = frozenset({"nonquadratic terms"})
_CBC = _linear_solver("CBC", "allowableGap", "ratioGap", reads=LINEAR)
_GLPK = _linear_solver(
    "GLPK",
    None,
    "mipgap",
    reads=LINEAR,
    refuses=_SOS,
    options={"nointopt": ""},  # on unbounded integers, its MIP presolver can loop for good
    phrases={
        "HAS NO PRIMAL FEASIBLE SOLUTION": Condition.infeasible,
        "HAS NO INTEGER FEASIBLE SOLUTION": Condition.infeasible,
        "HAS NO FEASIBLE SOLUTION": Condition.infeasible,
        "HAS UNBOUNDED": Condition.infeasibleOrUnbounded,
        "HAS NO DUAL FEASIBLE SOLUTION": Condition.infeasibleOrUnbounded,
        "TIME LIMIT EXCEEDED": Condition.maxTimeLimit,
        "RELATIVE MIP GAP TOLERANCE REACHED": Condition.optimal,
    },
)
_GUROBI = _linear_solver(
    "Gurobi",
    "MIPGapAbs",
    "MIPGap",
    refuses=_NONQUADRATIC,
    reports_bound=True,
    time_limit="TimeLimit",
    phrases={"terminated by the user": Condition.userInterrupt},
    retry_options=({"IntFeasTol": 1e-9}, {"NumericFocus": 3, "Presolve": 0}),
    one_thread_options={"Threads": 1},
)
_CPLEX = _linear_solver(
    "CPLEX",
    "mip_tolerances_absmipgap",
    "mip_tolerances_mipgap",
    refuses=_NONQUADRATIC,
    reports_bound=True,
    time_limit="timelimit",
    was_interrupted=_cplex_was_interrupted,
    retry_options=({"mip_tolerances_integrality": 1e-9}, {"emphasis_numerical": 1}),
    one_thread_options={"threads": 1},
)
_XPRESS = _linear_solver(
    "Xpress",
    "mipabsstop",
    "miprelstop",
    refuses=_NONQUADRATIC,
    reports_bound=True,
    time_limit="timelimit",
    abort=_abort_xpress,
    # Each would pass over a solution that is better by less than 1e-4 of its value.
    options={"miprelcutoff": 0.0, "mipaddcutoff": 0.0},
    retry_options=({"miptol": 1e-9}, {"presolve": 0}),
    one_thread_options={"threads": 1},
)

#: By name. An interface that reads less than its solver has an entry of its own.
_KNOWN = {
    "embedded.ipopt": replace(
        _IPOPT,
        refuses=_SOS,
        time_limit=None,
        loads_safely=True,
        # With IPOPT's own 1e-6, MUMPS misjudges the inertia of a flowsheet's KKT matrix.
        state_options={**_IPOPT.state_options, "mumps_pivtol": 1e-2},
    ),
    "embedded.bonmin": replace(_BONMIN, refuses=_SOS, time_limit=None, loads_safely=True),
    "ipopt": _IPOPT,
    "pounce": replace(_IPOPT, title="POUNCE", options_file=None),
    "cyipopt": Capabilities("cyipopt", time_limit="max_cpu_time", takes_timelimit=False),
    "bonmin": _BONMIN,
    "couenne": Capabilities(
        "Couenne",
        is_global_on=ANY_KIND,
        refuses=_INVERSE_AND_PIECEWISE | _SOS,  # it reads SOS sets, and then violates them
        absolute_gap="allowable_gap",
        relative_gap="allowable_fraction_gap",
        time_limit="time_limit",
        options_file="couenne.opt",
        # It accepts an option with the prefix "bonmin.", and then ignores it.
        idle_prefix=r"(OF_)?(bonmin\.|couenne\.)?",
        needs_confirming=True,
    ),
    "scip_direct": _SCIP,
    "scip_persistent": _SCIP,
    "scip": replace(
        _SCIP,
        reports_bound=False,
        phrases={
            "gap limit reached": Condition.optimal,
            "infeasible or unbounded": Condition.infeasibleOrUnbounded,
        },
        options={"propagating/probing/maxprerounds": 0},
        needs_containing=False,
        stall_limit=None,
        dry_run_options=None,
    ),
    "highs": _HIGHS,
    "glpk": _GLPK,
    "cbc": _CBC,
    "appsi_cbc": replace(_CBC, refuses=_SOS),
    "gurobi": _GUROBI,
    "gurobi_direct_v2": replace(_GUROBI, reads=LINEAR, refuses=_SOS),
    "gurobi_direct_minlp": replace(_GUROBI, refuses=_SOS),
    "cplex": _CPLEX,
    "appsi_cplex": replace(_CPLEX, refuses=_NONQUADRATIC | _SOS),
    "xpress": _XPRESS,
    "mindtpy": Capabilities("MindtPy", takes_keywords=True),
    "gdpopt": Capabilities("GDPopt", refuses=_SOS, takes_keywords=True, takes_disjunctions=True),
    "multistart": Capabilities("Multistart", takes_keywords=True),
    "gams": Capabilities("GAMS", takes_timelimit=False),
    "baron": Capabilities(
        "BARON",
        is_global_on=ANY_KIND,
        reports_bound=True,
        absolute_gap="EpsA",
        relative_gap="EpsR",
        time_limit="MaxTime",
    ),
}


def capabilities_of(name: str) -> Capabilities:
    """By a solver's name in any of Pyomo's interfaces, such as ``appsi_highs`` or ``ipopt_v2``."""
    bare = name.lower().removeprefix("appsi_").removesuffix("_v2")
    keys = (name.lower(), bare, re.split("[_.]", bare)[0])
    return next((_KNOWN[key] for key in keys if key in _KNOWN), Capabilities(name, is_known=False))
