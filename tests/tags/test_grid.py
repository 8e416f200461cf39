"""The row of column names, and the rows that are not data."""

import pytest

from bayesgrowth.errors import InputError
from support.tag_files import ANIMALS, PLAIN, measured, text


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nL1;L2;dt\n31,2;36,8;42\n35;38,4;28",
        "  L1    L2  dt\n31.2  36.8  42\n  35\t38.4  28\n",
        '"L1" "L2" "dt"\n"7" 31.2 36.8 42\n"3" 35 38.4 28\n',
        "L1\tL2\tdt\n1\t31.2\t36.8\t42\n2\t35\t38.4\t28\n",
        "# L1 L2 dt\n31.2 36.8 42\n35 38.4 28\n",
        "| L1 | L2 | dt |\n|---|---|---|\n| 31.2 | 36.8 | 42 |\n| 35 | 38.4 | 28 |\n",
        "# L1 and L2 are length at tag and recapture, and dt is the time at liberty\n" + PLAIN,
        "Tag length and date records\nExported,2020-01-01\n\n" + PLAIN,
        "L1,L2,dt\n31.2,36.8,42\n\n# second trip\nL1,L2,dt\n35,38.4,28\n,,\n",
        "L1,L2,dt\nmm,mm,days\n31.2,36.8,42\n35,38.4,28\n",
        "Release,Recapture,\nLength,Length,dt\n31.2,36.8,42\n35,38.4,28\n",
        "L1,L2,dt\n31.2,36.8,42,\n35,38.4,28,\n",
        'L1,L2,dt\n"31,2","36,8",42\n35,"38,4",28\n',
        "L1,L2,dt\n31.2 mm,36.8mm,42 days\n35 mm,38.4mm,28 days\n",
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-32"),
    ],
    ids=lambda content: ascii(content[:12]),
)
def test_forms_of_one_table(read_text, content):
    tags = read_text(content)
    assert (measured(tags), tags.set_aside) == (ANIMALS, ())


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("K4,31,2,36.8,42,", "6 cells"),
        ("K4,36.8,42,7", "4 cells"),
        ("#K4,31,36,42,", "commented out"),
        ("Mean,33,37,35,", "summary"),
    ],
)
def test_rows_that_would_be_misread_are_set_aside(read_text, row, reason):
    tags = read_text(f"tag,L1,L2,dt,note\nK1,31.2,36.8,42,\nK2,35,38.4,28,\n{row}\n")
    ((line, why),) = tags.set_aside
    assert (measured(tags), line) == (ANIMALS, 4)
    assert reason in why


def test_data_above_the_header_is_listed(read_text):
    assert read_text("30,33,10\n" + PLAIN).set_aside == ((1, "it is above the column names"),)


def test_a_file_with_no_header_loses_no_row_to_one(read_text):
    with pytest.raises(InputError):
        read_text(
            text(
                "30,35,2019-01-20,2020-01-20",
                [(n, n + 5, "2019-01-20", "2020-01-20") for n in range(31, 40)],
            )
        )
