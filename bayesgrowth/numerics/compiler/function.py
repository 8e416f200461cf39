"""Compiling with numba: tuned to these graphs if the libraries allow it, or else plainly."""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import pytensor
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import get_mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import clone_replace, graph_inputs

# These rewrites multiply out products that a gradient shares. That makes it several times slower,
# both to compile and to run.
UNSHARING = ("local_mul_canonizer", "local_add_canonizer", "local_greedy_distributor")
_LOCK = threading.RLock()


@contextmanager
def compiling() -> Iterator[None]:
    """Around any call that may compile. PyTensor's settings serve one thread at a time."""
    # With fast maths, fresh and cached code round differently, so a seed gives two answers.
    with _LOCK, pytensor.config.change_flags(numba__fastmath=False):
        yield


class MachineCode(NamedTuple):
    function: Callable[..., Any]  # it checks nothing
    data_names: list[str]  # of the shared variables whose values follow its inputs


def machine_code(
    inputs: Sequence[Any], outputs: Sequence[Any], example: Sequence[Any], *, vectorised: bool
) -> MachineCode:
    """Compiled in full, by a first call on the `example` of the inputs.

    Vectorising speeds long chains of arithmetic on each animal. A graph of tables and indices gains
    nothing from it, and takes twice as long to compile.
    """
    mode = get_mode("NUMBA").including("local_remove_all_assert").excluding(*UNSHARING)

    def called_once(function: Callable[..., Any], data: Sequence[Any]) -> MachineCode:
        function(*example, *(x.get_value() for x in data))
        return MachineCode(function, [x.name for x in data])

    with compiling(), warnings.catch_warnings():
        # Older PyTensor looks for a BLAS of its own, which numba's code does not use.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        try:
            from bayesgrowth.numerics.compiler.tuning import tuned

            return called_once(*tuned(inputs, outputs, mode, vectorised=vectorised))
        except Exception:  # a private part that has changed can fail in any way
            warnings.filterwarnings("ignore", "Loop fusion failed")  # one notice is enough
            code = called_once(*_plain(inputs, outputs, mode))  # a fault in the graph recurs here
    _say_that_it_is_plain()
    return code


def _plain(inputs: Sequence[Any], outputs: Sequence[Any], mode: Any) -> tuple[Any, list[Any]]:
    """By PyTensor's public interface alone."""
    data = [x for x in graph_inputs(outputs) if isinstance(x, SharedVariable)]
    arguments = {x: x.type() for x in data}
    outputs = clone_replace(list(outputs), arguments)
    function = compile_graph(
        [*inputs, *arguments.values()], outputs, mode=mode, on_unused_input="ignore"
    )
    in_use = threading.Lock()  # the function keeps its arguments, so threads take turns

    def evaluate(*values: Any) -> Any:
        with in_use:
            return function(*values)

    return evaluate, data


@cache
def _say_that_it_is_plain() -> None:
    message = (
        "This PyTensor or numba lacks a part that we tune, so the slower plain compiler is used."
    )
    warnings.warn(message, stacklevel=1)
