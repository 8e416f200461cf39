"""Durations and sizes, as users write them."""

import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.units import converted, describe, describe_span, duration


@pytest.mark.parametrize(
    ("text", "weeks"), [("4", 4), ("14d", 2), ("1y", 365.25 / 7), ("3 Months", 365.25 / 28)]
)
def test_a_duration_is_put_in_the_unit_of_the_tags(text, weeks):
    assert duration(text, "week", "step") == pytest.approx(weeks)


@pytest.mark.parametrize("text", ["0", "-1y", "nan", "inf", "2 fortnights", ""])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(InputError, match="step must be a time above zero"):
        duration(text, "week", "step")


def test_amounts_are_given_as_a_person_would():
    assert converted(12, "in", "cm") == 30.48
    assert describe(1 / 12, "year") == "1 month"
    assert describe_span(2, 44.71, "week") == "2 to 44.7 weeks"
    assert describe_span(1.021, 1.022, "year") == "1.02 years"
