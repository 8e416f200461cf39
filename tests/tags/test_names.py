"""What the names of columns say."""

import pytest

from bayesgrowth.errors import InputError
from support.tag_files import measured, rounded, text


@pytest.mark.parametrize(
    ("header", "time_unit", "size_unit"),
    [
        ("lenRel,lenRec,Liberty", None, None),
        ("Lt,RecapL,DeltaT", None, None),
        ("Lm,Lr,Δt", None, None),
        ("RELLEN,RECLEN,DAYSFREE", "day", None),
        ("Length at release (cm),Length at recapture (cm),Time (weeks)", "week", "cm"),
        ("tag_length_mm,recovery_length_mm,years_at_large", "year", "mm"),
        ("FL1,FL2,DAL", "day", None),
        ("Length,RecapLength,Months", "month", None),
        ("Length (release),Length (recapture),time.at.liberty.yr", "year", None),
        ("initial size in mm,final size in mm,time in days", "day", "mm"),
    ],
)
def test_names_of_the_field(read_text, header, time_unit, size_unit):
    tags = read_text(f"{header}\n31,36,4\n")
    assert tags.table.to_numpy().tolist() == [[31, 36, 4]]
    assert (tags.time_unit, tags.size_unit) == (time_unit, size_unit)
    assert list(tags.columns.values()) == header.split(",")


def test_an_unknown_unit_of_time_is_not_passed_over(read_text):
    with pytest.raises(InputError, match="time_at_liberty"):
        read_text("L1,L2,Time (hours)\n31,36,48\n", time_unit="day")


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
    "names", ["z,z1", "size_t,size_t1", "size,size1", "area.t0,area.t1", "SL,SL_next"]
)
def test_other_names_of_a_census(read_text, names):
    rows = [(n, round(12 + 0.9 * n, 1), 1) for n in range(20, 80, 5)]
    assert rounded(read_text(text(f"{names},surv", rows), interval="1y"))[0] == [20, 30, 1]


@pytest.mark.parametrize(
    ("name", "unit"),
    [("Meses", "month"), ("Durée (mois)", "month"), ("Wochen", "week"), ("Tiempo (años)", "year")],
)
def test_a_unit_of_time_in_another_language(read_text, name, unit):
    assert (
        read_text(text(f"L1,L2,{name}", [(n, n + 4, 3) for n in range(50, 60)])).time_unit == unit
    )
