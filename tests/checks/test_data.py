"""Doubts about the tags themselves."""

from dataclasses import replace

import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.data import reading_checks, step_checks
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.fitting.specification import specify
from bayesgrowth.tags import SetAside
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up


def test_later_recaptures_are_a_note_and_other_rows_a_warning():
    example = EXAMPLES["G"]
    table = example.specification("G", 40).tags.table.assign(tag=range(1, 41))
    again = table[:3].assign(time_at_liberty=60.0)
    for rows, status in ((again, "pass"), (again.assign(release_size=-1), "warn")):
        spec = specify(bg.read_tags(pd.concat([table, rows], ignore_index=True)), "G", None, {})
        assert [x.status for x in checks_of(made_up(spec, example.values)) if x.name == "Data"] == [
            status
        ]


pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*hardly possible")


@pytest.mark.parametrize(("faulty", "status"), [(2, "pass"), (20, "warn")])
def test_only_many_faulty_rows_are_a_warning(faulty, status):
    rows = tuple(SetAside(1000 + x, "its size is not a number") for x in range(faulty))
    (check,) = reading_checks(replace(prawn_study(100), set_aside=rows))
    assert check.status == status


def test_times_with_no_unit_that_are_far_from_the_step_are_a_warning():
    table = prawn_study(40).table
    days = bg.read_tags(table.assign(time_at_liberty=30 * table["time_at_liberty"]))
    (check,) = step_checks(specify(days, "G", None, {}))
    assert check.status == "warn" and "time_unit" in check.message
    assert not step_checks(specify(days, "G", None, {"time_unit": "day"}))
