"""Whole files: the small messy ones, and real data where it is at hand."""

from pathlib import Path

import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.errors import InputError
from bayesgrowth.mortality.table import read_recoveries
from bayesgrowth.tags import read_tags
from support.tag_files import (
    LAYOUTS,
    MESSY,
    PLAIN,
    layout_example,
    measured,
    programme_example,
    rounded,
)

REAL = Path(__file__).parents[3] / "shared" / "data"


@pytest.mark.parametrize(
    "name",
    [
        "clean.csv",
        "excel-france.csv",
        "us-dates.txt",
        "days-free.csv",
        "one-row-per-capture.csv",
        "bad-rows.csv",
    ],
)
def test_messy_files_hold_the_same_animals(name):
    tags = read_tags(MESSY / name, time_unit="week")
    assert list(tags.release_size) == [31.2, 35.0, 28.7, 41.5, 33.3, 38.0]
    assert list(tags.recapture_size) == [36.8, 38.4, 40.1, 41.1, 35.9, 44.6]
    assert list(tags.time_at_liberty) == [6, 4, 14, 2, 3, 12]
    assert tags.source == name
    if name != "days-free.csv":
        assert "".join(tags.table["sex"]) == "FMFFMF"
        assert tags.table["release_date"].iloc[0] == "2019-02-03"


def test_bad_rows_are_listed_with_reasons():
    assert read_tags(MESSY / "bad-rows.csv").set_aside == (
        (4, "recapture_size is '-9999', a code for a missing value"),
        (7, "the recapture is before the release"),
        (8, "release_size is missing"),
    )


def test_unpaired_and_later_captures_are_accounted_for():
    tags = read_tags(MESSY / "one-row-per-capture.csv")
    assert [row.line for row in tags.set_aside] == [4, 6, 14, 17]
    assert tags.in_unit("day").later.loc[17].tolist() == [31.2, 43.0, pytest.approx(148), "K101"]
    assert any("The default fit adds 1 more" in notice for notice in tags.notices)
    first = read_tags(MESSY / "one-row-per-capture.csv", recaptures="first")
    assert any('recaptures="all"' in notice for notice in first.notices)


@pytest.mark.skipif(not REAL.is_dir(), reason="other people's data is not kept in this repository")
@pytest.mark.parametrize(
    ("name", "animals", "release", "recapture", "unit", "first_time"),
    [
        ("bonito", 138, "L1", "L2", None, 0.19178),
        ("rig", 114, "L1", "L2", None, 1.91233),
        ("blackisland", 108, "l1", "l2", None, 1.02192),
        ("middleground", 350, "Lt", "RecapL", "year", 367 / 365.25),
        ("toothfish", 315, "Length1", "Length2", "year", 405 / 365.25),
    ],
)
def test_real_files_read_as_they_are(name, animals, release, recapture, unit, first_time):
    path = REAL / f"{name}.csv"
    frame = pd.read_csv(path)
    for tags in (read_tags(path), read_tags(frame)):
        assert (len(tags), tags.time_unit, tags.set_aside) == (animals, unit, ())
        assert list(tags.release_size) == list(frame[release])
        assert list(tags.recapture_size) == list(frame[recapture])
        assert tags.time_at_liberty[0] == pytest.approx(first_time, abs=1e-5)
        assert not any("disagrees" in notice for notice in tags.notices)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("L1,L2,dt\n", {}, "no rows of data"),
        ("L1,L2,dt\nNA,3,1\n2,,1\n", {}, "line 2, L1 is missing"),
        (PLAIN + "L2,L1,dt\n40,30,5\n", {}, "Line 4 starts a second table"),
        ("L1,L2,dt\n31,2,36,8,42\n", {}, "line 2 has 5 cells"),
        ('L1,L2,dt,note\n31,36,42,"big\n35,38,28,\n', {}, "Line 2 opens a quotation"),
        (b"\xd0\xcf\x11\xe0rest", {"ending": ".xls"}, "Save it as xlsx"),
        (b"PK\x03\x04rest", {"ending": ".xlsx"}, "damaged"),
        (b"PK\x03\x04\0\0\0rest", {}, "name must end in .xlsx"),
        (PLAIN, {"ending": ".xls"}, "end its name in .csv"),
        (b"L1,L2,dt\n3\x001,36,42\n", {}, "damaged or is not text"),
        (PLAIN, {"encoding": "klingon"}, "`encoding`"),
        (b"L1,L2,dt\n\xe9", {"encoding": "utf-8"}, "`encoding`"),
        (PLAIN, {"sheet": "tags"}, "`sheet`"),
        (PLAIN, {"decimal": ";"}, "`decimal`"),
        (PLAIN, {"date_order": "dym"}, "`date_order`"),
        (PLAIN, {"recaptures": "frist"}, "Did you mean 'first'"),
    ],
)
def test_refusals_name_their_cause(read_text, content, options, message):
    with pytest.raises(InputError, match=message):
        read_text(content, **options)


