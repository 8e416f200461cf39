"""How many cores one fit may use."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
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
    """For when other fits have the other cores."""
    token = CORES.set(1)
    try:
        yield
    finally:
        CORES.reset(token)


def cores() -> int:
    return min(CORES.get() or os.cpu_count() or 1, _MOST_THREADS)


@cache
def _libraries() -> ThreadpoolController:
    """BLAS has threads of its own, which would halve the speed of ours."""
    return ThreadpoolController()


def in_threads(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`work` on each item, in order. NumPy and tapes let threads run side by side."""
    count, meter, found = min(cores(), len(items)), Meter(len(items)), []
    pool = ThreadPoolExecutor(max(count, 1), initializer=CORES.set, initargs=(1,))
    try:
        with _libraries().limit(limits=1) if count > 1 else nullcontext():
            for result in (pool.map if count > 1 else map)(work, items):
                found.append(result)
                meter.reached(len(found))
        return found
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the rest
