"""An average of estimators, from made-up members whose scores are known."""

import json
import re
import tomllib
from dataclasses import replace
from types import SimpleNamespace

import arviz_stats as azs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import bayesgrowth as bg
from bayesgrowth.checks.agreement import agreement_checks
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.fitting import run
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.run import weigh
from bayesgrowth.inference.sampler import Sample
from bayesgrowth.inference.weights import cautious_weights
from bayesgrowth.report.matrix_plots import Uncertainty
from support.examples import EXAMPLES, prawn_study
from support.fits import ROOT, command, made_up_posterior, planned

TAGS = prawn_study(60)

GAIN = np.random.default_rng(0).normal(0, 0.3, 60)

EDGES = range(30, 55, 4)


def member(spec, elpd, draws=1000):
    result = made_up_posterior(spec, EXAMPLES[spec.estimator.name].values, draws)
    values = elpd + np.random.default_rng(0).normal(0, 1e-4, (4, draws, len(spec.tags)))
    likelihood = xr.Dataset({"recapture_size": (("chain", "draw", "animal"), values)})
    result.idata["log_likelihood"] = xr.DataTree(likelihood.assign_coords(draw=np.arange(draws)))
    predicted = predict(result.groups(), spec.tags).reshape(values.shape)
    result.idata["posterior_predictive"] = xr.DataTree(
        likelihood.copy(data={"recapture_size": predicted})
    )
    return result


def members(tags=TAGS, **options):
    options |= {"members": "G,flexible", "terms": "none", "seed": 1}
    first, second = planned(tags, "auto", None, options)
    return {"G": member(first, -1.0), "flexible": member(second, GAIN - GAIN.mean() - 0.99, 2000)}


@pytest.fixture(scope="module")
def fit():
    return bg.Fit(weigh(members(), {}))


@pytest.mark.parametrize("lead", [0, 6, 25])
def test_the_weights_are_the_mode_of_their_log_odds(lead):
    gain, weight = np.random.default_rng(1).normal(0, 0.25, 400), np.linspace(0.001, 0.999, 500)
    gain += lead / 400 - gain.mean()
    posterior = special.softmax(np.log(np.outer(weight, np.expm1(gain)) + 1).sum(1))
    found = cautious_weights(np.stack([gain, 0 * gain]))
    mode = weight[(posterior * weight * (1 - weight)).argmax()]
    assert found[0] == pytest.approx(mode, abs=0.002)


def test_each_matrix_is_one_of_its_members(fit):
    matrices = fit.matrices(EDGES, draws=300)
    shares = matrices["estimator"].to_series().value_counts(normalize=True)
    assert 0.5 < shares["flexible"] < 0.8
    np.testing.assert_allclose(shares, fit.weights["weight"], atol=0.08)
    for name, each in fit.members.items():
        own = matrices[matrices["estimator"] == name][0]
        stride = each.idata["posterior"].sizes["draw"] // 1000
        draw = each.idata["posterior"].isel(
            chain=[int(own["posterior_chain"])], draw=[stride * int(own["posterior_draw"])]
        )
        alone = Posterior.of_draws(each._result.specification, draw.to_dataset()).groups()[0]
        theirs = alone.matrices(np.array(EDGES, float), alone.spec.whole_period())
        np.testing.assert_allclose(own, theirs[0], atol=1e-6)


def test_the_variance_is_split_as_in_an_analysis_of_variance(fit):
    matrices = fit.matrices(EDGES, draws=200)
    within = (matrices.groupby("estimator") - matrices.groupby("estimator").mean()) ** 2
    expected = 1 - within.mean("draw").sum() / matrices.var("draw").sum()
    assert Uncertainty.of(fit._result, matrices).disagreement == pytest.approx(float(expected))


def test_members_that_disagree_are_named_and_warned_of_if_far_apart(fit):
    (check,) = (x for x in fit.checks if x.name == "Agreement")
    assert (check.status, "flexible and G disagree" in check.message) == ("pass", True)
    far_apart = members()
    far_apart["G"].idata["posterior"]["k"] *= 4
    assert ("Agreement", "warn") in [x[:2] for x in checks_of(weigh(far_apart, {}))]
    alike = members()["G"]
    assert ("Agreement", "pass") in [x[:2] for x in checks_of(weigh({"G": alike, "H": alike}, {}))]


