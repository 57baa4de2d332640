"""Give each linear subproblem to HiGHS, or to the interior-point method once that has won a trial.

The simplex method's time on a long LP grows with about the square of its length, and that of an
interior-point method with its length. But the first is quicker on others, and always converges.
So the second is tried once the first has done many times its work, and a failed trial costs little.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from weakref import WeakKeyDictionary

from ...modeling import Algebra, Model, shared_part
from ._interior_point import InteriorPoint
from ._kept_highs import KeptHighs
from ._request import Interface, Request, Response

logger = logging.getLogger("pyomo_sdnbi")

#: Rows. With fewer, the simplex method is done before a helper process has started.
_LONG = 10_000
#: The work of a simplex iteration, for each row.
_WORK_PER_ROW = 1.5e-8
#: In interior-point solves, the simplex work before a trial: on one subproblem, and in all.
_ON_ONE, _IN_ALL = 3, 15
#: Interior-point solves that may fail, beyond those that have succeeded.
_FAILURES = 1


class LinearSolvers(Interface):
    """With ``may_be_interior``, an LP's solution need not be a vertex."""

    def __init__(self, is_mip: bool, may_be_interior: bool) -> None:
        self._is_mip, self._may_be_interior = is_mip, may_be_interior and not is_mip
        self._kept: WeakKeyDictionary[Model, KeptHighs] = WeakKeyDictionary()
        self._interior: tuple[Algebra, InteriorPoint] | None = None
        self._simplex_work = 0.0
        #: How many interior-point solves have succeeded, and how many have failed.
        self._solved = self._failed = 0

    def solve(self, request: Request) -> Response:
        algebra = request.algebra
        if (copy := shared_part(request.clone)) not in self._kept:
            self._kept[copy] = KeptHighs(algebra, self._is_mip)
        is_hopeful = self._may_be_interior and self._failed < _FAILURES + self._solved
        if not is_hopeful or len(algebra.rows) < _LONG or request.is_retry or request.bounds:
            return self._kept[copy].solve(request)
        if self._interior is None or self._interior[0] is not algebra:
            self._interior = algebra, InteriorPoint(algebra)
        if not self._solved:
            return self._with_trial(request, self._kept[copy], self._interior[1])
        for is_careful in (False, True):
            within = request.with_time_left("time_limit")
            if (response := self._interior[1].solve(within, is_careful=is_careful)) is not None:
                self._solved += 1
                return response
        self._failed += 1
        return self._kept[copy].solve(request.with_time_left("time_limit"))

    def _with_trial(self, request: Request, highs: KeptHighs, interior: InteriorPoint) -> Response:
        """Solve by the simplex method, which waits for the trial and goes on if that fails."""
        rate, earlier = _WORK_PER_ROW * len(request.algebra.rows), self._simplex_work
        answers: list[Response | None] = []

        def due_at(work: float) -> float:
            return max(_ON_ONE * work, _IN_ALL * work - earlier) / rate

        def takes_over(iterations: int, must_stop: Callable[[], bool]) -> bool:
            self._simplex_work = max(self._simplex_work, earlier + rate * iterations)
            if not answers and iterations >= soonest and iterations >= due_at(interior.work):
                answers.append(interior.solve(request, must_stop))
            return any(answers)

        soonest = due_at(interior.least_work)
        response = highs.solve(request, takes_over)
        if not any(answers):
            self._failed += len(answers)
            return response
        logger.info("PIQP's interior-point method takes over from the simplex method.")
        self._solved += 1
        return (answers[0] or response)._replace(seconds=response.seconds)
