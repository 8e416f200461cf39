"""The generative form of each model: it has the fast form's posterior, and PyMC's tools work."""

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats
from scipy.special import logsumexp

import bayesgrowth as bg
from bayesgrowth.estimators import ESTIMATORS
from bayesgrowth.inference.convergence import summarise
from bayesgrowth.model.build import LIKELIHOOD
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.rock_lobsters import new_zealand
from support.examples import EXAMPLES
from support.fits import integrated

LATENT = {
    "A": {"k"},
    "B": {"linf"},
    "C": {"k", "age"},
    "D": {"linf", "age"},
    "individual": {"k", "linf", "age"},
}

ROWS = [(26, 31, 4), (31, 38.5, 10), (36, 38, 3), (40, 44, 15), (44, 44.6, 6), (35, 31, 5)]

TABLE = pd.DataFrame(
    ROWS, columns=["release_size", "recapture_size", "time_at_liberty"], dtype=float
)


@pytest.fixture(autouse=True)
def _without_compiling(request):
    mode = pytensor.config.mode if request.node.get_closest_marker("study") else "FAST_COMPILE"
    with pytensor.config.change_flags(mode=mode):
        yield


def example(name, animals=40, **options):
    tags = EXAMPLES[name].specification(name, animals).tags
    return bg.build_model(tags, name, **EXAMPLES[name].options, **options)


def log_densities(model, variables, values):
    """Of each of `variables`, where the free ones have these values, on the natural scale."""
    observed = {x: model.rvs_to_values[x] for x in model.observed_RVs}
    free = {x: x.type() for x in model.free_RVs}
    found = pm.logprob.conditional_logp(free | observed, warn_rvs=False)
    function = numpy_function([*free.values()], [found[(free | observed)[x]] for x in variables])
    return function(*(np.asarray(values[x.name], dtype=float) for x in free))


@pytest.mark.parametrize("name", [each.name for each in ESTIMATORS])
def test_pymcs_tools_work(name):
    model = example(name, generative=True)
    latent = {f"animal_{x}" for x in LATENT.get(name, ())}
    assert latent <= {x.name for x in model.unobserved_RVs}
    assert "recapture_size" in pm.model_to_graphviz(model).source
    assert not model.potentials
    assert cloudpickle.dumps(model)  # as PyMC sends it to its chains on Windows
    assert np.isfinite(list(model.point_logps().values())).all()

    trace = pm.sample_prior_predictive(3, model=model, random_seed=1)
    assert trace.prior_predictive["recapture_size"].shape == (1, 3, len(model.coords["animal"]))
    assert np.isfinite(trace.prior_predictive["recapture_size"]).all()
    again = pm.sample_posterior_predictive(trace.prior, model, random_seed=2, progressbar=False)
    assert np.isfinite(again.posterior_predictive["recapture_size"]).all()
    trace["posterior"] = trace.prior
    pm.compute_log_likelihood(trace, model=model, progressbar=False)
    assert trace.log_likelihood["recapture_size"].dims == ("chain", "draw", "animal")


@pytest.mark.parametrize("name", [each.name for each in ESTIMATORS if each.name not in LATENT])
def test_with_nothing_latent_the_log_posterior_is_the_fast_forms(name):
    assert_same_log_posterior(example(name), example(name, generative=True))


def test_so_it_is_with_exact_sizes_groups_and_deviations():
    lobsters = bg.read_tags(new_zealand(np.random.default_rng(0), 200))
    grown = TABLE[:5]
    for tags, name, options in [
        (grown, "D", {"measurement_sd": 0}),
        (TABLE.assign(sex=["F", "M"] * 3), "francis", {"by": "sex", "outliers": True}),
        (lobsters, "seasonal-moult", {"area": "area"}),
    ]:
        forms = (bg.build_model(tags, name, generative=x, **options) for x in (False, True))
        assert_same_log_posterior(*forms)


