"""Seasons, for the estimators in which animals grow once in each."""

import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.errors import InputError
from bayesgrowth.estimators.moults.bentley_2002 import SeasonalMoult
from support.examples import EXAMPLES


@pytest.mark.parametrize(
    ("seasons", "released", "recaptured", "changes"),
    [
        (("04-01", "10-01"), "2004-04-01", "2004-09-30", 0),
        (("04-01", "10-01"), "2004-03-31", "2004-04-01", 1),
        (("02-01", "08-01"), "2004-01-31", "2004-02-01", 1),
        (4, "2003-07-01", "2003-09-30", 0),
        (4, "2003-06-30", "2004-07-01", 5),
    ],
)
def test_a_season_starts_on_its_first_day(seasons, released, recaptured, changes):
    row = {"release_size": [50], "recapture_size": [52]}
    tags = bg.read_tags(
        pd.DataFrame(row | {"release_date": released, "recapture_date": recaptured})
    )
    first, last = SeasonalMoult(seasons=seasons).season_numbers(tags)
    assert (last - first).tolist() == [changes]


def test_a_step_must_be_whole_seasons():
    with pytest.raises(InputError, match="whole seasons"):
        EXAMPLES["seasonal-moult"].specification("seasonal-moult", 60, step="1m")
