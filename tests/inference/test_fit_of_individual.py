"""One short, seeded fit of the default estimator. `make test-long` has the converged ones."""

import numpy as np
import pytest

from bayesgrowth.inference.run import run
from support.examples import EXAMPLES
from support.fits import integrated

pytestmark = pytest.mark.main_path
EXAMPLE = EXAMPLES["individual"]


@pytest.fixture(scope="module")
def result():
    short = {"chains": 2, "tune": 100, "draws": 100, "target_accept": 0.8}
    return run(EXAMPLE.specification("individual", 60, seed=1, **short), progress=False)


def test_the_truth_is_within_the_posterior(result):
    (group,), (week,) = result.groups(), result.specification.periods()
    for name in ("k", "linf", "k_cv", "linf_cv"):
        errors = np.log(group.draws[name] / EXAMPLE.values[name])  # these posteriors are skewed
        assert abs(errors.mean()) < 4 * errors.std(), name
    # So few animals leave k and L∞ loose, but not growth at a typical size.
    growth = group.increment_moments(np.array([42.0]), week)[:, 0, 0]
    assert growth.std() < 0.2 * growth.mean()


def test_each_sound_animal_follows_its_own_curve(result):
    tags, posterior = result.specification.tags, result.idata["posterior"]
    k, linf, age = (posterior[f"animal_{x}"].to_numpy() for x in ("k", "linf", "age"))
    size = np.median(linf * -np.expm1(-k * (age + tags.time_at_liberty)), axis=(0, 1))
    sound = posterior["animal_outlier"].mean(("chain", "draw")).to_numpy() < 0.1
    assert sound.mean() > 0.8
    assert np.abs(size - tags.recapture_size)[sound].max() < 1


def test_the_pointwise_likelihood_matches_brute_force(result):
    values = {name: x[0] for name, x in result.groups()[0].draws.items()}
    expected = integrated(result.specification.tags, "individual", values, nodes=41)
    found = result.idata["log_likelihood"]["recapture_size"][0, 0]
    np.testing.assert_allclose(found, expected, atol=0.05)
