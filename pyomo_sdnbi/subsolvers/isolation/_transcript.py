"""Keep what solvers print from the user, but at hand for when one fails."""

from __future__ import annotations

import contextlib
import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from typing import TextIO

from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode

_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
#: Bytes at the end of a log that are searched for the cause of a failure.
_TAIL = 8000
_COMPLAINT = re.compile(
    r"error|unknown|invalid|not a valid|can't|cannot|fail|exception|licen[cs]e|^EXIT", re.IGNORECASE
)


def _flushed(stream: TextIO) -> int:
    """Flush a stream and the C library's buffers, and return the stream's descriptor."""
    stream.flush()
    _C_LIBRARY.fflush(None)
    return stream.fileno()


class Transcript:
    """What has been printed to a stream since it was last cleared. With none, that is nothing."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def clear(self) -> None:
        if self._stream is not None:
            descriptor = _flushed(self._stream)
            with contextlib.suppress(OSError):
                os.ftruncate(descriptor, 0)
                os.lseek(descriptor, 0, os.SEEK_SET)

    def tail(self) -> str:
        if self._stream is None:
            return ""
        end = os.lseek(descriptor := _flushed(self._stream), 0, os.SEEK_END)
        os.lseek(descriptor, max(end - _TAIL, 0), os.SEEK_SET)
        return os.read(descriptor, _TAIL).decode(errors="replace")

    def last_words(self) -> str:
        """The last two lines that sound like complaints, and the very last line."""
        lines = [" ".join(line.split())[:200] for line in self.tail().splitlines() if line.strip()]
        complaints = [line for line in lines if _COMPLAINT.search(line)]
        return " | ".join(dict.fromkeys(complaints[-2:] + lines[-1:] if complaints else lines[-2:]))


@contextlib.contextmanager
def transcribed() -> Iterator[Transcript]:
    """Send all output to a file, be it from C++, from Python or from a child process.

    Pyomo would send it into a pipe that a Python thread empties. A solver that holds the
    interpreter lock, as SCIP does, hangs for good once that pipe is full.
    """
    _C_LIBRARY.fflush(None)
    with (
        _scratch_file() as stream,
        tee.redirect_fd(1, stream.fileno(), synchronize=False),
        tee.redirect_fd(2, stream.fileno(), synchronize=False),
        contextlib.redirect_stdout(stream),
        contextlib.redirect_stderr(stream),
    ):
        mode, tee.OVERRIDE_CAPTURE_OUTPUT = tee.OVERRIDE_CAPTURE_OUTPUT, CaptureOutputMode.DISABLE
        try:
            yield Transcript(stream)
        finally:
            tee.OVERRIDE_CAPTURE_OUTPUT = mode
            _C_LIBRARY.fflush(None)


def _scratch_file() -> TextIO:
    try:
        return tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace")
    except OSError:  # no folder can be written to
        return open(os.devnull, "w+", encoding="utf-8", errors="replace")
