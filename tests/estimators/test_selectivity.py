"""However sharp the gear, the density of the recapture size must integrate to 1."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import special

import bayesgrowth as bg
from bayesgrowth.estimators.latent.individual import Individual
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from support.examples import EXAMPLES, one_draw
from support.fits import row_log_densities

GEARS = {
    "sharp logistic": ("logistic", {"selectivity_50": 42.0, "selectivity_range": 0.2}),
    "blunt logistic": ("logistic", {"selectivity_50": 42.0, "selectivity_range": 9.0}),
    "sharp edge": ("legal-size", {"legal_size": 42.0, "legal_sd": 0.2, "undersized": 1e-6}),
    "leaky edge": ("legal-size", {"legal_size": 42.0, "legal_sd": 1.5, "undersized": 0.1}),
}
# Sizes and weeks at liberty. The first can hardly reach the edge, and the second seldom does.
ANIMALS = [(36, 3), (30, 12), (33, 20), (40, 6), (41.8, 1), (42.3, 10), (48, 15)]


def assert_whole(totals, tolerance):
    """Too little where an animal cannot reach the edge is safe. Too much would be a false mode."""
    assert totals[0] < 1.05
    np.testing.assert_allclose(totals[1:], 1, atol=tolerance)


def study(recapture_sizes):
    rows = [(size, later, weeks) for size, weeks in ANIMALS for later in recapture_sizes]
    table = pd.DataFrame(rows, columns=["release_size", "recapture_size", "time_at_liberty"])
    return bg.Tags(table.assign(release_date="2020-03-20").rename_axis("line"), "week")


MOULT_DATES = EXAMPLES["moult-dates"].values | {"increment": 2.5, "measurement_sd": 0.2}


@pytest.mark.parametrize("gear", GEARS)
@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("flexible", EXAMPLES["flexible"].values),
        ("flexible", EXAMPLES["flexible"].values | {"cv": 0.12}),
        ("flexible", EXAMPLES["flexible"].values | {"cv": 1.2, "power": 0.8}),
        ("moult-dates", MOULT_DATES),
    ],
    ids=["flexible", "narrow", "wide", "moult-dates"],
)
def test_the_density_integrates_to_one(model, values, gear):
    sizes, spacing = np.linspace(25, 145, 2001, retstep=True)
    options = {"outliers": False, "selectivity": GEARS[gear][0], "alpha": 36, "beta": 50}
    built = specify(study(sizes), model, None, options).model()
    density = np.exp(row_log_densities(built, values | GEARS[gear][1])).reshape(len(ANIMALS), -1)
    assert_whole(density.sum(1) * spacing, 0.005)


@pytest.mark.parametrize("gear", GEARS)
@pytest.mark.parametrize("cvs", [(0.4, 0.1), (0.15, 0.04), (0.8, 0.03)])
def test_the_density_of_individual_integrates_to_one(gear, cvs):
    """Against its equations, summed over a fine grid of the true increment and of k."""
    kind, values = GEARS[gear]
    values = EXAMPLES["individual"].values | values | {"k_cv": cvs[0], "linf_cv": cvs[1]}
    grown = np.linspace(0.01, 39.99, 2000)
    spec = specify(study([50.0]), "individual", None, {"selectivity": kind})
    l1, time = spec.tags.release_size, spec.tags.time_at_liberty
    p, estimator = one_draw(values).map(pt.constant), spec.estimator

    k = np.geomspace(0.001, 1, 600)[:, None, None]
    linf = l1 + grown[:, None] / -np.expm1(-k * time)
    age = -np.log1p(-l1 / linf) / k
    log_animals = -values["z_over_k"] * values["k"] * age - np.log(grown[:, None])
    log_animals += np.log(k) * (cvs[0] ** -2 - 1) - k / values["k"] / cvs[0] ** 2
    log_animals += np.log(linf) * (cvs[1] ** -2 - 1) - linf / values["linf"] / cvs[1] ** 2
    shares = special.softmax(special.logsumexp(log_animals, 0), 0)

    with spec._empty():
        _, data = spec._with_constant_data(p)
        each = [estimator.log_conditioning(p, data, data.release, grown[:, None])]
        each += [Individual().log_conditioning(p, data, data.release, grown[:, None])]
    weights = numpy_function([], pt.exp(each[0] - each[1]))()
    assert_whole((shares * weights).sum(0), 0.02)
