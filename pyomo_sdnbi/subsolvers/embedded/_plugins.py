"""The Pyomo solvers ``embedded.ipopt`` and ``embedded.bonmin``."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pyomo.common.collections import Bunch
from pyomo.opt import SolverResults, TerminationCondition

from ...modeling import Array, Model
from .._conventions import Options, SolverConventions
from .._tolerances import NO_INCUMBENT
from ..isolation import InterruptGuard, logged_to, transcribed
from ._library import refuse_older_ipopt
from ._parametric import ProgramNumbers, Structure
from ._program import FinalIterate, Program, report

if TYPE_CHECKING:
    from ._compiled import Compiled

#: Keywords of Pyomo's executable solvers that concern files, of which there are none here.
_FILE_KEYWORDS = frozenset(
    {"keepfiles", "solnfile", "symbolic_solver_labels", "report_timing", "suffixes"}
)
_COMPILATIONS_KEPT = 12
#: Seconds beyond its time limit that Bonmin has to stop by itself.
_BONMIN_GRACE = 0.5


class EmbeddedSolver(SolverConventions):
    """Solves again without compiling again, for as long as only a model's numbers change."""

    plugin: ClassVar[str]
    conditions: ClassVar[dict[str, TerminationCondition]]
    time_limit_status: ClassVar[str]

    def __init__(self, options: Mapping[str, object] | None = None, solver_io: None = None) -> None:
        self.options = Bunch(**(options or {}))
        self._program: Program | None = None
        self._compilations: list[Compiled] = []

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_program": None, "_compilations": []}

    def version(self) -> tuple[int, ...]:
        """The version of CasADi, which brings the solver."""
        import casadi

        return tuple(int(part) for part in casadi.__version__.split(".") if part.isdigit())

    def solve(
        self,
        model: Model,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, object] | None = None,
        logfile: str | os.PathLike[str] | None = None,
        **keywords: object,
    ) -> SolverResults:
        """Solve a model that has at most one active objective, from its current values.

        Args:
            model: A ConcreteModel or one Block, with algebraic components only.
            tee: Whether to show the solver's log.
            load_solutions: Whether to write the solution into the model.
            timelimit: Seconds.
            options: The solver's own, which outrank those of this object.
            logfile: Where the solver's log is written, in place of being shown.

        Raises:
            ValueError: An option or keyword is wrong, or the model cannot be translated.
        """
        for keyword in keywords.keys() - _FILE_KEYWORDS:
            raise ValueError(f"{self.name} has no keyword '{keyword}'. Did you mean `options`?")
        if self._program is None or not self._program.describes(model):
            self._program = None
            self._program = Program(model)
        program, settings = self._program, {**self.options, **(options or {})}
        if (answer := _answer_without_solving(program)) is None:
            answer = self.run(
                self.compile(program.structure),
                program.numbers(),
                settings,
                timelimit,
                tee,
                logfile,
            )
        return report(self.name, model, program, answer, load_solutions)

    def compile(self, structure: Structure) -> Compiled:
        """A program's compiled functions, reused if an earlier one had the same structure."""
        from ._compiled import Compiled  # CasADi is slow to import

        for compiled in self._compilations:
            if compiled.structure == structure:
                return compiled
        refuse_older_ipopt()
        self._compilations = [Compiled(structure), *self._compilations][:_COMPILATIONS_KEPT]
        return self._compilations[0]

    def run(
        self,
        compiled: Compiled,
        inputs: ProgramNumbers,
        settings: Options,
        timelimit: float | None,
        tee: bool = False,
        logfile: str | os.PathLike[str] | None = None,
    ) -> FinalIterate:
        """Solve a compiled program for these numbers. Raises ``ValueError`` for a wrong option."""
        settings = self._fitted(settings)
        options = self._casadi_options(inputs, settings, timelimit, tee or logfile is not None)
        (lbx, ubx), (lbg, ubg) = inputs.variable_bounds, inputs.row_bounds
        if (lbx > ubx).any() or (lbg > ubg).any():
            return FinalIterate(
                TerminationCondition.infeasible, "A lower bound exceeds its upper bound"
            )
        lam_x, lam_g = np.zeros_like(lbx), np.zeros_like(lbg)
        if inputs.multipliers is not None and settings.get("warm_start_init_point") == "yes":
            lam_x, lam_g = inputs.multipliers
        with contextlib.nullcontext() if tee and not logfile else self._silenced(inputs, logfile):
            try:
                solver = compiled.solver(self.plugin, options)
            except RuntimeError as error:
                cause = str(error).splitlines()[-1]
                raise ValueError(f"{self.name} rejects the options {settings}: {cause}") from None
            with InterruptGuard() as guard:
                began = time.perf_counter()
                deadline = began + self._seconds(settings, timelimit)
                compiled.bind(
                    inputs.external_calls, lambda: guard.poll() or time.perf_counter() > deadline
                )
                try:
                    x, f, _, lam_x, lam_g, _ = solver(
                        inputs.start, inputs.parameters, lbx, ubx, lbg, ubg, lam_x, lam_g
                    )
                except RuntimeError:  # Bonmin raises if it is stopped at its root node
                    if time.perf_counter() <= deadline:
                        raise
                    return FinalIterate(TerminationCondition.maxTimeLimit, self.time_limit_status)
                seconds = time.perf_counter() - began
        stats = solver.stats()
        status = stats["return_status"]
        if status == "Invalid_Option":  # such as a linear solver that this build lacks
            raise ValueError(f"{self.name} cannot use one of the options {settings}.")
        if status not in self.conditions and began + seconds > deadline:
            status = self.time_limit_status
        elif status not in self.conditions and compiled.externals.error is not None:
            status += f": an external function raised {compiled.externals.error!r}"
        condition = self.conditions.get(status, TerminationCondition.internalSolverError)
        answer = FinalIterate(condition, status, seconds, stats.get("iter_count", 0))
        return self._completed(answer, x, float(f[0]), (lam_x, lam_g))

    @contextlib.contextmanager
    def _silenced(
        self, inputs: ProgramNumbers, logfile: str | os.PathLike[str] | None
    ) -> Iterator[None]:
        """IPOPT prints through Python. Bonmin does not, and a compiled function may not."""
        is_native = self.plugin == "bonmin" or any(c.is_compiled for c in inputs.external_calls)
        with (
            transcribed() as transcript,
            logged_to(logfile) if logfile else transcript.with_native_output(is_native),
        ):
            yield

    def _fitted(self, settings: Options) -> Options:
        """The options that this solver takes, from those that it is given."""
        return settings

    def _seconds(self, settings: Options, timelimit: float | None) -> float:
        """The time after which a solve is stopped from outside."""
        return math.inf if timelimit is None else timelimit

    def _casadi_options(
        self, inputs: ProgramNumbers, settings: Options, timelimit: float | None, tee: bool
    ) -> Options:
        raise NotImplementedError

    def _completed(
        self, answer: FinalIterate, x: Array, cost: float, multipliers: tuple[Array, Array]
    ) -> FinalIterate:
        raise NotImplementedError


