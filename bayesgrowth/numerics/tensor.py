"""Symbolic values: building their graphs, evaluating them, and rewriting them for gradients."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph import clone_replace, rewrite_graph
from pytensor.graph.basic import Constant
from pytensor.graph.rewriting.basic import PatternNodeRewriter, in2out
from pytensor.scalar import Cast
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.rewriting.math import local_div_switch_sink, local_mul_switch_sink
from pytensor.tensor.shape import Reshape, SpecifyShape

from bayesgrowth.compat import ENDLESS_REWRITES
from bayesgrowth.errors import InputError
from bayesgrowth.threads import in_threads, one_at_a_time

# A PyTensor variable, or a number or array that broadcasts with one.
Tensor: TypeAlias = Any


class Values(dict[str, Any]):
    """Tensors or arrays by name. `p.k` is `p["k"]`, so that a model reads like its equations."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __or__(self, more: Any) -> "Values":  # type: ignore[override]
        return Values({**self, **more})

    def map(self, change: Callable[[Any], Any]) -> "Values":
        """The same names, with `change` made to each value."""
        return Values({name: change(x) for name, x in self.items()})


_RECENT: dict[Hashable, Callable[..., Any]] = {}
_MOST_RECENT = 100


def as_column(x: Tensor) -> Tensor:
    """`x` with a new second axis, for rows or sizes."""
    return x[:, None]


def softplus(x: Tensor) -> Tensor:
    """log(1 + eˣ) from ops that NumPy has. PyTensor's own can be a slow loop."""
    return pt.log1p(pt.exp(pt.minimum(x, 40))) + pt.maximum(x - 40, 0)


def log_gamma(x: Tensor) -> Tensor:
    """log Γ(x) by Stirling's series, to 1e-8. PyTensor's own takes one number at a time."""
    y = x + 4
    w = 1 / pt.sqr(y)
    series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w / 1680))) / y
    stirling = (y - 0.5) * pt.log(y) - y + np.log(2 * np.pi) / 2 + series
    return stirling - pt.log(x * (x + 1) * (x + 2) * (x + 3))


def as_draws(
    values: Mapping[str, Tensor], own_axes: Mapping[str, int]
) -> tuple[Values, tuple[Tensor, ...]]:
    """Broadcast all but each value's last `own_axes` into one axis of draws, of this shape."""
    tensors = {name: pt.as_tensor(x).astype("float64") for name, x in values.items()}
    leading = {name: x.ndim - own_axes.get(name, 0) for name, x in tensors.items()}
    corners = [x[(..., *[0] * (x.ndim - leading[name]))] for name, x in tensors.items()]
    shape = tuple(pt.broadcast_arrays(*corners)[0].shape)
    flat = Values()
    for name, x in tensors.items():
        own = tuple(x.shape)[leading[name] :]
        flat[name] = pt.broadcast_to(x, (*shape, *own)).reshape((-1, *own))
    return flat, shape


def fixed_value(tensor: Tensor, name: str) -> float:
    """The one number that fills `tensor`, for a model whose graph depends on it."""
    tensor = pt.as_tensor(tensor)
    while tensor.owner and _keeps_values(tensor.owner.op):
        tensor = tensor.owner.inputs[0]
    if not isinstance(tensor, Constant) or np.ptp(tensor.data) != 0:
        raise InputError(f"With this model, {name} must be one plain number.")
    return float(np.ravel(tensor.data)[0])


def _keeps_values(op: Any) -> bool:
    if isinstance(op, Elemwise):
        return isinstance(op.scalar_op, Cast)
    return isinstance(op, Alloc | DimShuffle | Reshape | SpecifyShape)


def numpy_function(inputs: Sequence[Tensor], outputs: Any) -> Callable[..., Any]:
    """Like `pytensor.function`, with nothing to compile, and for any thread to call."""
    from bayesgrowth.numerics.tape import Function  # numba is slow to import

    several = isinstance(outputs, list | tuple)
    op_by_op = partial(pytensor.function, mode=Mode("py", "merge"))
    function = Function(inputs, outputs if several else [outputs], op_by_op)

    def call(*arrays: Any) -> Any:
        results = function(*map(np.asarray, arrays))
        return results if several else results[0]

    return call


def in_batches(
    build: Callable[[Values], Tensor],
    arrays: Mapping[str, np.ndarray],
    size: int,
    key: Hashable = None,
) -> np.ndarray:
    """`build(tensors)` on `size` rows of the arrays at a time. Its result has rows first too.

    A `key` stands for all that `build` depends on, so that its graph can serve a later call.
    """
    shapes = tuple((name, x.shape[1:]) for name, x in arrays.items())
    with one_at_a_time:
        function = _RECENT.get((key, shapes))
        if function is None:
            tensors = {name: pt.tensor(name, shape=(None, *shape)) for name, shape in shapes}
            function = numpy_function(list(tensors.values()), build(Values(tensors)))
            if key is not None:
                if len(_RECENT) >= _MOST_RECENT:
                    _RECENT.clear()
                _RECENT[key, shapes] = function

    # Each size of batch is traced afresh, so there are few sizes, and a short batch is filled up.
    count = len(next(iter(arrays.values())))
    size = min(max(size, 1), 16 ** math.ceil(math.log(count, 16)))

    def batch(start: int) -> np.ndarray:
        rows = np.arange(start, start + size).clip(max=count - 1)
        return function(*(x[rows] for x in arrays.values()))[: count - start]

    first = batch(0)
    result = np.empty((count, *first.shape[1:]))
    result[:size] = first

    def fill(start: int) -> None:
        result[start : start + size] = batch(start)

    in_threads(fill, range(size, count, size))
    return result


# Gradients of a graph, kept quick to work out and to run.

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
    """A copy of a graph, in the forms that PyTensor knows to lose the fewest digits."""
    return rewrite_graph(
        clone_replace(outputs),
        include=("canonicalize", "stabilize"),
        # The rewrite of views would drop `disconnected_grad`.
        exclude=(*UNSHARING, *ENDLESS_REWRITES, "local_view_op"),
    )


def tidied(outputs: Sequence[Tensor]) -> list[Tensor]:
    """A graph with gradients, after the few rewrites that it needs. All would take seconds."""
    for rewrites in ([_QUOTIENT_RULE], _UNTAKEN_BRANCHES):
        outputs = rewrite_graph(outputs, (), in2out(*rewrites))
    return [*outputs]
