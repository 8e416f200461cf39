"""Steps of whole years."""

import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.growth.yearly_moults import whole_years


def test_a_step_counts_as_the_nearest_whole_years():
    assert [whole_years(days, 365.25) for days in (365, 730, 3650)] == [1, 2, 10]


@pytest.mark.parametrize("years", [0.01, 0.5, 1.5, 31])
def test_any_other_step_is_refused(years):
    with pytest.raises(InputError, match="whole years"):
        whole_years(years, 1)
