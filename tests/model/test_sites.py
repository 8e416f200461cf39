"""Sites, and groups that are merged into one stock, against fits of each alone."""

import numpy as np
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES, prawn_study
from support.fits import command, made_up, row_log_densities
from support.scenarios import PRAWNS

TABLE = prawn_study(80).table.assign(Sex=["F", "M"] * 40, Area=["north"] * 20 + ["south"] * 60)

TAGS, EDGES = bg.read_tags(TABLE, time_unit="week"), range(30, 55, 4)

PLAIN = EXAMPLES["H"].values

SHIFTS = {"k": np.array([0.3, -0.3]), "linf": np.array([-0.05, 0.05])}

SITES = PLAIN | {f"{x}_site_deviation": y for x, y in SHIFTS.items()}

SITES |= {"k_site_sd": 0.3, "linf_site_sd": 0.05}

APART = PLAIN | {x: PLAIN[x] * np.exp(y) for x, y in SHIFTS.items()}


def fit_of(values, **options):
    options |= {"measurement_sd": 0, "seed": 1}
    return bg.Fit(made_up(specify(TAGS, "H", None, options), values, draws=5, noise=0))


def matrices(fit, **options):
    return fit.matrices(EDGES, 8, 1, **options)[0]


@pytest.fixture(scope="module")
def alone():
    """The matrices of the north and of the south."""
    return [matrices(fit_of(PLAIN | {x: APART[x][n] for x in SHIFTS})).to_numpy() for n in (0, 1)]


def test_each_row_has_the_likelihood_of_its_own_site_and_group():
    spec = specify(TAGS, "H", None, {"by": "sex", "sites": "area", "measurement_sd": 0})
    values = SITES | {"k": [0.04, 0.05], "linf": [55, 60]}
    site, sex = np.repeat([0, 1], [20, 60]), np.tile([0, 1], 40)
    k, linf = (np.array(values[x])[sex] * np.exp(SHIFTS[x][site]) for x in SHIFTS)
    plain = specify(TAGS, "H", None, {"measurement_sd": 0}).model()
    expected = [
        row_log_densities(plain, PLAIN | {"k": k[row], "linf": linf[row]})[row]
        for row in (0, 1, 20, 21)
    ]
    np.testing.assert_allclose(row_log_densities(spec.model(), values)[[0, 1, 20, 21]], expected)


@pytest.mark.parametrize(
    ("at", "north"), [(None, 0.25), ({"Area": "north:70,south:30"}, 0.7), ({"area": "south"}, 0)]
)
def test_sites_are_one_stock_by_their_tags_or_by_weights(alone, at, north):
    built = matrices(fit_of(SITES, sites="area"), at=at)
    np.testing.assert_allclose(built, north * alone[0] + (1 - north) * alone[1], atol=1e-12)
    assert built.attrs["stock"].startswith("Area = ")


def test_groups_are_merged_by_weights(alone):
    built = matrices(fit_of(APART, by="area"), at={"area": {"north": 70, "south": 30}})
    np.testing.assert_allclose(built, 0.7 * alone[0] + 0.3 * alone[1], atol=1e-12)
    assert (built["animals"] == matrices(fit_of(PLAIN))["animals"]).all()


def test_merging_one_column_keeps_the_other(alone, tmp_path, capsys):
    values = PLAIN | {x: np.append(APART[x], APART[x][::-1]) for x in SHIFTS}
    fit = fit_of(values, by=["sex", "area"])
    built = matrices(fit, at={"area": "north:70,south:30"})
    assert list(built["group"]) == ["F", "M"]
    np.testing.assert_allclose(built[1], 0.3 * alone[0] + 0.7 * alone[1], atol=1e-12)
    fit.save(tmp_path / "fit.nc")
    arguments = "--at", "area=north:70,south:30", "--draws", 2, "--out", tmp_path / "m.rds"
    status, said, _ = command(capsys, "matrices", tmp_path, *arguments)
    assert status == (0 if fit.converged else 3) and "70% north + 30% south" in said


def test_a_level_that_one_group_lacks_is_refused():
    tags = bg.read_tags(TABLE.assign(Sex=["F"] * 40 + ["M"] * 40), time_unit="week")
    fit = bg.Fit(made_up(specify(tags, "H", None, {"by": ["sex", "area"]}), PLAIN, draws=5))
    with pytest.raises(bg.InputError, match="No animal of group M was tagged"):
        fit.matrices(draws=1, at={"area": "north:1,south:1"})
    with pytest.raises(bg.InputError, match="east"):
        fit.matrices(draws=1, at={"area": "east"})


def test_the_spread_of_growth_includes_that_among_sites():
    (group,) = fit_of(SITES, sites="area")._result.groups(np.arange(1))
    period, size = group.spec.periods(8)[0], np.array([35.0])
    each = [fit_of(PLAIN | {x: APART[x][n] for x in SHIFTS})._result.groups()[0] for n in (0, 1)]
    means, sds = np.array([x.increment_moments(size, period)[0, :, 0] for x in each]).T
    animals = stats.norm(*np.repeat([means, sds], [50_000, 150_000], 1)).rvs(random_state=0)
    found = group.increment_moments(size, period)[0, :, 0]
    np.testing.assert_allclose(found, [animals.mean(), animals.std()], rtol=0.01)


def test_each_animal_is_predicted_at_its_own_site():
    rng = np.random.default_rng(0)
    (group,) = fit_of(SITES, sites="area")._result.groups(np.zeros(2000, int))
    k, linf = (np.repeat(APART[x], [20, 60]) for x in SHIFTS)
    expected = linf + (TAGS.release_size - linf) * np.exp(-k * TAGS.time_at_liberty)
    np.testing.assert_allclose(group.predict(TAGS, rng).mean(0), expected, atol=0.3)


def test_a_projection_has_each_site_or_group_that_at_names():
    def mean_size(fit, **at):
        scenario = PRAWNS | {"edges": "25:55:5", "max_size": 70, "at": at}
        found = bg.project(fit, scenario, draws=2).reference_points.set_index("quantity")
        return found["median"]["mean_size_unfished"]

    north = mean_size(fit_of(PLAIN | {x: APART[x][0] for x in SHIFTS}))
    assert mean_size(fit_of(SITES, sites="area"), Area="north") == pytest.approx(north, rel=1e-3)
    assert mean_size(fit_of(SITES, sites="area")) != pytest.approx(north, rel=1e-3)
    assert mean_size(fit_of(APART, by="area"), Area="north") == pytest.approx(north, rel=1e-3)


def test_a_saved_fit_keeps_its_sites(tmp_path):
    fit = fit_of(SITES, sites="area")
    fit.save(tmp_path / "fit.nc")
    assert matrices(bg.load(tmp_path)).identical(matrices(fit))


def test_none_makes_no_groups_and_a_column_cannot_be_both():
    assert specify(TAGS, "H", None, {"by": "none"}).structure.groups == ()
    with pytest.raises(bg.InputError, match="both groups and sites"):
        specify(TAGS, "H", None, {"by": "area", "sites": "area"})
