"""A solver object, with the options that suit it and the way to call it."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Mapping

from pyomo.opt.solver import SystemCallSolver

from ...modeling import Solver, teach_scip_abs
from .._conventions import Options
from ..backends import Highs, Situation, backend_for
from ..embedded import EmbeddedSolver
from ..isolation import Lost, Transcript, solve_watched
from . import _pyomo_interfaces as interfaces
from ._bundled_scip import BundledScip
from ._embedded import Embedded
from ._kept_highs import mend_after_fork
from ._linear_solvers import LinearSolvers
from ._outer_approximation import OuterApproximation
from ._pyomo_interfaces import SolverBase
from ._replies import Interpreter, Reply, quoting
from ._request import Interface, Request
from ._sequential_qp import SequentialQp

_ITERATIONS_STEP = 50
#: Finds the names of the options that limit a solve.
_LIMIT = re.compile("limit|^max|^work|stop$", re.IGNORECASE)


def prints_natively(solver: Solver) -> bool:
    """Whether compiled code may print in this process, past Python's streams."""
    return not isinstance(solver, SystemCallSolver | EmbeddedSolver | BundledScip)


class Subsolver:
    """A solver object, applied to one kind of problem with the user's options.

    ``name`` is the name that it was made from, unless the user gave the object. ``keywords`` are
    Pyomo's own for every solve, such as ``keepfiles``. With ``may_be_helped``, other solvers may
    stand in where it fails. A hybrid one lets local solves do so where it is slow. ``is_convex``
    says that the problem is a MINLP whose relaxation is convex.
    """

    def __init__(
        self,
        solver: Solver,
        kind: str,
        options: Options,
        name: str | None = None,
        keywords: Mapping[str, object] | None = None,
        may_be_helped: bool = False,
        may_be_hybrid: bool = False,
        is_convex: bool = False,
    ) -> None:
        self.solver, self.source, self.keywords = solver, name or solver, keywords or {}
        self.name = interfaces.bare_name(name) if name else interfaces.name_of(solver)
        self.backend = backend = backend_for(self.name)
        self.is_global = kind in backend.is_global_on or (is_convex and backend.is_global_if_convex)
        self.gives_multipliers = kind in backend.multipliers_on
        # That interface returns no multipliers of bounds.
        self.warm_starts = "multipliers" in backend.options_when and not isinstance(
            solver, SolverBase
        )
        self.solves_integers = kind.startswith("MI")
        self._has_gap = kind != "LP"
        #: The object's own options, and with them the user's. Both outrank those chosen here.
        self.configured = interfaces.configured_options(solver, backend)
        given = interfaces.with_options_file(solver, backend, {**self.configured, **options})
        self.given = backend.default_options(solver)
        self.given.update((backend.spelt_out(key), item) for key, item in given.items())
        gaps = backend.absolute_gap, backend.relative_gap
        has_limit = any(_LIMIT.search(key) for key in self.given if key not in gaps)
        facts = self.is_global, self._has_gap, has_limit and self.solves_integers
        self._interpreter = Interpreter(solver, self.name, backend, *facts)
        self.may_be_helped, self.is_hybrid = may_be_helped, may_be_hybrid and self.may_stall
        #: Whether it branches, so that a solve which a limit ends still has a design to give.
        self.can_stop_early = (
            backend.leaves_model_alone
            and (self.solves_integers or (self.is_global and kind == "NLP"))
            and not self.is_hybrid
        )
        self._interface = self._interface_for(kind)
        teach_scip_abs()
        mend_after_fork()

    def _interface_for(self, kind: str) -> Interface:
        """The bundled solvers take arrays. Any other reads the clone's components."""
        solver, path = self.solver, self.keywords.get("logfile")
        logfile = None if path is None else str(path)
        if type(self.backend) is Highs and self.source == "highs" and not self.keywords:
            return LinearSolvers(self.solves_integers, may_be_interior=self.may_be_helped)
        if isinstance(solver, SequentialQp | OuterApproximation):
            return solver
        if isinstance(solver, BundledScip):
            solver.takes_starts, solver.logfile = self.is_hybrid, logfile
            return solver
        # A user's subclass or wrapper of `solve` must be called.
        is_ours = type(solver).__module__.startswith("pyomo_sdnbi")
        if isinstance(solver, EmbeddedSolver) and is_ours and "solve" not in vars(solver):
            return Embedded(solver, logfile)
        return interfaces.PyomoSolver(solver, self.backend, self.keywords, kind)

    def options(self, gap: float, is_near: bool, attempt: int) -> Options:
        """The options for a solve to that absolute gap, which has failed ``attempt`` times."""
        backend = self.backend
        situation: Situation = "near start" if is_near else "far start"
        options = {**backend.options, **backend.options_when.get(situation, {})}
        if attempt and backend.retry_options:
            options.update(backend.retry_options[(attempt - 1) % len(backend.retry_options)])
        for key, number in ((backend.absolute_gap, gap), (backend.relative_gap, 0.0)):
            if key is not None and self._has_gap:
                options[key] = number
        return self._under_given(options)

    def _under_given(self, options: Options) -> Options:
        """Let the user's options override these. Some solvers take an option's name in any case."""
        given = {key.lower() for key in self.given}
        return {key: item for key, item in options.items() if key.lower() not in given} | self.given

    def adding(self, options: Options, situation: Situation) -> Options:
        """The options, with those that suit a situation."""
        return self._under_given({**options, **self.backend.options_when.get(situation, {})})

    def without(self, options: Options, name: str | None) -> Options:
        """The options, less one that was chosen here."""
        return self._under_given({key: item for key, item in options.items() if key != name})

    def within_iterations(self, options: Options, most: float) -> Options:
        """The options, with a limit on iterations that is no higher than that."""
        if (key := self.backend.iteration_limit) is None or key not in options or most == math.inf:
            return options
        # In steps, since the embedded solvers are set up anew for each set of options.
        most = _ITERATIONS_STEP * math.ceil(most / _ITERATIONS_STEP)
        return self._under_given({**options, key: min(int(options[key]), most)})

    @property
    def user_gaps(self) -> list[float]:
        """The absolute and the relative optimality gap that the user has set, or 0 for each."""
        return self._gaps_in(self.given)

    @property
    def relative_gap(self) -> float:
        """The user's relative gap, or 0 if there is none that applies to this kind of problem."""
        return self.user_gaps[1] if self.can_stop_early else 0.0

    def short_solve(self, seconds: float) -> Options:
        """The options that limit a solve's processor time, unless the user has set that limit."""
        options = self.backend.short_solve(seconds)
        return {} if options.keys() & self.given.keys() else options

    def _gaps_in(self, options: Options) -> list[float]:
        keys = self.backend.absolute_gap, self.backend.relative_gap
        return [float(options.get(str(key), 0.0)) for key in keys]

    @property
    def may_stall(self) -> bool:
        """Whether a solve can be ended early, which a user's own limit or gap rules out."""
        backend = self.backend
        ours = {backend.stall_limit, backend.absolute_gap, backend.relative_gap}
        return backend.stall_limit is not None and not ours & self.given.keys()

    def solve(self, request: Request, transcript: Transcript) -> Reply:
        """Solve once. What the solver raises becomes a failure, with its last words."""
        transcript.clear()
        backend, options = self.backend, request.options
        is_ours = isinstance(self._interface, LinearSolvers | SequentialQp | OuterApproximation)
        is_silent = is_ours and not options.get("output_flag", True)
        try:
            self._interface.prepare(request)
            call = functools.partial(
                self._interface.solve, request.with_time_left(backend.time_limit)
            )
            with transcript.with_native_output(prints_natively(self.solver) and not is_silent):
                response = call() if backend.abort is None else solve_watched(call, backend.abort)
            may_stall = self.may_stall and backend.stall_limit in options
            return self._interpreter.read(response, transcript, may_stall)
        except Lost as error:
            message = f"{self.name} failed: {error}"
        except Exception as error:
            cause = " ".join(str(error).split())[:400]
            message = f"{self.name} raised {type(error).__name__}: {cause}"
        return Reply("failed", quoting(message, transcript), has_crashed=True)

    def bound(self, reply: Reply, merit: float, options: Options) -> float | None:
        """A global solver's lower bound on the merit of a solve that ended at ``merit``."""
        if not self.is_global or self.backend.needs_confirming:
            return None
        if not self._has_gap:
            return merit - (reply.duality_gap or 0.0)
        if self.backend.reports_bound:
            return reply.bound
        if reply.verdict != "optimal":
            return None
        absolute, relative = self._gaps_in(options)
        return merit - max(absolute, relative * abs(merit))
