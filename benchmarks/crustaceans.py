"""Time the two largest crustacean fits. Each has its own process and an empty compile cache."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
# The model, its recaptures, and the minutes that it is allowed on two cores.
CASES = (("seasonal-matrix", 2400, 10), ("intermoult", 6891, 5))
_COMMAND = (sys.executable, "-m", "bayesgrowth")


def measure(model: str, animals: int, folder: Path) -> str:
    """The whole of `bayesgrowth fit`, from compiling to the report."""
    tags, releases = folder / "tags.csv", folder / "releases.csv"
    simulate = ["simulate", model, "--animals", str(animals), "--seed", "2", "--out", str(tags)]
    fit = ["fit", str(tags), "--model", f"{ROOT}/models/{model}.toml", "--seed", "2"]
    if model == "seasonal-matrix":
        simulate += ["--releases", str(releases)]
        fit += ["--set", f"releases={releases}"]
    subprocess.run([*_COMMAND, *simulate], check=True, capture_output=True)

    started, log = time.time(), folder / "log.txt"
    cache = {"PYTENSOR_FLAGS": f"base_compiledir={folder}", "NUMBA_CACHE_DIR": str(folder)}
    with log.open("w") as file:
        process = subprocess.Popen(
            [*_COMMAND, *fit, "--out", str(folder)],
            stdout=file,
            stderr=file,
            env=os.environ | cache,
        )
        _, status, usage = os.wait4(process.pid, 0)
    wall, process.returncode = time.time() - started, os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 3):
        raise RuntimeError(log.read_text())

    summary = folder / "summary.csv"
    table, fitted = pd.read_csv(summary), summary.stat().st_mtime - started
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return (
        f"{'converged' if process.returncode == 0 else 'NOT CONVERGED'} after {fitted:.0f} s "
        f"(R-hat {table['r_hat'].max():.3f}, bulk ESS {table['ess_bulk'].min():,.0f}); with the "
        f"matrices and report, {wall:.0f} s wall, {usage.ru_utime + usage.ru_stime:.0f} s CPU, "
        f"{gigabytes:.2f} GB at most"
    )


def main() -> None:
    for model, animals, minutes in CASES:
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(model, animals, Path(folder))
        print(f"{model}, {animals:,} recaptures (goal: {minutes} min, 2 GB): {figures}", flush=True)


if __name__ == "__main__":
    main()
