"""Values and a few animals, for the tests of `individual` and its quadrature."""

import pandas as pd

import bayesgrowth as bg
from bayesgrowth.estimators.latent.individual import LEAST_K_CV, LEAST_LINF_CV

VALUES = {"k": 0.04, "linf": 50.0, "k_cv": 0.5, "linf_cv": 0.1, "z_over_k": 1.2}
SEEN = VALUES | {"measurement_sd": 0.3}
CORNERS = [
    {},
    {"linf_cv": LEAST_LINF_CV},
    {"k_cv": LEAST_K_CV},
    {"k_cv": LEAST_K_CV, "linf_cv": LEAST_LINF_CV},
    {"z_over_k": 0.2},
    {"z_over_k": 5.0, "linf": 30.0},
]


def tags_of(rows, **other):
    columns = ["release_size", "recapture_size", "time_at_liberty"]
    return bg.Tags(pd.DataFrame(rows, columns=columns, dtype=float).assign(**other))


TAGS = tags_of([(26, 32, 5), (31, 39, 10), (36, 37, 3), (44, 49, 40), (48, 47.8, 6), (52, 52.5, 8)])
