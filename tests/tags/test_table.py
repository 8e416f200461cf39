"""Checked tags, and their units."""

import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags
from support.tag_files import PROGRAMMES, programme_example


def test_times_that_cannot_be_in_the_unit_given():
    with pytest.raises(InputError, match="150 to 709 years"):
        programme_example("days-read-as-years.csv", time_unit="year")
    with pytest.raises(InputError, match="150 to 709 years"):
        bg.build_model(programme_example("days-read-as-years.csv"), "G", time_unit="year")
    assert len(programme_example("days-read-as-years.csv", time_unit="day")) == 40

    frame = pd.read_csv(PROGRAMMES / "days-read-as-years.csv").eval("dt = dt / 365")
    with pytest.raises(InputError, match=r"% a day.*'dt \(days\)'"):
        read_tags(frame, time_unit="day")
    assert len(read_tags(frame.rename(columns={"dt": "dt (days)"}))) == 40
