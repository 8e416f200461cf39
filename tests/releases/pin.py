"""Saves what a release writes, for `test_releases.py` to hold later code to.

Run it once from `tests`, with that release installed: `python -m releases.pin COMMIT`. The data
are all simulated. The chains are far too short to converge, which keeps the files small.
"""

import json
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

import bayesgrowth as bg
from bayesgrowth.simulate.agency import Programme
from support.interface import interface

DATA = Path(__file__).resolve().parents[2] / "data"
SHORT = {"chains": 2, "tune": 150, "draws": 10, "max_depth": 6, "seed": 1, "progress": False}
DRAWS = 3


def example(name, rows):
    table = pd.read_csv(DATA / f"{name}.csv")
    return table.iloc[:: len(table) // rows].head(rows).reset_index(drop=True)


def prawns(recaptures="first"):
    """With dates, groups, a covariate, a bad row, and four animals that were caught twice."""
    rng, table = np.random.default_rng(0), example("prawn-2", 30)
    released = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(700, size=30), "D")
    table = table.assign(
        release_date=released,
        recapture_date=released + pd.to_timedelta(np.ceil(7 * table.pop("time_at_liberty")), "D"),
        tag=[f"T{number}" for number in range(30)],
        sex=["F", "M"] * 15,
        area=["north", "south", "Île"] * 10,
        temperature=rng.uniform(12, 20, 30).round(1),
    )
    again = table.head(4).copy()
    again["recapture_date"] += pd.Timedelta(days=28)
    again["recapture_size"] += 1.5
    rows = pd.concat([table, again, table.tail(1).assign(tag="T30", recapture_size=-9999)])
    rows = rows.rename(columns={x: f"{x} (mm)" for x in ("release_size", "recapture_size")})
    return bg.read_tags(rows.reset_index(drop=True), time_unit="week", recaptures=recaptures)


def cases(scratch):
    """Each fit's name, estimator, tags and options."""
    small, spiny = {"edges": "25:55:5"}, {"edges": "46:146:20", "step": "6m", "by": ["sex"]}
    yield "individual", "individual", prawns(), small
    yield "individual-repeated", "individual", prawns("all"), small | {"by": ["sex"], "max_age": 50}
    yield "flexible", "flexible", prawns(), small
    yield "auto", "auto", prawns(), small
    yield "A", "A", prawns(), small
    yield "B", "B", prawns(), small | {"distribution": "lognormal", "outliers": True}
    yield "C", "C", prawns(), small | {"measurement_sd": 0.2}
    yield "D", "D", prawns(), small | {"max_age": 50, "priors": {"k": "LogNormal(-3, 0.5)"}}
    yield "E", "E", prawns(), {"edges": "20:65:5", "step": 2}
    yield "F", "F", prawns(), small | {"by": ["area"], "pooling": "partial"}
    yield "G", "G", prawns(), small | {"covariates": ["temperature"], "curve": "gompertz"}
    yield "H", "H", prawns(), small
    yield (
        "francis",
        "francis",
        prawns(),
        small | {"by": ["sex"], "seasonal": True, "outliers": True},
    )
    yield "inverse-logistic", "inverse-logistic", prawns(), small

    releases = scratch / "releases.csv"
    everyone = pd.read_csv(DATA / "seasonal-matrix-releases.csv")
    everyone.assign(count=3 * everyone["count"]).to_csv(releases, index=False)
    counted = example("seasonal-matrix", 30).assign(count=[1, 2, 3] * 10)
    options = {"edges": "60:200:10", "seasons": 2, "modifiers": 1, "releases": str(releases)}
    yield "seasonal-matrix", "seasonal-matrix", counted, options | {"selectivity": "logistic"}
    options = {"edges": "30:90:10", "by": ["sex"], "area": "area"}
    yield "seasonal-moult", "seasonal-moult", example("seasonal-moult", 40), options
    for name in ("intermoult", "double-regression"):
        yield name, name, example(name, 60), spiny
    options = spiny | {"factors": ["zone"]}
    yield "moult-regression", "moult-regression", example("moult-regression", 60), options
    options = {"edges": "20:140:20", "moult_probability": 0.8}
    yield "moult-increment", "moult-increment", example("moult-increment", 40), options
    yield "annual-moult", "annual-moult", example("annual-moult", 30), {"edges": "63.5:143.5:10"}
    yield from cases_since_dc5f25a(scratch)
    yield from cases_since_e08ddd2()