def test_pooled_groups_keep_their_own_values_in_predictions():
    tags, options = TABLE.assign(sex=["F", "M"] * 3), {"by": "sex", "pooling": "partial"}
    fast, model = (bg.build_model(tags, "F", generative=x, **options) for x in (False, True))
    values = EXAMPLES["F"].values | {"k": [0.1, 0.01], "linf": [55, 55], "phi": 0.01}
    values |= {"k_overall": 0.03, "linf_overall": 55, "k_between": 1, "linf_between": 0.1}
    assert cloudpickle.dumps(model)
    # On the scale of logs, where the fast form samples them.
    logs = {f"{name}__": np.log(values[name]) for name in ("k", "linf")}
    own = sum(x.sum() for x in log_densities(model, [model["k"], model["linf"]], values))
    theirs = sum(x.sum() for x in log_densities(fast, [fast[x] for x in logs], values | logs))
    assert own + np.sum([*logs.values()]) == pytest.approx(theirs)

    draws = xr.Dataset({x: (["group"] * np.ndim(y), np.array(y, float)) for x, y in values.items()})
    draws = draws.expand_dims(chain=[0], draw=range(20)).assign_coords(group=["F", "M"])
    found = pm.sample_posterior_predictive(draws, model, progressbar=False).posterior_predictive
    grown = (55 - TABLE["release_size"]) * -np.expm1(
        -np.tile([0.1, 0.01], 3) * TABLE["time_at_liberty"]
    )
    found = found["recapture_size"].mean(("chain", "draw")) - TABLE["release_size"]
    np.testing.assert_allclose(found, grown, atol=0.4)


def assert_same_log_posterior(fast, generative):
    rng = np.random.default_rng(0)
    point = {name: rng.normal(x, 0.2) for name, x in fast.initial_point().items()}
    natural = numpy_function(fast.value_vars, fast.replace_rvs_by_values(fast.free_RVs))
    found = natural(*(np.asarray(point[x.name]) for x in fast.value_vars))
    values = {x.name: value for x, value in zip(fast.free_RVs, found, strict=True)}
    total = sum(x.sum() for x in log_densities(generative, generative.basic_RVs, values))
    assert total == pytest.approx(fast.compile_logp(jacobian=False)(point), abs=1e-8)
    assert LIKELIHOOD not in generative.named_vars


