"""A PyTensor graph as a function of NumPy arrays."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pytensor.graph import clone_replace

from bayesgrowth.compat import no_blas_warning
from bayesgrowth.numerics.tape.arrays import Recording
from bayesgrowth.numerics.tape.layout import Call, Tape, lay_out
from bayesgrowth.numerics.tape.player import play
from bayesgrowth.numerics.tape.tracing import UntraceableError, trace
from bayesgrowth.threads import one_at_a_time

_CACHE_LINE = 64  # bytes


class Function:
    """A graph's outputs as a function of arrays. Several threads may run it side by side.

    It is traced for each shape of its inputs. A graph that cannot be is left to `fallback`, which
    is like `pytensor.function`. Shared variables keep the values that they have then, or in `data`.
    """

    def __init__(
        self, inputs: Sequence[Any], outputs: Sequence[Any], fallback: Callable[..., Any],
        data: Mapping[Any, np.ndarray] | None = None,
    ) -> None:  # fmt: skip
        self._inputs, self._outputs, self._fallback = inputs, outputs, fallback
        self._data, self._dtypes = data or {}, [np.dtype(x.dtype) for x in outputs]
        self._tapes: dict[tuple, Tape | None] = {}
        self._untraced: list[Callable[..., Any]] = []  # not in use. Each keeps its intermediates.

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        shapes = tuple([x.shape for x in arrays])
        if shapes not in self._tapes:
            with one_at_a_time:
                if shapes not in self._tapes:
                    self._tapes[shapes] = self._traced(shapes)
        tape = self._tapes[shapes]
        if tape is None:
            return self._by_pytensor(arrays)
        memory = _memory_for(tape)
        for view, x in zip(memory.inputs, arrays, strict=True):
            view[...] = x
        for part in tape.parts:
            if isinstance(part, Call):
                with np.errstate(all="ignore"):
                    found = part.function(*(x.view(memory.values) for x in part.inputs))
                part.out.view(memory.values)[...] = found
            else:
                play(memory.values, part, tape.instructions, tape.rows)
        results = [
            x.astype(kind, "C") for x, kind in zip(memory.outputs, self._dtypes, strict=True)
        ]
        _SPARE.append(memory)
        return results

    def _traced(self, shapes: Sequence[tuple[int, ...]]) -> Tape | None:
        record = Recording()
        inputs = [record.blank(shape) for shape in shapes]
        given = {**self._data, **dict(zip(self._inputs, inputs, strict=True))}
        try:
            outputs = trace(record, given, self._outputs)
        except UntraceableError:
            return None
        return lay_out(inputs, [record.traced(x) for x in outputs])

    def _by_pytensor(self, arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
        try:
            function = self._untraced.pop()
        except IndexError:
            # An input may be a shared variable, which PyTensor would refuse.
            inputs = {x: x.type() for x in self._inputs}
            known = {x: x.type.make_constant(value) for x, value in self._data.items()}
            with one_at_a_time, no_blas_warning():
                outputs = clone_replace(list(self._outputs), inputs | known)
                function = self._fallback([*inputs.values()], outputs, on_unused_input="ignore")
        with np.errstate(under="ignore"):
            results = function(*arrays)
        self._untraced.append(function)
        return results


class _Memory(NamedTuple):
    tape: Tape
    values: np.ndarray
    inputs: list[np.ndarray]
    outputs: list[np.ndarray]


_SPARE: list[_Memory] = []  # not in use, and so no more of them than there have been threads


def _memory_for(tape: Tape) -> _Memory:
    try:
        last = _SPARE.pop()
    except IndexError:
        values = np.empty(0)
    else:
        if last.tape is tape:
            return last
        values = last.values
    if not tape.size < len(values) < 4 * tape.size + 1_000_000:
        values = np.ones(tape.size + _CACHE_LINE)
        values = values[-values.ctypes.data % _CACHE_LINE // values.itemsize :]
    values[: len(tape.constants)] = tape.constants
    inputs, outputs = ([x.view(values) for x in each] for each in (tape.inputs, tape.outputs))
    return _Memory(tape, values, inputs, outputs)
