"""Every recapture of an animal, from one capture to the next."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.tags.intervals import in_intervals, interval_weights

CAPTURES = pd.DataFrame(
    [
        ("A", "2020-01-10", 50.0, "north"),
        ("B", "2020-02-01", 70.0, "south"),
        ("A", "2020-01-20", 50.5, "elsewhere"),
        ("A", "2023-03-05", 80.0, "elsewhere"),
        ("B", "2021-02-01", 78.0, "elsewhere"),
        ("A", "2024-03-05", 84.0, "elsewhere"),
    ],
    columns=["tag", "date", "length", "site"],
)


@pytest.mark.parametrize("recaptures", [None, "all"])
def test_each_interval_starts_at_the_capture_before(recaptures):
    tags = in_intervals(bg.read_tags(CAPTURES, recaptures=recaptures, time_unit="day"))
    columns = ["release_date", "recapture_date", "release_size", "recapture_size", "site"]
    assert tags.table[columns].to_numpy().tolist() == [
        ["2020-01-10", "2020-01-20", 50, 50.5, "north"],
        ["2020-01-20", "2023-03-05", 50.5, 80, "north"],
        ["2023-03-05", "2024-03-05", 80, 84, "north"],
        ["2020-02-01", "2021-02-01", 70, 78, "south"],
    ]
    np.testing.assert_allclose(tags.time_at_liberty, [10, 1140, 366, 366])
    assert (tags.set_aside, len(tags.later)) == ((), 0)
    assert not [x for x in tags.notices if "first recapture" in x or "set aside" in x]
    assert in_intervals(tags) is tags


def test_whoever_asks_for_first_recaptures_gets_them():
    tags = in_intervals(bg.read_tags(CAPTURES, recaptures="first"))
    assert tags.recapture_size.tolist() == [50.5, 78]
    assert interval_weights(tags).tolist() == [1, 1]


def test_an_animal_that_the_user_took_out_stays_out():
    assert in_intervals(bg.read_tags(CAPTURES).rows([1])).table["tag"].tolist() == ["B"]


def test_decimal_years_move_on_too():
    rows = [("A", 2001.25, 2002.0, 50, 55), ("A", 2001.25, 2003.5, 50, 62)]
    table = pd.DataFrame(rows, columns=["tag", "T1", "T2", "L1", "L2"])
    found = in_intervals(bg.read_tags(table, time_unit="year")).table
    times = found[["release_time", "recapture_time"]].astype(float).to_numpy()
    assert times.tolist() == [[2001.25, 2002], [2002, 2003.5]]


@pytest.mark.parametrize("persistent", [0, 0.5, 0.95])
def test_the_weights_add_up_to_the_animals_that_the_mean_is_worth(persistent):
    """The variance of a mean of correlated increments is that of so many independent ones."""
    rng, animals, each = np.random.default_rng(0), 400, 5
    errors = persistent**0.5 * rng.normal(size=(animals, 1))
    errors = errors + (1 - persistent) ** 0.5 * rng.normal(size=(animals, each))
    first = rng.uniform(100, 1000, (animals, 1))
    table = pd.DataFrame(
        {
            "tag": np.arange(animals).repeat(each) + 1000,
            "release_size": first.repeat(each),
            "recapture_size": (first + (10 + errors).cumsum(1)).ravel(),
            "years": np.tile(np.arange(each) + 1, animals),
        }
    )
    worth = animals * errors.var() / errors.mean(1).var()
    found = interval_weights(in_intervals(bg.read_tags(table))).sum()
    assert 0.85 * worth < found < 1.02 * worth
