"""However a table is saved, the reader gives that table or an InputError."""

import csv
import io
from datetime import date, timedelta

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from bayesgrowth.errors import InputError
from support.properties import seeded

animals = st.lists(
    st.tuples(
        st.integers(1500, 2900).map(lambda n: n / 2),  # release size; so large that 999 is no code
        st.integers(-20, 400),  # increment
        st.dates(date(1975, 1, 1), date(2020, 1, 1)),
        st.integers(0, 1500),  # days at liberty
    ),
    min_size=1,
    max_size=8,
)
DATE_FORMS = {
    "%Y-%m-%d": "ymd",
    "%Y%m%d": "ymd",
    "%d/%m/%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y %H:%M": "mdy",
    "%m/%d/%y": "mdy",
    "%d-%b-%Y": "dmy",
    "%B %d, %Y": "mdy",
}


@seeded
@given(
    animals=animals,
    date_form=st.sampled_from(sorted(DATE_FORMS)),
    number_form=st.sampled_from(["{:g}", "{:.3f}", "{:,g}", "{:,.2f}", "{:.4E}"]),
    decimal=st.sampled_from(".,"),
    separator=st.sampled_from(",;\t| "),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Marquage été 2019", "# length, date and tag"]),
    order=st.permutations(range(4)),
)
def test_a_saved_table_is_read_rightly_or_an_option_settles_it(
    read_text, animals, date_form, number_form, decimal, separator, line_end, encoding, title, order
):
    # With 1.000 for a thousand and no decimals in sight, the bytes are those of a plain file.
    assume(not (number_form == "{:,g}" and decimal == "," and separator != ";"))
    marks = str.maketrans(".,", ",.") if decimal == "," else {}
    rows = [["L1", "L2", "RelDate", "RecDate"]]
    for size, growth, day, days in animals:
        sizes = [number_form.format(each).translate(marks) for each in (size, size + growth)]
        rows.append(sizes + [each.strftime(date_form) for each in (day, day + timedelta(days))])
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, lineterminator=line_end)
    writer.writerows([row[position] for position in order] for row in rows)
    content = (title + line_end + file.getvalue()).encode(encoding)

    try:
        tags = read_text(content, time_unit="day")
    except InputError as error:
        assert "`date_order=" in str(error) or "`decimal=" in str(error)
        tags = read_text(
            content, time_unit="day", date_order=DATE_FORMS[date_form], decimal=decimal
        )
    expected = [[size, size + growth, days, str(day)] for size, growth, day, days in animals]
    assert tags.table.iloc[:, :4].to_numpy().tolist() == expected


HEADERS = ["L1,L2,dt,tag", "L1,L2,T1,T2", "tag,date,length,sex", "L1,dL,Date1,Date2,days,id"]
cells = st.one_of(
    st.sampled_from(["30", "34.5", "36,5", "2019-01-01", "13/2/19", "43499", "2019.5", "A", ""]),
    st.integers(1, 40).map(str),
    st.floats().map(str),
    st.text("0123456789-/.: e#²٣", max_size=8),
)


@seeded
@given(
    header=st.sampled_from(HEADERS),
    rows=st.lists(st.lists(cells, min_size=6, max_size=6), max_size=8),
    recaptures=st.sampled_from(["first", "all"]),
)
def test_any_cells_give_a_sound_table_or_an_input_error(read_text, header, rows, recaptures):
    names = header.split(",")
    content = "\n".join(";".join(row[: len(names)]) for row in [names, *rows])
    try:
        tags = read_text(content, recaptures=recaptures)
    except InputError:
        return
    measured = tags.table.iloc[:, :3].to_numpy()
    assert np.isfinite(measured).all() and (measured[:, :2] > 0).all() and (measured >= 0).all()
    used, unused = set(tags.table.index), {row.line for row in tags.set_aside}
    assert len(used) == len(tags) and not used & unused
    if "L1" in names:
        with_data = {
            n
            for n, row in enumerate(rows, 2)
            if any(c.isalnum() for c in row[:4]) and not row[0].strip().startswith("#")
        }
        assert with_data <= used | unused


@seeded
@given(position=st.integers(0, 70), junk=st.binary(min_size=1, max_size=6))
def test_damaged_bytes_never_crash_the_reader(read_text, position, junk):
    whole = b"tag,L1,L2,Date1,Date2\nA,31.2,36.8,3/2/19,17/3/19\nB,35,38.4,3/2/19,23/3/19\n"
    try:
        tags = read_text(whole[:position] + junk + whole[position:])
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert 1 <= len(tags) <= 2