class EmbeddedIpopt(EmbeddedSolver):
    """IPOPT with MUMPS. Like the executable, it relaxes integrality."""

    name = "embedded.ipopt"
    plugin = "ipopt"
    time_limit_status = "Maximum_WallTime_Exceeded"
    conditions: ClassVar = {
        "Solve_Succeeded": TerminationCondition.optimal,
        "Solved_To_Acceptable_Level": TerminationCondition.optimal,
        "Feasible_Point_Found": TerminationCondition.optimal,
        "Infeasible_Problem_Detected": TerminationCondition.infeasible,
        "Diverging_Iterates": TerminationCondition.unbounded,
        "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
        "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
        "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
        "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
        "User_Requested_Stop": TerminationCondition.userInterrupt,
    }

    def _casadi_options(
        self, inputs: ProgramNumbers, settings: Options, timelimit: float | None, tee: bool
    ) -> Options:
        options: Options = {"honor_original_bounds": "yes", "sb": "yes"}
        options["print_level"] = 5 if tee else 0
        options.update(settings)
        if options.get("nlp_scaling_method") == "user-scaling":  # already part of the program
            options["nlp_scaling_method"] = "none"
        return {"ipopt": options}

    def _completed(
        self, answer: FinalIterate, x: Array, cost: float, multipliers: tuple[Array, Array]
    ) -> FinalIterate:
        return answer._replace(x=x, cost=cost, multipliers=multipliers)


class EmbeddedBonmin(EmbeddedSolver):
    """Bonmin: exact for convex MINLPs, a heuristic for others. It gives no multipliers."""

    name = "embedded.bonmin"
    plugin = "bonmin"
    time_limit_status = "LIMIT_EXCEEDED"
    conditions: ClassVar = {
        "SUCCESS": TerminationCondition.optimal,
        "INFEASIBLE": TerminationCondition.infeasible,
        "CONTINUOUS_UNBOUNDED": TerminationCondition.unbounded,
        "LIMIT_EXCEEDED": TerminationCondition.maxTimeLimit,
        "USER_INTERRUPT": TerminationCondition.userInterrupt,
    }

    def _seconds(self, settings: Options, timelimit: float | None) -> float:
        """Bonmin looks at its clock only between nodes, so it gets a little longer and no more."""
        own = (float(item) for key, item in settings.items() if key.endswith("time_limit"))
        return _BONMIN_GRACE + min([super()._seconds(settings, timelimit), *own])

    def _casadi_options(
        self, inputs: ProgramNumbers, settings: Options, timelimit: float | None, tee: bool
    ) -> Options:
        options: Options = {"sb": "yes", "honor_original_bounds": "yes"}
        if not tee:
            options.update(print_level=0, bb_log_level=0, nlp_log_level=0)
        options.update({key.removeprefix("bonmin."): item for key, item in settings.items()})
        if timelimit is not None:
            options["time_limit"] = min(
                float(timelimit), float(options.get("time_limit", math.inf))
            )
        return {"bonmin": options, "discrete": inputs.is_integer}

    def _completed(
        self, answer: FinalIterate, x: Array, cost: float, multipliers: tuple[Array, Array]
    ) -> FinalIterate:
        return answer._replace(x=x, cost=cost) if abs(cost) < NO_INCUMBENT else answer


def _answer_without_solving(program: Program) -> FinalIterate | None:
    if (violated := program.violated_constant_row()) is not None:
        return FinalIterate(TerminationCondition.infeasible, f"'{violated.name}' can never hold")
    if not program.variables:
        cost = 0.0 if program.objective is None else program.sense * program.objective()
        return FinalIterate(
            TerminationCondition.optimal, "No free variables", x=np.empty(0), cost=cost
        )
    return None
