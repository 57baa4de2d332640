"""Keep what solvers print from the user, but at hand for when one fails."""

from __future__ import annotations

import contextlib
import io
import os
import re
import tempfile
from collections.abc import Iterator
from typing import IO

from ...modeling import pyomo_capture_disabled
from ._streams import native_output_to, python_output_to
from ._turns import Turns

#: Characters at the end of a log that are searched for the cause of a failure.
_TAIL = 8000
_COMPLAINT = re.compile(
    r"error|unknown|invalid|not a valid|can't|cannot|fail|exception|licen[cs]e|^EXIT", re.IGNORECASE
)
_solves = Turns()


class Transcript(io.StringIO):
    """What has been printed since it was last cleared."""

    def clear(self) -> None:
        self.seek(0)
        self.truncate()

    def tail(self) -> str:
        return self.getvalue()[-_TAIL:]

    def last_words(self) -> str:
        """The last few lines that sound like complaints, and the very last line."""
        lines = [" ".join(line.split())[:200] for line in self.tail().splitlines() if line.strip()]
        complaints = [line for line in lines if _COMPLAINT.search(line)]
        return " | ".join(dict.fromkeys(complaints[-4:] + lines[-1:] if complaints else lines[-2:]))

    @contextlib.contextmanager
    def with_native_output(self, is_wanted: bool = True) -> Iterator[None]:
        """Also take in what compiled code prints. That goes through a file, which never fills.

        Pyomo would send it into a pipe that a Python thread empties. A solver that holds the
        interpreter lock hangs for good once that pipe is full.
        """
        if not is_wanted:
            yield
            return
        with scratch_file() as file:
            try:
                with native_output_to(file.fileno()), pyomo_capture_disabled():
                    yield
            finally:
                self.write(tail_of(file))


@contextlib.contextmanager
def transcribed() -> Iterator[Transcript]:
    """Take in what this thread prints through Python. Other threads' solves wait meanwhile."""
    with _solves.take(), python_output_to(transcript := Transcript()):
        yield transcript


@contextlib.contextmanager
def logged_to(path: str | os.PathLike[str]) -> Iterator[None]:
    """Write to a file what this thread prints, and what compiled code does."""
    with (
        open(path, "w", encoding="utf-8", buffering=1) as file,
        python_output_to(file),
        native_output_to(file.fileno()),
    ):
        yield


def scratch_file() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile(buffering=0)
    except OSError:  # no folder can be written to
        return open(os.devnull, "w+b", buffering=0)


def tail_of(file: IO[bytes]) -> str:
    """The end of a scratch file, which is then emptied."""
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL, 0))
    text = file.read(_TAIL).decode(errors="replace")
    with contextlib.suppress(OSError):
        file.truncate(file.seek(0))
    return text
