"""HiGHS, CBC and GLPK."""

from __future__ import annotations

from pyomo.opt import SolverFactory
from pyomo.opt import TerminationCondition as Condition

from ...modeling import Model, Problem, SeparableModel, Solver, native_model
from .._conventions import Options
from ._backend import LINEAR, SOS, MipSolver


def highs_name() -> str:
    """That of Pyomo's interface to HiGHS. Pyomo 6.9.1 has only the older one."""
    return "highs" if "highs" in SolverFactory else "appsi_highs"


class Highs(MipSolver):
    reads, refuses, reports_bound = LINEAR, SOS, True
    absolute_gap, relative_gap, time_limit = "mip_abs_gap", "mip_rel_gap", "time_limit"
    # On a run of small, similar problems, restarts and that heuristic cost more than they save.
    options = {
        "output_flag": False,
        "mip_allow_restart": False,
        "mip_heuristic_run_feasibility_jump": False,
        "small_matrix_value": 1e-12,
        # The defaults, which a kept object would not go back to after a retry.
        "mip_feasibility_tolerance": 1e-6,
        "presolve": "choose",
    }
    options_when = {
        "worker": {"threads": 1},
        # A short solve gains more from heuristics, which a start would curb, than from cuts.
        "coarse": {
            "mip_heuristic_effort": 1.0,
            "mip_find_analytic_centre": False,
            "mip_allow_cut_separation_at_nodes": False,
            "mip_pool_soft_limit": 10,
        },
    }
    retry_options = ({"mip_feasibility_tolerance": 1e-9}, {"presolve": "off"})

    def check_options(self, options: Options) -> None:
        import highspy

        for key, item in options.items():
            if highspy.Highs().setOptionValue(key, item) == highspy.HighsStatus.kError:
                raise ValueError("it has no such option, or none that takes this value.")

    def earlier_seconds(self, solver: Solver, model: Model) -> float:
        """On an LP, a kept HiGHS object counts all its runs against the limit."""
        if (highs := native_model(solver, model)) is None:
            return 0.0
        is_mip = any(int(kind) for kind in highs.getLp().integrality_)
        return 0.0 if is_mip else float(highs.getRunTime())


class HighsQp(Highs):
    """Sequential quadratic programming on HiGHS, for convex quadratic models."""

    reads = multipliers_on = frozenset({"NLP"})
    is_global_on, general_solver = frozenset(), "embedded.ipopt"
    absolute_gap = relative_gap = None  # type: ignore[assignment]
    options = {"output_flag": False, "small_matrix_value": 1e-12, "qp_regularization_value": 1e-10}
    options_when = {"multipliers": {}}

    def objection(self, problem: Problem) -> str | None:
        is_fit = problem.is_convex and problem.quadratic is not None
        return None if is_fit else "takes only convex models with a few quadratic expressions"


class HighsOa(Highs):
    """Outer approximation on HiGHS, for MINLPs whose nonlinear terms are each convex."""

    reads = is_global_on = frozenset({"MINLP"})
    multipliers_on, general_solver = frozenset(), "scip_direct"

    def objection(self, problem: Problem) -> str | None:
        is_fit = SeparableModel.of(problem.algebra) is not None
        return None if is_fit else "takes only models whose nonlinear terms are smooth and convex"


class Cbc(MipSolver):
    reads, absolute_gap, relative_gap = LINEAR, "allowableGap", "ratioGap"

    def _stands_for(self, letters: str, name: str) -> bool:
        """CBC takes the first five letters of either gap, or more."""
        return len(letters) >= 5 and name.lower().startswith(letters)


class AppsiCbc(Cbc):
    refuses = SOS


class Glpk(MipSolver):
    reads, refuses, relative_gap = LINEAR, SOS, "mipgap"
    options = {"nointopt": ""}  # on unbounded integers, its MIP presolver can loop for good
    phrases = {
        "HAS NO PRIMAL FEASIBLE SOLUTION": Condition.infeasible,
        "HAS NO INTEGER FEASIBLE SOLUTION": Condition.infeasible,
        "HAS NO FEASIBLE SOLUTION": Condition.infeasible,
        "HAS UNBOUNDED": Condition.infeasibleOrUnbounded,
        "HAS NO DUAL FEASIBLE SOLUTION": Condition.infeasibleOrUnbounded,
        "TIME LIMIT EXCEEDED": Condition.maxTimeLimit,
        "RELATIVE MIP GAP TOLERANCE REACHED": Condition.optimal,
    }
