"""Faults met in real programmes' files: a made-up example of each, and other forms of its kind."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.cli import main
from bayesgrowth.errors import InputError
from bayesgrowth.options import Unsettled
from bayesgrowth.tags import read_tags

PROGRAMMES = Path(__file__).parent / "messy" / "programmes"


def example(*names, **options):
    return read_tags([PROGRAMMES / name for name in names], **options)


def measured(tags):
    return tags.table.iloc[:, :3].round(3).to_numpy().tolist()


def text(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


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
def test_each_example_gives_its_pairs_with_no_option(names, count, increments, days):
    tags = example(*names.split(), time_unit="day")
    assert (len(tags), tags.warnings) == (count, [])
    assert ({*tags.increment.round(6)}, {*tags.time_at_liberty}) == (increments, days)


@pytest.mark.parametrize(
    ("name", "like"),
    [
        ("1904-general-release.xlsx", "base.xlsx"),
        ("merged-header.xlsx", "base.xlsx"),
        ("haven-labelled.rds", "base.rds"),
        ("onecolmatrix.rds", "base.rds"),
        ("tz-AEST.rds", "base.rds"),
        ("raw.RData", "base.rds"),
    ],
)
def test_other_forms_of_one_table(name, like):
    assert example(name).table.to_dict("list") == example(like).table.to_dict("list")


def test_a_merged_cell_holds_for_all_its_rows():
    expected = example("base.xlsx").table
    expected.loc[2:6, ["release_date", "sex"]] = ["2019-02-03", "F"]
    columns = ["release_size", "recapture_size", "release_date", "recapture_date", "sex"]
    assert example("merged-data.xlsx").table[columns].equals(expected[columns])


def test_what_r_calls_missing_and_its_periods():
    base = example("base.rds", time_unit="day")
    assert measured(example("haven-spss-na.rds", time_unit="day")) == measured(base)[2:]
    assert measured(example("lub-period.rds")) == measured(base)
    assert example("addNA.rds").table["sex"].tolist() == ["F", "M", "", *base.table["sex"][3:]]


def test_formulas_with_no_values_say_how_to_get_them():
    with pytest.raises(InputError, match=r"L2 is a formula with no saved value. Open .* save it"):
        example("formula-all.xlsx")


def test_times_that_cannot_be_in_the_unit_given():
    with pytest.raises(InputError, match="150 to 709 years"):
        example("days-read-as-years.csv", time_unit="year")
    with pytest.raises(InputError, match="150 to 709 years"):
        bg.build_model(example("days-read-as-years.csv"), "G", time_unit="year")
    assert len(example("days-read-as-years.csv", time_unit="day")) == 40

    frame = pd.read_csv(PROGRAMMES / "days-read-as-years.csv").eval("dt = dt / 365")
    with pytest.raises(InputError, match=r"% a day.*'dt \(days\)'"):
        read_tags(frame, time_unit="day")
    assert len(read_tags(frame.rename(columns={"dt": "dt (days)"}))) == 40


@pytest.mark.parametrize(
    ("name", "count"), [("spat-grow-eightfold", 32), ("juveniles-and-adults", 60)]
)
def test_juveniles_are_real(name, count):
    tags = example(f"{name}.csv")
    assert (len(tags), tags.warnings) == (count, [])


@pytest.mark.parametrize(
    ("row", "is_kept"), [("6,27,1", True), ("9,96,1", False), ("9,9.6,1", False)]
)
def test_a_juvenile_is_told_from_a_slip_of_unit(read_text, row, is_kept):
    adults = [(n, round(n + 0.2 * (120 - n), 1), 1) for n in range(90, 118, 2)]
    assert (not read_text(f"{text('L1,L2,years', adults)}\n{row}").set_aside) == is_kept


def test_animals_that_change_sex_keep_that_at_release():
    tags = example("protandrous.csv")
    assert {*tags.table["sex"]} == {"M"}
    assert "The sex changes on lines 11, 13, 15, 17." in tags.notices[1]


def test_a_mistyped_moult():
    (warning,) = example("moult-typo.csv").warnings
    assert "line 3" in warning and "25.7 to 96.7" in warning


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


def test_whole_dates_of_something_else_do_not_displace_a_year_and_month():
    frame = pd.read_csv(PROGRAMMES / "fecha-beside-ano-mes.csv").assign(fecha="2023-01-20")
    assert read_tags(frame).columns["date"] == "año+mes"


def test_whole_dates_come_before_whole_years(read_text):
    rows = [(30 + n, 35 + n, 2019, 2020, "2019-12-20", "2020-02-18") for n in range(6)]
    tags = read_text(text("L1,L2,RelYear,RecYear,puesta,vuelta", rows), time_unit="day")
    assert ({*tags.time_at_liberty}, tags.warnings) == ({60}, [])


def test_a_census_needs_its_interval():
    with pytest.raises(InputError, match="interval="):
        example("ipm-size-sizenext.csv")
    assert measured(example("ipm-size-sizenext.csv", interval="1y"))[::7] == [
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
    tags = example("ipm-size-sizenext.csv", **options)
    assert ({*tags.time_at_liberty}, tags.time_unit) == ({time}, unit)


def test_every_census_of_an_animal_is_kept_and_its_death_is_no_fault(read_text):
    content = "id,year,size,sizeNext\n7,2001,30,30\n7,2002,30,33\n7,2004,36,38\n"
    content += "7,2005,38,NA\n9,2001,41,44"
    tags = read_text(content, interval="1y")
    assert measured(tags) == [[30, 30, 1], [30, 33, 1], [36, 38, 1], [41, 44, 1]]
    assert tags.successive and all(row.is_routine for row in tags.set_aside)
    assert measured(read_text(content, interval="1y", recaptures="first")) == measured(tags)[::3]


@pytest.mark.parametrize(
    "names", ["z,z1", "size_t,size_t1", "size,size1", "area.t0,area.t1", "SL,SL_next"]
)
def test_other_names_of_a_census(read_text, names):
    rows = [(n, round(12 + 0.9 * n, 1), 1) for n in range(20, 80, 5)]
    assert measured(read_text(text(f"{names},surv", rows), interval="1y"))[0] == [20, 30, 1]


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
        example(name, interval=interval)


@pytest.mark.parametrize(
    ("names", "months"),
    [
        ("2019,2020,2021", 12),
        ("X2019,X2020,X2021", 12),
        ("Nov,Feb,May", 3),
        ("Length_Mar,Length_June,Length_Sept", 3),
        ("Nov-19,Feb-20,May-20", 3),
        ("2019-11,2020-02,2020-05", 3),
        ("Month 0,Month 3,Month 6", 3),
        ("enero,marzo,mayo", 2),
    ],
)
@pytest.mark.parametrize("first", ["Tag", "Coquille"])
def test_sizes_under_bare_years_or_months(read_text, first, names, months):
    rows = [(f"A{n}", n, n + 4, n + 7) for n in range(30, 36)]
    tags = read_text(f"Growth trial,,,\n{text(f'{first},{names}', rows)}", time_unit="month")
    assert (list(tags.increment), len(tags.later), tags.warnings) == ([4] * 6, 6, [])
    assert tags.time_at_liberty == pytest.approx([months] * 6, abs=0.05)


def test_captures_side_by_side_under_unknown_names(read_text):
    rows = [
        (f"K{n}", "2020-01-20", n, "2020-03-20", n + 4, "2020-06-20", n + 7) for n in range(30, 36)
    ]
    tags = read_text(text("Nr,Dato A,Str A,Dato B,Str B,Dato C,Str C", rows), time_unit="day")
    assert (measured(tags)[0], len(tags.later)) == ([30, 34, 60], 6)


RETAGGED = [
    ("2019-01-01", 30, "A1", ""), ("2019-01-11", 34, "B7", "a1"), ("2019-01-31", 38, "", "B7"),
    ("2019-01-01", 50, "A2", "none"), ("2019-01-21", 52, "A2", ""),
]  # fmt: skip


@pytest.mark.parametrize(
    ("names", "columns"), [("Tag,Old tag", {}), ("PIT,Replaces", {"previous_tag": "Replaces"})]
)
def test_an_animal_is_followed_through_its_tags(read_text, names, columns):
    tags = read_text(
        text(f"Date,Length,{names}", RETAGGED), columns=columns, time_unit="day", recaptures="all"
    )
    assert measured(tags) == [[30, 34, 10], [30, 38, 30], [50, 52, 20]]
    assert tags.table["tag"].tolist() == ["A1", "A1", "A2"]


def test_old_and_new_tags_under_unknown_names():
    frame = pd.read_csv(PROGRAMMES / "new-and-previous-tag.csv")
    tags = read_tags(frame.set_axis(["Fecha", "LCC", "Puesta", "Traía"], axis=1))
    assert list(tags.increment) == [3] * 6


@pytest.mark.parametrize("name", ["Orig_Tag", "Replaces", "Recapture tag"])
def test_old_tags_beside_a_tag_are_found_and_a_mothers_are_not(read_text, name):
    first = [("2019-01-20", n, f"A{n}", "", "") for n in range(30, 60, 3)]
    again = [("2020-01-20", n + 4, f"B{n}", f"A{n}", "") for n in range(30, 48, 3)]
    young = [("2020-01-20", 9, f"C{n}", "", f"A{n}") for n in range(48, 60, 3)]
    tags = read_text(text(f"Date,Length,Tag,{name},Mother tag", first + again + young))
    assert list(tags.increment) == [4] * 6


STEADY = [(f"K{n}", "2019-05-14", n, "2020-06-20", n + 4) for n in range(50, 90, 5)]


@pytest.mark.parametrize(
    "header",
    [
        "Marca,F. marcado,LC marcado,F. recaptura,LC recaptura",
        "Disc,Out,Shell out,Back,Shell back",
        "Nummer,Uitzet,Lengte uit,Terugvangst,Lengte terug",
    ],
)
def test_names_that_look_like_those_of_other_roles(read_text, header):
    assert measured(read_text(text(header, STEADY), time_unit="day"))[0] == [50, 54, 403]


@pytest.mark.parametrize(
    ("name", "unit"),
    [("Meses", "month"), ("Durée (mois)", "month"), ("Wochen", "week"), ("Tiempo (años)", "year")],
)
def test_a_unit_of_time_in_another_language(read_text, name, unit):
    assert (
        read_text(text(f"L1,L2,{name}", [(n, n + 4, 3) for n in range(50, 60)])).time_unit == unit
    )


def test_a_time_of_day_is_no_time_at_liberty(read_text):
    content = text("Marca,Salida,LC,Vuelta,LC final,Time", [(*row, "10:30") for row in STEADY])
    assert measured(read_text(content, time_unit="day"))[0] == [50, 54, 403]


def test_a_date_of_hatching_is_not_that_of_a_capture(read_text):
    rows = [
        (f"K{n}", f"2009-08-{n - 20}", f"202{y}-01-20", n + 5 * y)
        for n in range(33, 50, 2)
        for y in (0, 1)
    ]
    assert read_text(text("Animal,Hatched,Measured,Carapace", rows)).columns["date"] == "Measured"


def test_sizes_and_weights_under_years_in_other_words(read_text):
    rows = [(f"K{n}", n**3 / 900, n, (n + 4) ** 3 / 900, n + 4) for n in range(50, 90, 5)]
    assert {
        *read_text(text("Colonia,Paino 2016,Pituus 2016,Paino 2017,Pituus 2017", rows)).increment
    } == {4}


def test_logs_are_not_taken_for_sizes(read_text):
    with pytest.raises(InputError):
        read_text(
            text("logsize,logsizeNext", [(n / 10, n / 10 + 0.15) for n in range(41, 50)]),
            interval="1y",
        )


def test_two_times_that_disagree_are_a_question():
    frame = pd.read_csv(PROGRAMMES / "two-times.csv").assign(tal=[1, 2, 3, 1, 2, 3])
    with pytest.raises(Unsettled, match="More than one column could be time_at_liberty"):
        read_tags(frame)


def test_a_width_beside_a_length_is_no_recapture(read_text):
    rows = [
        (f"K{n}", f"202{y}-01-01", "2023-05-05", n + 5 * y, 1.2 * (n + 5 * y))
        for n in range(30, 60, 3)
        for y in (0, 1)
    ]
    assert {*read_text(text("Tag,Date,Entered,Length,Bredde", rows)).increment} == {5}


def test_a_weight_is_not_taken_for_a_size(read_text):
    rows = [(n, n + 9, 1) for n in range(30, 60, 3)]
    with pytest.raises(Unsettled, match="No column was found for release_size"):
        read_text(text("weight1,weight2,years", rows))


def test_real_doubt_is_refused_once_with_a_whole_command(tmp_path, capsys):
    rows = [
        (f"K{n}", f"202{y}-01-20", n + 5 * y, 2 * n + 9 * y)
        for n in range(30, 60, 3)
        for y in (0, 1)
    ]
    (path := tmp_path / "mis marcas.csv").write_text(text("Marca,Fecha,ACC,LCC (curvo)", rows))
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


def test_a_file_with_no_header_loses_no_row_to_one(read_text):
    with pytest.raises(InputError):
        read_text(
            text(
                "30,35,2019-01-20,2020-01-20",
                [(n, n + 5, "2019-01-20", "2020-01-20") for n in range(31, 40)],
            )
        )