def cases_since_dc5f25a(scratch):
    """The options that e08ddd2 added."""

    def beside(name, rows):
        example(name, rows).to_csv(scratch / f"{name}.csv", index=False)
        return str(scratch / f"{name}.csv")

    small, spiny = {"edges": "25:55:5"}, {"edges": "46:146:20", "step": "6m"}
    yield "auto-grouped", "auto", prawns(), small | {"by": ["sex"], "seasonal": True, "seasons": 2}
    members = {"members": "flexible,intermoult", "no_growth": True}
    yield "auto-moults", "auto", example("intermoult", 60), spiny | members
    options = {"noise": True, "selectivity": "logistic", "min_time": 3}
    yield "flexible-noise", "flexible", prawns(), small | options
    yield "individual-quick", "individual", prawns(), small | {"quick": True}

    changing, options = example("changing-growth", 40), {"edges": "40:170:26", "pause": True}
    series = {"years": True, "series": beside("changing-growth-sea", 731)}
    yield "francis-changing", "francis", changing, options | series
    yield "flexible-years", "flexible", changing, options | {"years": "autocorrelated"}

    fish, options = example("aged-fish", 30), {"edges": "200:700:100"}
    aged = {"aged": beside("aged-fish-ages", 20), "age_distribution": "lognormal"}
    yield "D-aged", "D", fish, options | aged
    ages = fish["years_at_liberty"] + (fish["release_size"] / 150).round(1)
    yield "individual-known-ages", "individual", fish.assign(recapture_age=ages), options

    options = {"edges": "20:140:20", "curve": "broken-line", "distribution": "lognormal"}
    yield "moult-increment-broken", "moult-increment", example("moult-increment", 40), options
    options = {"edges": "63.5:143.5:10", "moults": beside("annual-moult-moults", 20)}
    options |= {"selectivity": "logistic"}
    yield "annual-moult-moults", "annual-moult", example("annual-moult", 30), options


def cases_since_e08ddd2():
    """For the next release."""
    rng, edges = np.random.default_rng(0), {"edges": "60:160:20"}
    gear = edges | {"selectivity": "legal-size", "sites": "site"}
    for name, animal in (("moult-dates", "lobster"), ("individual", "fish"), ("flexible", "fish")):
        yield f"{name}-legal-size", name, Programme(animal=animal, legal_size=2).tag(60, rng), gear
    found = edges | {"terms": "seasonal,pause,column:sex,column:site"}
    yield "auto-found", "auto", Programme(repeats=1).tag(60, rng), found


def save(fit, folder):
    folder.mkdir(parents=True)
    fit.save(folder / "fit.nc")
    fit.summary().to_csv(folder / "summary.csv")
    if isinstance(fit, bg.Fit):
        bg.write_matrices(fit.matrices(draws=DRAWS), folder / "matrices.nc")


def pin(folder):
    warnings.simplefilter("ignore")
    folder.mkdir()
    (folder / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name, model, tags, options in cases(Path()):
            print(name, flush=True)
            save(bg.fit(tags, model, **options, **SHORT), folder / name)
    recoveries = DATA / "recoveries.csv"
    short = {key: value for key, value in SHORT.items() if key != "max_depth"}
    save(bg.fit_mortality(recoveries, g="0.5,0.9", **short), folder / "mortality")


if __name__ == "__main__":
    pin(Path(__file__).parent.resolve() / sys.argv[1])
