"""All that differs between the libraries of Python 3.11 and those of later Pythons.

Python 3.11 gets PyMC 5, PyTensor 2.38 and nutpie 0.16.8. Later ones get PyMC 6, PyTensor 3 and a
newer nutpie. Nothing else in the package asks which it has, so to drop 3.11, inline this module.
"""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pytensor
from pytensor.graph import ancestors, clone_replace, graph_replace
from pytensor.tensor import subtensor

_IS_PYTENSOR_2 = pytensor.__version__.startswith("2.")

# Rewrites to leave out, since they can go round for ever in PyTensor 2.
ENDLESS_REWRITES = ("local_zero_div",)

# The ops that read x[index], and those that set it or add to it.
READING_OPS = [subtensor.Subtensor, subtensor.AdvancedSubtensor]
CHANGING_OPS = [subtensor.IncSubtensor, subtensor.AdvancedIncSubtensor]
if _IS_PYTENSOR_2:
    READING_OPS.append(subtensor.AdvancedSubtensor1)
    CHANGING_OPS.append(subtensor.AdvancedIncSubtensor1)


def numpy_index(op: Any, entries: Sequence[Any]) -> Sequence[Any]:
    """The index that an indexing op makes of its inputs `entries`.

    In PyTensor 2, the inputs of advanced indexing are the index itself.
    """
    if _IS_PYTENSOR_2 and not isinstance(op, subtensor.Subtensor | subtensor.IncSubtensor):
        return entries
    return subtensor.indices_from_subtensor(entries, op.idx_list)


def axis_and_rest(op: Any, inputs: Sequence[Any]) -> tuple[Any, Sequence[Any]]:
    """The axis of a Join or a Split, and the other `inputs`. PyTensor 2 has it first among them."""
    if _IS_PYTENSOR_2:
        return inputs[0], inputs[1:]
    return op.axis, inputs


def with_replacements(graph: Any, replacements: Mapping[Any, Any]) -> Any:
    """A copy of `graph` with these variables replaced, wherever it uses them.

    In two steps, since PyTensor 2 cannot replace variables that depend on each other.
    """
    stand_ins = {x: x.type() for x in replacements}
    graph = clone_replace(graph, stand_ins)
    used = set(ancestors([graph]))
    new = {stand_ins[x]: x.type.filter_variable(y) for x, y in replacements.items()}
    return graph_replace(graph, {x: y for x, y in new.items() if x in used})


@contextmanager
def no_blas_warning() -> Iterator[None]:
    """Silence PyTensor 2, which looks for a BLAS of its own even where it needs none."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        yield


def adaptation_by_draws() -> dict[str, Any]:
    """The option by which nutpie takes each parameter's scale from draws, and not gradients."""
    import nutpie  # slow, and most that import this module never sample

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "draw_diag"}
    return {"use_grad_based_mass_matrix": False}


def trace_group(trace: Any, name: str) -> Any:
    """A group of a DataTree or of PyMC 5's InferenceData, as a Dataset. Empty if there is none."""
    import xarray as xr  # as for nutpie

    found = getattr(trace, name, None)
    if found is None:
        return xr.Dataset()
    return found.to_dataset() if isinstance(found, xr.DataTree) else found
