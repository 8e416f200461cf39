"""Numbers, their decimal marks and their units."""

import pytest

from bayesgrowth.errors import InputError
from support.tag_files import measured


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        ("31;36;1.021\n35;38;2.003", [1.021, 2.003]),
        ("31,2;36;1,021\n35;38;2,003", [1.021, 2.003]),
        ("31,2;36;1.021\n35;38;950", [1021, 950]),
        ("31.2;36;1,021\n35;38;950", [1021, 950]),
        ("31;36;1\u00a0021,5\n35;38;9,5E+02", [1021.5, 950]),
    ],
)
def test_the_file_settles_its_decimal_mark(read_text, rows, times):
    assert list(read_text("L1;L2;dt\n" + rows).time_at_liberty) == times


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_could_be_either_needs_the_option(read_text, mark):
    content = f"L1;L2;dt\n31;36;1{mark}021\n35;38;950\n"
    with pytest.raises(InputError, match=r"line 2.*`decimal="):
        read_text(content)
    assert read_text(content, decimal=mark).time_at_liberty[0] == 1.021
    assert read_text(content, decimal=".,".replace(mark, "")).time_at_liberty[0] == 1021


def test_999_is_a_size_among_large_fish(read_text):
    assert list(read_text("L1,L2,dt\n900,999,1\n850,940,1\n").recapture_size) == [999, 940]


def test_size_columns_in_different_units(read_text):
    with pytest.raises(InputError, match="different units"):
        read_text("L1,L2,dt\n310,36,1\n")
    tags = read_text("L1 (mm),L2 (cm),dt\n310,36,1\n")
    assert (list(tags.recapture_size), tags.size_unit) == ([360], "mm")


@pytest.mark.parametrize(
    "content",
    [
        "L1,L2,dt,unit\n12,15,1,Inches\n310,380,1,mm\n31,38,1,cm\n31,38,1,CM.",
        'L1,L2,dt\n12 in,15",1\n310mm,38 cm,1\n31 cm,38 cm,1\n31 cm,38 cm,1',
        "L1,Units,L2,Units,dt\n12,in,38.1,cm,1\n310,mm,38,cm,1\n31,cm,380,mm,1\n31,cm,38,cm,1",
        "L1,L2,dt,UnitCode,depth_units\n12,15,1,in,m\n310,380,1,mm,m\n31,38,1,cm,m\n31,38,1,cm,m",
        "rel_len,rel_len_unit,dL,rec_len_unit,dt\n12,in,3,in,1\n310,mm,7,cm,1\n31,cm,70,mm,1\n31,cm,7,cm,1",
    ],
)
def test_each_row_is_read_in_its_own_unit(read_text, content):
    tags = read_text(content)
    assert tags.size_unit == "cm"
    assert tags.recapture_size == pytest.approx([38.1, 38, 38, 38])
    assert list(read_text(content, size_unit="mm").release_size) == [304.8, 310, 310, 310]


def test_a_row_with_no_unit_is_set_aside_unless_the_user_gives_one(read_text):
    content = "L1,L2,dt,units\n12,15,1,in\n31,38,1,cm\n32,39,1,\n1,1.2,1,ft"
    assert [row.line for row in read_text(content).set_aside] == [4, 5]
    assert list(read_text(content, size_unit="cm").release_size) == [30.48, 31, 32]


@pytest.mark.parametrize(("row", "sizes"), [("31,36", [310, 360]), ("31,360", [310, 360])])
def test_a_column_with_no_unit_takes_its_partners_or_the_users(read_text, row, sizes):
    assert measured(read_text(f"L1 (cm),L2,dt\n{row},1", size_unit="mm"))[0][:2] == sizes


@pytest.mark.parametrize("rows", ["30,38,2,weeks\n31,38,3,days", "30,38,2 weeks,\n31,38,3 d,"])
def test_times_may_have_a_unit_for_each_row(read_text, rows):
    assert list(read_text(f"L1,L2,dt,units\n{rows}", time_unit="day").time_at_liberty) == [14, 3]
