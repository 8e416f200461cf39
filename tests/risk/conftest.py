"""A fit that many projections share."""

import pytest

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import made_up
from support.scenarios import VALUES


@pytest.fixture(scope="session")
def fit():
    return bg.Fit(made_up(EXAMPLES["B"].specification("B", 30), VALUES, draws=1000, noise=0.05))
