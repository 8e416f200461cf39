"""The type of a symbolic value, and evaluation without compiling."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pytensor
from pytensor.compile.mode import Mode

# A PyTensor variable, or a number or array that broadcasts with one.
Tensor: TypeAlias = Any


def numpy_function(inputs: Sequence[Tensor], outputs: Any) -> Callable[..., Any]:
    """Run a graph op by op in NumPy. On large arrays that beats waiting for a compiler."""
    function = pytensor.function(
        inputs, outputs, mode=Mode("py", "merge"), on_unused_input="ignore"
    )

    def evaluate(*arrays: np.ndarray) -> Any:
        with np.errstate(under="ignore"):
            return function(*arrays)

    return evaluate
