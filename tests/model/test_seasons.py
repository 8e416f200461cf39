"""The periods that matrices span."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify

pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*extrapolation")


@pytest.mark.parametrize(
    ("unit", "shortest", "longest", "step"),
    [
        ("year", 0.1, 0.9, 1),
        ("day", 200, 900, 365.25),
        ("month", 1, 30, 12),
        ("year", 0.1, 0.5, 1 / 4),
        ("day", 14, 56, 365.25 / 12),
        ("year", 0.01, 0.04, 7 / 365.25),
        ("week", 2, 30, 1),
        ("week", 20, 30, 365.25 / 28),
        (None, 100, 300, 1),
    ],
)
def test_the_default_step_is_one_that_the_tags_support(unit, shortest, longest, step):
    size = np.linspace(50, 90, 40)
    table = pd.DataFrame({"release_size": size, "recapture_size": size + 5})
    tags = bg.read_tags(
        table.assign(time_at_liberty=np.linspace(shortest, longest, 40)), time_unit=unit
    )
    (period,) = specify(tags, "G", None, {}).periods()
    assert period.length == pytest.approx(step)
