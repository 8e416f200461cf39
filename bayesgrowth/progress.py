"""Telling a waiting user what is going on, in plain lines that suit a console or a log."""

import codecs
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PATIENCE = 10.0  # seconds between lines about one piece of work
_PREFIX: ContextVar[str | None] = ContextVar("progress", default=None)  # None: say nothing
SPELT = "bayesgrowth.spelt"  # how to encode what a stream lacks: L∞ as Linf
_IN_ASCII = str.maketrans(
    {"∞": "inf", "−": "-", "–": "-", "×": "x", "÷": "/", "±": "+/-", "≥": ">=", "≤": "<=",
     "α": "alpha", "β": "beta", "Δ": "delta ", "²": "^2", "…": "...", "·": "*"}
)  # fmt: skip


def _spelt(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_IN_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(SPELT, _spelt)


@contextmanager
def shown(wanted: bool = True) -> Iterator[None]:
    """Within this, `say` speaks or keeps quiet. Outside any, it keeps quiet."""
    with _prefixed("" if wanted else None):
        yield


@contextmanager
def named(name: str) -> Iterator[None]:
    """Tell this thread's lines from those of others."""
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
    return _PREFIX.get() is not None


def say(message: str) -> None:
    if (prefix := _PREFIX.get()) is not None:
        encoding = sys.stderr.encoding or "utf-8"
        sys.stderr.write(f"{prefix}{message}\n".encode(encoding, SPELT).decode(encoding))
        sys.stderr.flush()


class Meter:
    """Of one piece of work. It says nothing unless that is long."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._started = self._spoke = time.monotonic()

    def reached(self, done: int) -> None:
        if (now := time.monotonic()) - self._spoke >= _PATIENCE and 0 < done < self._total:
            self._spoke, left = now, (now - self._started) * (self._total / done - 1)
            wait = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} min"
            say(f"  {100 * done // self._total}% of this step is done, with about {wait} to go")
