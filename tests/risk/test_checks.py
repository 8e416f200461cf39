"""What a projection warns of."""

import pytest

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import made_up
from support.lives import advice_of
from support.scenarios import VALUES, known, said, scenario, warned


def test_a_fit_that_has_not_converged_fails_the_projection():
    short = bg.Fit(made_up(EXAMPLES["B"].specification("B", 30), VALUES, draws=10))
    with pytest.warns(UserWarning, match="NOT converged"):
        assert bg.project(short, scenario(), draws=2).checks[0].status == "fail"


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("Plus group", {"edges": "25:45:5"}),
        ("Long step", {"step": "3m"}),
        ("Mature recruits", {"recruitment": {"size": 33}}),
        ("No growth", {"natural_mortality": 10}),
    ],
)
def test_a_doubtful_scenario_is_flagged(fit, name, changes):
    wide = scenario(edges="25:70:5")
    assert name in warned(bg.project(fit, wide | changes, draws=2))
    assert name not in warned(bg.project(fit, wide, draws=2))


def test_the_gap_to_a_single_matrix_is_measured():
    alike = known("D", {"k": 0.06, "linf": 50, "linf_cv": 0.01})
    found = bg.project(alike, scenario(edges="25:55:0.25"), draws=2)
    (check,) = (x for x in found.checks if x.name == "Single matrix")
    assert check.status == "pass"
    found = bg.project(known("D", VALUES), scenario(edges="25:65:1"), draws=2)
    gap = advice_of(found, "single_matrix_").f40 / advice_of(found).f40 - 1
    assert f"F40% is {-gap:.1%} lower" in said(found)["Single matrix"]


def test_the_warnings_of_the_fit_are_named_and_not_repeated():
    few = bg.Fit(made_up(EXAMPLES["B"].specification("B", 12), VALUES, draws=1000))
    (own,) = (x for x in few.checks if x.name == "Data" and x.status == "warn")
    (check,) = (x for x in bg.project(few, scenario(), draws=2).checks if x.name == "Growth fit")
    assert "Data" in check.message and own.message not in check.message
