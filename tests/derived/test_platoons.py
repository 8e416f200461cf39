"""Matrices of a steady stock and of its platoons, against simulated animals."""

import json

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.matrix.summaries import matrix_error
from support import lives
from support.examples import EXAMPLES
from support.fits import command
from support.scenarios import PRAWNS, known

EDGES, Z = np.arange(25.0, 56), 0.045


PRAWN_1 = {"k": 0.032, "k_cv": 0.6, "linf": 55}


PRAWN_2 = {"k": 0.06, "linf": 48, "linf_cv": 0.1}


PRAWN_3 = PRAWN_1 | PRAWN_2 | {"k": 0.032}


def counted(size, k, linf, step):
    """The matrix that these animals follow, with NaN in rows of few."""
    after = linf - (linf - size) * np.exp(-k * step)
    counts = np.histogram2d(size, after, [EDGES, [*EDGES[:-1], np.inf]])[0]
    return counts / np.where(counts.sum(1) > 3000, counts.sum(1), np.nan)[:, None]


def distance(built, truth):
    rows = np.isfinite(truth[:, 0])
    assert rows.sum() > 10
    return matrix_error(np.asarray(built)[rows], truth[rows])


@pytest.mark.parametrize(
    ("model", "values", "options"),
    [("A", PRAWN_1, {}), ("D", PRAWN_2, {}), ("individual", PRAWN_3, {"ages": "gamma"})],
)
def test_the_matrix_of_a_stock_has_its_ages_and_not_the_samples(model, values, options):
    rng, count, fit = np.random.default_rng(0), 3_000_000, known(model, values, **options)
    k, linf = (lives.gamma(values[x], values.get(f"{x}_cv"), count, rng) for x in ("k", "linf"))
    truth = counted(linf * -np.expm1(-k * rng.exponential(1 / Z, count)), k, linf, 2)
    stock, tagged = (fit.matrices(EDGES, 2, 1, stock_mortality=x) for x in (Z, None))
    assert distance(stock[0], truth) < 0.6 < 5 < distance(tagged[0], truth)
    assert "0.045 per week" in stock.attrs["population"]
    assert tagged.attrs.get("population") == (None if model == "A" else "the tagged cohort only")


def test_each_band_has_the_matrix_of_its_own_animals():
    rng = np.random.default_rng(0)
    k, linf = lives.recruits(PRAWN_3, 25.5, Z, rng, 500_000)
    of_linf = pd.qcut(linf, 3, labels=False)
    of_k = pd.Series(k).groupby(of_linf).transform(lambda x: pd.qcut(x, 2, labels=False))
    ages = rng.exponential(1 / Z, (12, len(k)))
    size, k, linf = np.broadcast_arrays(linf - (linf - 25) * np.exp(-k * ages), k, linf)
    built = known("individual", PRAWN_3).matrices(EDGES, 4, 1, platoons="2x3", stock_mortality=Z)
    assert built.dims == ("draw", "platoon", "size_from", "size_to")
    np.testing.assert_allclose(built["platoon_share"], 1 / 6)
    for platoon, matrix in enumerate(built[0]):
        own = (3 * of_k + of_linf == platoon).to_numpy()
        truth = counted(*(x[:, own].ravel() for x in (size, k, linf)), 4)
        assert distance(matrix, truth) < 4, platoon


@pytest.mark.parametrize(
    ("model", "values", "platoons"),
    [("D", PRAWN_2, 5), ("individual", PRAWN_3, "3x5"), ("individual", PRAWN_3, 5)],
)
def test_an_assessment_that_repeats_the_platoons_agrees_with_the_animals(model, values, platoons):
    edges, rng = np.arange(25.0, 66), np.random.default_rng(0)
    built = known(model, values).matrices(edges, 1, 1, platoons=platoons, stock_mortality=Z)
    below = built[0].to_numpy().cumsum(-1)[..., :-1]
    platoon = np.arange(15_000) % len(below)

    def grow(size, _):
        rows = below[platoon, (size - 25).astype(int)]
        return 25.5 + (rows < rng.random((len(size), 1))).sum(1)

    found = lives.follow(np.full(len(platoon), 25.5), grow, PRAWNS, [1])
    animals = lives.bertalanffy(values, PRAWNS | {"recruitment": {"size": 25.5}}, [1])
    np.testing.assert_allclose(found, animals, rtol=0.02)
    if platoons == 5:
        assert (np.diff(built[0, :, 0] @ built["size_to"]) > 0).all()


