"""`moult-increment`, against SciPy, simulated crabs and the Tanner crab assessment."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate import crabs
from bayesgrowth.study.scenario import counted_matrix
from support.fits import ROOT, command, made_up, real_data, row_log_densities
from support.recovery import assert_recovered

MODEL = "moult-increment"
SIZES = {"alpha": 25, "beta": 100}
GROWTH = {"g_alpha": 7.0, "g_beta": 24.0, "break_size": 50.0, "slope_change": -0.15}
VALUES = GROWTH | {"scale": 0.5, "cv": 0.2, "sd": 2.0, "measurement_sd": 0.6, "outlier_rate": 0.02}
MEANS = {
    "linear": lambda z: 7 + 17 * (z - 25) / 75,
    "power": lambda z: 32 * (z / 25) ** (np.log(124 / 32) / np.log(4)) - z,
    # Slopes that differ by 0.15, through the same two points.
    "broken-line": lambda z: 7 + 24.5 * (z - 25) / 75 - 0.15 * np.maximum(z - 50, 0),
}
INCREMENTS = {
    "gamma": lambda m: stats.gamma(m / 0.5, scale=0.5),
    "lognormal": lambda m: stats.lognorm(np.sqrt(np.log(1.04)), scale=m / np.sqrt(1.04)),
    "normal": lambda m: stats.norm(m, 2),
}
TANNER_COLUMNS = {"release_size": "z", "recapture_size": "obs", "time_at_liberty": ""}


@pytest.fixture(scope="module")
def moults():
    return bg.read_tags(ROOT / "data" / "moult-increment.csv")


def fit_of(tags, **options):
    return bg.Fit(made_up(specify(tags, MODEL, None, SIZES | options), VALUES, noise=1e-9))


@pytest.mark.parametrize("distribution", INCREMENTS)
@pytest.mark.parametrize("curve", MEANS)
def test_exact_densities_are_scipys(moults, curve, distribution):
    tags = moults.rows(np.abs(moults.release_size - 50) > 6)  # the break is rounded off
    options = {"curve": curve, "distribution": distribution, "measurement_sd": 0, "outliers": False}
    found = row_log_densities(bg.build_model(tags, MODEL, **SIZES, **options), VALUES)
    expected = INCREMENTS[distribution](MEANS[curve](tags.release_size)).logpdf(tags.increment)
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("error", [0.05, 0.6, 2])
@pytest.mark.parametrize("distribution", INCREMENTS)
def test_measurement_error_is_integrated_out(distribution, error):
    before, after = np.array([[20, 30, 50, 70, 90, 24.0], [25, 39, 61, 92, 108, 29.5]]) + 0.123
    tags = bg.read_tags(pd.DataFrame({"premolt": before, "postmolt": after}))
    options = {"curve": "linear", "distribution": distribution, "outliers": False}
    model = bg.build_model(
        tags, MODEL, priors={"measurement_sd": "HalfNormal(1)"}, **SIZES, **options
    )
    true = stats.norm(before.mean(), np.sqrt(before.var() - error**2))

    def density(y1, y2):
        z = y1 + error * np.linspace(-6, 6, 201)[:, None]
        after = y2 + error * np.linspace(-7, 7, 701)
        weights = stats.norm.pdf(y1, z, error) * true.pdf(z)
        grown = INCREMENTS[distribution](MEANS["linear"](z)).pdf(after - z)
        grown = (weights * grown).sum(0) / weights.sum()
        return integrate.trapezoid(grown * stats.norm.pdf(y2, after, error), after)

    found = row_log_densities(model, VALUES | {"measurement_sd": error})
    np.testing.assert_allclose(found, np.log([*map(density, before, after)]), atol=0.02)


@pytest.mark.parametrize("distribution", INCREMENTS)
def test_the_matrix_is_that_of_simulated_crabs(moults, distribution):
    rng, edges = np.random.default_rng(0), np.arange(25.0, 121, 5)
    before = rng.uniform(25, 120, 3_000_000)
    after = before + INCREMENTS[distribution](MEANS["power"](before)).rvs(random_state=rng)
    built = fit_of(moults, distribution=distribution).matrices(edges, draws=1)
    assert built.attrs["given_moult"] == "yes"
    np.testing.assert_allclose(built[0], counted_matrix(before, after, edges, False), atol=0.005)


@pytest.mark.parametrize("shares", [[0.7], [1, 0.9, 0.6, 0.2, 0]])
def test_a_probability_of_moulting_makes_whole_matrices(moults, shares):
    edges, p = "25:125:20", np.resize(shares, 5)[:, None]
    given = fit_of(moults).matrices(edges, draws=1)[0].to_numpy()
    fit = fit_of(moults, moult_probability=",".join(map(str, shares)), edges=edges)
    whole, parts = fit.matrices(draws=1), fit.matrices(draws=1, given_moult=True)
    np.testing.assert_allclose(whole[0], (1 - p) * np.eye(5) + p * given, atol=1e-4)
    np.testing.assert_allclose(parts["moult_probability"][0], p[:, 0], atol=1e-12)
    assert (whole.attrs["step"], whole.attrs["time_unit"]) == (1, "year")
    assert "given_moult" not in whole.attrs


def test_a_projection_needs_the_probability(moults):
    scenario = {
        "time_unit": "year", "natural_mortality": 0.3, "weight": {"a": 1e-3, "b": 3},
        "maturity": {"l50": 80, "l95": 95}, "fishing": {"mortality": 0.2, "minimum_size": 100},
        "edges": "25:185:5",
    }  # fmt: skip
    with pytest.raises(
        bg.InputError, match=r"moult-increment gives growth given.*moult_probability"
    ):
        bg.project(fit_of(moults), scenario, draws=4)
    fast, slow = (
        bg.project(fit_of(moults, moult_probability=x), scenario | {"max_size": 180}, draws=4)
        for x in (1, 0.5)
    )
    best = [
        x.per_recruit.query("quantity == 'yield_per_recruit'")["median"].max() for x in (fast, slow)
    ]
    assert best[0] > 1.5 * best[1]


def test_exports_say_that_growth_is_given_a_moult(moults, tmp_path, capsys):
    fit_of(moults, by="sex").save(tmp_path / "fit.nc")

    def export(name):
        out = tmp_path / name
        return out, *command(
            capsys, "matrices", tmp_path, "--format", name, "--out", out, "--draws", 2
        )

    assert "Matrix type 1: growth given" in (export("gmacs")[0] / "mean.ctl").read_text()
    assert export("csv")[1] == export("priors")[1] == 0
    assert "no place for the probability" in export("imult")[3]
    lines = export("gmacs-parameters")[0].read_text().splitlines()
    rows = [x.split("#")[0].split() for x in lines if x[0] != "#"]
    assert rows[:4] == [["3", "5", "0"]] * 2 + [["1", "0"]] * 2
    assert [float(x[0]) for x in rows[4:]] == pytest.approx([25, 32, 100, 124, 0.5] * 2)
    assert lines[-1].endswith("Gscale F")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moult_probability": 1.2}, "less than or equal to 1"),
        ({"moult_probability": "1,0.5"}, "needs the `edges`"),
        ({"moult_probability": "1,0.5", "edges": "20:120:20"}, "has 2 values.*5 classes"),
        ({"years": True}, "cannot take the option years"),
        ({"min_time": 1}, "cannot take the option min_time"),
        ({"step": 2}, "needs the `moult_probability`"),
    ],
)
def test_bad_options_are_refused(moults, options, message):
    with pytest.raises(bg.InputError, match=message):
        specify(moults, MODEL, None, options)


def test_a_matrix_is_for_one_moult(moults):
    for step, message in ((2, "one step"), ("1y", "for one moult")):
        with pytest.raises(bg.InputError, match=message):
            fit_of(moults).matrices(step=step)


def test_files_without_times_are_pointed_to_it_and_those_with_them_warned(tmp_path, capsys):
    named = ROOT / "data/moult-increment.csv", "--model", "individual"
    for arguments in (named, [ROOT / "tests/tags/messy/no-time.csv"]):
        status, _, error = command(capsys, "fit", *arguments, "--out", tmp_path)
        assert (status, "--model moult-increment" in error) == (2, True)
    spec = specify(bg.read_tags(ROOT / "data/prawn-1.csv"), MODEL, None, {})
    assert "exactly one moult" in spec.tags.warnings[-1]


def test_a_clear_bend_gets_the_broken_line_unless_a_curve_is_named(moults):
    bent = bg.read_tags(ROOT / "tests/tags/messy/programmes/kink-advice-vague.csv")
    cases = (bent, {}), (bent, {"curve": "power"}), (moults, {})
    curves = [specify(tags, MODEL, None, options).estimator.curve for tags, options in cases]
    assert curves == ["broken-line", "power", "power"]


def test_the_tanner_crabs_need_no_names_and_get_no_warning():
    tags = bg.read_tags(real_data("tanner-moults.csv"), columns={"time_at_liberty": ""})
    assert tags.columns == {"release_size": "z", "recapture_size": "obs", "sex": "x"}
    assert tags.warnings == []


def test_the_tanner_crab_likelihood_is_the_assessments():
    tags = bg.read_tags(real_data("tanner-moults.csv"), columns=TANNER_COLUMNS)

    def misfit(males, females, scale):
        total = 0
        for sex, beta, (a, b) in (("male", 125, males), ("female", 100, females)):
            own = tags.rows((tags.table["x"] == sex).to_numpy())
            model = bg.build_model(
                own, MODEL, alpha=25, beta=beta, measurement_sd=0, outliers=False
            )
            values = {"g_alpha": a - 25, "g_beta": b - beta, "scale": scale}
            total -= row_log_densities(model, values).sum()
        print(f"NLL {total:.4f}")
        return total

    assessment = misfit((32.26503, 166.34768), (33.65834, 115.10160), 0.848782)
    assert assessment == pytest.approx(527.7263, abs=0.01)
    assert misfit((32.191, 154.49), (32.667, 114.23), 0.3730) == pytest.approx(455.419, abs=0.01)


@pytest.mark.study
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_tanner_crab_posterior_is_near_the_maximum():
    tags = bg.read_tags(real_data("tanner-moults.csv"), columns=TANNER_COLUMNS)
    fit = bg.fit(tags, MODEL, by="x", seed=1, progress=False)
    assert fit.converged
    tables = {
        "male": ([25, 125], [32.191, 154.49], [0.26, 0.98]),
        "female": ([25, 100], [32.667, 114.23], [0.22, 0.60]),
    }
    for group in fit._result.groups():
        sizes, expected, errors = map(np.array, tables[group.label])
        moments = group.increment_moments(1.0 * sizes, group.spec.whole_period())
        after = sizes + moments[:, 0].mean(0)
        print(group.label, after, (after - expected) / errors)
        assert (np.abs(after - expected) < 2 * errors).all()


@pytest.mark.study
@pytest.mark.parametrize("options", [{}, {"curve": "broken-line", "distribution": "lognormal"}])
def test_simulated_crabs_are_recovered(options):
    table = crabs.single_moults(np.random.default_rng(2), 600)
    fit = bg.fit(table, MODEL, by="sex", seed=1, progress=False, **SIZES, **options)
    small, large = np.array([*crabs.TANNER.values()]).T
    assert fit.converged
    if not options:
        truth = {"g_alpha": small - 25, "g_beta": large - 100, "scale": crabs.TANNER_SCALE}
        assert_recovered(fit._result, truth)
