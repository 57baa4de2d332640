"""Keep a run's ledger in a file, and resume a search from it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from pathlib import Path

from ..messages import Effort
from ..modeling import (
    Formulation,
    callback_values,
    difference,
    fingerprint,
    own_parts,
    without_digests,
)
from ..results import FilePath, Iteration, convert, write_atomically
from ..search import Entry, FrontSearch, Ledger, Solve
from ..subsolvers import Budget, Subsolver
from ._journal import (
    FORMAT,
    VERSION,
    Completed,
    Conditions,
    Header,
    Journal,
    Stored,
    parse_lines,
    read_journal,
)
from ._resuming import Resumed, Resumption
from ._snapshots import WITH_DIGESTS, read_snapshot
from ._stored_designs import changed_callback

logger = logging.getLogger("pyomo_sdnbi")


class Checkpoint:
    def __init__(
        self, path: FilePath, method: str, model: Formulation, subsolver: Subsolver
    ) -> None:
        self._path, self._model, self._subsolver = Path(path).absolute(), model, subsolver
        self._header = Header(FORMAT, VERSION, method, fingerprint(model), callback_values(model))
        #: How many of the journal's lines the file has, or 0 if it must be written anew.
        self._written = 0
        self._has_warned = False

    def resume(self, new_search: Callable[[], FrontSearch], budget: Budget) -> Resumed:
        """A search that goes on from the file, if that exists. Raises ``ValueError``.

        A file that exists stays as it is until the run has something to add.
        """

        def journalled() -> tuple[FrontSearch, Journal]:
            search = new_search()
            options, facts = search.ledger.options, search.ledger.facts
            gaps, is_untested = self._subsolver.user_gaps, search.method.tests_points
            self._header.conditions = Conditions(
                options.resolution,
                facts.is_global,
                options.certify,
                gaps,
                is_untested,
                options.starts,
            )
            self._journal = Journal(self._header, self._model.problem)
            search.ledger.listeners.insert(0, self._journal.add)
            return search, self._journal

        try:
            resumed = Resumed(journalled()[0], [], [], [])
            if self._path.exists() and (data := self._path.read_bytes()):
                assert self._header.conditions is not None
                resumption = Resumption(
                    self._read(data), self._header.conditions, self._model.problem
                )
                resumed = resumption.resumed(journalled, budget)
                if resumption.begins_again:
                    logger.warning(
                        "The bounds in '%s' may not hold, so the search begins again.", self._path
                    )
            else:
                write_atomically(self._path, self._journal.lines)
        except (ArithmeticError, AssertionError, LookupError, TypeError) as error:
            raise self._refusal(f"it is damaged ({error!r})") from None
        except ValueError as error:
            raise self._refusal(error) from None
        except OSError as error:
            raise ValueError(
                f"Cannot keep the checkpoint '{self._path}': {error.strerror}."
            ) from None
        self._ledger = resumed.search.ledger
        self._ledger.listeners.append(self._write_after_solve)
        return resumed

    def _refusal(self, reason: object) -> ValueError:
        return ValueError(
            f"Cannot resume from the checkpoint '{self._path}': {reason}. "
            "It is left as it is. Name another file to start afresh."
        )

    def _read(self, data: bytes) -> Stored:
        """Refuse the file of another model or method, and read any other."""
        first, *documents = parse_lines(data)
        ours, theirs = self._header, convert(first, Header)
        here, there, layout = ours.model, theirs.model, None
        if theirs.version < WITH_DIGESTS:
            here = without_digests(here)
            if difference(here, there) and (parts := own_parts(self._model, here, there)):
                (here, there), layout = parts, ours.model
        if (reason := difference(here, there)) is not None:
            raise ValueError(f"it is of another model ({reason})")
        if (name := changed_callback(ours.callbacks, theirs.callbacks)) is not None:
            raise ValueError(f"it is of another model (a function in '{name}' has other values)")
        if theirs.method != ours.method:
            raise ValueError(f"it was made by {theirs.method}, not by {ours.method}")
        if theirs.version < VERSION:
            return read_snapshot(theirs, documents, self._model, layout)
        return read_journal(theirs, documents, self._model.problem)

    def _write_after_solve(self, entry: Entry) -> None:
        if isinstance(entry, Solve):
            tally = self._ledger.tally
            if tally.is_left_open or tally.has_met_limit:  # the claims so far are weaker for that
                self._journal.add(tally)
            self._write()

    def add_iterations(self, records: list[Iteration], effort: Effort, search: FrontSearch) -> None:
        self._journal.add(search.ledger.tally)
        for record in records:
            self._journal.add(Completed(record, effort, search.is_over))
        self._write()

    def close(self, ledger: Ledger, has_news: bool) -> None:
        """Write what a stop has left. What the ledger takes from now on is only for the result."""
        if has_news or 0 < self._written < len(self._journal.lines):
            self._journal.add(ledger.tally)
            self._write()
        ledger.listeners.remove(self._journal.add)

    def _write(self) -> None:
        """Append the new lines to the file, or rewrite all of it. A failure is only a warning."""
        lines, written, self._written = self._journal.lines, self._written, 0
        try:
            if written and self._path.exists():
                with open(self._path, "ab") as stream:
                    stream.writelines(lines[written:])
                    stream.flush()
                    os.fsync(stream.fileno())
            else:
                write_atomically(self._path, lines)
        except OSError as error:
            if not self._has_warned:
                message = "Cannot write the checkpoint '%s': %s. The run goes on, and keeps trying."
                logger.warning(message, self._path, error.strerror)
        else:
            self._written = len(lines)
        self._has_warned = not self._written
