"""A solver object, with the options that suit it and the way to call it."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Mapping
from weakref import WeakKeyDictionary

from pyomo.contrib.solver.common.base import SolverBase
from pyomo.core import Var

from ...modeling import Algebra, Model, Solver, offer_start, shared_part, teach_scip_abs
from .._conventions import Options
from ..isolation import CAN_FORK, Lost, Transcript, contained, solve_watched
from . import _interfaces as interfaces
from ._capabilities import capabilities_of
from ._gdpopt import afresh, defaults_for
from ._interfaces import Request
from ._kept_highs import KeptHighs
from ._replies import Interpreter, Reply, quoting

#: Seconds.
_QUICK = 0.25


class Subsolver:
    """A solver object, applied to one kind of problem with the user's options."""

    def __init__(
        self, solver: Solver, kind: str, options: Options, name: str | None = None
    ) -> None:
        self.solver = solver
        #: What it was made from: a name for Pyomo's factory, or the object itself.
        self.source = name or solver
        self.name = name.rpartition(":")[2] if name else interfaces.name_of(solver)
        self.capabilities = capabilities = capabilities_of(self.name)
        self.is_global = kind in capabilities.is_global_on
        self.gives_multipliers = kind in capabilities.multipliers_on
        # That interface returns no multipliers of bounds.
        self.warm_starts = bool(capabilities.warm_options) and not isinstance(solver, SolverBase)
        self.solves_integers = kind.startswith("MI")
        self._has_gap = kind != "LP"
        self._interpreter = Interpreter(
            solver, self.name, capabilities, self.is_global, self._has_gap
        )
        #: The object's own options, and with them the user's. Both outrank those chosen here.
        self.configured = interfaces.configured_options(solver, capabilities)
        self.given = interfaces.with_options_file(
            solver, capabilities, {**self.configured, **options}
        )
        if capabilities.takes_disjunctions:
            self.given = defaults_for(solver) | self.given
        #: Pyomo's own keywords for every solve, such as ``keepfiles``.
        self.keywords: Mapping[str, object] = {}
        #: Whether local solves may stand in for it where it is slow.
        self.is_hybrid = False
        # What a user's own object notes of its calls would be lost with the process.
        is_ours = name is not None and kind.endswith("NLP") and CAN_FORK
        self._is_contained = capabilities.needs_containing and is_ours
        #: A fork costs more than a quick solve, and with no spatial branching the next is alike.
        self.is_all_integer = self._was_quick = False
        #: Whether it is known to leave a model as it is, so that clones may share their parts.
        self.is_harmless = (
            type(solver).__module__.startswith("pyomo")
            and capabilities.is_known
            and not capabilities.takes_keywords
        )
        self._kept: WeakKeyDictionary[Model, KeptHighs] = WeakKeyDictionary()
        teach_scip_abs()

    def options(self, gap: float, is_near: bool, attempt: int) -> Options:
        capabilities = self.capabilities
        options = {
            **capabilities.options,
            **(capabilities.near_options if is_near else capabilities.far_options),
        }
        if attempt and capabilities.retry_options:
            options.update(
                capabilities.retry_options[(attempt - 1) % len(capabilities.retry_options)]
            )
        for key, number in ((capabilities.absolute_gap, gap), (capabilities.relative_gap, 0.0)):
            if key is not None and self._has_gap:
                options[key] = number
        return self._under_given(options)

    def _under_given(self, options: Options) -> Options:
        """Some solvers take an option's name in any case."""
        given = {key.lower() for key in self.given}
        return {key: item for key, item in options.items() if key.lower() not in given} | self.given

    def adding(self, options: Options, more: Options) -> Options:
        return self._under_given({**options, **more})

    @property
    def may_stall(self) -> bool:
        """Whether a solve can be ended early, which a user's own limit or gap rules out."""
        capabilities = self.capabilities
        ours = {capabilities.stall_limit, capabilities.absolute_gap, capabilities.relative_gap}
        return capabilities.stall_limit is not None and not ours & self.given.keys()

    def stalling(self, options: Options, nodes: int) -> Options:
        return {**options, str(self.capabilities.stall_limit): nodes}

    def limited(self, options: Options, seconds: float) -> Options:
        return {**options, **self.capabilities.own_limit_options(seconds)}

    def loosened(self, options: Options, gap: float) -> Options:
        key = str(self.capabilities.absolute_gap)
        return {**options, key: max(gap, options[key])}

    def keep(self, copy: Model, algebra: Algebra) -> None:
        """Learn of a private copy that clones will share, and leave as it is."""
        if self.source == "highs" and not self.keywords and copy not in self._kept:
            self._kept[copy] = KeptHighs(algebra)

    def solve(
        self, model: Model, options: Options, seconds: float | None, transcript: Transcript
    ) -> Reply:
        """Solve once. What the solver raises becomes a failure, with its last words."""
        transcript.clear()
        if not self._is_contained:
            return self._solve(model, options, seconds, transcript)
        began, is_trusted = time.perf_counter(), self.is_all_integer and self._was_quick
        solve = self._solve if is_trusted else self._solve_contained
        reply = solve(model, options, seconds, transcript)
        self._was_quick = reply.verdict == "optimal" and time.perf_counter() - began < _QUICK
        return reply

    def _solve_contained(
        self, model: Model, options: Options, seconds: float | None, transcript: Transcript
    ) -> Reply:
        variables = list(model.component_data_objects(Var))

        def solve_apart() -> tuple[Reply, list[float | None]]:
            if self.is_hybrid:
                offer_start(self.solver)
            reply = self._solve(model, options, seconds, transcript)
            return reply, [variable.value for variable in variables]

        try:
            reply, values = contained(solve_apart, seconds)
        except (Lost, OSError) as error:
            return Reply(
                "failed", quoting(f"{self.name} failed: {error}", transcript), has_crashed=True
            )
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
        return reply

    def _solve(
        self, model: Model, options: Options, seconds: float | None, transcript: Transcript
    ) -> Reply:
        try:
            request = Request(model, self._timed(model, options, seconds), seconds, self.keywords)
            solver = afresh(self.solver) if self.capabilities.takes_disjunctions else self.solver
            call = functools.partial(interfaces.call, solver, self.capabilities, request)
            if (copy := shared_part(model)) is not None and copy in self._kept:
                call = functools.partial(self._kept[copy].solve, request)
            abort = self.capabilities.abort
            response = call() if abort is None else solve_watched(call, lambda: abort(self.solver))
            may_stall = self.may_stall and self.capabilities.stall_limit in options
            return self._interpreter.read(response, transcript, may_stall)
        except Exception as error:
            cause = " ".join(str(error).split())[:400]
            message = quoting(f"{self.name} raised {type(error).__name__}: {cause}", transcript)
            return Reply("failed", message, has_crashed=True)

    def _timed(self, model: Model, options: Options, seconds: float | None) -> Options:
        capabilities = self.capabilities
        if seconds is None or (key := capabilities.time_limit) is None:
            return options
        key = next((given for given in options if given.lower() == key.lower()), key)
        earlier = capabilities.earlier_seconds(self.solver, model)
        return {**options, key: min(seconds, float(options.get(key, math.inf))) + earlier}

    def convex_slack(self, reply: Reply, options: Options, size: int) -> float | None:
        """How far above the optimum of a convex model of that many rows and bounds it may end."""
        has_converged = any(words in reply.message for words in ("Succeeded", "Optimal Solution"))
        if self.capabilities.title != "IPOPT" or not has_converged:
            return None
        tolerance = float(options.get("tol", 1e-8))
        return 10 * tolerance + size * min(tolerance, float(options["compl_inf_tol"]))

    def bound(self, reply: Reply, merit: float, options: Options) -> float | None:
        """A global solver's lower bound on the objective."""
        capabilities = self.capabilities
        if not self.is_global or capabilities.needs_confirming:
            return None
        if not self._has_gap:
            return merit
        if capabilities.reports_bound:
            return reply.bound
        lowered = {key.lower(): item for key, item in options.items()}
        absolute, relative = (
            float(lowered.get(key.lower(), 0.0)) if key else 0.0
            for key in (capabilities.absolute_gap, capabilities.relative_gap)
        )
        return merit - max(absolute, relative * abs(merit))
