"""Users' own draws, estimators and matrices."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.estimators import REGISTERED
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from support.examples import EXAMPLES
from support.fits import integrated, made_up, row_log_densities
from support.grown import counted_matrix
from support.manual import ROOT, blocks

pytestmark = pytest.mark.filterwarnings("ignore:This fit has NOT converged")
TAGS = EXAMPLES["D"].specification("D", 30).tags
VALUES = {"rate": 0.6, "fall": 0.08, "cv": 0.5, "error": 0.3}


def trace_of(name, values, tags=TAGS, **options):
    return made_up(specify(tags, name, None, options), values, draws=25).idata


@pytest.mark.parametrize("generative", [False, True])
def test_own_draws_give_the_estimators_matrices_and_likelihood(generative, tmp_path):
    model, trace = (
        bg.build_model(TAGS, "D", generative=generative, seed=1),
        trace_of("D", EXAMPLES["D"].values),
    )
    with model:
        pm.Normal("survey", model["linf"], pm.HalfNormal("survey_sd"), observed=[48, 49])
    trace["posterior"]["survey_sd"] = trace["posterior"]["k"] ** 0.5
    bg.from_pymc(model, trace).save(tmp_path / "fit.nc")

    fit, values = bg.load(tmp_path), trace["posterior"].to_dataset().isel(chain=0, draw=3)
    values = {name: float(values[name]) for name in EXAMPLES["D"].values}
    found = (
        fit.idata["log_likelihood"]["recapture_size"]
        + fit.idata["log_likelihood_release"]["release_size"]
    )
    np.testing.assert_allclose(found[0, 3], integrated(TAGS, "D", values), atol=0.02)
    matrices = fit.matrices(edges="30:50:5", draws=100)
    own = matrices.where(
        (matrices.posterior_chain == 0) & (matrices.posterior_draw == 3), drop=True
    )
    built = bg.transition_matrix("D", values, edges="30:50:5", step=1)
    np.testing.assert_allclose(own[0], numpy_function([], built)(), atol=1e-9)
    assert "survey_sd" in fit.summary().index
    assert any("extended with survey_sd, survey" in check.message for check in fit.checks)


def test_pooled_groups_reach_the_samplers_coordinates(tmp_path):
    tags = bg.Tags(TAGS.table.assign(sex=["F", "M"] * 15))
    options = {"by": "sex", "pooling": "partial"}
    values = EXAMPLES["F"].values | {"k": [0.04, 0.06], "k_between": 0.2, "linf_between": 0.2}
    spec = specify(tags, "F", None, options)
    trace = made_up(spec, values, draws=25).idata
    for name in ("k", "linf"):
        trace["posterior"][f"{name}_overall"] = trace["posterior"][name].mean("group")
    fit = bg.from_pymc(bg.build_model(tags, "F", **options), trace)
    fit.report(tmp_path / "report.html")

    p = trace["posterior"].to_dataset().isel(chain=0, draw=0).isel(group=np.arange(30) % 2)
    mean = ((p.linf - tags.release_size) * -np.expm1(-p.k * tags.time_at_liberty)).to_numpy()
    sd = np.sqrt((float(p.phi) * mean) ** 2 + 2 * float(p.measurement_sd) ** 2)
    expected = stats.norm.logpdf(tags.increment, mean, sd)
    np.testing.assert_allclose(fit.idata["log_likelihood"]["recapture_size"][0, 0], expected)


def test_draws_that_do_not_belong_to_the_model_are_refused():
    model, trace = bg.build_model(TAGS, "F"), trace_of("F", EXAMPLES["F"].values)
    other = EXAMPLES["F"].specification("F", 30).tags
    changed = bg.build_model(TAGS, "F")
    changed.set_data("time_at_liberty", 2 * TAGS.time_at_liberty)
    for arguments, message in [
        ((pm.do(model, {"k": 0.04}), trace), "model that build_model returned"),
        ((changed, trace), "time_at_liberty changed"),
        ((model, trace_of("F", EXAMPLES["F"].values, other)), "of other data"),
        ((model, trace_of("G", EXAMPLES["G"].values, TAGS)), "this one has no psi"),
        ((bg.build_model(TAGS, "F", priors={"phi": 1}), trace), "this one has no phi"),
        ((model, None), "no posterior draws of k"),
        ((model, trace.drop_nodes("sample_stats")), "not from NUTS"),
        ((model, trace_of("F", EXAMPLES["F"].values | {"phi": -1})), "outside the limits"),
    ]:
        with pytest.raises(bg.InputError, match=message):
            bg.from_pymc(*arguments)


@pytest.fixture
def manuals_estimator():
    (text,) = (x for _, _, x in blocks(ROOT / "docs/pymc.md") if "@bg.register" in x)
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


def test_a_plain_array_is_written_as_a_fits_matrices_are(tmp_path):
    matrices = bg.Fit(made_up(specify(TAGS, "D", None, {}), EXAMPLES["D"].values)).matrices(
        "30:50:5", "1y", 3
    )
    for name in ("netcdf", "csv", "rds", "stan", "admb", "gmacs", "imult", "casal2"):
        bg.write_matrices(matrices.to_numpy(), tmp_path / name, name, edges="30:50:5", step="1y")
        bg.write_matrices(
            matrices[0].to_numpy().astype("float32"),
            tmp_path / f"one-{name}",
            name,
            edges="30:50:5",
        )
    bg.write_matrices(matrices, tmp_path / "fit.csv")
    ours, theirs = (pd.read_csv(tmp_path / name) for name in ("csv", "fit.csv"))
    assert ours.equals(theirs.drop(columns="converged"))
    np.testing.assert_array_equal(xr.load_dataarray(tmp_path / "netcdf"), matrices)


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (np.eye(2), {}, "needs its `edges`"),
        (np.eye(3), {"edges": [1, 2, 3]}, "make 2 classes"),
        ([[0.7, 0], [0.3, 1]], {"edges": [1, 2, 3]}, "one sums to 0.7"),
        ([[1, 0], [1]], {"edges": [1, 2, 3]}, "make 2 classes"),
        (np.eye(2), {"edges": [1, 2, 3], "step": 1}, "with its unit"),
    ],
)
def test_a_bad_array_is_refused(matrix, options, message, tmp_path):
    with pytest.raises(bg.InputError, match=message):
        bg.write_matrices(matrix, tmp_path / "x.csv", **options)
    assert not [*tmp_path.iterdir()]
