"""Read dates, with day or month first settled from the whole file.

General date parsers guess cell by cell and fill in missing parts. Here each cell gives all its
possible readings, and the file chooses among them.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import Cell, Column, Line, Log, plain, quoted
from bayesgrowth.tags.limits import MAX_CELL_CHARACTERS

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
SERIALS = (10_000, 73_000)  # spreadsheet day numbers from 1927 to 2099

# How months begin in English, French, Spanish, Portuguese, German and Italian.
_MONTHS = (
    "jan|ene|gen",
    "fe[bv]",
    "mar|mrz",
    "a[pvb]r",
    "ma[yig]",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|aou",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[ei][cz]",
)
_TIME_OF_DAY = re.compile(
    r"[t ,:_]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([a-z]{1,4})? ?([-+][\d:]{2,5})?$"
)
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b")

Readings = dict[str, date]  # by the orders in which a cell is a date


def read_dates(columns: list[Column], order: str | None, log: Log) -> list[dict[Line, date]]:
    """For each column, the dates by line. Cells that are not dates are left out."""
    cells = {cell for column in columns for cell in column.cells.values()}
    readings = {cell: _readings(cell) for cell in cells}
    order = order or _settle_order(columns, readings, log)
    _note_swaps(readings, log)
    return [
        {line: day for line, cell in column.cells.items() if (day := readings[cell].get(order))}
        for column in columns
    ]


def _readings(cell: Cell) -> Readings:
    text = unicodedata.normalize("NFKD", plain(cell)).lstrip("'")
    if len(text) > MAX_CELL_CHARACTERS:
        return {}
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and SERIALS[0] <= int(text[:5]) <= SERIALS[1]:
        return dict.fromkeys(ORDERS, date(1899, 12, 30) + timedelta(days=int(text[:5])))
    if re.fullmatch(r"\d{8}", text):
        iso = _in_orders([text[:4], text[4:6], text[6:]])
        return iso or _in_orders([text[:2], text[2:4], text[4:]])
    if re.fullmatch(r"\d{6}", text):
        return _in_orders([text[:2], text[2:4], text[4:]])
    text = _FILLER.sub(" ", _TIME_OF_DAY.sub("", re.sub("[\u0300-\u036f]", "", text)))
    parts = re.findall(r"[a-z]+|\d+", text)
    return _in_orders(parts) if len(parts) == 3 else {}


def _in_orders(parts: list[str]) -> Readings:
    found = {order: day for order in ORDERS if (day := _date(parts, order))}
    if len(parts[0]) == 4 or not "".join(parts).isdigit():
        # A leading year or a month's name shows the order, whatever the rest of the file has.
        return dict.fromkeys(ORDERS, next(iter(found.values()))) | found if found else {}
    return found


def _date(parts: list[str], order: str) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(day) > 2 or len(year) not in (2, 4):
        return None
    with suppress(ValueError, OverflowError):
        # Years outside this range are slips, or what programs write for no date.
        if 1900 < (full := full_year(year)) < 2100:
            return date(full, int(month) if month.isdigit() else month_named(month), int(day))
    return None


def full_year(digits: str) -> int:
    """A year of two digits is the latest such year that is not in the future."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if 2000 + year <= date.today().year else 1900)


def month_named(word: str) -> int:
    """From 1 to 12, or 0 if it is no month."""
    return next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, word)), 0)


def _settle_order(columns: list[Column], readings: dict[Cell, Readings], log: Log) -> str:
    dated = {cell: each for cell, each in readings.items() if each}
    fitting = [order for order in ORDERS if all(order in each for each in dated.values())]

    def example(cells: set[Cell]) -> str:
        return next(
            f"{quoted(cell)} (column {quoted(column.name_at(line))}, line {line})"
            for column in columns
            for line, cell in column.cells.items()
            if cell in cells
        )

    def span(order: str) -> timedelta:
        days = [each[order] for each in dated.values()]
        return max(days) - min(days)

    if not fitting:
        likeliest = max(ORDERS, key=lambda order: sum(order in each for each in dated.values()))
        plainly = {c for c, each in dated.items() if likeliest in each and len(each) < len(ORDERS)}
        against = {c for c, each in dated.items() if likeliest not in each}
        raise InputError(
            f"The dates are in more than one order: {example(plainly)} is {ORDERS[likeliest]}, "
            f"but {example(against)} is not. Correct the file, or give "
            f"{option('date_order', likeliest)} to set aside the rows that do not fit."
        )
    if all(len(each) == len(ORDERS) and len({*each.values()}) == 1 for each in dated.values()):
        return fitting[0]
    # 17/03/19 could be year first. That is rare, and when wrong it scatters days over decades.
    if fitting[1:] and fitting[-1] == "ymd" and span("ymd") >= span(fitting[0]):
        fitting.pop()
    if (stated := _order_in_names(columns)) in fitting:
        fitting = [stated]
    if doubtful := {c for c, each in dated.items() if len({each[o] for o in fitting}) > 1}:
        raise InputError(
            f"The dates could be {' or '.join(ORDERS[order] for order in fitting)}, such as "
            f"{example(doubtful)}. Give {' or '.join(option('date_order', x) for x in fitting)}."
        )
    log.note(f"Dates were read {ORDERS[fitting[0]]}.")
    return fitting[0]


def _order_in_names(columns: list[Column]) -> str:
    """The order that names such as "Date (dd/mm/yyyy)" state, if they all state the same."""
    forms = (re.search(r"\b([dmy])\1*\W([dmy])\2*\W([dmy])\3*\b", c.name.lower()) for c in columns)
    orders = {"".join(form.groups()) if form else "" for form in forms}
    return orders.pop() if len(orders) == 1 else ""


def _note_swaps(readings: dict[Cell, Readings], log: Log) -> None:
    """A spreadsheet set to the wrong order converts days up to 12 and leaves the rest as text."""
    dated = {plain(cell): min(each.values()) for cell, each in readings.items() if each}
    converted = [day for text, day in dated.items() if re.match(r"\d{4}-|\d{5}$", text)]
    typed = [
        max(map(int, parts.groups()))
        for text in dated
        if (parts := re.match(r"(\d\d?)\D(\d\d?)\D", text))
    ]
    if converted and typed and max(day.day for day in converted) <= 12 < min(typed):
        log.note(
            "Dates with a day above 12 are written one way and all others another. A spreadsheet "
            "may have swapped day and month in the others: check them against your records."
        )