def test_a_column_passed_over_cannot_pose_as_the_chosen_one(read_text):
    tags = read_text("release_size,avant,L2,dt\n1,31,36,4\n", columns={"release_size": "avant"})
    assert tags.table.loc[2, ["release_size", "release_size (#2)"]].tolist() == [31, "1"]


def test_groups_are_those_at_release(read_text):
    tags = read_text("tag,date,length,area\nA,2019-01-01,30,north\nA,2019-01-11,34,south\n")
    assert tags.table["area"].tolist() == ["north"]


YEAR = 365.25


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            "units-column.csv",
            [
                [30.48, 38.1, 366],
                [31, 38, 366],
                [35.56, 41.91, 365],
                [36, 42.5, 365],
                [40.64, 45.72, 365],
                [41, 46, 365],
            ],
        ),
        ("placeholder-tag.csv", [[101, 110, 162], [120, 126, 162], [95, 105, 162]]),
        (
            "split-dates.csv",
            [[40, 43, 82], [45, 58, 686], [50, 55, 274], [55, 56, 33], [42, 57, 731]],
        ),
        ("split-dates-long.csv", [[40, 43, 82], [45, 58, 686], [50, 55, 274]]),
        ("wide-recaptures.csv", [[20, 24, 182], [25, 29, 244], [30, 34, 366], [35, 38, 425]]),
        ("wide-surveys.csv", [[20, 28, YEAR], [25, 37, 2 * YEAR], [30, 36, YEAR], [33, 38, YEAR]]),
        ("long-unknown-names.csv", [[100, 118, 213], [120, 133, 244]]),
        ("svl.csv", [[40, 46, 365], [45, 49, 375], [50, 53, 385], [55, 56, 395]]),
        ("tags.rds", [[20, 27, 1], [25, 31, 1], [30, 34, 1], [35, 38, 1]]),
        ("releases.csv recaptures.csv", [[60, 71, 366], [70, 74, 182], [90, 93, 366]]),
        ("many-duplicates.csv", [[60, 70, 366], [65, 73, 366], [70, 76, 366]]),
    ],
)
def test_each_layout_example_gives_its_pairs_and_no_warning(names, expected):
    tags = layout_example(*names.split())
    assert (measured(tags), tags.warnings) == (expected, [])


def test_animals_that_stopped_growing_are_all_kept():
    tags = layout_example("stopped-growing.csv")
    assert (len(tags), tags.set_aside, tags.warnings) == (140, (), [])


def test_single_moults_are_read_and_no_estimator_takes_them_for_timed():
    tags = layout_example("moult.csv")
    assert tags.recapture_size == pytest.approx([38.1, 51.6, 67, 82.2]) and not tags.has_times
    with pytest.raises(InputError, match="single moults, but model G needs"):
        bg.build_model(tags, "G")


