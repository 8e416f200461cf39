"""This version beside the latest release, or beside the commit in the variable BASELINE.

That is installed from git, and shares this version's libraries.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

import pandas as pd

from benchmarks.prawns import prawns
from benchmarks.process import BAYESGROWTH, Usage, python, with_cache

RELEASE, ROOT = os.getenv("BASELINE", "e08ddd2"), Path(__file__).parents[1]
_RATES = """
import sys, bayesgrowth as bg
with open(sys.argv[3], "w") as rates:
    for seed in (1, 2, 3):
        fit = bg.fit(sys.argv[1], sys.argv[2], seed=seed, draws=1000, progress=False)
        seconds = fit.idata["sample_stats"].attrs["sampling_time"]
        print(fit.summary()["ess_bulk"].min() / seconds, file=rates)
"""


class Version:
    """With a compile cache of its own, which starts empty."""

    def __init__(self, name: str, source: Path, folder: Path, python: Path | None = None) -> None:
        self.name, self.folder, self.python = name, folder / name, python
        self.cache = self.folder / "cache"
        self.cache.mkdir(parents=True)
        self.variables = with_cache(self.cache) | {"PYTHONPATH": str(source)}

    def run(self, label: str, *arguments: object) -> Usage:
        usage = python(
            *arguments, variables=self.variables, folder=self.folder, interpreter=self.python
        )
        print(f"  {self.name}, {label}: {usage}", flush=True)
        return usage

    def fit(self, label: str, tags: pd.DataFrame, *options: object, seed: int = 1) -> Usage:
        tags.to_csv(self.folder / "tags.csv", index=False)
        options = options if "--model" in options else ("--model", "individual", *options)
        return self.run(
            label,
            *BAYESGROWTH,
            "fit",
            "tags.csv",
            "--time-unit",
            "week",
            "--seed",
            seed,
            "--out",
            ".",
            *options,
        )

    def usual_seconds(self, *options: str) -> float:
        """For 350 animals. The draws that a fit needs depend on its seed, so this takes three."""
        label = " ".join(options) or "individual"
        return mean(self.fit(label, prawns(), *options, seed=x).wall for x in (1, 2, 3))

    def matrices(self) -> Usage:
        return self.run("matrices", *BAYESGROWTH, "matrices", ".", "--draws", 1000, "--out", "m.nc")

    def project(self) -> Usage:
        scenario = ROOT / "models/prawn-options.toml"
        return self.run("project", *BAYESGROWTH, "project", ".", scenario, "--out", "risk")

    def ess_rate(self, model: str) -> float:
        """The lowest bulk ESS a second of tuning and drawing, on average over three seeds."""
        prawns().to_csv(self.folder / "tags.csv", index=False)
        self.run(f"three fits of {model}", "-c", _RATES, "tags.csv", model, "rates.txt")
        rates = [*map(float, (self.folder / "rates.txt").read_text().split())]
        print(f"    ESS a second: {', '.join(f'{x:.0f}' for x in rates)}")
        return mean(rates)

    def compiled(self) -> set[tuple[Path, int]]:
        return {(x, x.stat().st_mtime_ns) for x in self.cache.rglob("*") if x.is_file()}


def installed(folder: Path) -> Path:
    source = f"git+{ROOT.as_uri()}@{RELEASE}"
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"
    subprocess.run([*pip, folder, source], check=True)
    return folder


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old = Version("release", installed(folder / "installed"), folder)
        new = Version("this", ROOT, folder)
        slow, quick = (x.fit("empty cache", prawns()).wall for x in (old, new))
        print(f"The whole fit, with an empty cache: {slow / quick:.2f} times faster")
        slow, usual = old.usual_seconds(), new.usual_seconds()
        print(f"The whole fit: {slow / usual:.2f} times faster")
        large, small = ((x.folder / "fit.nc").stat().st_size / 1e6 for x in (old, new))
        print(f"fit.nc: {small:.1f} MB, over {large:.1f}: {small / large:.2f}")
        print(f"1,000 matrices: {old.matrices().wall / new.matrices().wall:.2f} times faster")

        print(f"project: {old.project().wall / new.project().wall:.2f} times faster")

        before = new.compiled()
        new.fit("larger animals, fewer, and rounded", (prawns(200) * [3, 3, 1]).round())
        print(f"--quick, over individual: {new.usual_seconds('--quick') / usual:.2f} times")
        slow, quick = (x.usual_seconds("--model", "auto") for x in (old, new))
        print(f"auto: {slow / quick:.2f} times faster")
        print(f"Files compiled for another tag file or model: {len(new.compiled() - before)}")

        d = new.ess_rate("D")
        print(f"ESS a second of individual, over D's: 1/{d / new.ess_rate('individual'):.1f}")
        print(f"That of D, over the release's: {d / old.ess_rate('D'):.2f} times")

        if (older := ROOT / ".venv-oldest/bin/python").exists():
            on_older = Version("Python 3.11", ROOT, folder, older)
            on_older.fit("to fill the cache", prawns(), "--quick")
            ratio = on_older.usual_seconds() / usual
            print(f"Python 3.11, over {sys.version.split()[0]}: {ratio:.2f} times")
        else:
            print("For the row on Python 3.11, run `make test-oldest` first.")
        slow, quick = (x.fit("3,500 animals", prawns(3500)).wall for x in (old, new))
        print(f"The whole fit of 3,500 animals: {slow / quick:.2f} times faster")
