"""Gurobi, CPLEX, Xpress, BARON and GAMS."""

from __future__ import annotations

import sys
import traceback

from pyomo.opt import TerminationCondition as Condition

from ...modeling import Solver, native_model
from ._backend import ANY_KIND, LINEAR, SOS, Backend, MipSolver


class _QuadraticSolver(MipSolver):
    refuses, reports_bound = frozenset({"nonquadratic terms"}), True


class Gurobi(_QuadraticSolver):
    absolute_gap, relative_gap, time_limit = "MIPGapAbs", "MIPGap", "TimeLimit"
    phrases = {"terminated by the user": Condition.userInterrupt}
    options_when = {"worker": {"Threads": 1}}
    retry_options = ({"IntFeasTol": 1e-9}, {"NumericFocus": 3, "Presolve": 0})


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
    # Each would pass over a solution that is better by less than 1e-4 of its value.
    options = {"miprelcutoff": 0.0, "mipaddcutoff": 0.0}
    options_when = {"worker": {"threads": 1}}
    retry_options = ({"miptol": 1e-9}, {"presolve": 0})
    abort = staticmethod(_interrupt_xpress)


class Baron(Backend):
    is_global_on, reports_bound = ANY_KIND, True
    absolute_gap, relative_gap, time_limit = "EpsA", "EpsR", "MaxTime"


class Gams(Backend):
    takes_timelimit = False
