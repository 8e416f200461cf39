"""Small tag files for the tests of the reader, and ways to look at what it made of them."""

import ast
import io
import re
from pathlib import Path

import openpyxl

from bayesgrowth.tags import read_tags

MESSY = Path(__file__).parents[1] / "tags" / "messy"
PLAIN = "L1,L2,dt\n31.2,36.8,42\n35,38.4,28\n"
ANIMALS = [[31.2, 36.8, 42], [35, 38.4, 28]]
GOOD = "L1,L2,dt,sex1,sex2\n" + "".join(f"{n},{n + 4},{n},F,F\n" for n in range(30, 36))
LAYOUTS = MESSY / "layouts"
PROGRAMMES = MESSY / "programmes"
CAUGHT_AGAIN = [(f"K{n}", "2019-05-14", n, "2020-06-20", n + 4) for n in range(50, 90, 5)]


def measured(tags):
    return tags.table.iloc[:, :3].to_numpy().tolist()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def layout_example(*names, **options):
    return read_tags([LAYOUTS / name for name in names], time_unit="day", **options)


def columns_advised(message, *names):
    """The `columns` of the first advice in a message, with each NAME filled in."""
    given, advice = iter(names), re.search(r"`columns=(\{.*?\})`", message)[1]
    pairs = ast.literal_eval(advice).items()
    return {role: next(given) if name == "NAME" else name for role, name in pairs}


def programme_example(*names, **options):
    return read_tags([PROGRAMMES / name for name in names], **options)


def rounded(tags):
    return tags.table.iloc[:, :3].round(3).to_numpy().tolist()


def text(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])
