"""Files that can be read, but may not mean what they seem to."""

import pandas as pd
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.fitting.specification import specify
from bayesgrowth.tags import read_tags
from support.tag_files import (
    GOOD,
    LAYOUTS,
    columns_advised,
    layout_example,
    measured,
    programme_example,
    text,
)


def test_swapped_size_columns_get_a_notice(read_text):
    tags = read_text(GOOD.replace("L1,L2", "L2,L1"))
    assert any("swapped" in notice for notice in tags.notices)


def test_tags_that_two_sites_share_get_advice_that_works():
    (warning,) = layout_example("same-tag-two-sites.csv").warnings
    assert "Tags change 'Site' with implausible growth" in warning
    tags = layout_example("same-tag-two-sites.csv", columns=columns_advised(warning))
    assert measured(tags) == [[50, 58, 366], [60, 66, 366], [90, 92, 366], [45, 55, 366]]
    assert tags.warnings == []


def test_so_do_rows_of_pairs_and_two_files(read_text):
    content = "Reef name,Tag,L1,L2,dt\nA,1,50,58,1\nA,2,60,66,1\nB,1,90,92,1\nB,2,45,55,1"
    advice = columns_advised(read_text(content).warnings[0])
    assert (advice, len(read_text(content, columns=advice))) == ({"tag": "Reef name+Tag"}, 4)

    frame = pd.read_csv(LAYOUTS / "same-tag-two-sites.csv")
    with pytest.raises(InputError, match=r'released twice.*columns={"tag": "Site\+Tag"}'):
        read_tags([frame[:4], frame[4:]])
    assert len(read_tags([frame[:4], frame[4:]], columns={"tag": "Site+Tag"})) == 4


def test_animals_that_merely_move_get_no_warning(read_text):
    rows = (f"{n},202{y}-01-01,{50 + n + 5 * y},{'NS'[y]}" for n in range(1, 5) for y in (0, 1))
    assert read_text("\n".join(["tag,date,length,site", *rows])).warnings == []


def test_several_species_are_a_warning_until_they_are_fitted_apart():
    tags = layout_example("two-species.csv")
    (warning,) = tags.warnings
    assert len(tags) == 6 and "'species' has two values" in warning and 'by="species"' in warning
    assert specify(tags, "G", None, {}).tags.warnings == [warning]
    assert specify(tags, "G", None, {"by": ["species"]}).tags.warnings == []


def test_a_small_species_is_not_taken_for_another_unit(read_text):
    rows = [f"toad,{n},{n + 4},1" for n in range(80, 88)] + ["froglet,8,9,1", "froglet,9,10,1"]
    tags = read_text("\n".join(["Common name,L1,L2,dt", *rows]))
    assert (len(tags), len(tags.warnings)) == (10, 1)
    assert 'by="Common name"' in tags.warnings[0]


STEADY = [f"{n},{n + 5},365" for n in range(100, 130, 3)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [("110,180,1", "mistyped"), ("110,70,300", "mistyped"), ("45,118,365", "inches")],
)
def test_impossible_growth_is_kept_with_its_likely_cause(read_text, row, cause):
    tags = read_text("\n".join(["L1,L2,days", *STEADY, row]))
    (warning,) = tags.warnings
    assert len(tags) == 11 and "line 12" in warning and cause in warning


@pytest.mark.parametrize("row", ["110,140,2", "110,100,30", "60,125,3000"])
def test_a_moult_an_error_or_a_long_life_is_possible(read_text, row):
    assert read_text("\n".join(["L1,L2,days", *STEADY, row])).warnings == []


@pytest.mark.parametrize(
    ("ratio", "cause"), [(2.54, "inches and cm"), (10, "cm and mm"), (25.4, "inches and mm")]
)
def test_two_clusters_of_sizes_name_their_units(read_text, ratio, cause):
    others = [f"{n / ratio:.2f},{(n + 5) / ratio:.2f},365" for n in range(101, 130, 4)]
    assert cause in read_text("\n".join(["L1,L2,days", *STEADY, *others])).warnings[0]


def test_an_even_spread_of_sizes_is_no_cluster(read_text):
    assert (
        read_text("\n".join(["L1,L2,dt", *(f"{n},{n + 5},1" for n in range(20, 130))])).warnings
        == []
    )


@pytest.mark.parametrize(
    ("name", "count"), [("spat-grow-eightfold", 32), ("juveniles-and-adults", 60)]
)
def test_juveniles_are_real(name, count):
    tags = programme_example(f"{name}.csv")
    assert (len(tags), tags.warnings) == (count, [])


@pytest.mark.parametrize(
    ("row", "is_kept"), [("6,27,1", True), ("9,96,1", False), ("9,9.6,1", False)]
)
def test_a_juvenile_is_told_from_a_slip_of_unit(read_text, row, is_kept):
    adults = [(n, round(n + 0.2 * (120 - n), 1), 1) for n in range(90, 118, 2)]
    assert (not read_text(f"{text('L1,L2,years', adults)}\n{row}").set_aside) == is_kept


def test_a_mistyped_moult():
    (warning,) = programme_example("moult-typo.csv").warnings
    assert "line 3" in warning and "25.7 to 96.7" in warning
