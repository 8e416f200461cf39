"""What `auto` finds in simulated programmes, before any sampling."""

import re
import tomllib
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.effects import summary
from bayesgrowth.fitting.laplace import Peak
from bayesgrowth.fitting.search import Model, Search
from bayesgrowth.matrix.summaries import matrix_error
from bayesgrowth.report import repeating
from bayesgrowth.simulate import crabs
from bayesgrowth.simulate.agency import Programme
from bayesgrowth.simulate.departures import simulate_departure
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.stock_scenarios import PrawnScenario, true_agency_growth
from support.examples import EXAMPLES
from support.fits import made_up, planned

CLEAR = 4  # evidence that chance hardly gives


@cache
def tags_of(animal="fish", count=400, **effects):
    table = Programme(animal=animal, **effects).tag(count, np.random.default_rng(0))
    return bg.read_tags(table, size_unit="mm")


def screened(tags, **options):
    return planned(tags, None, None, options)


def clear(specs):
    return {x.term: x for x in specs[0].screening.findings if x.used and x.evidence > CLEAR}


def test_a_plain_programme_shows_nothing_clearly():
    specs = screened(tags_of())
    tried = "seasonal selectivity pause moults no_growth shrinkage cohort years column:sex"
    assert [x.term for x in specs[0].screening.findings] == [*tried.split(), "column:site"]
    assert not clear(specs)
    assert [x.estimator.name for x in specs] == ["individual", "flexible"]


@pytest.mark.parametrize(
    ("effect", "term", "words"),
    [
        ("seasons", "seasonal", "fastest around [0-9]+ (January|February|March)"),
        ("legal_size", "selectivity", "above size 1[01][0-9] mm"),
        ("pause", "pause", "about [5-8][0-9] days"),
        ("sexes", "column:sex", "for F to .* for M. Each has its own"),
        ("sites", "column:site", "for north to .* for west. They are merged"),
        ("years", "years", "times the average in 20"),
    ],
)
def test_each_effect_is_found_alone_and_reaches_every_member(effect, term, words):
    specs = screened(tags_of(**{effect: 3}))
    assert [*clear(specs)] == [term]
    assert re.search(words, clear(specs)[term].words)
    parameter = {"seasonal": "u", "selectivity": "legal_size", "pause": "pause", "years": "year_sd"}
    for spec in specs:
        assert spec.structure.groups == (("F", "M") if effect == "sexes" else ())
        assert spec.structure.sites == (("site",) if effect == "sites" else ())
        assert parameter.get(term, "measurement_sd") in spec.priors
        assert [x.label for x in spec.periods()] == [None]


def test_the_effect_of_sex_is_its_distance_from_the_pooled_matrix():
    programme = Programme(sexes=3)
    (found,) = clear(screened(tags_of(sexes=3), edges=programme.edges)).values()
    # Few females reach the last classes.
    true = true_agency_growth(programme, False).matrices[:, :-3]
    assert found.effect == pytest.approx(matrix_error(true, true.mean(0)).mean(), rel=0.3)


def test_lobsters_get_their_own_member_and_the_hopeless_are_not_started():
    specs = screened(tags_of("lobster", legal_size=2, sexes=3))
    assert {*clear(specs)} == {"moults", "selectivity", "column:sex"}
    assert [(x.estimator.name, x.estimator.selectivity) for x in specs] == [
        ("moult-dates", "legal-size")
    ]
    assert {*specs[0].screening.not_started} == {"individual", "flexible"}
    assert [x.label for x in specs[0].periods()] == [None]
    assert "October" in clear(specs)["moults"].words


@pytest.mark.parametrize(
    ("stock", "term"),
    [("crab", "moults"), ("prawn-one-cohort", "cohort"), ("prawn-process-error", None)],
)
def test_stocks_that_depart(stock, term):
    tags = bg.read_tags(simulate_departure(stock, np.random.default_rng(0)), time_unit="year")
    specs = screened(tags)
    assert {*clear(specs)} - {"no_growth"} == {term} - {None}
    assert ("intermoult" in specs[0].screening.members) == (term == "moults")
    assert "need a date for each release" in summary(specs[0].screening)[-1]