def test_stock_synthesis_gets_the_spread_of_sizes_within_and_between_its_platoons():
    k, linf = lives.recruits(PRAWN_3, 25, Z, np.random.default_rng(0), 100_000)
    sizes = np.sort(linf - (linf - 25) * np.exp(-k / Z))
    platoons = np.split(sizes, [15_000, 85_000])
    within = sum(len(x) * x.var() for x in platoons) / len(sizes)
    built = known("individual", PRAWN_3).matrices(EDGES, 1, 1, platoons=3, stock_mortality=Z)
    start, ratio, shares = built.attrs["stock_synthesis"].split(", ")
    assert (start, shares) == ("3 platoons", "shares 0.15 0.7 0.15")
    expected = np.sqrt(within / (sizes.var() - within))
    # As Stock Synthesis makes its platoons, for a nominal sd of 1.
    between = 1 / np.hypot(float(ratio.split()[-1]), 1)
    within, between = np.sqrt(1 - between**2), np.std(np.repeat([-1, 0, 1], [15, 70, 15]) * between)
    assert within / between == pytest.approx(expected, abs=0.04)
    factor = float(built.attrs["stock_synthesis_cv_factor"])
    assert factor * np.hypot(within, between) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("options", [{}, {"no_growth": True}, {"noise": True}])
def test_the_platoons_of_flexible_have_its_mean_growth_in_a_steady_stock(options):
    example = EXAMPLES["flexible"]
    more = {"moult_rate": 0.2, "moult_slope": -1, "regularity": 0.3}
    more |= {"growth_noise": 0.2, "noise_fading": 0.02, "bunching": 0}
    fit = known("flexible", example.values | more, **example.options, **options)
    edges = np.arange(25.0, 60, 0.5)
    wanted = {"draws": 1, "stock_mortality": Z, "shrinkage": "keep"}
    short, long = (fit.matrices(edges, x, platoons=10, **wanted)[0].to_numpy() for x in (1, 8))
    numbers = np.linalg.inv(np.eye(len(edges) - 1) - np.exp(-Z) * short)[:, 0]
    grown = (numbers * (long @ edges[:-1])).sum(0) / numbers.sum(0) - edges[:-1]
    expected = fit.matrices(edges, 8, **wanted)[0].to_numpy() @ edges[:-1] - edges[:-1]
    np.testing.assert_allclose(grown[10:46], expected[10:46], rtol=0.04)
    assert (np.diff(long[:, 10] @ edges[:-1]) > 0).all()


def test_areas_can_be_weighted_by_catch(tmp_path, capsys):
    values = EXAMPLES["seasonal-moult"].values | {"area_sd": 1, "area_deviation": [1, -2, 0.5, 0.5]}
    options, tags = EXAMPLES["seasonal-moult"].options, EXAMPLES["seasonal-moult"].design(200)
    fit = known("seasonal-moult", values, tags, area="area", **options)
    east, north = (
        known("seasonal-moult", values | {"g_alpha": 5 + x, "g_beta": 2.5 + x}, tags, **options)
        for x in (1, -2)
    )
    fit.save(tmp_path / "fit.nc")
    run = "matrices", tmp_path, "--draws", 1, "--out", tmp_path / "out.nc"
    assert "count every area alike" in command(capsys, *run)[1]
    assert "alike" not in command(capsys, *run, "--at", "area=east:30, north:10")[1]
    expected = 0.75 * east.matrices(draws=1) + 0.25 * north.matrices(draws=1)
    np.testing.assert_allclose(xr.load_dataarray(tmp_path / "out.nc"), expected, atol=1e-6)
    for at, complaint in (("eastt:1", "Did you mean 'east'"), ("east:-1,north:2", "zero or more")):
        with pytest.raises(bg.InputError, match=complaint):
            fit.matrices(draws=1, at={"area": at})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    known("D", PRAWN_2, noise_in_draws=0.03).save(path := tmp_path_factory.mktemp("D") / "fit.nc")
    return path


def read_back(path, name):
    """The matrices and the shares, as another program would find them."""
    if name == "netcdf":
        return (x := xr.load_dataarray(path)), x["platoon_share"]
    if name == "csv":
        table = pd.read_csv(path)
        return table["probability"], table.groupby("platoon")["platoon_share"].first()
    if name == "stan":
        data = json.loads(path.read_text())
        assert data["n_platoon"] == 3
        return data["transition"], data["platoon_share"]
    if name == "rds":
        root = rdata.parser.parse_file(path).object
        shares = rdata.conversion.convert_attrs(root, rdata.conversion.convert)["platoon_share"]
        return rdata.read_rds(path), shares
    lines = path.read_text().splitlines()
    numbers = np.array(" ".join(x for x in lines if not x.startswith("#")).split(), float)
    if name == "imult":
        shares = [float(x.split("share_")[1].split()[0]) for x in lines if x.startswith("#")]
        return numbers.reshape(-1, 6, 6).mT, shares[:3]
    assert numbers[[0, 1, 2, 3, 11, -1]].tolist() == [2, 1, 1, 6, 3, 123456]
    return numbers[15:-1], numbers[12:15]


