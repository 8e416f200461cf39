"""What the cells of a column rule in or out."""

import pandas as pd
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.options import Unsettled
from bayesgrowth.tags import read_tags
from support.tag_files import PROGRAMMES, text


def test_a_count_that_restarts_is_no_tag():
    frame = pd.read_csv(PROGRAMMES / "id-restarts-each-trip.csv")
    with pytest.raises(InputError, match="'ID#'"):
        read_tags(frame.drop(columns="Marca Derecha"))
    pairs = pd.read_csv(PROGRAMMES / "recapture-length-1.csv").rename(columns={"Specimen_ID": "ID"})
    assert len(read_tags(pairs)) == 12


def test_but_animals_in_a_tank_may_be_numbered_so(read_text):
    starts = [31, 44, 36, 52, 40, 47]
    rows = [(n, f"2020-0{m}-01", x + 2 * m) for m in (1, 3, 5) for n, x in enumerate(starts, 1)]
    assert list(read_text(text("ID,Date,Length", rows)).increment) == [4] * 6


def test_logs_are_not_taken_for_sizes(read_text):
    with pytest.raises(InputError):
        read_text(
            text("logsize,logsizeNext", [(n / 10, n / 10 + 0.15) for n in range(41, 50)]),
            interval="1y",
        )


def test_a_weight_is_not_taken_for_a_size(read_text):
    rows = [(n, n + 9, 1) for n in range(30, 60, 3)]
    with pytest.raises(Unsettled, match="No column was found for release_size"):
        read_text(text("weight1,weight2,years", rows))
