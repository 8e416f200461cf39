"""The options of a mortality fit, and growth to the legal size."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.mortality.specification import from_growth, smallest_to_tag
from support.examples import EXAMPLES
from support.fits import made_up
from support.recoveries import simulated


@pytest.fixture(scope="module")
def growth():
    values = EXAMPLES["B"].values | {"k": 0.02}
    return made_up(EXAMPLES["B"].specification("B", 30), values, draws=1000, noise=0.02)


def test_g_and_the_size_to_tag_match_simulated_growth(growth):
    found = from_growth(growth, 30, 40, None, 4, seed=1)
    rng, count, draws = np.random.default_rng(0), 200_000, growth.groups()[0].draws
    k, linf, cv = (rng.choice(draws[name], count) for name in ("k", "linf", "linf_cv"))
    linf = rng.gamma(cv**-2, linf * cv**2)

    def legal(size, years):
        return np.mean(linf - (linf - size) * np.exp(-k * years * 365.25 / 7) >= 40)

    expected = [legal(rng.uniform(30, 40, count), years) for years in (1, 2, 3)]
    np.testing.assert_allclose(found.recruited.mean(0), expected, atol=0.01)
    sizes = np.array(found.by_size["size"])
    by_size = [legal(size + (sizes[1] - sizes[0]) / 2, 1) for size in sizes]
    np.testing.assert_allclose(found.by_size["median"], by_size, atol=0.015)


def test_the_size_to_tag_needs_every_larger_size_to_be_sure_too():
    assert smallest_to_tag({"size": [1, 2, 3, 4], "lower": [0.99, 0.9, 0.96, 1]}) == 3
    assert smallest_to_tag({"size": [1, 2], "lower": [0.99, 0.9]}) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"legal_size": 40}, "needs `legal_size`, and a `smallest_tagged`"),
        ({"legal_size": 400, "smallest_tagged": 300}, "hardly any animal"),
        ({"legal_size": 40, "smallest_tagged": 30, "group": "F"}, "no groups"),
        ({"g": 0.5}, "not both"),
        ({"legl_size": 40}, "Did you mean 'legal_size'"),
    ],
)
def test_growth_options_are_checked(growth, options, message):
    with pytest.raises(bg.InputError, match=message):
        bg.fit_mortality(simulated(), growth=bg.Fit(growth), **options)
