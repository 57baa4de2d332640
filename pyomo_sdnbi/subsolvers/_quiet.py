"""Keep Pyomo and the solvers from reporting failures that are expected and handled."""

from __future__ import annotations

import contextlib
import ctypes
import logging
import os
import sys
from collections.abc import Iterator

from pyomo.common.tee import redirect_fd

_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@contextlib.contextmanager
def quiet_pyomo() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextlib.contextmanager
def silence() -> Iterator[None]:
    """Drop what C++ prints, be it to the file descriptors or through Python's streams."""
    _C_LIBRARY.fflush(None)
    with (
        redirect_fd(1, synchronize=False),
        redirect_fd(2, synchronize=False),
        open(os.devnull, "w") as sink,
        contextlib.redirect_stdout(sink),
        contextlib.redirect_stderr(sink),
    ):
        try:
            yield
        finally:
            _C_LIBRARY.fflush(None)
