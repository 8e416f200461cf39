"""The direct model in JAGS, with each chain in a process of its own."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.direct import CHAINS, PRIORS, TUNE

# The truth, near enough, so that JAGS is not charged for finding the posterior.
_START = {"k": 0.06, "linf": 48, "linf_cv": 0.1, "age_mean": 40, "age_cv": 0.5}
_MONITORS = "\n".join(f"monitor {name}" for name in PRIORS)
_SCRIPT = f"""model in direct.bug
data in data.R
compile, nchains(1)
parameters in start.R
initialize
adapt {TUNE}
{_MONITORS}
update {{draws}}
coda *
exit
"""


def sample(table: pd.DataFrame, draws: int) -> tuple[xr.Dataset, float]:
    """The population's draws, and the seconds that they took."""
    release = table["release_size"].to_numpy()
    fraction = -np.expm1(-_START["k"] * table["time_at_liberty"].to_numpy())
    room = np.maximum((table["recapture_size"].to_numpy() - release) / fraction, 0.1)
    own = {"own_linf": release + room, "own_age": np.log1p(release / room) / _START["k"]}
    with tempfile.TemporaryDirectory() as top:
        folders = [Path(top, str(chain)) for chain in range(CHAINS)]
        for chain, folder in enumerate(folders):
            folder.mkdir()
            shutil.copy(Path(__file__).with_name("direct.bug"), folder)
            (folder / "script").write_text(_SCRIPT.format(draws=draws))
            (folder / "data.R").write_text(_as_r(table.to_dict("list")))
            start = _as_r(_START | own | {"measurement_sd": 0.3, ".RNG.seed": chain + 1})
            (folder / "start.R").write_text(f'{start}".RNG.name" <- "base::Mersenne-Twister"\n')
        started = time.perf_counter()
        running = [
            subprocess.Popen(["jags", "script"], cwd=x, stdout=subprocess.DEVNULL) for x in folders
        ]
        for process in running:
            process.wait()
        seconds = time.perf_counter() - started
        names = np.loadtxt(folders[0] / "CODAindex.txt", str, usecols=0)
        chains = np.array([np.loadtxt(x / "CODAchain1.txt", usecols=1) for x in folders])
    by_name = zip(names.tolist(), np.split(chains, len(names), axis=1), strict=True)
    return xr.Dataset({name: (("chain", "draw"), x) for name, x in by_name}), seconds


def _as_r(values: Mapping[str, Any]) -> str:
    return "".join(
        f'"{name}" <- c({", ".join(map(str, np.ravel(x)))})\n' for name, x in values.items()
    )
