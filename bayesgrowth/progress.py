"""Telling a waiting user what is going on, in plain lines that suit a console or a log.

A progress bar would not serve: it says nothing until the end where stderr is a pipe, as under R.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bayesgrowth.text import SPELT

_PATIENCE = 10.0  # seconds between lines about one piece of work
_PREFIX: ContextVar[str | None] = ContextVar("progress", default=None)  # None: say nothing


@contextmanager
def shown(wanted: bool = True) -> Iterator[None]:
    """Within this, `say` speaks or keeps quiet. Outside any, it keeps quiet."""
    with _prefixed("" if wanted else None):
        yield


@contextmanager
def named(name: str) -> Iterator[None]:
    """Start each line with `name`, to tell this thread's lines from those of others."""
    with _prefixed(f"{name}: " if is_shown() else None):
        yield


@contextmanager
def _prefixed(prefix: str | None) -> Iterator[None]:
    token = _PREFIX.set(prefix)
    try:
        yield
    finally:
        _PREFIX.reset(token)


def is_shown() -> bool:
    """Whether `say` would speak here."""
    return _PREFIX.get() is not None


def say(message: str) -> None:
    """Write one line to stderr, if progress is `shown`."""
    prefix = _PREFIX.get()
    if prefix is not None:
        encoding = sys.stderr.encoding or "utf-8"
        sys.stderr.write(f"{prefix}{message}\n".encode(encoding, SPELT).decode(encoding))
        sys.stderr.flush()


class Meter:
    """The progress of one piece of work. It says nothing unless that is long."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._started = self._spoke = time.monotonic()

    def reached(self, done: int) -> None:
        """Note that so much of the total is done, and say so at intervals."""
        now = time.monotonic()
        if now - self._spoke >= _PATIENCE and 0 < done < self._total:
            self._spoke = now
            left = (now - self._started) * (self._total / done - 1)
            wait = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} min"
            say(f"  {100 * done // self._total}% of this step is done, with about {wait} to go")
