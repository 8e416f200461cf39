"""Our own exponentials and logarithms, as compiled into a graph, against NumPy's and SciPy's."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy.special import expit

from bayesgrowth.numerics.compiler.function import machine_code

pytestmark = pytest.mark.main_path
REFERENCES = {
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "softplus": lambda x: np.logaddexp(0, x),
    "sigmoid": expit,
    "tanh": np.tanh,
}


@pytest.fixture(scope="module")
def ours():
    x = pt.dvector()
    outputs = [getattr(pt, name)(x) for name in REFERENCES]
    function, _ = machine_code([x], outputs, [np.ones(1)], vectorised=True)
    return lambda name, values: function(values)[list(REFERENCES).index(name)]


def theirs(name, values):
    with np.errstate(all="ignore"):
        return REFERENCES[name](values)


@pytest.mark.parametrize("name", REFERENCES)
def test_every_magnitude_is_right_to_the_last_few_places(ours, name):
    rng, count = np.random.default_rng(0), 200_000
    magnitudes = 10 ** rng.uniform(-323, 308, count)
    near_one = 1 + rng.normal(size=count) * 10 ** rng.uniform(-16, 0, count)
    spread = [rng.normal(0, 3, count), rng.uniform(-760, 720, count)]
    values = np.concatenate([magnitudes, -magnitudes, near_one, -near_one, *spread])
    rtol, atol = 4 * np.finfo(float).eps, np.finfo(float).tiny
    np.testing.assert_allclose(ours(name, values), theirs(name, values), rtol, atol)


@pytest.mark.parametrize("name", REFERENCES)
def test_impossible_and_extreme_values_stay_so(ours, name):
    values = np.array([np.nan, np.inf, -np.inf, 0, -0.0, -1, 709.78, 709.79, -750, 1.7e308])
    np.testing.assert_allclose(ours(name, values), theirs(name, values), 1e-15, atol=0)