def test_an_imprecise_matrix_is_given_its_expected_error():
    fits = members()
    fits["G"].idata["posterior"]["k"] /= 2
    fit = bg.Fit(weigh(fits, {}))
    matrices = fit.matrices(draws=400)
    rows = 50 * abs(matrices - matrices.mean("draw")).sum("size_to").mean("draw")
    (check,) = (x for x in fit.checks if x.name == "Precision")
    said = float(re.search(r"about ([\d.]+)%", check.message)[1])
    assert said == pytest.approx(float(rows[~matrices["few_animals"]].mean()), rel=0.15)
    assert check.status == "pass"  # wide intervals are not wrong ones


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_member_with_no_matrix_does_not_cost_the_draws(tmp_path):
    fits, kept = members(), []
    fits["G"].idata["posterior"]["k"] *= -1e6
    result = weigh(fits, {}, lambda drawn: kept.append("agreement" in drawn))
    assert kept == [False]
    bg.Fit(result).save(tmp_path / "fit.nc")
    (check,) = agreement_checks(bg.load(tmp_path).idata, TAGS)
    assert "were not compared" in check.message


def test_a_saved_average_is_the_same(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again = bg.load(tmp_path)
    assert (again.model, again.checks) == ("auto", fit.checks)
    assert again.matrices(EDGES, draws=9).identical(fit.matrices(EDGES, draws=9))
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    with xr.open_datatree(tmp_path / "fit.nc") as tree:
        assert json.loads(tree.attrs["bayesgrowth"])["format"] == 2
        assert "phi" in tree["members/G/posterior"]


def test_it_is_compared_as_the_mixture_that_it_is(fit):
    ranking = bg.compare(fit, *fit.members.values()).ranking().set_index("model")
    share = fit.weights["weight"]["flexible"]
    mixed = np.log(share * np.exp(GAIN - GAIN.mean() - 0.99) + (1 - share) * np.exp(-1))
    assert ranking["elpd"]["auto"] == pytest.approx(mixed.sum(), abs=0.01)


def test_an_export_says_whose_each_draw_is(fit, tmp_path, capsys):
    fit.save(tmp_path / "fit.nc")
    assert command(capsys, "matrices", tmp_path, "--draws", 20, "--out", tmp_path / "m.csv")[0] == 0
    written = pd.read_csv(tmp_path / "m.csv").groupby("draw")["estimator"].first()
    assert list(written) == list(fit.matrices(draws=20)["estimator"].to_numpy())


def test_its_advice_spans_that_of_its_members():
    fits = members()
    fits["G"].idata["posterior"]["k"] /= 2
    fit = bg.Fit(weigh(fits, {}))
    scenario = tomllib.loads((ROOT / "models/prawn-scenario.toml").read_text(encoding="utf-8"))
    scenario |= {"edges": "25:55:5", "per_recruit": {"minimum_sizes": [30]}}
    scenario["projection"] = {"years": 1}
    found = [bg.project(x, scenario, draws=40, seed=1) for x in (fit, *fit.members.values())]
    mixed, *each = (
        x.reference_points.set_index("quantity").loc["mean_size_unfished"] for x in found
    )
    shares = (x.variance.set_index("quantity")["growth_model"]["mean_size_unfished"] for x in found)
    np.testing.assert_allclose([*shares], [1, 0, 0], atol=0.02)
    low, high = sorted(each, key=lambda x: x["median"])
    assert mixed["lower"] < low["upper"] < high["lower"] < mixed["upper"]


def test_each_draw_has_its_own_members_platoons(fit):
    built = fit.matrices(EDGES, 8, draws=12, platoons="2x2", stock_mortality=0.05)
    grown = (built.isel(size_from=0) @ built["size_to"]).diff("platoon")
    is_flexible = (built["estimator"] == "flexible").to_numpy()
    assert (grown[is_flexible] > 0).all() and not grown[~is_flexible].any()
    single = fit.matrices(EDGES, 8, draws=12)
    np.testing.assert_allclose(built[~is_flexible, 0], single[~is_flexible], atol=1e-12)


def test_groups_keep_their_own_draws():
    tags = bg.read_tags(TAGS.table.assign(sex=["F", "M"] * 30), time_unit="week")
    matrices = bg.Fit(weigh(members(tags, by="sex"), {})).matrices(EDGES, draws=6)
    assert matrices.dims == ("draw", "group", "size_from", "size_to")
    assert matrices["animals"].dims == ("group", "size_from")


def test_a_member_that_fails_or_does_not_converge_is_named_and_left_out(tmp_path):
    fits = members()
    fits["flexible"].idata["sample_stats"]["diverging"][0, :5] = True
    fit = bg.Fit(weigh(fits, {"E": "it failed: no start"}))
    assert fit.converged
    assert fit.weights["weight"].to_dict() == {"G": 1}
    warned = " ".join(x.message for x in fit.checks if (x.name, x.status) == ("Members", "warn"))
    assert "E is left out, since it failed: no start" in warned
    assert "flexible is left out, since it did not converge" in warned
    fit.save(tmp_path / "fit.nc")
    assert bg.load(tmp_path).checks == fit.checks


def test_individual_is_never_left_alone_with_a_pass():
    first, second = planned(TAGS, None, None, {"members": "individual,flexible", "terms": []})
    fits = {"individual": member(first, -1.0), "flexible": member(second, -1.1)}
    fits["flexible"].idata["sample_stats"]["diverging"][0, :4] = True
    result = weigh(fits, {})
    assert ([*result.weights], result.converged) == (["individual", "flexible"], False)
    with pytest.raises(bg.InputError, match="For flexible, it failed"):
        weigh({"individual": fits["individual"]}, {"flexible": "it failed: no start"})


def test_a_member_that_predicts_clearly_best_cannot_be_left_out():
    fits = members()
    fits["flexible"] = member(fits["flexible"].specification, -0.8)
    fits["flexible"].idata["sample_stats"]["diverging"][0, :4] = True
    assert not weigh(fits, {}).converged


def test_arviz_takes_an_average_as_it_is(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    tree = xr.load_datatree(tmp_path / "fit.nc")
    share = fit.weights["weight"]["flexible"]
    mixed = np.log(share * np.exp(GAIN - GAIN.mean() - 0.99) + (1 - share) * np.exp(-1))
    np.testing.assert_allclose(azs.loo(tree, pointwise=True).elpd_i, mixed, atol=1e-3)
    means = azs.summary(tree, round_to="none")["mean"].astype(float)
    assert means["G.linf"] == pytest.approx(55, rel=0.01)
    assert means["flexible.rate"] == pytest.approx(0.35, rel=0.01)
    for name, own in fit.members.items():
        whose = (tree["sample_stats"]["member"] == [*fit.members].index(name)).to_numpy()
        ours, theirs = (x["posterior_predictive"]["recapture_size"] for x in (tree, own.idata))
        np.testing.assert_allclose(
            ours.to_numpy()[whose].mean(0), theirs.mean(("chain", "draw")), atol=0.5
        )


def test_a_member_that_ran_out_of_time_stays_in_and_fails_the_average():
    fits = members()
    fits["flexible"] = replace(fits["flexible"], stopped="time")
    fits["flexible"].idata["sample_stats"]["diverging"][0] = True
    result = weigh(fits, {})
    assert (list(result.weights), result.converged) == (["G", "flexible"], False)


def test_whatever_goes_wrong_in_one_member_is_named_and_spares_the_others(monkeypatch):
    def sampler_for(spec, **_):
        if spec.estimator.name == "F":
            raise bg.InputError("No start.")
        drawn = Sample(None, [], None, None, None)
        runs = {"G": lambda: drawn, "H": lambda: 1 / 0}
        return SimpleNamespace(deadline=np.inf, run=runs[spec.estimator.name])

    monkeypatch.setattr(run, "_sampler_for", sampler_for)
    monkeypatch.setattr(run.storage, "assemble", lambda *_, **__: "its fit")
    monkeypatch.setattr(run, "_complete", lambda *_: None)
    specs = planned(TAGS, "auto", None, {"members": "F,G,H", "terms": "none"})
    fits, failures = run.fit_members(specs)
    assert fits == {"G": "its fit"}
    assert failures == {
        "F": "it failed: No start",
        "H": "it failed: ZeroDivisionError: division by zero",
    }


def test_with_no_member_converged_nor_is_the_average():
    fits = members()
    for each in fits.values():
        each.idata["sample_stats"]["diverging"][0, :5] = True
    assert not weigh(fits, {}).converged


@pytest.mark.parametrize("stopped", [0, 25], ids=["all grew", "many did not grow"])
def test_whoever_asked_for_an_average_is_not_told_to_try_one(stopped, tmp_path):
    def advised(result):
        return {x.name for x in checks_of(result) if "auto" in x.message}

    sizes = np.where(np.arange(60) < stopped, TAGS.release_size, TAGS.recapture_size + 6)
    tags = replace(TAGS, table=TAGS.table.assign(recapture_size=sizes))
    alone = member(planned(tags, "G", None, {"seed": 1})[0], -1.0)
    assert advised(Result.of(replace(alone, stopped="hopeless"))) == {
        "Convergence",
        "Fit to the data",
    }

    specs = planned(tags, "Auto", None, {"members": "G,H", "terms": "none", "seed": 1})
    fits = {x.estimator.name: member(x, -1.0) for x in specs}
    bg.Fit(weigh(fits, {})).save(tmp_path / "fit.nc")
    fits = {
        x: replace(y, stopped="hopeless") for x, y in bg.load(tmp_path)._result.posteriors.items()
    }
    assert not any(map(advised, [weigh(fits, {}), *map(Result.of, fits.values())]))