@pytest.mark.parametrize("width", [1, 2])
def test_sizes_recorded_in_classes_show_no_moults(width):
    table = simulate_departure("prawn-maturity", np.random.default_rng(0))
    sizes = ["release_size", "recapture_size"]
    table[sizes] = width * (table[sizes] // width) + width / 2
    tags = bg.read_tags(table, time_unit="week")
    assert (tags.increment == 0).mean() > 0.1
    assert not {"moults", "no_growth"} & {*screened(tags)[0].screening.terms}


@pytest.mark.parametrize("soon", [0.02, 0.25])
def test_a_gap_between_yearly_surveys_is_no_moult(soon):
    rng = np.random.default_rng(0)
    size, time = rng.uniform(25, 55, 350), rng.choice([1.0, 2.0], 350)
    time[:80] = rng.uniform(0.003, soon, 80)
    later = size - (rng.normal(80, 6, 350) - size) * np.expm1(-0.25 * time)
    measured = rng.normal([size, later], 0.3).round(1).T
    table = pd.DataFrame(measured, columns=["release_size", "recapture_size"])
    specs = screened(bg.read_tags(table.assign(time_at_liberty=time)))
    assert "moults" not in specs[0].screening.terms


def test_single_moults_get_their_own_estimator():
    (spec,) = screened(bg.read_tags(crabs.single_moults(np.random.default_rng(0))))
    assert spec.estimator.name == "moult-increment"
    assert all(x.term.startswith("column:") for x in spec.screening.findings)


def test_a_term_in_doubt_is_left_out_of_one_member():
    specs = screened(tags_of(), terms="selectivity", doubtful="selectivity")
    assert [x.estimator.selectivity for x in specs] == ["uniform", "legal-size"]


def test_animals_that_shrink_far_get_shrinkage_and_gear_together():
    scenario, auto = (
        PrawnScenario(scenario="prawn-3", case="Prc-1"),
        Candidate("", "auto", {}, {}, False),
    )
    flexible = scenario.prepare(auto, np.random.default_rng(0)).specifications[-1]
    assert (flexible.estimator.noise, flexible.estimator.selectivity) == (True, "legal-size")


@pytest.mark.parametrize("seed", range(3))
def test_growth_that_slows_at_maturity_is_not_taken_for_gear(seed):
    table = simulate_departure("prawn-maturity", np.random.default_rng(seed))
    (spec,) = screened(bg.read_tags(table, time_unit="week"), members="flexible")
    assert "selectivity" not in spec.screening.terms


def test_abalone_whose_growth_is_not_von_bertalanffy_are_no_cohort():
    tags = bg.read_tags(simulate_departure("abalone", np.random.default_rng(0)), time_unit="year")
    assert "cohort" not in screened(tags)[0].screening.terms


def test_what_the_user_sets_is_left_alone():
    specs = screened(tags_of(seasons=3, sexes=3), seasonal=False, by="none", selectivity="uniform")
    assert not {"seasonal", "selectivity"} & {x.term for x in specs[0].screening.findings}
    for spec in specs:
        assert (spec.structure.seasonal, spec.structure.groups) == (False, ())
        assert spec.structure.sites == ("sex",)  # found, and merged again


def test_pinned_terms_decide_whether_animals_moult():
    lobsters, fish = (
        screened(tags_of(x, 200), terms=y) for x, y in (("lobster", "none"), ("fish", "moults"))
    )
    assert "moults" in {*fish[0].screening.terms} - {*lobsters[0].screening.terms}


def test_whoever_names_seasons_gets_a_matrix_for_each():
    (spec,) = screened(tags_of(), seasons=2, members="flexible", terms="none")
    assert [x.label for x in spec.periods()] == ["Jan-Jun", "Jul-Dec"]


def test_a_named_estimator_gets_nothing_added():
    (spec,) = planned(tags_of(seasons=3, sexes=3), "flexible", None, {})
    assert spec.structure.is_plain and not spec.screening.findings


def test_a_few_animals_of_unknown_sex_get_no_matrix_of_their_own():
    table = tags_of(sexes=3).table.copy()
    table.iloc[:3, table.columns.get_loc("sex")] = ""
    spec, *_ = screened(bg.read_tags(table, time_unit="year"), terms="column:sex")
    assert (spec.structure.groups, len(spec.tags.set_aside)) == (("F", "M"), 3)


def test_the_command_that_repeats_a_fit_pins_what_was_found():
    specs = screened(tags_of(seasons=3, sexes=3), seed=1)
    result = made_up(specs[0], EXAMPLES["individual"].values | dict.fromkeys(["u", "w"], 0.5), 5)
    pinned = tomllib.loads(repeating.of_growth(result).texts["model.toml"])
    assert pinned["terms"] == specs[0].screening.terms
    other = tags_of()  # which shows none of them
    again = planned(other, pinned.pop("model"), None, pinned)
    assert [(x.estimator.name, [*x.priors]) for x in again] == [
        (x.estimator.name, [*x.priors]) for x in specs
    ]


@pytest.mark.parametrize(("both", "kept"), [(9.5, {"seasonal", "pause"}), (2, {"seasonal"})])
def test_a_term_that_is_explained_away_stays_while_the_evidence_is_close(both, kept):
    class Known(Search):
        def model(self, estimator, terms):
            return Model(estimator, frozenset(terms))

        def peak(self, model, near=None):
            return SimpleNamespace(relative_sd=lambda _: 1)

        def evidence(self, model, near=None):
            return (
                both
                if len(model.terms) == 2
                else sum({"seasonal": 10, "pause": 9}[x] for x in model.terms)
            )

    assert Known(None, None).best(Model("any"), ["seasonal", "pause"]).terms == kept


def test_a_pause_that_the_tags_cannot_bound_is_left_out():
    table = tags_of().table.assign(time_at_liberty=1.0).iloc[:, :3]
    found = screened(bg.read_tags(table, time_unit="year"), members="flexible")[0].screening
    (pause,) = (x for x in found.findings if x.term == "pause")
    assert abs(pause.evidence) < 0.5 and not pause.used


def test_an_animal_recorded_ten_times_over_is_not_ten_animals():
    """Its intervals are all alike, and so must tell about as much as one of them."""
    rng = np.random.default_rng(0)
    first, rate = rng.uniform(200, 900, (60, 1)), rng.normal(3, 0.6, (60, 1))
    years = np.arange(10) + 1
    table = pd.DataFrame(
        {
            "tag": np.arange(60).repeat(10) + 100,
            "release_size": first.repeat(10),
            "recapture_size": rng.normal(first + rate * years, 0.02).ravel(),
            "years": np.tile(years, 60),
        }
    )
    (spec,) = screened(bg.read_tags(table), members="flexible", terms="none")
    assert len(spec.tags) == 600
    (group,) = Peak.of(spec).draws(200, rng).groups()
    growth = group.increment_moments(first[::3, 0], spec.whole_period())[:, 0].mean(1)
    assert growth.std() > 0.8 * 0.6 / np.sqrt(60)
