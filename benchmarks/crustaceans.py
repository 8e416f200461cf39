"""Time the two largest crustacean fits. Each has its own process and an empty compile cache."""

import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.process import BAYESGROWTH, python, with_cache

MODELS = Path(__file__).parents[1] / "models"
RECAPTURES = {"seasonal-matrix": 2400, "intermoult": 6891}


def measure(model: str, animals: int, folder: Path) -> str:
    """The whole of `bayesgrowth fit`, from the first import to the report."""
    tags, releases, summary = (folder / f"{x}.csv" for x in ("tags", "releases", "summary"))
    simulate = ["simulate", model, "--animals", animals, "--seed", 2, "--out", tags]
    fit = ["fit", tags, "--model", MODELS / f"{model}.toml", "--seed", 2, "--out", folder]
    if model == "seasonal-matrix":
        simulate += ["--releases", releases]
        fit += ["--set", f"releases={releases}"]
    python(*BAYESGROWTH, *simulate)

    started = time.time()
    usage = python(*BAYESGROWTH, *fit, variables=with_cache(folder))
    table, fitted = pd.read_csv(summary), summary.stat().st_mtime - started
    return (
        f"{'converged' if usage.converged else 'NOT CONVERGED'} after {fitted:.0f} s "
        f"(R-hat {table['r_hat'].max():.3f}, bulk ESS {table['ess_bulk'].min():,.0f}); with the "
        f"matrices and report, {usage}"
    )


def main() -> None:
    for model, animals in RECAPTURES.items():
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(model, animals, Path(folder))
        print(f"{model}, {animals:,} recaptures: {figures}", flush=True)
