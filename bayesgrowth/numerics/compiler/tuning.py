"""Faster machine code, by private parts of PyTensor and numba. `pyproject.toml` bounds both."""

from collections.abc import Sequence
from typing import Any

from pymc.pytensorf import compile as compile_graph
from pytensor.tensor.rewriting import elemwise

from bayesgrowth.numerics.compiler.vectorising import VECTORISE

_FUSING_SUMS = "fuse_elemwise"  # a loop that holds a sum must go one element at a time
_MOST_OPERANDS = 1024


def tuned(
    inputs: Sequence[Any], outputs: Sequence[Any], mode: Any, *, vectorised: bool
) -> tuple[Any, list[Any]]:
    """numba's own function, and the shared variables whose values follow its inputs."""
    if vectorised:
        mode = mode.excluding(_FUSING_SUMS).register(VECTORISE)
    # Without g++, PyTensor fuses at most 32 operands in a loop. That is NumPy's limit, not numba's.
    usual, elemwise.elemwise_max_operands_fct = (
        elemwise.elemwise_max_operands_fct,
        lambda _: _MOST_OPERANDS,
    )
    try:
        function = compile_graph(inputs, outputs, mode=mode, on_unused_input="ignore")
    finally:
        elemwise.elemwise_max_operands_fct = usual
    function.vm.jit_fn.targetoptions["nogil"] = True  # so that threads run side by side
    function.vm.jit_fn.targetoptions["forceinline"] = vectorised  # no call may be left in a loop
    return function.vm.jit_fn, function.get_shared()
