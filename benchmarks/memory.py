"""The most memory that a large fit and a large set of matrices take."""

import tempfile
from pathlib import Path

from benchmarks.prawns import prawns
from benchmarks.process import BAYESGROWTH, python

# Enough draws to fill the store of the animals' draws. Short trajectories save time, not memory.
_SHORT_RUN = "--draws", 200, "--tune", 20, "--set", "max_depth=2"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tags, out = Path(folder, "tags.csv"), Path(folder, "matrices.nc")
        prawns(35_000).to_csv(tags, index=False)
        for model in ("D", "individual"):
            usage = python(
                *BAYESGROWTH, "fit", tags, "--model", model, *_SHORT_RUN, "--out", folder
            )
            print(f"{model}, 35,000 animals: {usage}", flush=True)

        prawns().to_csv(tags, index=False)
        python(*BAYESGROWTH, "fit", tags, "--model", "G", "--seed", 1, "--out", folder)
        many = "--edges", "25:55:0.3", "--draws", 10_000
        usage = python(*BAYESGROWTH, "matrices", folder, *many, "--out", out)
        print(f"10,000 matrices of 100 classes: {usage}: {usage.gigabytes / 0.8:.2f} of their size")
