import pytensor.tensor as pt
import pytest
from pytensor.graph import FunctionGraph

from bayesgrowth.numerics.tensor import stabilised


@pytest.mark.main_path
def test_zero_over_a_parameter_is_not_rewritten_without_end():
    """As in a pause at the time of release. The oldest PyTensor kept adding to such a graph."""
    x = pt.dscalar()
    outputs = stabilised([pt.softplus(pt.constant([0.0]) / pt.exp(x) - 1)])
    assert len(FunctionGraph([x], outputs).apply_nodes) < 10
    assert outputs[0].eval(
        {x: 1.0}, mode="FAST_COMPILE", on_unused_input="ignore"
    ) == pytest.approx([0.3132617])