@pytest.mark.parametrize(
    ("name", "more", "options"),
    [
        ("A", {"linf": 45.0}, {"outliers": True}),
        ("B", {}, {"distribution": "lognormal"}),
        ("C", {}, {"max_age": 45, "distribution": "truncated-normal"}),
        ("D", {}, {}),
        ("D", {}, {"outliers": True, "max_age": 45, "repeats": True}),
        ("individual", {}, {"max_age": 60, "repeats": True}),
        ("individual", {"growth_noise": 0.5, "age_cv": 0.5}, {"noise": True, "ages": "gamma"}),
        (
            "individual",
            {"selectivity_50": 40.0, "selectivity_range": 9.0},
            {"selectivity": "logistic"},
        ),
    ],
)
def test_latent_animals_integrate_to_the_fast_forms_likelihood(name, more, options):
    """Animals drawn from the model at one set of parameters are weighted to another.

    That tests how they are drawn, their log densities, and those of the sizes.
    """
    options, copies = dict(options), 20_000
    table = TABLE.assign(tag=[*"abcdef"])
    if options.pop("repeats", False):
        table = pd.concat([table, table[:1].assign(recapture_size=37.0, time_at_liberty=14.0)])
    values = EXAMPLES[name].values | {"measurement_sd": 1.0, "outlier_rate": 0.1} | more
    expected = integrated(bg.Tags(table), name, values, nodes=25, **options)

    many = pd.concat([table.assign(tag=table["tag"] + str(0))] * copies, ignore_index=True)
    many["tag"] += (many.index // len(table)).astype(str)
    model = bg.build_model(bg.Tags(many), name, generative=True, **options)
    animals = [x for x in model.free_RVs if x.name not in values]
    drawn_at = values | {"k": 1.05 * values["k"], "measurement_sd": 1.2}
    fixed = pm.do(model, {x.name: drawn_at[x.name] for x in model.free_RVs if x not in animals})
    drawn = pm.draw([fixed[x.name] for x in animals], random_seed=1)
    drawn = {x.name: value for x, value in zip(animals, drawn, strict=True)}

    owner = bg.Tags(many).animal_index
    terms = log_densities(model, animals + model.observed_RVs, values | drawn)
    terms += [-x for x in log_densities(model, animals, drawn_at | drawn)]
    total = sum(np.bincount(owner, x) if len(x) == len(owner) else x for x in terms)
    weights = np.nan_to_num(total, nan=-np.inf).reshape(copies, -1)
    found = logsumexp(weights, 0) - np.log(copies)
    error = np.exp(weights - found).std(0) / np.sqrt(copies)
    print(found - expected, error)
    assert np.median(error) < 0.04
    assert (np.abs(found - expected) < 4 * error + 0.02).all()


@pytest.mark.parametrize("name", ["G", "D", "individual"])
def test_predictions_are_those_of_the_fit(name):
    """At fixed parameters, against data that the estimator simulates in NumPy."""
    spec = EXAMPLES[name].specification(name, 3000)
    model = pm.do(spec.generative_model(), EXAMPLES[name].values)
    release = model.named_vars.get("release_size", pt.constant(spec.tags.release_size))
    release, recapture = pm.draw([release, model["recapture_size"]], random_seed=1)
    assert stats.ks_2samp(recapture - release, spec.tags.increment).pvalue > 0.001


def test_a_model_of_classes_refuses_sizes_that_it_was_not_built_for():
    model = example("E", generative=True)
    other = pm.observe(
        model, {"recapture_size": model.rvs_to_values[model["recapture_size"]].eval() + 4}
    )
    with pytest.raises(ValueError, match="must be built again"):
        other.point_logps()


@pytest.mark.main_path
@pytest.mark.filterwarnings("ignore:.*object mode")
def test_a_trace_from_pymcs_own_call_of_nutpie_becomes_a_fit():
    model = bg.build_model(EXAMPLES["G"].specification("G", 60).tags, "G")
    trace = pm.sample(
        100,
        tune=100,
        chains=2,
        model=model,
        nuts_sampler="nutpie",
        random_seed=1,
        progressbar=False,
    )
    with pytest.warns(UserWarning, match="NOT converged"):
        fit = bg.from_pymc(model, trace)
    assert fit.summary()["mean"]["k"] == pytest.approx(float(trace.posterior["k"].mean()))


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:.*object mode")
@pytest.mark.parametrize("name", ["D", "individual"])
def test_sampling_either_form_gives_the_same_posterior(name, tmp_path):
    blurred = EXAMPLES[name]._replace(
        values=EXAMPLES[name].values | {"measurement_sd": 1.0, "outlier_rate": 0}
    )
    tags = blurred.specification(name, 60).tags
    options = {"measurement_sd": 1.0, "outliers": False}
    fast = bg.fit(tags, name, seed=1, progress=False, **options)
    model = bg.build_model(tags, name, generative=True, **options)
    trace = pm.sample(
        20_000,
        chains=4,
        model=model,
        nuts_sampler="nutpie",
        target_accept=0.95,
        random_seed=1,
        progressbar=False,
    )
    own = bg.from_pymc(model, trace)
    own.report(tmp_path / "report.html")

    names = list(fast.summary().index)
    first, second = (
        summarise(np.log(x.idata["posterior"].to_dataset()[names])) for x in (fast, own)
    )
    print(first, second)
    assert second["ess_bulk"].min() > 400
    noise = np.sqrt(1 / first["ess_bulk"] + 1 / second["ess_bulk"])
    assert ((first["mean"] - second["mean"]).abs() < 4 * noise * first["sd"]).all()
    np.testing.assert_allclose(second["sd"], first["sd"], rtol=0.2)
