"""The layout of a table, and the refusal of one that is not settled."""

import shlex

import pytest

from bayesgrowth.cli import main
from bayesgrowth.errors import InputError
from bayesgrowth.options import Unsettled
from bayesgrowth.tags import read_tags
from support.tag_files import MESSY, columns_advised, measured, text


def test_a_missing_time_lists_the_columns():
    with pytest.raises(InputError, match=r"time_at_liberty.*'L1', 'L2'"):
        read_tags(MESSY / "no-time.csv")


def test_an_increment_stands_in_for_the_recapture_size(read_text):
    assert list(read_text("L1,dL,dt\n30,-1,4\n").recapture_size) == [29]


def test_sizes_that_go_unread_are_named(read_text):
    assert "'L3'" in read_text("L1,L2,L3,dt\n30,34,36,1").warnings[0]
    assert "'SVL'" in read_text("tag,date,TL,SVL\n1,2020,60,30\n1,2021,64,33").warnings[0]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("a,b,c\n100,118,213", ["a", "b", "c"]),
        ("L1,L2,RelDate,b\n100,118,2020-01-10,44053", ["b"]),
        ("a,b,Length\n1,2020-01-10,100\n1,2020-08-10,118", ["b", "a"]),
        ("Size 1 ($),Length1,L2,dt\n100,5,118,213", []),
    ],
)
def test_the_advice_in_a_refusal_works(read_text, content, names):
    with pytest.raises(InputError) as refusal:
        read_text(content)
    columns = columns_advised(str(refusal.value), *names)
    assert measured(read_text(content, columns=columns, time_unit="day"))[0] == [100, 118, 213]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Premolt,MoltInc (%)\n40,20", "recapture_size"),
        ("Tag,Length_2010-11,Length_2011-12\n1,40,48", "interval="),
        ("Tag,Length_2019 (cm),Length_2020\n1,40,480", "different units"),
    ],
)
def test_what_would_be_misread_is_refused(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Tag,Length_2019,Length_2020b,Length_2021\n1,40,44,48", "'Length_2020b' went unread"),
        ("FL1,TL2,dt\n40,48,1", "different measures"),
        ("L1,L2,dt\n15,42,1\n16,44,1\n17,46,1", "another unit"),
    ],
)
def test_what_may_be_misread_is_a_warning(read_text, content, message):
    assert message in read_text(content).warnings[0]


def test_a_width_beside_a_length_is_no_recapture(read_text):
    rows = [
        (f"K{n}", f"202{y}-01-01", "2023-05-05", n + 5 * y, 1.2 * (n + 5 * y))
        for n in range(30, 60, 3)
        for y in (0, 1)
    ]
    assert {*read_text(text("Tag,Date,Entered,Length,Bredde", rows)).increment} == {5}


def test_real_doubt_is_refused_once_with_a_whole_command(tmp_path, capsys):
    rows = [
        (f"K{n}", f"202{y}-01-20", n + 5 * y, 2 * n + 9 * y)
        for n in range(30, 60, 3)
        for y in (0, 1)
    ]
    path = tmp_path / "mis marcas.csv"
    path.write_text(text("Marca,Fecha,ACC,LCC (curvo)", rows))
    with pytest.raises(SystemExit, match="2"):
        main(["check", str(path), "--time-unit", "day", "--column=date=Fecha"])
    cause, command = capsys.readouterr().err.splitlines()
    assert "'ACC', 'LCC (curvo)'" in cause
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(command)[1:])
    assert "Increment: 5 to 5\nTime at liberty: 366 to 366 days" in capsys.readouterr().out


def test_all_doubts_are_in_the_one_refusal(read_text):
    content = "FL1,TL1,TL2,FL2,a\n30,33,37,34,100"
    with pytest.raises(
        Unsettled, match=r"release_size.*recapture_size.*time_at_liberty"
    ) as refusal:
        read_text(content)
    assert refusal.value.options["columns"] == {
        "release_size": "FL1",
        "recapture_size": "FL2",
        "time_at_liberty": "NAME",
    }
