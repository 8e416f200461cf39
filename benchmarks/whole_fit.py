"""The whole `fit` of `individual`, against a script that only samples the direct model."""

import tempfile
from pathlib import Path

from benchmarks.prawns import prawns
from benchmarks.process import BAYESGROWTH, python


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tags = Path(folder, "tags.csv")
        prawns().to_csv(tags, index=False)
        script = Path(__file__).with_name("direct.py"), tags
        fit = *BAYESGROWTH, "fit", tags, "--model", "individual", "--seed", 1, "--out", folder
        python(*script)  # a first run of each fills the compiler's cache
        python(*fit, "--quick")
        theirs, ours = python(*script), python(*fit)
    print(f"  script: {theirs}\n  fit: {ours}")
    print(f"The whole fit over the script: {ours.wall / theirs.wall:.1f} times")