@pytest.mark.filterwarnings("ignore:.*RDS")
@pytest.mark.parametrize("name", ["netcdf", "csv", "stan", "rds", "admb", "imult"])
def test_platoons_are_written_with_their_shares(saved, name, tmp_path, capsys):
    options = "--platoons", 3, "--edges", "25:55:5", "--draws", 2, "--format", name
    status, printed, _ = command(capsys, "matrices", saved, *options, "--out", tmp_path / "out")
    assert status == 0 and "For Stock Synthesis: 3 platoons" in printed
    matrices, shares = read_back(tmp_path / "out", name)
    expected = bg.load(saved).matrices("25:55:5", draws=2, platoons=3)
    np.testing.assert_allclose(np.ravel(matrices), np.ravel(expected), atol=1e-15)
    np.testing.assert_allclose(shares, [1 / 3] * 3)


def test_the_mean_of_platoons_keeps_their_shares(saved, tmp_path):
    built = bg.load(saved).matrices("25:55:10", 8, draws=2, platoons=2)
    bg.write_matrices(built, tmp_path / "mean.csv", mean=True)
    table = pd.read_csv(tmp_path / "mean.csv")
    np.testing.assert_allclose(table.filter(like="to_"), built.mean("draw").values.reshape(6, 3))
    assert set(table["platoon_share"]) == {0.5}
    bg.write_matrices(built, tmp_path / "growth.csl2")
    assert "platoon 2 share 0.5" in (tmp_path / "growth.csl2").read_text()
    with pytest.raises(bg.InputError, match="no place for platoons"):
        bg.write_matrices(built, tmp_path / "gmacs", "gmacs")


def test_a_matrix_of_the_tagged_cohort_says_so(saved, tmp_path, capsys):
    run = "matrices", saved, "--draws", 1, "--out", tmp_path / "out.dat"
    assert "only the tagged cohort" in command(capsys, *run)[1]
    assert "tagged cohort only" in (tmp_path / "out.dat").read_text()
    assert "cohort" not in command(capsys, *run, "--stock-mortality", 0.05)[1]


@pytest.mark.parametrize(
    ("model", "asked", "complaint"),
    [
        ("B", {"platoons": "3x"}, "such as 3x5"),
        ("B", {"platoons": 101}, "from 1 to 100"),
        ("B", {"stock_mortality": 0}, "above zero"),
        ("B", {"stock_mortality": float("nan")}, "above zero"),
        ("G", {"platoons": 3}, "there are no platoons"),
    ],
)
def test_what_cannot_be_made_is_refused(model, asked, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        known(model, EXAMPLES[model].values).matrices(draws=1, **asked)


def test_priors_are_the_moments_of_the_draws(tmp_path, capsys):
    fit = known("F", EXAMPLES["F"].values, noise_in_draws=0.05)
    fit.save(tmp_path / "fit.nc")
    status, printed, _ = command(
        capsys, "matrices", tmp_path, "--format", "priors", "--out", tmp_path / "p"
    )
    table, names = pd.read_csv(tmp_path / "p", index_col=0), ["k", "linf", "phi"]
    assert status == 0 and list(table.index) == [*names, "ordinary_k", "ordinary_linf"]
    draws = np.array([fit.idata["posterior"][x].to_numpy().ravel() for x in names * 2])[:5]
    moments = [x for y in (draws, np.log(draws)) for x in (y.mean(1), y.std(1, ddof=1))]
    # In method F the ordinary curve is the model's own.
    np.testing.assert_allclose(table[["mean", "sd", "log_mean", "log_sd"]].T, moments, rtol=1e-6)
    np.testing.assert_allclose(table.filter(like="correlation_"), np.corrcoef(draws), atol=1e-6)
    np.testing.assert_allclose(table["median"], stats.gmean(draws, axis=1), rtol=1e-6)
    assert "GMACS median and log_sd, and Stock Synthesis log_mean" in printed
    assert "only one of" not in printed  # these draws are independent
    assert table["unit"]["k"] == "per week"
    pd.testing.assert_frame_equal(fit.as_priors().drop(columns="unit"), table.drop(columns="unit"))
