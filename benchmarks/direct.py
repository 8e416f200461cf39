"""Method D in direct coordinates: each animal's L∞ and age are sampled as they are.

As a script, it is the least that an analyst could do in PyMC: `python direct.py TAGS.csv`.
"""

import sys
import time

import nutpie
import pandas as pd
import pymc as pm
import xarray as xr

# direct.bug has the same.
PRIORS = {
    "k": ("LogNormal", -3, 1),
    "linf": ("LogNormal", 3.9, 0.4),
    "linf_cv": ("Gamma", 2, 10),
    "age_mean": ("LogNormal", 3.3, 1),
    "age_cv": ("Gamma", 2, 3),
    "measurement_sd": ("LogNormal", -0.7, 1),
}
CHAINS, TUNE = 4, 400


def sample(table: pd.DataFrame, draws: int) -> tuple[xr.Dataset, float]:
    """The population's draws, and the seconds of tuning and drawing."""
    with pm.Model() as model:
        p = {name: getattr(pm, kind)(name, *given) for name, (kind, *given) in PRIORS.items()}
        linf = pm.Gamma("own_linf", mu=p["linf"], sigma=p["linf"] * p["linf_cv"], shape=len(table))
        age_sd = p["age_mean"] * p["age_cv"]
        age = pm.Gamma("own_age", mu=p["age_mean"], sigma=age_sd, shape=len(table))
        ages = {"release_size": age, "recapture_size": age + table["time_at_liberty"].to_numpy()}
        for name, at in ages.items():
            size = linf * (1 - pm.math.exp(-p["k"] * at))
            pm.Normal(name, size, p["measurement_sd"], observed=table[name])
    compiled, started = nutpie.compile_pymc_model(model), time.perf_counter()
    trace = nutpie.sample(
        compiled, draws=draws, tune=TUNE, chains=CHAINS, seed=1, progress_bar=False
    )
    return xr.Dataset({x: trace.posterior[x] for x in PRIORS}), time.perf_counter() - started


if __name__ == "__main__":
    sample(pd.read_csv(sys.argv[1]), draws=1000)
