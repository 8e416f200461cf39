"""Ages with tags, against brute-force integrals, simulated fish and the opakapaka reference."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate import other_data
from bayesgrowth.simulate.animals import distribution_of
from support.examples import EXAMPLES
from support.fits import command, integrated, made_up, real_data, row_log_densities
from support.recovery import assert_recovered

TAGS, AGED = other_data.tagged_and_aged(np.random.default_rng(0), 60)
KNOWN = other_data.known_ages(np.random.default_rng(0), 8)
VALUES = {"k": 0.27, "linf": 640.0, "k_cv": 0.15, "linf_cv": 0.08, "z_over_k": 1.0}
VALUES |= {"age_mean": 3.5, "age_cv": 0.6, "measurement_sd": 8.0, "outlier_rate": 0.01}
VALUES |= {"t0": -0.3, "aged_sd": 15.0, "ageing_cv": 0.1}
TRUTH = {"k": 0.27, "linf": 640, "k_cv": 0.15, "linf_cv": 0.08, "t0": other_data.T0}


def quantiles(distribution, count):
    """Nodes and weights, even in the normal score."""
    scores = np.linspace(-6.5, 6.5, count)
    weights = stats.norm.pdf(scores)
    return distribution.ppf(stats.norm.cdf(scores)), weights / weights.sum()


@pytest.mark.parametrize(
    ("model", "changes", "tolerance"),
    [
        ("D", {}, 0.001),
        ("D", {"ageing_cv": 0.15}, 0.01),
        ("individual", {}, 0.005),
        ("individual", {"k_cv": 0.6, "linf_cv": 0.02, "aged_sd": 5.0}, 0.05),
        ("individual", {"k_cv": 0.3, "linf_cv": 0.25, "distribution": "lognormal"}, 0.01),
        ("individual", {"ageing_cv": 0.15}, 0.06),
    ],
)
def test_an_aged_size_has_the_density_of_a_brute_force_sum(model, changes, tolerance):
    p = VALUES | {"ageing_cv": 0, "distribution": "gamma"} | changes
    options = {x: p[x] for x in ("ageing_cv", "distribution")}
    built = bg.build_model(TAGS, model, aged=AGED, outliers=False, **options)
    ks, linfs = (distribution_of(p["distribution"], p[x], p[f"{x}_cv"]) for x in ("k", "linf"))
    (k, by_k), (linf, by_linf) = (
        quantiles(ks, 101 if p["ageing_cv"] else 1001),
        quantiles(linfs, 501),
    )
    k, by_k = (k, by_k) if model == "individual" else (np.array([p["k"]]), np.ones(1))
    logs, expected = np.log(AGED["age_years"]), []
    for read, size in zip(logs, AGED["size"], strict=True):
        age, by_age = read + p["ageing_cv"] * np.linspace(-5, 5, 61 if p["ageing_cv"] else 1), 1.0
        if p["ageing_cv"]:
            by_age = stats.norm.pdf(read, age, p["ageing_cv"])
            by_age *= stats.norm.pdf(age, logs.mean(), np.hypot(logs.std(ddof=0), p["ageing_cv"]))
        sizes = linf * -np.expm1(-np.outer(np.exp(age) - p["t0"], k))[..., None]
        density = np.exp(-(((size - sizes) / p["aged_sd"]) ** 2) / 2) @ by_linf @ by_k
        expected.append(np.log((density * by_age).sum() / np.sum(by_age) / p["aged_sd"]))
    expected = np.array(expected) - np.log(2 * np.pi) / 2
    found = row_log_densities(built, p, "aged_size")
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("model", ["D", "individual"])
@pytest.mark.parametrize("ageing_cv", [0.03, 0.15])
def test_a_tagged_animals_own_age_has_the_density_of_a_brute_force_sum(model, ageing_cv):
    """Over age and k, with L∞ in closed form since it is normal. Both are against no reading."""
    p, options = VALUES | {"ageing_cv": ageing_cv, "age_cv": 0.5}, {"outliers": False}
    options["distribution"] = "truncated-normal"
    tags = bg.read_tags(KNOWN)
    with_ages, without = (
        integrated(tags, model, p, nodes=81, known_ages=x, **options) for x in (True, False)
    )
    age, k, by_k = np.linspace(0.2, 40, 2500)[:, None], np.array([p["k"]]), 1
    by_age = distribution_of("truncated-normal", 3.5, 0.5).pdf(age)
    if model == "individual":
        k, by_k = quantiles(distribution_of("truncated-normal", p["k"], p["k_cv"]), 201)
        by_age = np.exp(-p["k"] * age)
    expected, variance, error = [], (0.08 * 640) ** 2, 8.0**2
    for y1, y2, years, read in KNOWN.to_numpy():
        f1, f2 = -np.expm1(-k * age), -np.expm1(-k * (age + years))
        r1, r2, length = y1 - 640 * f1, y2 - 640 * f2, f1**2 + f2**2
        squares = r1**2 + r2**2 - variance * (f1 * r1 + f2 * r2) ** 2 / (error + variance * length)
        joint = by_age * by_k * np.exp(-squares / error / 2) / np.sqrt(error + variance * length)
        true = np.log((age + p["t0"] + years).clip(1e-9))
        expected.append((joint * stats.norm.pdf(np.log(read), true, ageing_cv)).sum() / joint.sum())
    np.testing.assert_allclose(with_ages - without, np.log(expected), atol=0.05)


def test_the_opakapaka_likelihoods_are_the_references():
    tags, aged = bg.read_tags(real_data("opakapaka-tags.csv")), real_data("opakapaka-ages.csv")
    options = {"distribution": "truncated-normal", "age_distribution": "lognormal"}
    model = bg.build_model(tags, "D", aged=aged, **options)

    def of_ages(linf, sd, k, t0, error):
        values = {"linf": linf, "linf_cv": sd / linf, "k": k, "t0": t0, "aged_sd": error}
        return -row_log_densities(model, values, "aged_size").sum()

    def of_tags(linf, sd, k, log_age, log_sd, error):
        values = {"linf": linf, "linf_cv": sd / linf, "k": k, "measurement_sd": error}
        values |= {
            "age_mean": np.exp(log_age + log_sd**2 / 2),
            "age_cv": np.expm1(log_sd**2) ** 0.5,
        }
        return -integrated(tags, "D", values, nodes=41, **options).sum()

    alone = of_tags(60.919, 5.318, 0.29958, 0.9476, 0.1918, 2.099)
    assert alone == pytest.approx(2202.716, abs=0.01)
    ages = of_ages(65.756, 6.627, 0.297, -0.161, 0.614)
    assert ages == pytest.approx(367.688, abs=0.01)
    # The table leaves out the joint fit's ages at release. These are the best at its other values.
    joint = of_tags(64.302, 5.638, 0.26848, 0.9837, 0.1842, 2.183)
    joint += of_ages(64.302, 5.638, 0.26848, -0.306, 1.719)
    print(f"NLL {alone:.4f}, {ages:.4f}, {joint:.4f}")
    assert joint == pytest.approx(2586.541, abs=0.01)


def test_size_at_age_is_the_mean_of_simulated_fish():
    ages, fish = (
        np.array([0, 1, 4, 20]),
        other_data.SNAPPERS.draw(400_000, np.random.default_rng(0)),
    )
    k, linf = fish[["k", "linf"]].to_numpy().T[..., None]
    found = bg.Fit(
        made_up(specify(bg.read_tags(TAGS), None, None, {"aged": AGED}), VALUES, noise=0)
    )
    sizes = found.size_at_age(ages, draws=3)
    assert (sizes.dims, "estimated" in sizes.attrs["t0"]) == (("draw", "age"), True)
    np.testing.assert_allclose(sizes[0], (linf * -np.expm1(-k * (ages + 0.3))).mean(0), rtol=0.001)


CURVES = {
    "B": (0.06, 50),
    "D": (0.06, 48),
    "E": (0.1, 52),
    "G": (0.04, 55),
    "francis": (0.0408, 55),
}


@pytest.mark.parametrize("name", CURVES)
def test_without_ages_a_curve_starts_from_nothing_and_says_so(name):
    example, ages, (k, linf) = EXAMPLES[name], np.array([0, 10, 60]), CURVES[name]
    fit = bg.Fit(made_up(example.specification(name, 60), example.values, noise=0))
    with pytest.warns(UserWarning, match="t₀ is taken as 0"):
        sizes = fit.size_at_age(ages)
    assert "taken as 0" in sizes.attrs["t0"]
    np.testing.assert_allclose(sizes[0], linf * -np.expm1(-k * ages), rtol=0.002, atol=1e-9)


def test_other_curves_start_from_a_small_size_or_go_by_steps():
    def sizes(name, **options):
        spec = EXAMPLES[name].specification(name, 60, **options)
        return bg.Fit(made_up(spec, EXAMPLES[name].values, noise=0)).size_at_age([0, 20, 300])[0]

    with pytest.warns(UserWarning, match="the size 0.9 at birth"):
        gompertz = sizes("G", curve="gompertz")
    np.testing.assert_allclose(gompertz, 55 * (0.9 / 55) ** np.exp(-0.04 * gompertz["age"]))
    with pytest.warns(UserWarning, match="t₀"):
        steady = sizes("inverse-logistic")
    assert steady[1] == pytest.approx(0.6 * 20, rel=0.001)
    assert 50 < steady[2] < 60
    with pytest.warns(UserWarning, match="nearest von Bertalanffy curve"):
        followed = sizes("flexible")
    assert followed[0] == 0 and 20 < followed[1] < followed[2] < 80


@pytest.mark.parametrize(
    ("aged", "options", "message"),
    [
        (AGED.assign(age_years=12 * AGED["age_years"]), {}, "ages seem to be in another unit"),
        (AGED.assign(age_years=AGED["age_years"] / 52), {}, "ages seem to be in another unit"),
        (AGED.assign(size=10 * AGED["size"]), {}, "sizes are \\d+ times"),
        (AGED.rename(columns={"age_years": "rings"}), {}, "needs the columns age and size"),
        (AGED[:3], {}, "has 3 usable rows"),
        (AGED, {"by": "area"}, "aged animals, table: .*no column 'area'"),
        (AGED, {"model": "G"}, "cannot take the option aged, which is for individual, D"),
        ("no-such-file.csv", {}, "Cannot read"),
        (True, {}, "must be a file or a DataFrame"),
    ],
)
def test_bad_ages_are_refused(aged, options, message):
    with pytest.raises(bg.InputError, match=message):
        bg.build_model(TAGS.assign(area="north"), aged=aged, **options)


def test_ages_are_converted_and_faulty_rows_are_named():
    aged = pd.DataFrame(
        {"Age (days)": 365.25 * AGED["age_years"], "fork length cm": AGED["size"] / 10}
    )
    aged["Sex"] = ["female", "male", "juvenile"] * 10
    aged.iloc[0, 0] = np.nan
    tags = bg.read_tags(TAGS.assign(sex=["F", "M"] * 30), size_unit="mm")
    spec = specify(tags, "D", None, {"aged": aged, "by": "sex"})
    kept = AGED[aged["Sex"] != "juvenile"][1:]
    np.testing.assert_allclose(spec.second.table[["time_at_liberty", "recapture_size"]], kept)
    assert "on line 2." in spec.tags.warnings[0]
    assert "group of lines 4, 7" in spec.tags.warnings[1]


def test_tagged_animals_ages_are_found_in_any_unit_or_else_left_alone():
    def column(table, **options):
        spec = specify(bg.read_tags(table), "D", None, options)
        return spec.estimator.age_column, spec.tags

    table = other_data.known_ages(np.random.default_rng(0), 40)
    ages, bare = table.pop("recapture_age").to_numpy(), table
    first = ages - bare["years_at_liberty"]
    for named in (bare.assign(Age1=12 * first, Age2=12 * ages), bare.assign(age_at_release=first)):
        found, tags = column(named)
        np.testing.assert_allclose(found.at_recapture(tags), ages)
    assert column(bare.assign(recapture_age=ages), known_ages=False)[0] is None
    found, tags = column(bare.assign(recapture_age=365 * ages))
    assert (found, "another unit" in tags.warnings[0]) == (None, True)
    found, tags = column(bare.assign(age=ages))
    assert (found, "name it release_age" in tags.notices[-1]) == (None, True)
    with pytest.raises(bg.InputError, match="need some ageing error"):
        column(bare.assign(recapture_age=ages), ageing_cv=0)


@pytest.mark.parametrize(("linf", "status"), [(640, "pass"), (700, "warn")])
def test_sources_that_conflict_are_shown_and_warned_of(linf, status, tmp_path):
    spec = specify(bg.read_tags(TAGS), "D", None, {"aged": AGED})
    result = made_up(spec, VALUES)
    result.idata["tags_alone"] = xr.DataTree(result.idata["posterior"].to_dataset()[["k", "linf"]])
    result.idata["ages_alone"] = made_up(spec, VALUES | {"linf": linf}).idata["posterior"].copy()
    bg.Fit(result).save(tmp_path / "fit.nc")
    fit = bg.load(tmp_path)
    assert [x.status for x in fit.checks if x.name == "Tags and ages"] == [status]
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Size at age" in page
    assert "ages alone" in page


@pytest.mark.study
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("model", ["D", "individual"])
def test_the_joint_opakapaka_fit(model, tmp_path, capsys):
    files = real_data("opakapaka-tags.csv"), "--aged", real_data("opakapaka-ages.csv")
    assert command(capsys, "fit", *files, "--model", model, "--seed", 1, "--out", tmp_path)[0] == 0
    assert bg.load(tmp_path).summary()["mean"]["linf"] == pytest.approx(64.3, rel=0.05)


@pytest.mark.study
@pytest.mark.parametrize("kind", ["aged", "known"])
def test_simulated_fish_are_recovered(kind):
    rng = np.random.default_rng(1)
    tags, aged = (
        other_data.tagged_and_aged(rng) if kind == "aged" else (other_data.known_ages(rng), None)
    )
    fit = bg.fit(tags, "individual", aged=aged, seed=1, progress=False)
    print(fit.summary(), *fit.checks, sep="\n")
    assert_recovered(fit._result, TRUTH | ({} if kind == "aged" else {"ageing_cv": 0.1}))
    assert [x.status for x in fit.checks if x.name == "Tags and ages"] == ["pass"]
