"""Notices that later steps recognise, and the account of the rows that are set aside."""

from bayesgrowth.tags import notices
from bayesgrowth.tags.notices import SetAside, by_reason


def test_notices_are_recognised_as_saved_fits_have_them():
    """Those are text, with options spelt as on the command line that made the fit."""
    saved = {
        "The times have no stated unit. Give it with --time-unit.": notices.is_no_time_unit,
        "Only each animal's first recapture is used. --recaptures all would add 3 more.": (
            notices.is_only_first
        ),
        "1 of 40 rows was set aside.": notices.is_count_set_aside,
        "Warning: The growth on line 3 is hardly possible, such as 25.7 to 96.7. Most likely a "
        "size or a time was mistyped, or the tag was misread. No row is set aside for this.": (
            notices.is_impossible_growth
        ),
    }
    for recognises in saved.values():
        assert [saved[notice] for notice in saved if recognises(notice)] == [recognises]


def test_a_warning_about_a_column_is_answered_only_for_that_column():
    species = notices.several_species("taxon", ["toad", "frog"])
    assert notices.is_answered_by_groups(species, ["sex", "taxon"])
    assert not notices.is_answered_by_groups(species, ["sex"])
    counts = notices.WARNING + notices.may_count_animals("N", "2 rows hold 49 animals")
    assert notices.is_may_count_animals(counts, "N")
    assert not notices.is_may_count_animals(counts, "count")


def test_reasons_that_differ_only_in_their_cells_are_told_together():
    rows = [(2, "L1 is missing"), (3, "L2 is 'a', not a number"), (5, "L2 is 'b', not a number")]
    assert by_reason(SetAside(*row) for row in rows) == [
        "2 rows (lines 3, 5): as on line 3, L2 is 'a', not a number",
        "line 2: L1 is missing",
    ]
