"""Francis's model, and its fits against fishmethods 1.13-1 and MQMF 0.1.5 on their own data."""

from typing import NamedTuple

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.fitting.run import draw, fit_estimator
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up, real_data, row_log_densities

TAGS = prawn_study(60)
SIZES = {"alpha": 35, "beta": 50}


@pytest.mark.parametrize(
    ("priors", "values", "message"),
    [
        ({"nu": 0}, {}, "all animals of one size grow alike"),
        ({}, {"g_beta": 0.9}, "growth is no slower at size 50 than at 35"),
        ({}, {"g_alpha": 20}, "catch up with those of size 50"),
    ],
)
def test_francis_warns_of_a_curve_or_matrix_that_makes_no_sense(priors, values, message):
    result = made_up(specify(TAGS, "francis", priors, SIZES), EXAMPLES["francis"].values | values)
    assert any(message in check.message for check in checks_of(result) if check.status == "warn")


class Reference(NamedTuple):
    file: str
    model: str
    options: dict
    estimates: dict
    errors: dict
    nll: float
    priors: dict | None = None

    def specification(self):
        tags = bg.read_tags(real_data(self.file), time_unit="year")
        return specify(tags, self.model, self.priors, self.options | {"seed": 1})


_BONITO = {"alpha": 35, "beta": 55}
REFERENCES = {
    "bonito, all terms": Reference(
        "bonito.csv", "francis", _BONITO | {"bias": True, "outliers": True, "seasonal": True},
        {"g_alpha": 11.0005, "g_beta": 7.4814, "nu": 0.35315, "s": 0.75706, "m": -0.72507,
         "p": 1e-12, "u": 0.65983, "w": 0.65277},
        {"g_alpha": 0.79, "g_beta": 0.89, "nu": 0.057, "s": 0.072, "m": 0.11, "u": 0.13,
         "w": 0.023},
        205.3473,
    ),
    "bonito": Reference(
        "bonito.csv", "francis", _BONITO,
        {"g_alpha": 8.6055, "g_beta": 6.1977, "nu": 0.43962, "s": 0.99061},
        {"g_alpha": 0.69, "g_beta": 1.03, "nu": 0.089, "s": 0.083},
        227.3031,
    ),
    "rig": Reference(
        "rig.csv", "francis", {"alpha": 70, "beta": 100, "by": "Sex"},
        {"g_alpha": [5.8957, 3.6532], "g_beta": [2.5371, 1.7339], "nu": 0.57875, "s": 1.58022},
        {"g_alpha": [0.95, 0.75], "g_beta": [0.38, 0.24], "nu": 0.10, "s": 0.16},
        256.0591,
    ),
    "abalone, von Bertalanffy": Reference(
        "blackisland.csv", "H", {},
        {"linf": 173.968, "k": 0.26530, "lambda": 3.5861}, {}, 291.1691, {"phi": 0},
    ),
    "abalone, inverse logistic": Reference(
        "blackisland.csv", "inverse-logistic", {},
        {"max_growth": 21.0565, "l50": 130.926, "delta": 40.988, "sd": 3.1456}, {}, 277.0122,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", REFERENCES)
def test_the_likelihood_is_theirs(name):
    reference = REFERENCES[name]
    nll = -row_log_densities(reference.specification().model(), reference.estimates).sum()
    print(f"{name}: NLL {nll:.5f}")
    assert nll == pytest.approx(reference.nll, abs=0.001)


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=pytest.mark.study) for x in ("bonito, all terms", "bonito")] + ["rig"],
)
def test_posterior_means_are_within_one_of_their_standard_errors(name):
    reference = REFERENCES[name]
    result, _ = draw(reference.specification())
    assert result.converged
    means = result.idata["posterior"].to_dataset().mean(("chain", "draw"))
    gaps = {
        x: np.abs(means[x].to_numpy() - reference.estimates[x]) / error
        for x, error in reference.errors.items()
    }
    print(f"{name}: at most {np.hstack(list(gaps.values())).max():.2f} standard errors")
    assert all((gap < 1).all() for gap in gaps.values()), gaps


@pytest.mark.study
def test_abalone_prefer_the_inverse_logistic():
    bertalanffy, logistic = (
        fit_estimator(REFERENCES[f"abalone, {curve}"].specification())
        for curve in ("von Bertalanffy", "inverse logistic")
    )
    assert bertalanffy.converged
    assert logistic.converged
    gain = logistic.loo.elpd - bertalanffy.loo.elpd
    error = gain.std() * np.sqrt(len(gain))
    print(f"elpd {logistic.loo.elpd.sum():.1f}, better by {gain.sum():.1f} ± {error:.1f}")
    assert gain.sum() > 2 * error
