"""Let a run follow the long loops over a large model, and end them when its time is up."""

from __future__ import annotations

import contextlib
import contextvars
import itertools
from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

T = TypeVar("T")

#: Variables, rows or operations between two checks. A smaller model is never stopped.
_BETWEEN_CHECKS = 2000


class Watcher(Protocol):
    def stage(self, name: str) -> contextlib.AbstractContextManager[None]:
        """Count the time within as that of a stage, such as "reading the model"."""

    def check_in(self) -> None:
        """Raise an exception if the work must end."""


_watcher = contextvars.ContextVar[Watcher | None]("watcher", default=None)


@contextlib.contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def stage(name: str) -> contextlib.AbstractContextManager[None]:
    watcher = _watcher.get()
    return contextlib.nullcontext() if watcher is None else watcher.stage(name)


def check_in(size: int = _BETWEEN_CHECKS) -> None:
    """Let the watcher end the work, before or after a step over so many items."""
    if size >= _BETWEEN_CHECKS and (watcher := _watcher.get()) is not None:
        watcher.check_in()


def watched(items: Iterable[T]) -> Iterator[T]:
    """The items, with a check after each long run of them."""
    remaining = iter(items)
    while batch := list(itertools.islice(remaining, _BETWEEN_CHECKS)):
        yield from batch
        check_in(len(batch))
