"""What the second opinion, `flexible` and `auto` cost, beside the default `fit`."""

import tempfile
from pathlib import Path

from benchmarks.prawns import prawns
from benchmarks.process import BAYESGROWTH, python

FITS = {
    "no second opinion": ["--no-second-opinion"],
    "default": [],
    "flexible": ["--model", "flexible"],
    "auto": ["--model", "auto"],
    "francis": ["--model", "francis"],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        prawns().to_csv(tags := Path(folder, "tags.csv"), index=False)
        fit = *BAYESGROWTH, "fit", tags, "--seed", 1, "--out", folder
        for model in ("auto", "francis"):  # these fill the compiler's cache
            python(*fit, "--model", model, "--draws", 4, "--tune", 1, "--chains", 1)
        found = {name: python(*fit, *options) for name, options in FITS.items()}
    for name, usage in found.items():
        ratio = usage.wall / found["no second opinion"].wall
        print(f"  {name}: {ratio:.2f} times; {usage}{'' if usage.converged else '; NOT CONVERGED'}")
