"""The tagging programme for New Zealand's rock lobsters."""

import numpy as np
import pandas as pd
import pytest

from bayesgrowth.simulate.rock_lobsters import LEGAL_SIZES, run_programme


def programme(**changes):
    plan = {"tags": 3000, "every": 5, "selective": "neither", "retention": False}
    areas = {"shares": np.array([0, 1, 3.0]), "catches": np.ones(3)}
    return run_programme(np.random.default_rng(0), **areas, **plan | changes)


def test_tags_go_where_and_when_the_programme_says():
    table = programme(every=20)
    assert table["release_date"].min().startswith("2001")
    assert table["area"].value_counts(normalize=True).to_dict() == pytest.approx(
        {"2": 0.25, "3": 0.75}, abs=0.03
    )


def test_selective_gear_takes_larger_animals():
    neither, recapture, both = (
        programme(selective=x)["recapture_size"].mean() for x in ("neither", "recapture", "both")
    )
    assert neither + 0.5 < recapture < both - 0.5


@pytest.mark.parametrize("retention", [False, True])
def test_a_legal_animal_that_is_retained_is_not_seen_again(retention):
    table = programme(retention=retention)
    legal = table["recapture_size"] >= pd.Series(LEGAL_SIZES, ["F", "M"])[table["sex"]].to_numpy()
    assert table["recapture_size"][legal].isin(table["release_size"]).any() != retention
