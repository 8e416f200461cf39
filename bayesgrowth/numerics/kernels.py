"""The dearest parts of growth, as machine code, for jobs long enough to repay compiling them."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

_CASES_AT_ONCE = 64  # few enough to stay in the processor's cache
_ALLOWED: ContextVar[bool] = ContextVar("kernels", default=False)
_KERNELS: dict[Hashable, "_Kernel"] = {}


@contextmanager
def kernels_allowed(allowed: bool) -> Iterator[None]:
    """For building a graph that will need no gradient."""
    token = _ALLOWED.set(allowed)
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def kernel(build: Callable[..., Sequence[Any]], key: Hashable, *inputs: Any) -> Sequence[Any]:
    """`build(*inputs)`, compiled if that is allowed. `key` stands for all else that it depends on.

    The inputs broadcast into cases that do not affect each other, and these are each result's last
    axes. So one kernel serves any classes, steps, draws and data.
    """
    if not _ALLOWED.get():
        return build(*inputs)
    if key not in _KERNELS:
        _KERNELS[key] = _Kernel(build, len(inputs))
    return _KERNELS[key](*(pt.as_tensor(x).astype("float64") for x in inputs), return_list=True)


class _Kernel(Op):
    def __init__(self, build: Callable[..., Sequence[Any]], count: int) -> None:
        from bayesgrowth.numerics.compiler.function import machine_code  # slow to import

        inputs = [pt.dvector() for _ in range(count)]
        outputs = list(build(*inputs))
        example = list(np.ones((count, 2)))
        self._function, _ = machine_code(inputs, outputs, example, vectorised=True)
        self._shapes = [x.shape[:-1] for x in self._function(*example)]

    def make_node(self, *inputs: Any) -> Apply:
        cases = pt.add(*inputs).type.shape
        return Apply(self, inputs, [pt.tensor(shape=(*own, *cases)) for own in self._shapes])

    def perform(self, _: Apply, inputs: list[np.ndarray], storage: list[list[Any]]) -> None:
        cases = np.stack(np.broadcast_arrays(*inputs))
        flat = cases.reshape(len(inputs), -1)
        starts = range(0, flat.shape[1], _CASES_AT_ONCE)
        found = [self._function(*flat[:, x : x + _CASES_AT_ONCE].copy()) for x in starts]
        for cell, own, pieces in zip(storage, self._shapes, zip(*found, strict=True), strict=True):
            cell[0] = np.concatenate(pieces, -1).reshape(*own, *cases.shape[1:])
