"""What `project` costs with 1,000 draws and platoons, beside the fit that it uses."""

import tempfile
from pathlib import Path

from benchmarks.prawns import prawns
from benchmarks.process import BAYESGROWTH, python

MODELS = Path(__file__).parents[1] / "models"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tags = Path(folder, "tags.csv")
        prawns().to_csv(tags, index=False)
        for model in ("individual", "D"):
            fit = *BAYESGROWTH, "fit", tags, "--model", model, "--time-unit", "week"
            fitting = python(*fit, "--seed", 1, "--out", folder)
            print(f"  fit of {model}: {fitting}")
            for name in ("prawn-scenario.toml", "prawn-options.toml"):
                out = Path(folder, "risk")
                usage = python(*BAYESGROWTH, "project", folder, MODELS / name, "--out", out)
                print(f"    {name}: {usage.wall / fitting.wall:.2f} times; {usage}", flush=True)
