"""However a programme lays out the same captures, the reader gives the same recaptures."""

from datetime import date, timedelta
from itertools import accumulate, chain
from typing import NamedTuple

import openpyxl
import pandas as pd
import pytest
import rdata
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags
from support.properties import seeded


class Capture(NamedTuple):
    tag: str
    day: date
    size: float  # mm


@st.composite
def programmes(draw):
    """Surveys, and each animal's captures in at least two of them."""
    first = draw(st.dates(date(1980, 1, 1), date(2015, 1, 1)))
    gaps = draw(st.lists(st.integers(20, 500), min_size=2, max_size=4))
    days = [first + timedelta(each) for each in accumulate(gaps, initial=0)]
    animals = []
    for number in range(draw(st.integers(3, 7))):
        seen = draw(st.sets(st.sampled_from(days), min_size=2)) if number else days
        size = draw(st.integers(60, 90))
        animals.append(
            [Capture(f"K{number}", x, size + (x - first).days // 100) for x in sorted(seen)]
        )
    return animals


def long(animals):
    return pd.DataFrame(
        [(x.tag, str(x.day), x.size) for own in animals for x in own],
        columns=["Tag", "Date", "Length"],
    )


def with_units(animals):
    table = long(animals)
    units = [("mm", "cm", "inches", "m")[n % 4] for n in range(len(table))]
    scale = pd.Series(units).map({"mm": 1, "cm": 10, "inches": 25.4, "m": 1000})
    return {"": table.assign(Length=(table["Length"] / scale).map("{:.9f}".format), Units=units)}


def with_placeholders(animals):
    strays = long(animals).assign(Tag=lambda x: [("No", "x", "lost")[n % 3] for n in range(len(x))])
    return {"": pd.concat([strays, long(animals)])}


def numbered_by_site(animals):
    table = long(animals)
    number = table["Tag"].str[1:].astype(int)
    return {"": table.assign(Site=(number % 2).map({0: "North", 1: "South"}), Tag=number // 2 + 1)}


def split_dates(animals):
    table = long(animals)
    day = pd.to_datetime(table.pop("Date")).dt
    return {"": table.assign(Day=day.day, Month=day.strftime("%b"), Year=day.year)}


def recaptures_across(names):
    def layout(animals):
        def row(own):
            cells = (zip(names(n), (str(x.day), x.size), strict=True) for n, x in enumerate(own))
            return {"Tag": own[0].tag} | dict(chain.from_iterable(cells))

        return {"": pd.DataFrame([*map(row, animals)])}

    return layout


def surveys_across(animals):
    table = long(animals).pivot(index="Tag", columns="Date", values="Length")
    return {"": table.add_prefix("SVL_").iloc[:, ::-1].reset_index()}


def a_sheet_for_each_survey(animals):
    return {day: rows.drop(columns="Date") for day, rows in long(animals).groupby("Date")}


def releases_and_recaptures(animals):
    later = long([own[1:] for own in animals]).set_axis(["TagNo", "RecapDate", "RecapL"], axis=1)
    return {"Releases": long([own[:1] for own in animals]), "Recaptures": later[::-1]}


LAYOUTS = {
    "units": with_units,
    "placeholders": with_placeholders,
    "sites": numbered_by_site,
    "split dates": split_dates,
    "numbered across": recaptures_across(lambda n: (f"Date{n + 1}", f"L{n + 1}")),
    "staged across": recaptures_across(
        lambda n: (f"Recap{n}_Date", f"Recap{n}_CW") if n else ("Tag date", "CW")
    ),
    "renamed across": recaptures_across(
        lambda n: (f"Date.{n}", f"Length.{n}") if n else ("Date", "Length")
    ),
    "surveys across": surveys_across,
    "survey sheets": a_sheet_for_each_survey,
    "two tables": releases_and_recaptures,
}


def rows_of(table):
    return [list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]


def as_csv(tables, folder):
    for name, table in tables.items():
        table.to_csv(folder / f"{name or 'tags'}.csv", index=False)
    return [folder / f"{name or 'tags'}.csv" for name in tables]


def as_xlsx(tables, folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this workbook"])
    for name, table in tables.items():
        sheet = book.create_sheet(name or "tags")
        for row in rows_of(table):
            sheet.append(row)
    book.save(folder / "tags.xlsx")
    return folder / "tags.xlsx"


def as_xls(tables, folder):
    book = xlwt.Workbook()
    for name, table in tables.items():
        sheet = book.add_sheet(name or "tags")
        for line, row in enumerate(rows_of(table)):
            for position, value in enumerate(row):
                sheet.write(line, position, value)
    book.save(folder / "tags.xls")
    return folder / "tags.xls"


def as_rda(tables, folder):
    def as_text(table):  # rdata cannot write all of pandas's own types
        names, *rows = rows_of(table)
        return pd.DataFrame(
            [[str(x or "NA") for x in row] for row in rows], columns=names, dtype=object
        )

    rdata.write_rda(
        folder / "tags.RData", {name or "tags": as_text(x) for name, x in tables.items()}
    )
    return folder / "tags.RData"


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(seeded, max_examples=20)
@given(animals=programmes(), save=st.sampled_from([as_csv, as_xlsx, as_xls, as_rda]))
def test_every_layout_in_every_container(layout, tmp_path, animals, save):
    source = save(LAYOUTS[layout](animals), tmp_path)
    options = {
        "time_unit": "day",
        "size_unit": "mm",
        "columns": {"tag": "Site+Tag"} if layout == "sites" else {},
    }
    for which, count in (("first", 1), ("all", None)):
        tags = read_tags(source, recaptures=which, **options)
        expected = [
            [own[0].size, x.size, (x.day - own[0].day).days]
            for own in animals
            for x in own[1:][:count]
        ]
        assert sorted(tags.table.iloc[:, :3].round(4).to_numpy().tolist()) == sorted(expected)
        assert (tags.animal_count, tags.warnings) == (len(animals), [])


HEADERS = [
    "Tag,Date,Length,Date,Length,Date,Length",
    "Tag,L2019,L2020,2021,unit,species,count",
    "tag,year,month,day,svl,units,site",
    "Premolt,MoltInc,tag,n,L1 units,doy,year",
]
cells = st.sampled_from(
    [
        "30",
        "34",
        "3",
        "0",
        "1",
        "12 in",
        "cm",
        "in",
        "2019",
        "2019-01-01",
        "2020-02-02",
        "",
        "No",
        "9.8E+14",
        "²",
    ]
)


@settings(seeded, max_examples=300)
@given(
    header=st.sampled_from(HEADERS),
    rows=st.lists(st.lists(cells, min_size=7, max_size=7), min_size=1, max_size=8),
    twice=st.booleans(),
)
def test_any_cells_in_any_layout_give_sizes_or_an_input_error(tmp_path, header, rows, twice):
    path = tmp_path / "tags.csv"
    path.write_text("\n".join([header, *map(",".join, rows)]), "utf-8")
    try:
        tags = read_tags([path, path] if twice else [path])
    except InputError:
        return
    assert (tags.table.iloc[:, :2] > 0).all(axis=None)
    assert len(tags.unused_rows()) == len(tags.set_aside)
