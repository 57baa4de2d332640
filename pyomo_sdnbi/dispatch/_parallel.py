"""Keep several subproblems under way, and try again those whose worker is lost."""

from __future__ import annotations

import logging
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

from ..messages import Outcome, Status, Subproblem
from ..subsolvers import Budget, Effort
from . import _shares
from ._dispatcher import Answer
from ._sites import Site
from ._worker import Report

logger = logging.getLogger("pyomo_sdnbi")

#: Workers that one solve may lose before it counts as failed.
_LOSSES = 2
#: Seconds between looks at the clock, at Ctrl-C and at the number of workers.
_POLL = 0.1
#: Seconds for which workers may hand in their incumbents, once the time is up.
_LAST_CALL = 1.0


@dataclass(eq=False)
class _Job:
    subproblem: Subproblem
    shares: list[Subproblem]
    outcomes: dict[Subproblem, Outcome] = field(default_factory=dict)
    effort: Effort = field(default_factory=Effort)


@dataclass(eq=False)
class _Task:
    job: _Job
    share: Subproblem
    losses: int = 0


class Parallel:
    def __init__(self, site: Site, shares_starts: bool, keeps_incumbents: bool) -> None:
        self._keeps_incumbents = keeps_incumbents
        self._site, self._shares_starts = site, shares_starts
        self._tasks: dict[Future[Report], _Task] = {}
        self._has_solved = False

    @property
    def idle(self) -> int:
        return max(self._site.capacity() - len(self._tasks), 0)

    def submit(self, subproblems: list[Subproblem], budget: Budget) -> None:
        """Workers that would be left idle take some of the starts."""
        unused = max(self.idle - len(subproblems), 0) if self._shares_starts else 0
        for position, subproblem in enumerate(sorted(subproblems, key=_shares.count_starts)):
            fair = unused // (len(subproblems) - position)
            more = max(min(fair, _shares.count_starts(subproblem) - 1), 0)
            unused -= more
            job = _Job(subproblem, _shares.split(subproblem, 1 + more))
            for share in job.shares:
                self._start(_Task(job, share), budget)

    def _start(self, task: _Task, budget: Budget, with_setup: bool = False) -> None:
        seconds = budget.seconds_left()
        try:
            future = self._site.submit(task.share, seconds, with_setup)
        except Exception as error:  # such as an executor that has been shut down
            future = Future()
            future.set_exception(error)
        self._tasks[future] = task

    def receive(self, budget: Budget) -> Answer | None:
        done = wait(self._tasks, _POLL, FIRST_COMPLETED).done or self._site.stranded(self._tasks)
        if budget.is_over:
            for future in wait(self._tasks, _LAST_CALL).done if self._keeps_incumbents else ():
                budget.incumbents += _report_of(future).incumbents
        if not done or budget.is_over:
            budget.seconds_left()
            return None
        future = next(future for future in self._tasks if future in done)
        task, report = self._tasks.pop(future), _report_of(future)
        job = task.job
        job.effort += report.effort
        if report.outcome is not None:
            self._has_solved = True
            job.outcomes[task.share] = report.outcome
        elif report.kind == "refused" and not self._has_solved:
            raise ValueError(report.reason)
        elif report.kind == "unknown":
            self._start(task, budget, with_setup=True)
        else:
            self._retry(task, report.reason, budget)
        if len(job.outcomes) < len(job.shares):
            return None
        return job.subproblem, _shares.join([(s, job.outcomes[s]) for s in job.shares]), job.effort

    def _retry(self, task: _Task, reason: str, budget: Budget) -> None:
        budget.seconds_left()
        task.losses += 1
        if task.losses < _LOSSES:
            logger.info("A solve is tried again, because %s", reason)
            self._start(task, budget)
        else:
            task.job.outcomes[task.share] = Outcome(Status.FAILED, reason=reason)

    def close(self) -> None:
        for future in self._tasks:
            future.cancel()
        self._tasks.clear()
        self._site.close()


def _report_of(future: Future[Report]) -> Report:
    if future.cancelled() or not future.done():
        return Report("stopped", reason="the executor dropped the task")
    if (error := future.exception()) is not None:
        return Report("stopped", reason=f"a worker failed with {type(error).__name__}: {error}")
    return future.result()
