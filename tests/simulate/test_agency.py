"""Each effect of an agency's programme does to its tags what it says."""

import numpy as np
import pandas as pd
import pytest

from bayesgrowth.simulate.agency import Programme


def tags(count=2000, **effects):
    return Programme(**effects).tag(count, np.random.default_rng(0))


def test_undersized_animals_are_released_but_not_recaptured():
    table = tags(legal_size=3)
    assert table["recapture_size"].min() > table["release_size"].min() + 20


def test_a_repeated_animal_keeps_its_first_release():
    by_tag = tags(400, repeats=2).groupby("tag")
    assert by_tag.size().max() == 4
    assert (by_tag[["release_date", "release_size"]].nunique() == 1).all(axis=None)


def test_fish_do_not_grow_during_the_pause():
    table = tags(10_000, pause=3)
    days = (pd.to_datetime(table["recapture_date"]) - pd.to_datetime(table["release_date"])).dt.days
    increments = (table["recapture_size"] - table["release_size"])[days < 69]
    assert increments.mean() == pytest.approx(0, abs=4 * increments.sem())


def test_males_have_the_larger_linf():
    fish = Programme(sexes=3).population(20_000, np.random.default_rng(0), 0)
    means = fish.groupby("sex")["linf"].mean()
    assert (means["M"] - means["F"]) / 150 == pytest.approx(0.25, abs=0.01)
