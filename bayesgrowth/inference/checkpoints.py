"""Ending a run as soon as its draws are enough.

nutpie cannot go on with a run that has ended. So it is asked for the most draws that may be needed,
with a thread for each chain, and the chains wait for each other at checkpoints.
"""

import ctypes
import threading
from collections.abc import Callable, Collection
from contextlib import suppress

_LOCKED = 0  # what `PyGILState_Ensure` returns to a thread that is already running Python


class Checkpoints:
    """Chains take turns on the `cores`. Where they stop does not depend on how many there are."""

    def __init__(
        self, draws: Collection[int], is_enough: Callable[[], bool], chains: int, cores: int
    ) -> None:
        self.enough = False
        self._draws, self._is_enough, self._chains = draws, is_enough, chains
        self._cores = threading.Semaphore(cores)
        self._meeting = threading.Barrier(chains, action=self._judge)

    def start(self) -> None:
        """For a chain's own thread, like `finish`."""
        self._cores.acquire()
        # Or Python would set up this foreign thread anew at each gradient: 20 µs or more.
        ctypes.pythonapi.PyGILState_Ensure()

    def finish(self) -> None:
        ctypes.pythonapi.PyGILState_Release(_LOCKED)
        self._cores.release()

    def pass_by(self, draws: int) -> None:
        """For a chain that has this many."""
        if draws in self._draws and not self.enough:
            self.finish()
            with suppress(threading.BrokenBarrierError):
                self._meeting.wait()
            if not self.enough:
                self.start()

    def open(self) -> None:
        """For good, so that nutpie can stop its threads."""
        self._meeting.abort()
        self._cores.release(self._chains)

    def _judge(self) -> None:
        self.enough = self._is_enough()
