"""Layouts that tagging programmes keep: a made-up example of each, and other forms of its kind."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.specification import specify
from bayesgrowth.mortality.table import read_recoveries
from bayesgrowth.tags import read_tags

LAYOUTS = Path(__file__).parent / "messy" / "layouts"
YEAR = 365.25


def measured(tags):
    return tags.table.iloc[:, :3].to_numpy().tolist()


def example(*names, **options):
    return read_tags([LAYOUTS / name for name in names], time_unit="day", **options)


def columns_advised(message, *names):
    """The `columns` of the first advice in a message, with each NAME filled in."""
    given, advice = iter(names), re.search(r"`columns=(\{.*?\})`", message)[1]
    pairs = ast.literal_eval(advice).items()
    return {role: next(given) if name == "NAME" else name for role, name in pairs}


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
def test_each_example_gives_its_pairs_and_no_warning(names, expected):
    tags = example(*names.split())
    assert (measured(tags), tags.warnings) == (expected, [])


def test_animals_that_stopped_growing_are_all_kept():
    tags = example("stopped-growing.csv")
    assert (len(tags), tags.set_aside, tags.warnings) == (140, (), [])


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


def test_a_unit_in_the_name_outranks_a_column_but_not_in_silence(read_text):
    content = "L1 (cm),L2 (cm),dt,units\n30,38,1,in\n31,38,1,cm"
    tags = read_text(content)
    assert list(tags.release_size) == [30, 31]
    followed = read_text(content, columns=columns_advised(tags.warnings[0]))
    assert list(followed.release_size) == [76.2, 31]


def test_a_unit_that_is_an_area_stays_a_group(read_text):
    tags = read_text("L1,L2,dt,Unit\n30,38,1,north\n31,38,1,m\n32,38,1,south")
    assert (tags.size_unit, tags.table["Unit"].tolist()) == (None, ["north", "m", "south"])


@pytest.mark.parametrize(("row", "sizes"), [("31,36", [310, 360]), ("31,360", [310, 360])])
def test_a_column_with_no_unit_takes_its_partners_or_the_users(read_text, row, sizes):
    assert measured(read_text(f"L1 (cm),L2,dt\n{row},1", size_unit="mm"))[0][:2] == sizes


@pytest.mark.parametrize("rows", ["30,38,2,weeks\n31,38,3,days", "30,38,2 weeks,\n31,38,3 d,"])
def test_times_may_have_a_unit_for_each_row(read_text, rows):
    assert list(read_text(f"L1,L2,dt,units\n{rows}", time_unit="day").time_at_liberty) == [14, 3]


@pytest.mark.parametrize(
    "word", ["N", "x", "0", "000", "none", "lost", "No tag", "perdu", "9999", "-1", "?"]
)
def test_a_placeholder_is_no_animal(read_text, word):
    tags = read_text((LAYOUTS / "placeholder-tag.csv").read_text().replace("No,", f"{word},"))
    assert list(tags.release_size) == [101, 120, 95]
    assert tags.set_aside == ((3, "it has no tag"), (5, "it has no tag"))


@pytest.mark.parametrize(
    "names",
    ["M N X", "0 1 2", "998 999 1000", "Ann Bob Cy", "3fa1 beef 77c0", "99999 1e+05 100001"],
)
def test_tags_that_only_look_like_placeholders_are_kept(read_text, names):
    rows = (f"{x},{year}-01-01,{year - 1970}" for x in names.split() for year in (2020, 2021))
    assert len(read_text("\n".join(["tag,date,length", *rows]))) == 3


@pytest.mark.parametrize(
    "form",
    [
        str,
        lambda x: x.replace(".", ","),
        lambda x: f"{float(x):.0f}",
        float,
        lambda x: float(x) * 1e3,
    ],
)
def test_rounded_tags_are_refused(form):
    frame = pd.read_csv(LAYOUTS / "excel-pit.csv", dtype=str)
    with pytest.raises(InputError, match=r"spreadsheet has rounded.*cannot be told apart"):
        read_tags(frame.assign(PIT=frame["PIT"].map(form)))


def test_a_few_rounded_tags_cost_only_their_rows(read_text):
    whole = "".join(f"98512100000000{n},202{y}-01-01,5{y}\n" for n in range(3) for y in (0, 1))
    tags = read_text(f"PIT,Date,Length\n{whole}9.85E+14,2020-01-01,40\n9.85E+14,2021-01-01,45")
    assert (len(tags), [row.line for row in tags.set_aside]) == (3, [8, 9])
    assert "rounded 2 of the 8" in tags.warnings[0]


def test_rounded_tags_do_not_merge_rows_that_are_whole_pairs(read_text):
    tags = read_text("PIT,L1,L2,dt\n9.85E+14,30,34,1\n9.85E+14,34,36,1")
    assert measured(tags) == [[30, 34, 1], [34, 36, 1]]
    assert "rounded" in tags.warnings[0]


def test_tags_that_two_sites_share_get_advice_that_works():
    (warning,) = example("same-tag-two-sites.csv").warnings
    assert "Tags change 'Site' with implausible growth" in warning
    tags = example("same-tag-two-sites.csv", columns=columns_advised(warning))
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


def test_a_tag_that_came_back_may_go_out_on_another_animal():
    releases = pd.DataFrame({"tag": 7, "date": ["2020-01-01", "2022-01-01"], "length": [60, 40]})
    recaptures = pd.DataFrame({"tag": 7, "date": ["2021-01-01", "2023-01-01"], "length": [66, 49]})
    tags = read_tags([releases, recaptures], time_unit="day")
    assert (measured(tags), tags.animal_count) == ([[60, 66, 366], [40, 49, 365]], 2)


@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("Day1,Month1,Year1,Day2,Month2,Year2", "20,11,2020,10,2,2021"),
        ("RELYR,RELMO,RELDAY,RECYR,RECMO,RECDAY", "20,11,20,21,2,10"),
        ("Year,Month,Day,Year,Month,Day", "2020,Nov,20,2021,February,10"),
        ("year_tagged,doy_tagged,year_recaptured,doy_recaptured", "2020,325,2021,41"),
        ("Tag date,Recap year,Recap month,Recap day", "2020-11-20,2021.0,2.0,10.0"),
    ],
)
def test_forms_of_split_dates(read_text, header, dates):
    assert measured(read_text(f"L1,L2,{header}\n40,43,{dates}", time_unit="day")) == [[40, 43, 82]]


@pytest.mark.parametrize("role", ["date", "time"])
def test_naming_the_years_does_not_lose_their_days(role):
    columns = {f"release_{role}": "RelYear", f"recapture_{role}": "RecYear"}
    assert list(example("split-dates.csv", columns=columns).time_at_liberty) == [
        82,
        686,
        274,
        33,
        731,
    ]


def test_the_parts_of_a_date_can_be_named_and_are_checked(read_text):
    content = "tag,a,b,c,length\n1,2020,11,20,40\n1,2021,2,10,43\n1,2021,2,30,44"
    tags = read_text(content, columns={"date": "a+b+c"}, time_unit="day")
    assert (measured(tags), [row.line for row in tags.set_aside]) == ([[40, 43, 82]], [4])
    tags = read_text("tag,year,month,length\n1,2020,11,40\n1,2021,2,43", time_unit="day")
    assert measured(tags) == [[40, 43, 92]] and "15th" in tags.notices[0]


def test_a_time_at_liberty_beside_split_dates_keeps_its_unit(read_text):
    tags = read_text("L1,L2,days,y1,m1,d1,y2,m2,d2\n40,43,82,2020,11,20,2021,2,10")
    assert (measured(tags), tags.time_unit) == ([[40, 43, 82]], "day")


def test_later_recaptures_across_a_row_are_offered():
    first, every = (example("wide-recaptures.csv", recaptures=x) for x in ("first", "all"))
    assert first.later.iloc[:, :3].to_numpy().tolist() == [[20, 30, 547], [30, 37, 731]]
    assert (len(every), every.animal_count) == (6, 4)


def test_sizes_that_go_unread_are_named(read_text):
    assert "'L3'" in read_text("L1,L2,L3,dt\n30,34,36,1").warnings[0]
    assert "'SVL'" in read_text("tag,date,TL,SVL\n1,2020,60,30\n1,2021,64,33").warnings[0]


def test_two_measures_side_by_side_need_a_choice(read_text):
    content = "Tag,CL_2019,CW_2019,CL_2020,CW_2020\n1,20,30,24,36"
    with pytest.raises(InputError, match="More than one size") as refusal:
        read_text(content)
    assert measured(read_text(content, columns=columns_advised(str(refusal.value)))) == [
        [20, 24, 1]
    ]
    assert measured(read_text(content, columns={"size": "CW_2019"})) == [[30, 36, 1]]


def test_each_row_of_a_wide_table_is_one_animal(read_text):
    tags = read_text("Tag,L2019,L2020\n1,20,24\n1,40,42\n,30,33\nBob,31,35\n1,20,24\n2,,")
    assert (list(tags.recapture_size), tags.animal_count) == ([24, 42, 33, 35], 4)
    assert tags.set_aside == ((6, "it repeats line 2"), (7, "it has no size"))


def test_two_files_may_differ_in_names_units_and_zeros(tmp_path):
    (first := tmp_path / "a.csv").write_text(
        "PIT;TagDate;CL (mm);Site\n007;13/01/2020;60,5;N\n008;13/01/2020;70;S"
    )
    (second := tmp_path / "b.csv").write_text("Nr,When,CL_cm\n7,2021-01-13,7.1\n9,2021-01-13,8")
    with pytest.raises(InputError, match=r"In b\.csv") as refusal:
        read_tags([first, second])
    columns = columns_advised(str(refusal.value), "Nr")
    tags = read_tags([first, second], columns=columns, time_unit="day")
    assert (measured(tags), tags.table["Site"].tolist()) == ([[60.5, 71, 366]], ["N"])
    unused = tags.unused_rows()
    assert unused[["source", "line", "PIT", "Nr"]].to_numpy().tolist() == [
        ["a.csv", 3, "008", ""],
        ["b.csv", 3, "", "9"],
    ]


def test_files_in_the_wrong_order_or_of_whole_pairs_are_refused():
    with pytest.raises(InputError, match="give the releases first"):
        example("recaptures.csv", "releases.csv")
    with pytest.raises(InputError, match="read alone"):
        example("svl.csv", "svl.csv")


@pytest.mark.parametrize(
    "name",
    [
        "SVL",
        "SUL",
        "SCL",
        "CCL_min",
        "CW",
        "Shell height",
        "SH (mm)",
        "snout-vent length",
        "Tail width",
        "DW",
    ],
)
def test_the_sizes_of_other_animals(read_text, name):
    assert len(read_text(f"tag,date,{name}\n1,2020,30\n1,2021,33")) == 1
    assert len(read_text(f"Release {name},Recapture {name},dt\n30,33,1")) == 1


def test_a_new_name_does_not_displace_a_usual_one(read_text):
    assert measured(read_text("L1,dL,dt,TW1,TW2\n30,3,1,200,260")) == [[30, 33, 1]]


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


def test_several_species_are_a_warning_until_they_are_fitted_apart():
    tags = example("two-species.csv")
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


def test_counted_rows_say_how_many_animals_they_hold(read_text):
    assert "3 rows hold 185 animals" in example("counts.csv").notices[0]
    content = "L1,L2,dt,N\n95,97,1,40\n95,112,1,9"
    assert columns_advised(read_text(content).warnings[0]) == {"count": "N"}
    assert "2 rows hold 49 animals" in read_text(content, columns={"count": "N"}).notices[-1]
    assert read_text(content, columns={"count": ""}).warnings == []


def test_single_moults_are_read_and_no_estimator_takes_them_for_timed():
    tags = example("moult.csv")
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
        example("recoveries-minus1.csv")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("L1,L2,dt,Observer", ["40,48,1,MM", "40,48,1,CM", "40,48,1,MM"]),
        ("L1,L2,dt,Depth,Units", ["40,48,1,9,m", "40,48,1,9,m", "40,48,1,9,ft"]),
        ("L1,L2,dt,Unit", ["40,48,1,M", "40,48,1,M", "40,48,1,N"]),
        ("L1,Units,L2,Units.1,dt", ["4,cm,48,mm,1", "40,mm,4.8,cm,1", "40,mm,48,mm,1"]),
        ("Length...1,Length...2,dt", ["40,48,1"] * 3),
        ("Premolt CW,Postmolt CW", ["40,48"] * 3),
        ("SVL,Date,R1_SVL,R1_Date,R2_SVL,R2_Date", ["40,2019,48,2020,50,2021"] * 3),
    ],
)
def test_names_that_could_mislead(read_text, header, rows):
    tags = read_text("\n".join([header, *rows]), size_unit="mm")
    assert tags.table.iloc[:, :2].to_numpy().tolist() == [[40, 48]] * 3


@pytest.mark.parametrize(
    ("names", "parts", "columns"),
    [
        ("Year,Month,Date", ["2020,11,20", "2021,2,10"], {}),
        ("CapYear,CapMonth,CapDay", ["2020,11,20", "2021,2,10"], {}),
        ("Year,Day", ["2020,325", "2021,41"], {"date": "Year+Day"}),
        ("Year,Month,Date", ["2020,11,2020-11-20", "2021,2,2021-02-10"], {}),
    ],
)
def test_more_split_dates(read_text, names, parts, columns):
    content = f"Tag,Length,{names}\n1,40,{parts[0]}\n1.0,43,{parts[1]}"
    assert measured(read_text(content, time_unit="day", columns=columns)) == [[40, 43, 82]]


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
