"""Which estimators an average has, and what each is asked for."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.derived.matrices import labelled_matrices
from bayesgrowth.derived.population import TargetPopulation
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.members import leader
from bayesgrowth.fitting.result import MixedGroup
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.simulate.departures import simulate_departure
from support.examples import prawn_study
from support.fits import planned

TAGS = prawn_study(60)

EDGES = range(30, 55, 4)


def test_options_and_priors_go_to_the_members_that_have_them():
    options = {"ages": "gamma", "measurement_sd": 0.3}
    individual, flexible = planned(TAGS, "auto", {"k": 0.05}, options)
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
    individual, flexible = planned(tags, "auto", None, {"by": "sex", "differ": differ})
    assert individual.structure.differ == tuple(differ.split(","))
    assert flexible.structure.differ == expected


def test_an_option_taken_from_the_data_gives_way_to_the_users():
    crabs = bg.read_tags(simulate_departure("crab", np.random.default_rng(0)), time_unit="year")
    flexible = planned(crabs, "auto", None, {"noise": True, "members": "flexible"})[0].estimator
    assert (flexible.noise, flexible.no_growth) == (True, False)


@pytest.mark.parametrize(
    ("asked", "complaint"),
    [({"given_moult": True}, "Fit only models of moults"), ({"at": {"zone": "A"}}, "by=.zone")],
)
def test_a_matrix_that_only_some_members_have_is_refused(asked, complaint):
    tags = bg.read_tags(TAGS.table.assign(zone=["A", "B"] * 30), time_unit="week")
    options = {"members": "G,intermoult", "factors": "zone"}
    specs = planned(tags, "auto", None, options)
    sources = Values(member=np.ones(1, int), place=np.zeros(1, int))
    groups = tuple(Group(x, None, np.arange(60), Values()) for x in specs)
    mixed = MixedGroup(leader(specs), None, np.arange(60), sources, members=groups)
    with pytest.raises(bg.InputError, match=complaint):
        labelled_matrices(
            [mixed], np.array(EDGES), mixed.spec.periods(), "diagonal", TargetPopulation(**asked)
        )


@pytest.mark.parametrize(
    ("model", "priors", "options", "complaint"),
    [
        ("auto", None, {"members": []}, "different estimators"),
        ("auto", None, {"members": "G,power-sd"}, "different estimators"),
        ("auto", None, {"members": "G,auto"}, "auto"),
        ("auto", {"kk": 1}, {}, "kk"),
        ("auto", None, {"agez": "gamma"}, "agez"),
        ("auto", None, {"terms": "seasons"}, "seasonal"),
        ("auto", None, {"terms": "seasonal"}, "need release dates"),
        ("auto", None, {"sd_form": "power"}, "No member can take the option sd_form"),
        ("G", None, {"members": "G,H"}, "which is for auto"),
    ],
)
def test_bad_requests_are_refused(model, priors, options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        planned(TAGS, model, priors, options)
