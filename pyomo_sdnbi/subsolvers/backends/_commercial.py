"""Gurobi, CPLEX, Xpress, BARON and GAMS."""

from __future__ import annotations

import sys
import traceback

from pyomo.opt import TerminationCondition as Condition

from ...modeling import Solver, native_model
from .._conventions import Options
from ._backend import ANY_KIND, CALLBACKS, LINEAR, SOS, Backend, MipSolver

#: Its statuses for a limit on iterations, nodes, solutions, the objective, work and memory.
_GUROBI_LIMITS = (7, 8, 10, 15, 16, 17)
#: What Pyomo's writers for GAMS and BARON have no words for.
_UNWRITTEN = SOS | CALLBACKS | {"external functions", "Expr_if", "asinh", "acosh", "atanh"}


class _QuadraticSolver(MipSolver):
    refuses, reports_bound = frozenset({"nonquadratic terms"}), True
    is_global_if_convex = True

    def _stands_for(self, letters: str, name: str) -> bool:
        """``mipgap`` is Pyomo's own name, which the solver's would override."""
        is_pyomos = letters == "mipgap" and name == self.relative_gap
        return is_pyomos or super()._stands_for(letters, name)


class Gurobi(_QuadraticSolver):
    absolute_gap, relative_gap, time_limit = "MIPGapAbs", "MIPGap", "TimeLimit"
    phrases = {"terminated by the user": Condition.userInterrupt}
    options_when = {"worker": {"Threads": 1}}
    retry_options = ({"IntFeasTol": 1e-9}, {"NumericFocus": 3, "Presolve": 0})

    def is_at_limit(self, solver: Solver) -> bool | None:
        model = native_model(solver)
        return None if model is None else model.Status in _GUROBI_LIMITS


class GurobiMinlp(Gurobi):
    refuses = SOS


class GurobiLinear(Gurobi):
    reads, refuses = LINEAR, SOS


class Cplex(_QuadraticSolver):
    absolute_gap, relative_gap = "mip_tolerances_absmipgap", "mip_tolerances_mipgap"
    time_limit = "timelimit"
    options_when = {"worker": {"threads": 1}}
    retry_options = ({"mip_tolerances_integrality": 1e-9}, {"emphasis_numerical": 1})

    def ending(self, solver: Solver, reported: Condition) -> Condition | None:
        """Pyomo calls it an error when Ctrl-C has ended a solve."""
        cplex = native_model(solver)
        is_aborted = cplex is not None and "abort" in cplex.solution.get_status_string()
        return Condition.userInterrupt if is_aborted else None

    def is_at_limit(self, solver: Solver) -> bool | None:
        cplex = native_model(solver)
        return None if cplex is None else "limit" in cplex.solution.get_status_string()


class AppsiCplex(Cplex):
    refuses = Cplex.refuses | SOS


def _interrupt_xpress() -> None:
    """Interrupt the running problem, which one of Pyomo's interfaces keeps only on the stack."""
    for top in sys._current_frames().values():
        for frame, _ in traceback.walk_stack(top):
            for item in list(frame.f_locals.values()):
                if isinstance(item, sys.modules["xpress"].problem):
                    item.interrupt()


class Xpress(_QuadraticSolver):
    absolute_gap, relative_gap, time_limit = "mipabsstop", "miprelstop", "timelimit"
    # Either cutoff would pass over a solution that is better by less than 1e-4 of its value.
    # Xpress 9.9 can crash while it makes a singular quadratic separable.
    options = {"miprelcutoff": 0.0, "mipaddcutoff": 0.0, "preconvertseparable": 0}
    options_when = {"worker": {"threads": 1}}
    retry_options = ({"miptol": 1e-9}, {"presolve": 0})
    abort = staticmethod(_interrupt_xpress)


class Baron(Backend):
    is_global_on, reports_bound = ANY_KIND, True
    absolute_gap, relative_gap, time_limit = "EpsA", "EpsR", "MaxTime"
    refuses = _UNWRITTEN | {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"}
    refuses |= {"floor", "ceil"}


class Gams(Backend):
    """Whichever solver it calls, that is taken to be local."""

    refuses, takes_timelimit, reads_shared_parts = _UNWRITTEN, False, False
    absolute_gap, relative_gap, time_limit = "optca", "optcr", "reslim"

    def default_options(self, solver: Solver) -> Options:
        return {"solver": solver.options["solver"]} if solver.options.get("solver") else {}

    def as_keywords(self, options: Options) -> Options:
        """Its options are keywords for the writer. Gaps and limits are statements in the file."""
        ours = (self.absolute_gap, self.relative_gap, self.time_limit)
        lines = [f"option {key}={item};" for key, item in options.items() if key in ours]
        rest = {key: item for key, item in options.items() if key not in ours}
        return rest | {"add_options": [*lines, *(rest.get("add_options") or ())]}
