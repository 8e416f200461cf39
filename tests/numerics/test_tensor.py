"""Building, evaluating and rewriting graphs."""

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.graph import FunctionGraph
from scipy import special

from bayesgrowth.errors import InputError
from bayesgrowth.numerics.tensor import (
    Values,
    fixed_value,
    in_batches,
    log_gamma,
    numpy_function,
    softplus,
    stabilised,
)

pytestmark = pytest.mark.main_path


def test_zero_over_a_parameter_is_not_rewritten_without_end():
    """As in a pause at the time of release. The oldest PyTensor kept adding to such a graph."""
    x = pt.dscalar()
    outputs = stabilised([pt.softplus(pt.constant([0.0]) / pt.exp(x) - 1)])
    assert len(FunctionGraph([x], outputs).apply_nodes) < 10
    assert outputs[0].eval(
        {x: 1.0}, mode="FAST_COMPILE", on_unused_input="ignore"
    ) == pytest.approx([0.3132617])


@pytest.mark.parametrize("count", [1, 2, 17, 40, 41])
def test_batches_of_any_length_are_put_together(count):
    x = np.random.default_rng(0).normal(size=(count, 3))
    found = in_batches(lambda p: p.x.cumsum(1), Values(x=x), 20)
    np.testing.assert_allclose(found, x.cumsum(1))


def test_softplus_and_log_gamma_are_numpys_and_scipys():
    x = np.geomspace(1e-3, 1e3, 50)
    found = numpy_function([], [softplus(pt.constant(-x)), softplus(x), log_gamma(x)])()
    np.testing.assert_allclose(found[:2], np.logaddexp(0, [-x, x]), rtol=1e-12, atol=1e-300)
    np.testing.assert_allclose(found[2], special.gammaln(x), rtol=0, atol=1e-8)


def test_a_fixed_value_is_found_through_casts_and_broadcasts_but_not_arithmetic():
    assert fixed_value(pt.broadcast_to(pt.constant(3), (2, 4)).astype("float64").T, "a") == 3
    with pytest.raises(InputError, match="a must be one plain number"):
        fixed_value(pt.exp(pt.constant(3.0)), "a")
