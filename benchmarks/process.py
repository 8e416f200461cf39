"""The time and memory of a Python process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from typing import NamedTuple

BAYESGROWTH = ("-m", "bayesgrowth")


class Usage(NamedTuple):
    converged: bool
    wall: float
    processor: float
    gigabytes: float

    def __str__(self) -> str:
        return (
            f"{self.wall:.0f} s wall, {self.processor:.0f} s CPU, {self.gigabytes:.2f} GB at most"
        )


def python(*arguments: object, variables: Mapping[str, str] | None = None) -> Usage:
    started, environment = time.time(), {**os.environ, **(variables or {})}
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            log.seek(0)
            raise RuntimeError(log.read())
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    processor = usage.ru_utime + usage.ru_stime
    return Usage(process.returncode == 0, time.time() - started, processor, gigabytes)
