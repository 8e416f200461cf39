"""What the screen adds to a default fit in which it finds nothing."""

import tempfile
import time
from pathlib import Path

import numpy as np

import bayesgrowth as bg
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.run import plan
from bayesgrowth.simulate.agency import Programme
from benchmarks.process import BAYESGROWTH, python


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tags, screens, fits = Path(folder, "tags.csv"), [], []
        for seed in (1, 2, 3):
            Programme().tag(400, np.random.default_rng(seed)).to_csv(tags, index=False)
            usage = python(*BAYESGROWTH, "fit", tags, "--seed", 1, "--out", folder)
            started = time.time()
            terms = plan(bg.read_tags(tags), Request.of(None, None, {}))[0].screening.terms
            screens.append(time.time() - started)
            fits.append(usage.wall)
            print(f"  fit: {usage}; screen: {screens[-1]:.1f} s, and found {terms}", flush=True)
    print(f"The screen, over the rest of the fit: {sum(screens) / (sum(fits) - sum(screens)):.2f}")
