"""The tape's own functions of numbers, against NumPy's and SciPy's."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special

from support.tapes import on_tape

pytestmark = pytest.mark.main_path
REFERENCES = {
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "softplus": lambda x: np.logaddexp(0, x),
    "sigmoid": special.expit,
    "tanh": np.tanh,
    "arcsinh": np.arcsinh,
}


def both(name, values):
    with np.errstate(all="ignore"):
        return on_tape(getattr(pt, name), values), REFERENCES[name](values)


@pytest.mark.parametrize("name", REFERENCES)
def test_every_magnitude_is_right_to_the_last_few_places(name):
    rng, count = np.random.default_rng(0), 200_000
    magnitudes = 10 ** rng.uniform(-323, 307, count)
    near_one = 1 + rng.normal(size=count) * 10 ** rng.uniform(-16, 0, count)
    spread = [rng.normal(0, 3, count), rng.uniform(-760, 720, count)]
    values = np.concatenate([magnitudes, -magnitudes, near_one, -near_one, *spread])
    np.testing.assert_allclose(*both(name, values), 4 * np.finfo(float).eps, np.finfo(float).tiny)


@pytest.mark.parametrize("name", REFERENCES)
def test_impossible_and_extreme_values_stay_so(name):
    values = np.array([np.nan, np.inf, -np.inf, 0, -0.0, -1, 709.78, 709.79, -750, 1.7e308])
    np.testing.assert_allclose(*both(name, values), 1e-15, atol=0)


@pytest.mark.parametrize(
    "name",
    ["sinh", "cosh", "sin", "cos", "erf", "erfc", "erfcx", "gammaln", "psi", "sign", "ceil", "tan"],
)
def test_the_other_functions_are_scipys(name):
    values = np.r_[np.random.default_rng(0).normal(0, 5, 1000), 1e-9, 300, np.nan]
    expected = (getattr(special, name, None) or getattr(np, name))(values)
    np.testing.assert_allclose(on_tape(getattr(pt, name), values), expected, 1e-11, 1e-14)


@pytest.mark.parametrize("power", [-3, -1.5, -1, 0, 0.5, 1, 2, 2.5, 8, 9, 0.3, -0.01])
def test_powers_are_numpys(power):
    values = np.array([0, 0.3, 1, 7.5, -2])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            on_tape(lambda x: x ** np.float64(power), values), values**power, 1e-14
        )
