"""Growth in terms that mean the same under every estimator."""

import numpy as np
from scipy import optimize

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import made_up


def test_the_ordinary_curve_is_slower_and_larger_than_the_animals_own():
    values = EXAMPLES["individual"].values
    spec = EXAMPLES["individual"].specification("individual", 3000, measurement_sd=0.2)
    growth = bg.Fit(made_up(spec, values, noise=0)).growth()["median"]
    k, linf = growth["ordinary k"], growth["ordinary L∞"]
    assert k < values["k"]
    assert linf > values["linf"]
    tags = spec.tags
    fabens, _ = optimize.curve_fit(
        lambda _, k, linf: (linf - tags.release_size) * -np.expm1(-k * tags.time_at_liberty),
        None, tags.increment, [0.03, 55], bounds=(0, 100), loss="huber", f_scale=3,
    )  # fmt: skip
    np.testing.assert_allclose([k, linf], fabens, rtol=0.15)
