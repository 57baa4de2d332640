"""Keep several subproblems under way, and try again those whose worker is lost."""

from __future__ import annotations

import dataclasses
import itertools
import logging
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

from ..messages import Effort, Evolution, Outcome, Solution, Status, Task
from ..subsolvers import Budget, merge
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


def count_starts(task: Task) -> int:
    return 1 if isinstance(task, Evolution) else len(task.starts) + len(task.samples)


def split(task: Task, parts: int) -> list[Task]:
    """Split a task into tasks that each have a consecutive run of its starts."""
    if parts == 1:
        return [task]
    total, near = count_starts(task), len(task.starts)
    return [
        dataclasses.replace(
            task,
            starts=task.starts[first:last],
            samples=task.samples[max(first - near, 0) : max(last - near, 0)],
            hints=task.hints._replace(candidates=()) if first else task.hints,
        )
        for first, last in itertools.pairwise(-(-total * i // parts) for i in range(parts + 1))
    ]


def join(answers: list[tuple[Task, Outcome]]) -> Outcome:
    """The outcome of the whole, from those of its shares in their order."""
    if len(answers) == 1:
        return answers[0][1]
    scalarisation = answers[0][0].scalarisation
    found: list[Solution] = []
    before = 0
    for share, outcome in answers:
        for solution in outcome.solutions:
            sources = tuple(
                before + source for source in solution.sources if source < count_starts(share)
            )
            merge(found, dataclasses.replace(solution, sources=sources), scalarisation)
        before += count_starts(share)
    found.sort(key=lambda solution: scalarisation.merit(solution.z))
    ranking = [Status.UNBOUNDED, Status.SOLVED, Status.INFEASIBLE, Status.FAILED]
    telling = min(
        (outcome for _, outcome in answers), key=lambda o: (ranking.index(o.status), not o.is_fatal)
    )
    candidates = tuple(point for _, outcome in answers for point in outcome.candidates)
    met = tuple(point for _, outcome in answers for point in outcome.met)
    solutions = tuple(found) if telling.status == Status.SOLVED else ()
    return dataclasses.replace(
        telling,
        solutions=solutions,
        candidates=candidates,
        met=met,
        is_cut_off=any(outcome.is_cut_off for _, outcome in answers),
        effort=sum((outcome.effort for _, outcome in answers), Effort()),
    )


@dataclass(eq=False)
class _Job:
    task: Task
    shares: list[Task]
    outcomes: dict[Task, Outcome] = field(default_factory=dict)


@dataclass(eq=False)
class _Submission:
    job: _Job
    share: Task
    losses: int = 0


class Parallel:
    def __init__(self, site: Site, shares_starts: bool) -> None:
        self._site, self._shares_starts = site, shares_starts
        self._submissions: dict[Future[Report], _Submission] = {}
        self._has_solved = False

    @property
    def idle(self) -> int:
        return max(self._site.capacity() - len(self._submissions), 0)

    def submit(self, tasks: list[Task], budget: Budget) -> None:
        """Start the tasks, and share their starts among workers that would be left idle."""
        unused = max(self.idle - len(tasks), 0) if self._shares_starts else 0
        for position, task in enumerate(sorted(tasks, key=count_starts)):
            fair = unused // (len(tasks) - position)
            more = max(min(fair, count_starts(task) - 1), 0)
            unused -= more
            job = _Job(task, split(task, 1 + more))
            for share in job.shares:
                self._start(_Submission(job, share), budget)

    def _start(self, submission: _Submission, budget: Budget, with_setup: bool = False) -> None:
        seconds = budget.seconds_left()
        try:
            future = self._site.submit(submission.share, seconds, with_setup)
        except Exception as error:  # such as an executor that has been shut down
            future = Future()
            future.set_exception(error)
        self._submissions[future] = submission

    def receive(self, budget: Budget) -> Answer | None:
        done = wait(self._submissions, _POLL, FIRST_COMPLETED).done or self._site.stranded(
            self._submissions
        )
        if budget.is_over or not done:
            budget.seconds_left()
            return None
        future = next(future for future in self._submissions if future in done)
        submission, report = self._submissions.pop(future), _report_of(future)
        job = submission.job
        if report.outcome is not None:
            self._has_solved = True
            job.outcomes[submission.share] = report.outcome
        elif report.kind == "refused" and not self._has_solved:
            raise ValueError(report.reason)
        elif report.kind == "unknown":
            self._start(submission, budget, with_setup=True)
        else:
            self._retry(submission, report.reason, budget)
        if len(job.outcomes) < len(job.shares):
            return None
        return job.task, join([(s, job.outcomes[s]) for s in job.shares])

    def _retry(self, submission: _Submission, reason: str, budget: Budget) -> None:
        budget.seconds_left()
        submission.losses += 1
        if submission.losses < _LOSSES:
            logger.info("A solve is tried again, because %s", reason)
            self._start(submission, budget)
        else:
            submission.job.outcomes[submission.share] = Outcome(Status.FAILED, reason=reason)

    def close(self, budget: Budget) -> None:
        """End the workers, once the designs that they have found are in the budget's keeping."""
        if budget.is_over and self._submissions:
            wait(self._submissions, _LAST_CALL)
        for future, submission in self._submissions.items():
            report = _report_of(future)
            outcomes = filter(None, (report.outcome, *submission.job.outcomes.values()))
            budget.salvage(
                [*report.incumbents, *(s for o in outcomes for s in o.feasible)], Effort()
            )
            future.cancel()
        self._submissions.clear()
        self._site.close()


def _report_of(future: Future[Report]) -> Report:
    if future.cancelled() or not future.done():
        return Report("stopped", reason="the executor dropped the task")
    if (error := future.exception()) is not None:
        return Report("stopped", reason=f"a worker failed with {type(error).__name__}: {error}")
    return future.result()
