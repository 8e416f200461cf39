"""With growth known exactly, `project` against simulated animals that take the same steps."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate import rock_lobsters, spiny_lobsters
from support import lives
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up
from support.scenarios import LOBSTERS, PRAWNS, SPINY, dated_prawns, known, said, warned

COUNT = 20_000
PRAWN_1 = {"k": 0.032, "k_cv": 0.6, "linf": 55}
PRAWN_2 = {"k": 0.06, "linf": 48, "linf_cv": 0.1}
PRAWN_3 = PRAWN_1 | PRAWN_2 | {"k": 0.032}


def agree(projection, animals, within=0.02, **labels):
    found = lives.advice_of(projection, **labels)
    print(f"\nErrors (%): {np.round(100 * (np.divide(found, animals) - 1), 1)}")
    np.testing.assert_allclose(found, animals, rtol=within)


def project(fit, scenario):
    return bg.project(fit, scenario, draws=2)


@pytest.mark.parametrize(
    ("model", "values", "options"),
    [
        ("A", PRAWN_1, {}),
        ("B", PRAWN_2, {}),
        ("C", PRAWN_1, {}),
        ("D", PRAWN_2, {"max_age": 50}),
        ("individual", PRAWN_3, {}),
        ("individual", PRAWN_3, {"ages": "gamma"}),
        ("individual", PRAWN_3, {"max_age": 50}),
        ("individual", PRAWN_3 | {"growth_noise": 1.5}, {"noise": True}),
    ],
)
def test_animals_with_their_own_curves(model, values, options):
    projection = project(known(model, values, **options), PRAWNS)
    animals = lives.bertalanffy(values, PRAWNS, [1], count=COUNT)
    agree(projection, animals)
    # One matrix has the stock's ages too, but forgets who grows fast.
    single = lives.advice_of(projection, "single_matrix_")
    assert single.f40 < 0.97 * animals.f40 and "lower" in said(projection)["Single matrix"]
    if "growth_noise" not in values:
        assert single.unfished == pytest.approx(animals.unfished, rel=0.03)
    assert ("Shrinkage" in warned(projection)) == ("growth_noise" in values)


def test_with_no_step_it_is_short_and_seasons_of_fishing_do_not_set_it():
    fit = known("D", PRAWN_2 | {"k": 0.06 * 365.25 / 7, "age_mean": 0.5}, dated_prawns())
    free = PRAWNS | {"step": None}
    projection = project(fit, free)
    step = projection._result.model.schedule.lengths[0]
    agree(projection, lives.bertalanffy(PRAWN_2, PRAWNS, [step], count=COUNT // 2))

    def references(**changes):
        return project(fit, free | changes).reference_points["median"]

    found = projection.reference_points["median"]
    np.testing.assert_allclose(references(step=step / 2), found, rtol=0.01)
    np.testing.assert_allclose(references(fishing=free["fishing"] | {"seasons": [1] * 4}), found)


def test_seasons_of_growth_fishing_and_recruitment():
    fit = known("D", PRAWN_2 | {"u": 0.8, "w": 0.3}, dated_prawns("week"), seasonal=True)
    scenario = PRAWNS | {
        "fishing": PRAWNS["fishing"] | {"seasons": [1, 3]},
        "recruitment": {"size": 25, "seasons": [0, 0, 0, 1]},
    }
    wave = np.diff(np.sin(2 * np.pi * (np.arange(53) / 52 - 0.3))) * 52 / (2 * np.pi)
    timing = {"times": 1 + 0.8 * wave, "effort": np.repeat([1, 3], 26), "first": 39}
    animals = lives.bertalanffy(PRAWN_2, scenario, np.ones(52), count=COUNT, **timing)
    agree(project(fit, scenario), animals)


def test_a_covariate_by_season():
    tags = prawn_study(40).table.assign(temperature=["10", "20"] * 20)
    tags = bg.read_tags(tags, time_unit="week")
    fit = known("D", PRAWN_2 | {"effect": [0.4]}, tags, covariates="temperature")
    times = np.repeat(np.exp([0.4, -0.8]), 26)  # at 1 and at −2 sds
    projection = project(fit, PRAWNS | {"at": {"temperature": [20, 5]}})
    growing = {"times": times, "pace": times.mean(), "count": COUNT}
    agree(projection, lives.bertalanffy(PRAWN_2, PRAWNS, np.ones(52), **growing))
    assert "Covariates" in warned(projection)


@pytest.mark.parametrize("model", ["F", "G", "H", "francis", "inverse-logistic"])
def test_normal_increments(model):
    example, rng = EXAMPLES[model], np.random.default_rng(0)

    def grow(size, _):
        mean = (55 - size) * -np.expm1(-0.04)
        if model == "francis":
            mean = 0.8 - 0.6 * (size - 35) / 15
        elif model == "inverse-logistic":
            mean = 0.6 / (1 + 19 ** ((size - 42) / 10))
        sd = {"F": 0.4 * abs(mean), "G": 0.5 * abs(mean) ** 0.7, "H": np.hypot(0.3 * mean, 0.4)}
        sd |= {"francis": 0.3 * abs(mean), "inverse-logistic": 0.5}
        return rng.normal(size + mean, sd[model])

    projection = project(known(model, example.values, **example.options), PRAWNS)
    agree(projection, lives.follow(np.full(COUNT, 25.0), grow, PRAWNS, [1]))
    assert "Growth model" in warned(projection)
    assert ("Matrix" in warned(projection)) == (model in ("H", "inverse-logistic"))


@pytest.mark.parametrize("model", ["E", "H", "inverse-logistic", "moult-regression"])
def test_short_steps_of_a_model_add_up_to_its_own_long_one(model):
    example = EXAMPLES[model]
    fit = known(model, example.values, example.design(40), **example.options)
    scenario = (SPINY if model == "moult-regression" else PRAWNS) | {"step": None}
    projection = project(fit, scenario)
    assert not {"Matrix", "Precision"} & {*warned(projection)}
    operating = projection._result.model
    (part,) = operating.stock(operating.stocks[None], np.arange(1), np.ones(1)).parts
    own, short = operating.own_steps[model], operating.schedule.growths[0].period.length
    steps, sizes = 2 * own / short, part.biology.grid.middles
    assert steps > 8
    fewer, more = (
        np.linalg.matrix_power(part.matrices[0, 0, 0, 0], int(steps) + x) for x in (0, 1)
    )
    rows = fewer + steps % 1 * (more - fewer)

    # Animals that twice take the model's own step, by the NumPy simulation of its recaptures.
    group, rng, starts = operating.groups[0].at_draws(slice(1)), np.random.default_rng(0), [8, 14]
    tags = group.spec.tags.rows(np.zeros(2 * COUNT, int))
    size, exact = (
        np.repeat(sizes[starts], COUNT),
        group.draws | {"measurement_sd": np.full(1, 1e-9)},
    )
    for _ in range(2):
        tags = tags.measured_as(tags.table.assign(release_size=size, time_at_liberty=own))
        size = group.spec.estimator.predict(exact, tags, np.full((1, len(size)), own), rng)[0]
    size, mean = size.reshape(2, -1), (rows @ sizes)[starts]
    # Method E knows only which class an animal starts in.
    np.testing.assert_allclose(
        mean - sizes[starts], size.mean(1) - sizes[starts], rtol=0.02, atol=0.5 * (model == "E")
    )
    np.testing.assert_allclose(np.sqrt((rows @ sizes**2)[starts] - mean**2), size.std(1), rtol=0.08)


def test_growth_that_is_subdivided_has_no_time_of_year():
    fit = known("inverse-logistic", EXAMPLES["inverse-logistic"].values)
    first, last = (
        lives.advice_of(project(fit, PRAWNS | {"step": None, "recruitment": {"seasons": x}}))
        for x in ([1, 0, 0, 0], [0, 0, 0, 1])
    )
    np.testing.assert_allclose(first, last)


def by_classes(matrices, edges, rng):
    below = np.cumsum(matrices, -1)[..., :-1]

    def grow(size, place):
        row = below[place, np.digitize(size, edges) - 1]
        return edges[(row < rng.random((len(size), 1))).sum(1)] + np.diff(edges)[0] / 2

    return grow


def test_method_e_keeps_its_shrinkage():
    edges, values = np.arange(20.0, 73, 2), EXAMPLES["E"].values | {"sigma_2": 2.5}
    middles = edges[:-1] + 1
    beyond = middles - (middles + (52 - middles) * -np.expm1(-0.2))[:, None]
    matrix = np.exp(-0.5 * (beyond / np.where(beyond > 0, 1.5, 2.5)) ** 2)
    grow = by_classes([matrix / matrix.sum(1, keepdims=True)], edges, np.random.default_rng(0))
    scenario = PRAWNS | {"step": 2, "edges": None}
    projection = project(known("E", values, **EXAMPLES["E"].options), scenario)
    agree(projection, lives.follow(np.full(COUNT, 25.0), grow, scenario, [2]))


@pytest.mark.parametrize("step", [None, "1y"])
def test_seasonal_matrices_grow_at_the_end_of_a_season(step):
    values = {x: y for x, y in rock_lobsters.TASMANIA.items() if "selectivity" not in x}
    tags = EXAMPLES["seasonal-matrix"].design(200)
    fit = known("seasonal-matrix", values, tags, alpha=80, beta=100, edges="60:200:2")
    scenario = LOBSTERS | {"step": step, "recruitment": {"size": 61}}
    matrices, steps = rock_lobsters.tasmanian_matrices(), [0.25] * 4
    if step:
        matrices, steps = [np.linalg.multi_dot(matrices)], [1]
    grow, count = by_classes(matrices, rock_lobsters.EDGES, np.random.default_rng(0)), COUNT // 4
    timing = {"first": np.arange(count) % len(steps), "grows_last": True}
    agree(
        project(fit, scenario), lives.follow(np.full(count, 61.0), grow, scenario, steps, **timing)
    )


def test_spawning_below_the_first_class_counts():
    values = {"k": 0.1, "linf": 160, "linf_cv": 0.08, "age_mean": 10}
    tags = EXAMPLES["seasonal-matrix"].design(200)
    fit, scenario = known("D", values, tags), LOBSTERS | {"edges": "100:200:5", "step": "3m"}
    projection = project(fit, scenario)
    animals, from_smaller = (
        lives.bertalanffy(values, scenario | {"recruitment": {"size": x}}, [0.25], count=COUNT)
        for x in (54.39, 40)
    )
    agree(projection, animals)
    assert lives.advice_of(projection).f40 == pytest.approx(from_smaller.f40, rel=0.02)
    assert "recruits enter at 54.39" in said(projection)["Mature recruits"]
    as_told = project(fit, scenario | {"recruitment": {"size": 100}})
    assert lives.advice_of(as_told).f40 < 0.9 * animals.f40
    assert "100% of the recruits" in warned(as_told)["Mature recruits"]


def new_zealand_fit(**options):
    tags = EXAMPLES["seasonal-moult"].design(300)
    options |= {"alpha": 50, "beta": 80, "area": "area"}
    spec = specify(tags, "seasonal-moult", None, options)
    values = {"g_alpha": 2.5, "g_beta": 0.5, "cv": 0.4, "min_sd": 1.0, "moult_chance": [0.9, 0.5]}
    values |= {"measurement_sd": 1, "area_sd": 0.6, "area_deviation": [0.9, -0.6, 0.1, -0.3]}
    values |= {"year_sd": 0.8, "year_deviation": 0.1}
    return bg.Fit(made_up(spec, values, draws=1000, noise=1e-9))


NEW_ZEALAND = LOBSTERS | {
    "edges": "40:100:2",
    "maturity": {"l50": 55, "l95": 62},
    "recruitment": {"size": 42},
    "fishing": {"mortality": 0.2, "minimum_size": 60},
    "per_recruit": {"minimum_sizes": [60]},
    "at": {"area": {"east": 700, "north": 100, "west": 200}},
}


@pytest.mark.parametrize("years", [False, True])
def test_seasonal_moults_in_areas_weighted_by_catch(years):
    rng, count = np.random.default_rng(0), 2 * COUNT
    area, year = (
        np.repeat([0.9, -0.6, -0.3], [7 * count // 10, count // 10, count // 5]),
        np.zeros(count),
    )

    def grow(size, place):
        year[:] = np.where((place == 0) | (year == 0), rng.normal(0, 0.8 * years, count), year)
        mean = np.maximum(2.5 - 2 * (size - 50) / 30 + area + year, 0)
        moults = rng.random(count) < np.where(place == 0, 0.9, 0.5)
        return size + moults * rng.normal(mean, np.maximum(0.4 * mean, 1))

    steps, first = np.array([183, 182]) / 365, np.arange(count) % 2
    animals = lives.follow(np.full(count, 42.0), grow, NEW_ZEALAND, steps, first=first)
    projection = project(new_zealand_fit(years=years), NEW_ZEALAND)
    agree(projection, animals)
    by_years = projection.variance.set_index("quantity")["growth_years"]
    assert by_years["depletion"] > 0.99 if years else not by_years["depletion"] > 0


def test_with_no_weights_areas_count_by_their_recaptures_and_that_is_said():
    fit = new_zealand_fit(years=False)
    counts = fit.tags.table["area"].value_counts().to_dict()
    plain, given = (project(fit, NEW_ZEALAND | {"at": x}) for x in ({}, {"area": counts}))
    pd.testing.assert_frame_equal(plain.per_recruit, given.per_recruit)
    assert "Areas" in said(plain) and "Areas" not in said(given)
    with pytest.raises(bg.InputError, match="cannot change by season"):
        project(fit, NEW_ZEALAND | {"at": {"area": ["east:1,west:1", "east:3,west:1"]}})


@pytest.mark.parametrize("step", ["6m", None])
@pytest.mark.parametrize("model", ["intermoult", "double-regression"])
def test_animals_keep_their_place_in_the_intermoult_period(model, step):
    rng, tags = np.random.default_rng(0), EXAMPLES[model].design(200)
    if model == "intermoult":  # the females of Zhang & Yao 2018, Table 1
        a, b, c, d, phi, psi = (x[0] for x in spiny_lobsters.LIKELIHOOD.values())
        values = {"increment": np.exp(74 * c + d), "increment_slope": c, "spread_slope": phi}
        values["spread"] = np.exp(74 * phi + psi)

        def increment(size):
            return rng.lognormal(c * size + d, np.exp(phi * size + psi))
    else:
        a, b, h, o = (x[0] for x in spiny_lobsters.DOUBLE.values())
        values = {"increment": 74 * (h - 1) + o, "increment_slope": h - 1}
        values["increment_cv"] = np.sqrt(np.expm1(0.45**2))

        def increment(size):
            return ((h - 1) * size + o) * rng.lognormal(-(0.45**2) / 2, 0.45, len(size))

    values |= {"period": a * np.exp(74 * b), "period_slope": b, "period_cv": 0.3}
    projection = project(known(model, values, tags, reference_size=74), SPINY | {"step": step})
    length, size = projection._result.model.schedule.lengths[0], np.full(COUNT // 2, 50.0)
    grow = lives.in_cycles(size, lambda x: a * np.exp(b * x) / 365.25, increment, 0.3, length, rng)
    agree(projection, lives.follow(size, grow, SPINY, [length]))


def test_summer_and_winter_matrices_in_turn():
    rng, (odds, gain) = (
        np.random.default_rng(0),
        (spiny_lobsters.MOULTING, spiny_lobsters.INCREMENT),
    )
    tags = bg.read_tags(spiny_lobsters.moult_regression(rng, 300))
    values = {"odds": odds[0] + 74 * odds[1], "odds_slope": odds[1], "odds_time": odds[2]}
    values |= {"increment": np.exp(gain[0] + 74 * gain[1]), "increment_slope": gain[1]}
    values |= {"increment_time": gain[2], "odds_effect": odds[3:5], "increment_effect": gain[3:5]}
    options = {"reference_size": 74, "factors": "zone,season"}
    fit = known("moult-regression", values | {"spread": 0.45}, tags, **options)

    def grow(size, place):
        for _ in range(2):  # half a year is two parts of up to 120 days
            terms = np.column_stack([size**0, size, size**0 * 365.25 / 4, size**0, place])
            moults = rng.logistic(size=len(size)) < terms @ odds[:5]
            size = size + moults * rng.lognormal(terms @ gain[:5], 0.45)
        return size

    scenario = SPINY | {"step": "6m", "at": {"zone": "upper", "season": ["summer", "winter"]}}
    first = np.arange(COUNT) % 2
    animals = lives.follow(np.full(COUNT, 50.0), grow, scenario, [0.5, 0.5], first=first)
    agree(project(fit, scenario), animals)
