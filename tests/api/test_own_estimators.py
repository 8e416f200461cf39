"""Estimators that users write."""

import json

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.estimators import REGISTERED
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from support.examples import EXAMPLES
from support.fits import made_up, row_log_densities
from support.grown import counted_matrix
from support.manual import ROOT, blocks

pytestmark = pytest.mark.filterwarnings("ignore:This fit has NOT converged")

TAGS = EXAMPLES["D"].specification("D", 30).tags

VALUES = {"rate": 0.6, "fall": 0.08, "cv": 0.5, "error": 0.3}


@pytest.fixture
def manuals_estimator():
    (text,) = (x for _, _, x in blocks(ROOT / "docs/reference/pymc.md") if "@bg.register" in x)
    assert len(text.splitlines()) < 60
    names = {"bg": bg, "pm": pm}
    exec(text.partition("fit = ")[0], names)
    yield names["GammaIncrements"]
    REGISTERED.clear()


def mean_of(size, time):
    return 0.6 * np.exp(-0.08 * (size - 35)) * time


def test_an_own_estimator_has_scipys_likelihood_and_the_animals_matrix(manuals_estimator):
    mean, edges = mean_of(TAGS.release_size, TAGS.time_at_liberty), np.arange(25.0, 56, 3)
    expected = stats.norm.logpdf(TAGS.increment, mean, np.hypot(0.5 * mean, 0.3))
    np.testing.assert_allclose(
        row_log_densities(bg.build_model(TAGS, "my-gamma"), VALUES), expected
    )

    built = numpy_function([], bg.transition_matrix("my-gamma", VALUES, edges=edges, step=4))()
    counted = counted_matrix(lambda x, u: x + stats.gamma.ppf(u, 4, scale=mean_of(x, 4) / 4), edges)
    np.testing.assert_allclose(built, counted, atol=0.002)

    result = made_up(specify(TAGS, "my-gamma", None, {"seed": 1}), VALUES, noise=0)
    scores = (predict(result.groups(np.arange(200)), TAGS) - TAGS.release_size - mean) / np.hypot(
        0.5 * mean, 0.3
    )
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001


def test_its_fit_opens_only_with_the_same_code_registered(manuals_estimator, tmp_path):
    fit = bg.Fit(made_up(specify(TAGS, "my-gamma", None, {"seed": 1}), VALUES))
    fit.save(tmp_path / "fit.nc")
    assert bg.load(tmp_path).matrices(draws=2).identical(fit.matrices(draws=2))
    assert "GammaIncrements" not in json.dumps(fit.idata.attrs)

    @bg.register
    class Edited(manuals_estimator):
        def mean(self, p, size, time):
            return p.rate * pt.exp(-p.fall * (size - 40)) * time

    with pytest.raises(bg.InputError, match="is not the one that made"):
        bg.load(tmp_path)
    REGISTERED.clear()
    with pytest.raises(bg.InputError, match="'my-gamma' is not registered"):
        bg.load(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "D"}, "a name like my-"),
        ({"title": None}, "needs its title"),
        ({"parameters": [("k", "rate", "Normal(0, 1)")]}, "must be a bayesgrowth.Parameter"),
        ({"parameters": [bg.Parameter("time", "", "Normal(0, 1)")]}, "cannot be named 'time'"),
        ({"parameters": [bg.Parameter("k", "", "Normal(0, 1)")] * 2}, "the same name"),
        ({"parameters": [bg.Parameter("k", "", "Cauchy(0, 1)")]}, "Unknown distribution"),
        ({"increment": lambda _, p, size, time: pm.Wald.dist(size, 1)}, "logp and icdf"),
        ({"increment": lambda _, p, size, time: size}, "logp and icdf"),
        ({"increment": lambda _, p, size, time: pm.Geometric.dist(p.cv)}, "continuous"),
        ({"increment": lambda _, p, size, time: pm.Normal.dist(p.rat)}, "unknown name: rat"),
        ({"measured_increment": bg.Estimator.measured_increment}, "uses error"),
    ],
)
def test_a_faulty_estimator_is_refused_at_once(manuals_estimator, change, message):
    with pytest.raises(bg.InputError, match=message):
        bg.register(type("Faulty", (manuals_estimator,), change))


def registered(increment):
    parameters = [
        bg.Parameter("rate", "", "LogNormal(-0.5, 1)"),
        bg.Parameter("cv", "", "Gamma(2, 4)"),
    ]
    members = {"name": "my-trial", "title": "a trial", "parameters": parameters}
    bg.register(
        type("Trial", (bg.Estimator,), members | {"increment": lambda _, *x: increment(*x)})
    )
    return "my-trial"


def test_a_distribution_may_be_derived_from_another(manuals_estimator):
    name = registered(lambda p, x, t: pm.LogNormal.dist(pt.log(x + p.rate * t), p.cv) - x)
    found = row_log_densities(bg.build_model(TAGS, name), VALUES)
    median = TAGS.release_size + 0.6 * TAGS.time_at_liberty
    np.testing.assert_allclose(found, stats.lognorm.logpdf(TAGS.recapture_size, 0.5, scale=median))


@pytest.mark.parametrize(
    ("increment", "message"),
    [
        (lambda p, x, t: pm.Gamma.dist(mu=p.rate * t, sigma=p.cv), "no density to line 2\\b"),
        (lambda p, x, t: pm.Normal.dist(p.rate * (x - x.mean()), p.cv), "depends on the others"),
    ],
)
def test_what_the_data_show_to_be_wrong_is_refused(manuals_estimator, increment, message):
    table = TAGS.table.copy()
    table.loc[2, "recapture_size"] = table.loc[2, "release_size"] - 1
    with pytest.raises(bg.InputError, match=message):
        bg.build_model(bg.Tags(table), registered(increment))


def test_growth_that_is_not_defined_gives_no_matrix(manuals_estimator):
    name = registered(lambda p, x, t: pm.Gamma.dist(mu=p.rate * (50 - x), sigma=p.cv))
    matrix = bg.transition_matrix(name, {"rate": 0.1, "cv": 0.5}, edges="40:65:5", step=1)
    matrix = numpy_function([], matrix)()
    assert np.isfinite(matrix[0]).all() and np.isnan(matrix[2]).all()
