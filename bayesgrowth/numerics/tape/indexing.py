"""Reading and changing parts of a traced array, by NumPy's rules of indexing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesgrowth.numerics.tape.arrays import Record, Traced, Value, apply, viewed
from bayesgrowth.numerics.tape.operations import Op


def part(record: Record, x: Value, index: Sequence[Any]) -> Value:
    if _is_basic(index):
        return viewed(x, lambda x: x[_basic(index)])
    source = record.traced(x)
    places = _places(source, index)
    return record.computed(Op.gather, np.shape(places), source, record.traced(places))


def changed(record: Record, x: Value, index: Sequence[Any], y: Value, *, adds: bool) -> Traced:
    out = record.blank(x.shape)
    if _is_basic(index):
        target = viewed(out, lambda x: x[_basic(index)])
        record.write(Op.add_to if adds else Op.store, target, y, start=(out, x))
    else:
        op = Op.scatter_add if adds else Op.scatter
        record.write(op, out, y, _places(out, index), start=(out, x))
    return out


def _is_array(entry: Any) -> bool:
    return entry is not None and not isinstance(entry, slice)


def _is_basic(index: Sequence[Any]) -> bool:
    return not any(isinstance(x, Traced) or x.ndim for x in index if _is_array(x))


def _basic(index: Sequence[Any]) -> tuple[Any, ...]:
    return *(int(x) if _is_array(x) else x for x in index), ...  # so that a number is still a view


def _places(x: Traced, index: Sequence[Any]) -> Value:
    """Where in its buffer each element of `x[index]` lies."""
    axes: Sequence[np.ndarray] = np.indices(x.shape, sparse=True)
    everywhere = np.asarray(
        x.offset + sum(n * axis for n, axis in zip(x.strides, axes, strict=True))
    )
    if not any(isinstance(entry, Traced) for entry in index):
        return np.asarray(everywhere[tuple(index)])

    # The places if each traced index were zero, and then what each of them adds.
    arrays = [n for n, entry in enumerate(index) if _is_array(entry)]
    ndim = max(index[n].ndim for n in arrays)
    zeros = [np.zeros([1] * ndim, int) if isinstance(entry, Traced) else entry for entry in index]
    places = np.asarray(everywhere[tuple(zeros)])
    are_adjacent = arrays[-1] - arrays[0] + 1 == len(arrays)
    after = (..., *[None] * (places.ndim - ndim - arrays[0] * are_adjacent))
    for axis, entry in enumerate(entry for entry in index if entry is not None):
        if isinstance(entry, Traced):
            from_start = entry + (entry < 0) * x.shape[axis]
            places = apply(np.add, places, viewed(from_start * x.strides[axis], lambda x: x[after]))
    return places
