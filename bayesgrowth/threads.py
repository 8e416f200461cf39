"""How many cores one fit may use."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_MOST_THREADS = 4
CORES: ContextVar[int | None] = ContextVar("cores", default=None)  # None: all that there are


@contextmanager
def on_one_core() -> Iterator[None]:
    """For when other fits have the other cores."""
    token = CORES.set(1)
    try:
        yield
    finally:
        CORES.reset(token)


def cores() -> int:
    return min(CORES.get() or os.cpu_count() or 1, _MOST_THREADS)


def in_threads(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`work` on each item, in order. NumPy lets threads run side by side."""
    count = min(cores(), len(items))
    if count <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(count)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the rest
