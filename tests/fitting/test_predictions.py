"""Each ArviZ function that the manual lists, on a saved fit with latent animals."""

import re

import arviz_plots as azp
import arviz_stats as azs
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting import predictions
from bayesgrowth.fitting.predictions import prior_draws
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate.rock_lobsters import new_zealand
from support.examples import EXAMPLES
from support.manual import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

PAGE = (ROOT / "docs/reference/pymc.md").read_text(encoding="utf-8")

NAMES = ["k", "linf"]


def listed(package):
    return re.findall(r"`(\w+)`", re.search(rf"^\| `{package}` \|(.*)", PAGE, re.M)[1])


@pytest.fixture(scope="module")
def tree(after_quick_start):
    with xr.open_datatree(after_quick_start / "results/demo/fit.nc") as saved:
        return saved.load()


@pytest.mark.main_path
@pytest.mark.parametrize("name", listed("arviz_stats"))
def test_each_statistic_is_finite(name, tree):
    calls = {
        "loo": lambda: azs.loo(tree, pointwise=True).elpd_i,
        "loo_pit": lambda: azs.loo_pit(tree)["recapture_size"],
        "compare": lambda: azs.compare({"one": tree, "other": tree})[["elpd", "weight"]],
        "psense": lambda: [azs.psense(tree, NAMES, group=x)["k"] for x in ("prior", "likelihood")],
        "psense_summary": lambda: azs.psense_summary(tree, NAMES)[["prior", "likelihood"]],
        "summary": lambda: azs.summary(tree, NAMES, round_to="none"),
    }
    found = calls.get(name, lambda: getattr(azs, name)(tree, var_names=NAMES)["k"])()
    assert np.size(found) and np.isfinite(np.asarray(found, dtype=float)).all()


@pytest.mark.main_path
@pytest.mark.parametrize("name", listed("arviz_plots"))
def test_each_plot_draws_something(name, tree):
    of_data = name in ("plot_energy", "plot_ppc_dist", "plot_loo_pit")
    drawn = getattr(azp, name)(
        tree, backend="matplotlib", **{} if of_data else {"var_names": NAMES}
    )
    figure = drawn.viz["figure"].item()
    points = [x.get_xydata() for axes in figure.axes for x in axes.lines]
    points += [x.get_offsets() for axes in figure.axes for x in axes.collections]
    plt.close(figure)
    assert sum(np.isfinite(np.asarray(x, dtype=float)).sum() for x in points) > 10


def test_the_prior_groups_are_those_of_the_stated_priors(tree):
    draws = tree["posterior"]["linf_cv"]
    np.testing.assert_allclose(
        tree["log_prior"]["linf_cv"], stats.gamma.logpdf(draws, 2, scale=0.1)
    )
    assert stats.kstest(tree["prior"]["linf_cv"][0], stats.gamma(2, scale=0.1).cdf).pvalue > 0.001
    assert np.isfinite(tree["prior_predictive"]["recapture_size"]).all()
    assert (
        tree["prior_predictive"]["recapture_size"].std()
        > 2 * tree["observed_data"]["recapture_size"].std()
    )


def test_prior_draws_keep_their_limits_and_their_pooling():
    tags = bg.read_tags(new_zealand(np.random.default_rng(0), 300))
    options = {"by": "sex", "pooling": "partial", "area": "area"}
    drawn = prior_draws(specify(tags, "seasonal-moult", None, options), 400, 1).idata["posterior"]
    scores = drawn["area_deviation"].var("area", ddof=1) / drawn["area_sd"] ** 2
    assert scores.mean() == pytest.approx(1, abs=0.15)
    scores = np.log(drawn["g_alpha"] / drawn["g_alpha_overall"]) / drawn["g_alpha_between"]
    assert stats.kstest(np.ravel(scores), "norm").pvalue > 0.001
    assert drawn["moult_chance"].max() <= 1


@pytest.mark.filterwarnings("ignore:This fit has NOT converged")
def test_a_large_fit_says_how_to_use_psense(monkeypatch):
    monkeypatch.setattr(predictions, "MAX_POINTWISE", 0)
    fit = bg.fit(EXAMPLES["D"].specification("D", 30).tags, "D", draws=200, seed=1, progress=False)
    assert any("thin the posterior" in check.message for check in fit.checks)
    advice = re.search(r"`(fit\.idata\.filter.*?)`\s+followed by `(.*?)`", PAGE, re.S)
    assert np.isfinite(azs.psense(eval("".join(advice.groups())), NAMES, group="likelihood")["k"])
