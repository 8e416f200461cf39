"""The columns that could play each role, by the user's choice or by their names."""

import pandas as pd
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.options import Unsettled
from bayesgrowth.tags import read_tags
from support.tag_files import CAUGHT_AGAIN, PROGRAMMES, columns_advised, rounded, text


@pytest.mark.parametrize("header", ["L1,Length1,L2,dt", "L1,L1,L2,dt", "L1,L0,L2,dt"])
def test_two_candidates_are_a_question(read_text, header):
    content = f"{header}\n31,32,36,4\n"
    with pytest.raises(InputError, match=r'`columns={"release_size": "L1"}`\.'):
        read_text(content)
    assert list(
        read_text(content, columns={"release_size": "l1" if "L0" in header else "L1"}).release_size
    ) == [31]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"release_sise": "L1"}, "Did you mean 'release_size'"),
        ({"release_size": "L11"}, "Did you mean 'L1'"),
        ({"release_size": "L1", "recapture_size": "L1"}, "for both"),
    ],
)
def test_wrong_column_options(read_text, columns, message):
    with pytest.raises(InputError, match=message):
        read_text("L1,L2,dt\n31,36,4\n", columns=columns)


def test_a_unit_in_the_name_outranks_a_column_but_not_in_silence(read_text):
    content = "L1 (cm),L2 (cm),dt,units\n30,38,1,in\n31,38,1,cm"
    tags = read_text(content)
    assert list(tags.release_size) == [30, 31]
    followed = read_text(content, columns=columns_advised(tags.warnings[0]))
    assert list(followed.release_size) == [76.2, 31]


def test_a_unit_that_is_an_area_stays_a_group(read_text):
    tags = read_text("L1,L2,dt,Unit\n30,38,1,north\n31,38,1,m\n32,38,1,south")
    assert (tags.size_unit, tags.table["Unit"].tolist()) == (None, ["north", "m", "south"])


def test_a_time_of_day_is_no_time_at_liberty(read_text):
    content = text(
        "Marca,Salida,LC,Vuelta,LC final,Time", [(*row, "10:30") for row in CAUGHT_AGAIN]
    )
    assert rounded(read_text(content, time_unit="day"))[0] == [50, 54, 403]


def test_two_times_that_disagree_are_a_question():
    frame = pd.read_csv(PROGRAMMES / "two-times.csv").assign(tal=[1, 2, 3, 1, 2, 3])
    with pytest.raises(Unsettled, match="More than one column could be time_at_liberty"):
        read_tags(frame)
