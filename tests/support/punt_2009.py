"""Equations 3a to 3d of Punt et al. 2009 in SciPy, and a few animals to try them on."""

import numpy as np
import pandas as pd

import bayesgrowth as bg
from bayesgrowth.simulate.animals import distribution_of

METHODS = ["A", "B", "C", "D"]
RELEASE = np.array([26.0, 31.0, 36.0, 40.0, 44.0])
RECAPTURE = np.array([31.0, 38.5, 38.0, 44.0, 44.6])
TIME = np.array([4.0, 10.0, 3.0, 15.0, 6.0])


def tags_of(release, recapture, time):
    columns = {"release_size": release, "recapture_size": recapture, "time_at_liberty": time}
    return bg.Tags(pd.DataFrame(columns))


def paper(method, v, l1, l2, time, family="gamma", max_age=None):
    """Punt et al. 2009, equations 3a to 3d."""
    with np.errstate(all="ignore"):
        if method in "AC":
            k, linf = np.log((v["linf"] - l1) / (v["linf"] - l2)) / time, v["linf"]
            density = distribution_of(family, v["k"], v["k_cv"]).pdf(k) / (time * (linf - l2))
        else:
            k, g = v["k"], 1 - np.exp(-v["k"] * time)
            linf = l1 + (l2 - l1) / g
            density = distribution_of(family, v["linf"], v["linf_cv"]).pdf(linf) / g
        if method in "CD":
            ages, age = (
                distribution_of(family, v["age_mean"], v["age_cv"]),
                -np.log1p(-l1 / linf) / k,
            )
            density = density * ages.pdf(age) / (k * (linf - l1))
            if max_age:
                density = density * (age < max_age) / ages.cdf(max_age)
    return np.nan_to_num(density)
