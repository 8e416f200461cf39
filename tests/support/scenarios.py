"""Fisheries to project, and fits whose growth is known exactly."""

import tomllib

import numpy as np
import pandas as pd

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES, prawn_study
from support.fits import ROOT, made_up

PRAWNS = {
    "time_unit": "week",
    "edges": "25:55:1",
    "step": 1,
    "natural_mortality": 0.045,
    "weight": {"a": 0.0027, "b": 2.7},
    "maturity": {"l50": 34, "l95": 40},
    "selectivity": {"l50": 28, "l95": 33},
    "recruitment": {"size": 25},
    "fishing": {"mortality": 0.035, "minimum_size": 32, "discard_mortality": 0.5},
    "per_recruit": {"minimum_sizes": [32]},
    "projection": {"years": 1},
}
LOBSTERS = {
    "time_unit": "year",
    "natural_mortality": 0.1,
    "weight": {"a": 0.0005, "b": 3},
    "maturity": {"l50": 70, "l95": 80},
    "fishing": {"mortality": 0.2, "minimum_size": 104},
    "per_recruit": {"minimum_sizes": [104]},
    "projection": {"years": 2},
}
SPINY = LOBSTERS | {
    "edges": "46:176:5",
    "natural_mortality": 0.35,
    "maturity": {"l50": 75, "l95": 88},
    "recruitment": {"size": 50},
    "fishing": {"mortality": 0.4, "minimum_size": 76},
    "per_recruit": {"minimum_sizes": [76]},
}
# These describe the tagged sample, and must have no effect on a stock.
_SAMPLE = {
    "measurement_sd": 0.2,
    "outlier_rate": 0.01,
    "z_over_k": 3,
    "age_mean": 30,
    "age_cv": 0.3,
}
SCENARIO = ROOT / "models" / "prawn-scenario.toml"
VALUES = EXAMPLES["B"].values
HOSTILE = "=<B>$X^$"


def known(model, values, tags=None, noise_in_draws=1e-9, **options):
    spec = specify(tags or prawn_study(40), model, None, options | {"seed": 0})
    return bg.Fit(made_up(spec, _SAMPLE | values, draws=1000, noise=noise_in_draws))


def dated_prawns(unit=None, **columns):
    table = prawn_study(40).table.assign(**columns)
    released = pd.Timestamp("2020-01-01") + pd.to_timedelta(9 * np.arange(40), "D")
    days = pd.to_timedelta((7 * table.pop("time_at_liberty")).round(), "D")
    return bg.read_tags(
        table.assign(release_date=released, recapture_date=released + days), time_unit=unit
    )


def said(projection):
    return {x.name: x.message for x in projection.checks}


def warned(projection):
    return {x.name: x.message for x in projection.checks if x.status == "warn"}


def scenario(**changes):
    quick = {"edges": "25:55:5", "per_recruit": {"minimum_sizes": [30]}, "projection": {"years": 2}}
    return tomllib.loads(SCENARIO.read_text(encoding="utf-8")) | quick | changes


def at(table, **labels):
    return table[(table[list(labels)] == pd.Series(labels)).all(axis=1)].squeeze()


def sexes():
    tags = dated_prawns("week", sex=["F", HOSTILE] * 20)
    return known("B", VALUES | {"linf": [52, 44]}, tags, 0.01, by=["sex"])
