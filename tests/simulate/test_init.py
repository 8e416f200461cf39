"""Every operating model that has a name."""

import numpy as np
import pandas as pd
import pytest

from bayesgrowth.simulate import OPERATING_MODELS, SECOND_TABLES


@pytest.mark.parametrize("name", OPERATING_MODELS)
def test_a_seed_decides_the_tables_and_a_second_one_is_declared(name):
    def tables(seed):
        made = OPERATING_MODELS[name](np.random.default_rng(seed), animals=50)
        return made if name in SECOND_TABLES else (made,)

    for first, again in zip(tables(1), tables(1), strict=True):
        pd.testing.assert_frame_equal(first, again)
    assert not tables(1)[0].equals(tables(2)[0])
