"""Whole fits of 1,000 and 10,000 animals, run until they converge."""

import tempfile
from pathlib import Path

from benchmarks.prawns import prawns
from benchmarks.process import BAYESGROWTH, python


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tags = Path(folder, "tags.csv")
        for model in ("individual", "auto"):
            seconds = []
            for animals in (1000, 10_000):
                prawns(animals).to_csv(tags, index=False)
                fit = "fit", tags, "--model", model, "--seed", 1, "--out", folder
                usage = python(*BAYESGROWTH, *fit)
                print(f"  {model}, {animals:,} animals: {usage}")
                seconds.append(usage.wall)
            print(f"{model}: {seconds[1] / seconds[0] / 10:.2f} times linear", flush=True)