def test_minus_one_is_a_blank_only_before_the_release():
    table = read_recoveries(LAYOUTS / "recoveries-minus1.csv")
    assert table.recovered.tolist() == [
        [40, 22, 10, 5],
        [0, 45, 20, 11],
        [0, 0, 38, 24],
        [0, 0, 0, 41],
    ]
    with pytest.raises(InputError, match="'-1' is not a count"):
        read_recoveries(pd.read_csv(LAYOUTS / "recoveries-minus1.csv").replace(20, -1))
    with pytest.raises(InputError, match="No column was found"):
        layout_example("recoveries-minus1.csv")


@pytest.mark.parametrize(
    ("names", "count", "increments", "days"),
    [
        ("fecha-beside-ano-mes.csv", 6, {1.5}, {89, 87, 85, 83, 81, 79}),
        ("id-restarts-each-trip.csv", 6, {4}, {540, 630}),
        ("recapture-length-1.csv", 12, {3}, {300}),
        ("new-and-previous-tag.csv", 6, {3}, {434}),
        ("time-is-a-word.csv", 6, {0.1}, {1095}),
        ("first-and-last.csv", 6, {1, 2, 3, 4, 5, 6}, {425}),
        ("two-times.csv", 6, {2, 1.8, 1.6, 1.4, 1.2, 1}, {*range(350, 356)}),
        ("survey-file-1.csv survey-file-2.csv", 6, {5}, {122}),
        ("protandrous.csv", 8, {3, 4.5}, {365}),
    ],
)
def test_each_programme_example_gives_its_pairs_with_no_option(names, count, increments, days):
    tags = programme_example(*names.split(), time_unit="day")
    assert (len(tags), tags.warnings) == (count, [])
    assert ({*tags.increment.round(6)}, {*tags.time_at_liberty}) == (increments, days)


def test_a_census_needs_its_interval():
    with pytest.raises(InputError, match="interval="):
        programme_example("ipm-size-sizenext.csv")
    assert rounded(programme_example("ipm-size-sizenext.csv", interval="1y"))[::7] == [
        [20, 50, 1],
        [62, 71, 1],
    ]


@pytest.mark.parametrize(
    ("options", "time", "unit"),
    [
        ({"interval": "6m"}, 6, "month"),
        ({"interval": "6m", "time_unit": "year"}, 0.5, "year"),
        ({"interval": 2, "time_unit": "year"}, 2, "year"),
        ({"interval": 1}, 1, None),
    ],
)
def test_the_unit_of_an_interval(options, time, unit):
    tags = programme_example("ipm-size-sizenext.csv", **options)
    assert ({*tags.time_at_liberty}, tags.time_unit) == ({time}, unit)


def test_every_census_of_an_animal_is_kept_and_its_death_is_no_fault(read_text):
    content = "id,year,size,sizeNext\n7,2001,30,30\n7,2002,30,33\n7,2004,36,38\n"
    content += "7,2005,38,NA\n9,2001,41,44"
    tags = read_text(content, interval="1y")
    assert rounded(tags) == [[30, 30, 1], [30, 33, 1], [36, 38, 1], [41, 44, 1]]
    assert tags.successive and all(row.is_routine for row in tags.set_aside)
    assert rounded(read_text(content, interval="1y", recaptures="first")) == rounded(tags)[::3]


@pytest.mark.parametrize(
    ("name", "interval", "message"),
    [
        ("two-times.csv", "1y", "'tal_days' gives these their own"),
        ("protandrous.csv", "1y", "'date' gives these their own"),
        ("ipm-size-sizenext.csv", "-1y", "above zero"),
        ("ipm-size-sizenext.csv", "annual", "above zero"),
    ],
)
def test_an_interval_that_cannot_be_used(name, interval, message):
    with pytest.raises(InputError, match=message):
        programme_example(name, interval=interval)
