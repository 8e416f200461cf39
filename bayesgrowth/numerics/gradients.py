"""Gradients of a graph, kept quick to work out and to run."""

from collections.abc import Sequence

import pytensor.tensor as pt
from pytensor.graph import clone_replace, rewrite_graph
from pytensor.graph.rewriting.basic import PatternNodeRewriter, in2out
from pytensor.tensor.rewriting.math import local_div_switch_sink, local_mul_switch_sink

from bayesgrowth.compat import ENDLESS_REWRITES
from bayesgrowth.numerics.tensor import Tensor

# These rewrites multiply out products that a gradient shares, which makes it several times slower.
UNSHARING = ("local_mul_canonizer", "local_add_canonizer", "local_greedy_distributor")

# The slope of x / y by y, from two quotients that are worked out anyway.
_QUOTIENT_RULE = PatternNodeRewriter(
    (pt.true_div, (pt.neg, (pt.mul, "slope", "x")), (pt.mul, "y", "y")),
    (pt.neg, (pt.mul, (pt.true_div, "slope", "y"), (pt.true_div, "x", "y"))),
    allow_multiple_clients=True,
)
# A branch that is not taken adds nothing to a gradient, even where its own slope is infinite.
_UNTAKEN_BRANCHES = local_mul_switch_sink, local_div_switch_sink


def stabilised(outputs: Sequence[Tensor]) -> list[Tensor]:
    """A copy, in the forms that PyTensor knows to lose the fewest digits."""
    return rewrite_graph(
        clone_replace(outputs),
        include=("canonicalize", "stabilize"),
        # The rewrite of views would drop `disconnected_grad`.
        exclude=(*UNSHARING, *ENDLESS_REWRITES, "local_view_op"),
    )


def tidied(outputs: Sequence[Tensor]) -> list[Tensor]:
    """What a graph needs once it has gradients. PyTensor's full rewriting would take seconds."""
    for rewrites in ([_QUOTIENT_RULE], _UNTAKEN_BRANCHES):
        outputs = rewrite_graph(outputs, (), in2out(*rewrites))
    return [*outputs]
