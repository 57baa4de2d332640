"""The questions that the package asks about any solver, with the answers for an unknown one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Literal

from pyomo.opt import TerminationCondition

from ...modeling import HUGE_EXPONENTIAL, POWER_OF_ZERO, Model, Problem, Solver
from .._conventions import Options

LINEAR = frozenset({"LP", "MILP"})
ANY_KIND = LINEAR | {"NLP", "MINLP"}
SOS = frozenset({"SOS constraints"})
CALLBACKS = frozenset({"Python callbacks"})
#: What spatial branch and bound has no relaxation for.
NOT_RELAXABLE = CALLBACKS | {"asin", "acos", "atan", "asinh", "acosh", "atanh", "floor", "ceil"}
NOT_RELAXABLE |= {"Expr_if", "external functions", POWER_OF_ZERO, HUGE_EXPONENTIAL}

#: What a solve may need options of its own for. A "dry run" reads the model and stops, and
#: a "worker" shares its machine with others.
Situation = Literal[
    "near start",
    "far start",
    "multipliers",
    "flowsheet",
    "short step",
    "long step",
    "polish",
    "held",
    "dry run",
    "worker",
    "coarse",
]


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


class Backend:
    """One solver's facts and quirks. Each known solver has a subclass."""

    #: The kinds of problem that it reads, that it solves globally, and on which it has multipliers.
    reads: frozenset[str] = ANY_KIND
    is_global_on: frozenset[str] = frozenset()
    multipliers_on: frozenset[str] = frozenset()
    #: Whether it is global too on a MINLP whose relaxation is convex.
    is_global_if_convex = False
    #: The operators and components that it cannot read.
    refuses: frozenset[str] = frozenset()
    #: Whether it reports its dual bound. If not, the gap options stand in for that.
    reports_bound = False
    #: Whether a second solver must confirm its optima, of which it gives no evidence.
    needs_confirming = False
    #: For a solver of one special kind of model, the one that is given the retries.
    general_solver: str | None = None

    #: The names of its options. ``stall_limit`` is for nodes in a row with no better solution.
    absolute_gap: str | None = None
    relative_gap: str | None = None
    time_limit: str | None = None
    stall_limit: str | None = None
    iteration_limit: str | None = None
    #: Options for every solve, in each situation, and after a first and a second failure.
    options: Mapping[str, object] = {}
    options_when: Mapping[Situation, Options] = {}
    retry_options: tuple[Options, ...] = ()
    #: More for a flowsheet, which only some builds of the solver know.
    unsure_options: Mapping[str, object] = {}
    #: The one among those that makes its factorisations more exact, and fuller.
    strict_pivoting: str | None = None
    #: The file in which its executable takes options, and a prefix that their names drop there.
    options_file: str | None = None
    idle_prefix = "OF_"

    #: How its Pyomo interface is called. One that takes its options as keywords loads unasked.
    takes_timelimit = True
    #: Whether its writer takes a clone whose variables belong to the private copy.
    reads_shared_parts = True
    takes_keywords = takes_disjunctions = loads_safely = False
    #: Words of its message or log, in order, for the endings that Pyomo misreads.
    phrases: Mapping[str, TerminationCondition] = {}
    #: Stops a solve from another thread, for a solver that would let Ctrl-C end the process.
    abort: Callable[[], None] | None = None

    @property
    def leaves_model_alone(self) -> bool:
        """Whether it is known not to change a model, so that clones may share their parts."""
        return type(self) is not Backend and not self.takes_keywords

    def spelt_out(self, given: str) -> str:
        """Our name for a gap or a limit that the user has written in another way, or else theirs.

        Solvers differ in whether they heed case, underscores, dashes and a prefix.
        """
        for name in (self.absolute_gap, self.relative_gap, self.time_limit, self.stall_limit):
            if name is not None and self._stands_for(_letters(given), name):
                return name
        return given

    def _stands_for(self, letters: str, name: str) -> bool:
        return letters in (_letters(name), _letters(name.rpartition(".")[2]))

    def objection(self, problem: Problem) -> str | None:
        """What it cannot do on a model of a kind that it reads, in words that follow its name."""
        return None

    def default_options(self, solver: Solver) -> Options:
        """The options that a solver object needs before it can solve at all."""
        return {}

    def check_options(self, options: Options) -> None:
        """Raise ``ValueError`` for a wrong option that Pyomo's interface would pass over."""

    def for_one_solve(self, solver: Solver) -> Solver:
        """The solver object to call, which is a new one if it would remember earlier solves."""
        return solver

    def short_solve(self, seconds: float) -> Options:
        """The options that limit a solve's processor time, which a busy machine leaves alone."""
        return {}

    def earlier_seconds(self, solver: Solver, model: Model) -> float:
        """The seconds of earlier solves that a solver object would count against its limit."""
        return 0.0

    def ending(self, solver: Solver, reported: TerminationCondition) -> TerminationCondition | None:
        """How the last solve really ended, if the solver object knows better than Pyomo."""
        return None

    def is_at_limit(self, solver: Solver) -> bool | None:
        """Whether a limit has ended the last solve, if the solver object still knows."""
        return None

    def as_keywords(self, options: Options) -> Options:
        """The keywords that give these options to a ``solve`` of Pyomo's legacy interface."""
        return {"options": dict(options)} if options else {}

    def iterations_in(self, log: str) -> int:
        """The iterations that the end of a solve's log reports, or 0."""
        return 0

    def convex_slack(self, message: str, options: Options, size: int) -> float | None:
        """How far above the optimum a local solve of a convex model may end, if that is known.

        ``size`` is the number of the model's rows and bounds.
        """
        return None


class MipSolver(Backend):
    """A solver that is exact on linear models, with or without integers."""

    is_global_on, multipliers_on = LINEAR, frozenset({"LP"})
