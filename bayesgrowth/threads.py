"""How many cores one fit may use, and sharing work among them."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from bayesgrowth.progress import Meter

_MOST_THREADS = 4
CORES: ContextVar[int | None] = ContextVar("cores", default=None)  # None: all that there are
one_at_a_time = threading.RLock()  # PyTensor's graphs and settings serve one thread at a time


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep the work within this to one core, for when other fits have the others."""
    token = CORES.set(1)
    try:
        yield
    finally:
        CORES.reset(token)


def cores(most: int = _MOST_THREADS) -> int:
    """The number of threads that this work may use."""
    return min(CORES.get() or os.cpu_count() or 1, most)


@cache
def _libraries() -> ThreadpoolController:
    """BLAS has threads of its own, which would halve the speed of ours."""
    return ThreadpoolController()


def in_threads(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`work` on each item, in order. NumPy and tapes let threads run side by side."""
    count = min(cores(), len(items))
    if count <= 1:
        return _collected(map(work, items), len(items))
    pool = ThreadPoolExecutor(count, initializer=CORES.set, initargs=(1,))
    try:
        with _libraries().limit(limits=1):
            return _collected(pool.map(work, items), len(items))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the rest


def _collected(results: Iterator[Any], total: int) -> list[Any]:
    meter, found = Meter(total), []
    for result in results:
        found.append(result)
        meter.reached(len(found))
    return found
