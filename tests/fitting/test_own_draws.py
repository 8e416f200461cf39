"""Fits from draws that a user made."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from support.examples import EXAMPLES
from support.fits import integrated, made_up

pytestmark = pytest.mark.filterwarnings("ignore:This fit has NOT converged")

TAGS = EXAMPLES["D"].specification("D", 30).tags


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
