"""The time and memory of a Python process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

BAYESGROWTH = ("-m", "bayesgrowth")


class Usage(NamedTuple):
    converged: bool
    wall: float
    processor: float
    gigabytes: float

    def __str__(self) -> str:
        used = (
            f"{self.wall:.1f} s wall, {self.processor:.0f} s CPU, {self.gigabytes:.2f} GB at most"
        )
        return used + "; NOT CONVERGED" * (not self.converged)


def with_cache(folder: Path) -> dict[str, str]:
    """The variables that put all compiled code in this folder."""
    return {"PYTENSOR_FLAGS": f"base_compiledir={folder}", "NUMBA_CACHE_DIR": str(folder)}


def python(
    *arguments: object, variables: Mapping[str, str] | None = None, folder: Path | None = None,
    interpreter: Path | None = None,
) -> Usage:  # fmt: skip
    started, environment = time.time(), {**os.environ, **(variables or {})}
    with tempfile.TemporaryFile("w+") as log:
        command = [interpreter or sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=log, stderr=log, env=environment, cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            log.seek(0)
            raise RuntimeError(log.read())
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    processor = usage.ru_utime + usage.ru_stime
    return Usage(process.returncode == 0, time.time() - started, processor, gigabytes)
