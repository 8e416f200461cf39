"""Patterns that the model misses."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.residuals import pattern_check
from bayesgrowth.fitting.specification import specify


@pytest.mark.parametrize(("power", "status"), [(1, "pass"), (0.5, "warn")])
def test_a_spread_that_rises_as_the_root_of_time_is_called_process_error(power, status):
    rng = np.random.default_rng(0)
    size, time = rng.uniform(30, 50, 400), rng.uniform(1, 30, 400)
    grown = time + 2 * (time / 10) ** power * rng.normal(size=400)
    table = pd.DataFrame({"release_size": size, "recapture_size": size + grown})
    tags = bg.read_tags(table.assign(time_at_liberty=time))
    check = pattern_check(tags, size + time * rng.normal(1, 0.2, (500, 400)), "")
    assert (check.status, "process error" in check.message) == (status, status == "warn")


@pytest.mark.parametrize("tilt", [0, 0.5])
def test_misfits_of_groups_are_found_where_they_cancel(tilt):
    rng = np.random.default_rng(0)
    size, sign = np.tile(rng.uniform(30, 50, 100), 2), np.repeat([1, -1], 100)
    grown = np.tile(rng.normal(8, 1, 100), 2) + tilt * sign * (size - 40) / 6
    table = pd.DataFrame({"release_size": size, "recapture_size": size + grown})
    tags = bg.read_tags(table.assign(time_at_liberty=1))
    predicted = size + rng.normal(8, 1, (1000, 200))
    assert pattern_check(tags, predicted, "").status == "pass"
    groups = {"F": np.arange(100), "M": np.arange(100, 200)}
    check = pattern_check(tags, predicted, "", groups)
    assert check.status == ("warn" if tilt else "pass")
    assert (
        ("in group F, large" in check.message)
        == ("in group M, small" in check.message)
        == bool(tilt)
    )


pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*hardly possible")

YEARS = np.repeat([2010, 2011, 2012, 2013], 60)


def yearly_survey(grown, **columns):
    """Each is out for a year, to within the leap day, and is predicted to grow by 8 ± 1."""
    rng = np.random.default_rng(0)
    size = rng.uniform(40, 80, len(YEARS))
    table = pd.DataFrame(
        {"release_size": size, "recapture_size": size + grown(rng.normal(size=len(size)))}
        | {"release_date": [f"{x}-03-01" for x in YEARS]}
        | {"recapture_date": [f"{x + 1}-03-01" for x in YEARS]}
        | columns
    )
    return pattern_check(bg.read_tags(table), size + rng.normal(8, 1, (1000, len(size))), "")


@pytest.mark.parametrize(
    ("grown", "said"),
    [
        (lambda z: 8 + z + (YEARS == 2012), "animals released in 2012 grew more"),
        (lambda z: 8 + z * np.where(YEARS == 2012, 2.5, 1), "animals released in 2012 varied more"),
    ],
)
def test_a_year_is_named_and_times_that_span_a_day_are_not_blamed(grown, said):
    check = yearly_survey(grown)
    assert check.status == "warn" and said in check.message
    assert "time" not in check.message and "process" not in check.message


def test_a_site_is_named_as_it_was_written():
    sites = np.resize(["{north}", "south", "west"], len(YEARS))
    check = yearly_survey(lambda z: 8 + z - (sites == "{north}"), **{"site {a}": sites})
    assert "animals of site {a} {north} grew less" in check.message


def test_with_no_pattern_it_says_what_was_tested():
    check = yearly_survey(lambda z: 8 + z)
    assert check.status == "pass" and "year of release" in check.message
    assert "liberty" not in check.message


def test_single_moults_have_no_times_to_test_but_have_their_columns():
    rng, size = np.random.default_rng(0), np.linspace(40, 80, 60)
    table = pd.DataFrame({"release_size": size, "recapture_size": size + rng.normal(8, 1, 60)})
    tags = bg.read_tags(
        table.assign(sex=np.resize(["F", "M"], 60)), columns={"time_at_liberty": ""}
    )
    moults = specify(tags, "moult-increment", None, {}).tags
    check = pattern_check(moults, size + rng.normal(8, 1, (500, 60)), "")
    assert check.message.endswith("by size, sex.")


def test_a_pattern_too_slight_to_matter_is_no_warning_however_sure():
    rng, size = np.random.default_rng(0), np.linspace(40, 80, 10_000)
    table = pd.DataFrame(
        {"release_size": size, "recapture_size": size + rng.normal(8.06, 1, 10_000)}
    )
    tags = bg.read_tags(table.assign(time_at_liberty=1))
    assert pattern_check(tags, size + rng.normal(8, 1, (300, 10_000)), "").status == "pass"
