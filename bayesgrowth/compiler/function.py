"""Compiling with numba, in the way that suits these graphs."""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pytensor
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import get_mode

from bayesgrowth.compiler.vectorising import VECTORISE

# These rewrites multiply out products that a gradient shares. That makes it several times slower,
# both to compile and to run.
UNSHARING = ("local_mul_canonizer", "local_add_canonizer", "local_greedy_distributor")
_FUSING_SUMS = "fuse_elemwise"  # a loop that holds a sum must go one element at a time
_LOCK = threading.Lock()


@contextmanager
def compiling() -> Iterator[None]:
    """Around `machine_code` and the first call of its function, which is when numba compiles."""
    # With fast maths, fresh and cached code round differently, so a seed gives two answers.
    with _LOCK, pytensor.config.change_flags(numba__fastmath=False):
        yield


def machine_code(
    inputs: Sequence[Any], outputs: Sequence[Any], *, vectorised: bool
) -> tuple[Callable[..., Any], list[str]]:
    """A function that checks nothing, and the names of the shared data that follow its inputs.

    Vectorising speeds long chains of arithmetic on each animal. A graph of tables and indices gains
    nothing from it, and takes twice as long to compile.
    """
    mode = get_mode("NUMBA").including("local_remove_all_assert").excluding(*UNSHARING)
    if vectorised:
        mode = mode.excluding(_FUSING_SUMS).register(VECTORISE)
    with warnings.catch_warnings():
        # Older PyTensor looks for a BLAS of its own, which numba's code does not use.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        function = compile_graph(inputs, outputs, mode=mode)
    function.vm.jit_fn.targetoptions["nogil"] = True  # so that threads run side by side
    function.vm.jit_fn.targetoptions["forceinline"] = vectorised  # no call may be left in a loop
    return function.vm.jit_fn, [x.name for x in function.get_shared()]
