"""What is particular to `moult-regression`. See also test_regressions.py."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate import spiny_lobsters
from support.fits import command, made_up
from support.lobsters import ANIMALS, SIZE, grown_males, spiny_truth

EDGES = np.arange(46.0, 147, 5)


@pytest.fixture(scope="module")
def tags():
    return bg.read_tags(spiny_lobsters.moult_regression(np.random.default_rng(4), 300))


@pytest.fixture(scope="module")
def with_factors(tags):
    options = {"by": "sex", "factors": "zone,season", "reference_size": SIZE, "edges": EDGES}
    spec = specify(tags, "moult-regression", None, options | {"step": 90})
    return bg.Fit(made_up(spec, spiny_truth("moult-regression"), noise=1e-9))


def test_the_two_parts_are_those_of_simulated_lobsters(with_factors):
    levels = {"zone": "lower", "season": "summer"}
    given = with_factors.matrices(step=182, draws=1, at=levels, given_moult=True)
    assert given.attrs["given_moult"] == "yes"
    assert given["moult_probability"].dims == ("draw", "group", "size_from")

    rng, probability = np.random.default_rng(5), given["moult_probability"].to_numpy()[..., None]
    size = rng.uniform(*EDGES[12:14], ANIMALS)
    after = grown_males("moult-regression", size, 182, rng)
    shares = np.bincount(EDGES[1:-1].searchsorted(after[after > size]), minlength=20)
    assert probability[0, 1, 12, 0] == pytest.approx((after > size).mean(), abs=0.003)
    np.testing.assert_allclose(given[0, 1, 12], shares / shares.sum(), atol=0.005)
    combined = with_factors.matrices(step=182, draws=1, at=levels)
    np.testing.assert_allclose(
        probability * given + (1 - probability) * np.eye(20), combined, atol=5e-4
    )


def test_levels_of_factors_shift_the_odds_as_in_equation_6(with_factors, tmp_path, capsys):
    with_factors.save(tmp_path / "fit.nc")
    levels = {"zone": "upper", "season": "winter"}
    built = bg.load(tmp_path).matrices([73.99, 74.01, 99], draws=1, at=levels, given_moult=True)
    expected = expit(1.578 - 0.0641 * 74 + 0.0631 * 90 - 0.31 - 1.25 + np.array([0, 0.543]))
    np.testing.assert_allclose(built["moult_probability"][0, :, 0], expected, atol=1e-5)
    assert built.attrs["factors"] == "zone = upper, season = winter"
    assert "% upper" in with_factors.matrices(draws=1).attrs["factors"]

    out = tmp_path / "moults.nc"
    status, _, error = command(capsys, "matrices", tmp_path, "--out", out, "--at", "zone=mid")
    assert (status, "Unknown level of zone 'mid'" in error) == (2, True)


def test_the_regression_sets_aside_long_times_and_doubts_short_steps(tags, with_factors):
    assert len(with_factors.tags.set_aside) == (tags.time_at_liberty > 120).sum() > 0
    with pytest.warns(UserWarning, match="overstates growth"):
        with_factors.matrices(step=1, draws=1)


def test_the_operating_model_is_like_the_papers_data(tmp_path, capsys):
    command(capsys, "simulate", "moult-regression", "--out", tmp_path / "tags.csv", "--seed", 1)
    table = pd.read_csv(tmp_path / "tags.csv")
    assert len(table) == 6891
    assert table["days_at_liberty"].mean() == pytest.approx(23.33, abs=1.5)
    assert (table["days_at_liberty"] > 120).mean() == pytest.approx(0.025, abs=0.007)
    assert table["release_size"].mean() == pytest.approx(73.78, abs=0.5)
