"""Which estimators an average has, and what each is asked for."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth import choosing
from bayesgrowth.inference.average import MixedGroup
from bayesgrowth.inference.draws import Group
from bayesgrowth.inference.matrices import labelled_matrices
from bayesgrowth.inference.members import leader, specify_all
from bayesgrowth.inference.subjects import Subjects
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.simulate.departures import simulate_departure
from support.examples import prawn_study

TAGS = prawn_study(60)
EDGES = range(30, 55, 4)


def test_options_and_priors_go_to_the_members_that_have_them():
    options = {"ages": "gamma", "measurement_sd": 0.3}
    individual, flexible = specify_all(TAGS, "auto", {"k": 0.05}, options)
    assert (individual.estimator.ages, individual.priors["k"].prior.fixed) == ("gamma", 0.05)
    assert flexible.priors["measurement_sd"].prior.fixed == 0.3
    assert "only individual can take `ages`" in flexible.tags.notices[-1]


@pytest.mark.parametrize(
    ("differ", "expected"),
    [
        ("measurement_sd", ("measurement_sd",)),
        ("k,measurement_sd", ("rate", "slope", "bend", "measurement_sd")),
    ],
)
def test_growth_that_differs_in_one_member_differs_in_all(differ, expected):
    tags = bg.read_tags(TAGS.table.assign(sex=["F", "M"] * 30), time_unit="week")
    individual, flexible = specify_all(tags, "auto", None, {"by": "sex", "differ": differ})
    assert individual.structure.differ == tuple(differ.split(","))
    assert flexible.structure.differ == expected


def test_an_option_taken_from_the_data_gives_way_to_the_users():
    crabs = bg.read_tags(simulate_departure("crab", np.random.default_rng(0)), time_unit="year")
    flexible = specify_all(crabs, "auto", None, {"noise": True})[1].estimator
    assert (flexible.noise, flexible.no_growth) == (True, False)


@pytest.mark.parametrize(
    ("asked", "complaint"),
    [({"given_moult": True}, "Fit only models of moults"), ({"at": {"zone": "A"}}, "by=.zone")],
)
def test_a_matrix_that_only_some_members_have_is_refused(asked, complaint):
    tags = bg.read_tags(TAGS.table.assign(zone=["A", "B"] * 30), time_unit="week")
    options = {"members": "G,intermoult", "factors": "zone"}
    specs = specify_all(tags, "auto", None, options)
    sources = Values(member=np.ones(1, int), place=np.zeros(1, int))
    groups = tuple(Group(x, None, np.arange(60), Values()) for x in specs)
    mixed = MixedGroup(leader(specs), None, np.arange(60), sources, members=groups)
    with pytest.raises(bg.InputError, match=complaint):
        labelled_matrices(
            [mixed], np.array(EDGES), mixed.spec.periods(), "diagonal", Subjects(**asked)
        )


@pytest.mark.parametrize(
    ("model", "priors", "options", "complaint"),
    [
        ("auto", None, {"members": "flexible"}, "two or more different"),
        ("auto", None, {"members": "G,power-sd"}, "two or more different"),
        ("auto", None, {"members": "G,auto"}, "auto"),
        ("auto", {"kk": 1}, {}, "kk"),
        ("auto", None, {"agez": "gamma"}, "agez"),
        ("G", None, {"members": "G,H"}, "which is for auto"),
    ],
)
def test_bad_requests_are_refused(model, priors, options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        specify_all(TAGS, model, priors, options)


@pytest.mark.parametrize("strength", [1, 3])
@pytest.mark.parametrize(
    ("stock", "expected"),
    [("prawn-maturity", []), ("prawn-process-error", []), ("crab", ["intermoult"])],
)
def test_a_model_of_moults_joins_only_where_there_are_moults(stock, strength, expected):
    table = simulate_departure(stock, np.random.default_rng(0), strength=strength)
    tags = bg.read_tags(table, time_unit="year")
    assert choosing.usual_members(tags) == ["individual", "flexible", *expected]
    assert choosing.suited_options("flexible", tags, {}) == (
        {"no_growth": True} if expected else {}
    )


@pytest.mark.parametrize("width", [1, 2])
def test_sizes_recorded_in_classes_show_no_moults(width):
    table = simulate_departure("prawn-maturity", np.random.default_rng(0))
    sizes = ["release_size", "recapture_size"]
    table[sizes] = width * (table[sizes] // width) + 1
    tags = bg.read_tags(table, time_unit="week")
    assert (tags.increment == 0).mean() > 0.1
    assert choosing.usual_members(tags) == ["individual", "flexible"]
    assert choosing.suited_options("flexible", tags, {}) == {}


@pytest.mark.parametrize("soon", [0.02, 0.25])
def test_a_gap_between_yearly_surveys_is_no_moult(soon):
    rng = np.random.default_rng(0)
    size, time = rng.uniform(25, 55, 350), rng.choice([1.0, 2.0], 350)
    time[:80] = rng.uniform(0.003, soon, 80)
    later = size - (rng.normal(80, 6, 350) - size) * np.expm1(-0.25 * time)
    measured = rng.normal([size, later], 0.3).round(1).T
    table = pd.DataFrame(measured, columns=["release_size", "recapture_size"])
    assert not choosing.shows_moults(bg.read_tags(table.assign(time_at_liberty=time)))
