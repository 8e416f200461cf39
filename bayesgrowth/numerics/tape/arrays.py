"""Arrays that record what is done to them. NumPy's functions work on them as on its own.

An array whose values are already known stays NumPy's, so arithmetic on data alone is done once.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from bayesgrowth.numerics.tape.operations import Op

Value: TypeAlias = Any  # a `Traced` array, or a known one
Shape: TypeAlias = tuple[int, ...]


def loop_order(shape: Shape) -> list[int]:
    """The axes from outermost to innermost, both in loops and in memory. The longest goes last."""
    return sorted(range(len(shape)), key=shape.__getitem__)


@dataclass(eq=False)
class Buffer:
    """Room for one array."""

    blank: np.ndarray  # flat, with a byte to stand for each element
    record: "Recording"
    constant: np.ndarray | None = None  # its values, if they are known
    steps: list["Step"] = field(default_factory=list)  # which fill it
    stage: int = 0  # at which it is full
    is_elementwise: bool = False  # so that a later step of the same loop may read it

    @cached_property
    def address(self) -> int:
        return self.blank.ctypes.data


class Step(NamedTuple):
    """One recorded operation."""

    op: Any  # an `Op`, or a function for what the player cannot do
    out: "Traced"
    inputs: Sequence["Traced"]
    size: int  # of its loop. Steps of one size and stage share a loop.
    stage: int
    number: int


class Traced(NDArrayOperatorsMixin):
    """A view of a buffer. NumPy works out its strides, on an array with nothing in it."""

    def __init__(self, buffer: Buffer, view: np.ndarray) -> None:
        self.buffer, self.view, self.shape, self.size = buffer, view, view.shape, view.size
        self.ndim, self.record = view.ndim, buffer.record

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *values: Value) -> Value:
        return apply(ufunc, *values)

    @cached_property
    def offset(self) -> int:
        return self.view.ctypes.data - self.buffer.address

    @cached_property
    def strides(self) -> Shape:
        return tuple(x if n > 1 else 0 for x, n in zip(self.view.strides, self.shape, strict=True))

    @cached_property
    def in_loop(self) -> np.ndarray:
        return self.view.transpose(loop_order(self.shape))

    @cached_property
    def key(self) -> Hashable:
        return self.buffer, self.offset, self.shape, self.strides

    @property
    def is_flat(self) -> bool:
        """Whether a loop meets its elements just as they lie in memory."""
        return self.in_loop.flags.c_contiguous

    @property
    def is_whole(self) -> bool:
        return self.is_flat and self.size == self.buffer.blank.size

    @property
    def ready(self) -> int:
        """The first stage that can read it."""
        is_in_step = self.buffer.is_elementwise and self.is_whole
        return self.buffer.stage if is_in_step else self.buffer.stage + 1


def viewed(x: Value, change: Callable[[np.ndarray], np.ndarray]) -> Value:
    """A traced or known array through `change`, which must give a view and not a copy."""
    return Traced(x.buffer, change(x.view)) if isinstance(x, Traced) else change(np.asarray(x))


def broadcast(x: Value, shape: Shape) -> Value:
    """A traced or known array, repeated to this shape."""
    return x if np.shape(x) == shape else viewed(x, lambda x: np.broadcast_to(x, shape))


def unbroadcast(x: Value) -> Value:
    """An array without the axes along which it only repeats itself."""
    if isinstance(x, Traced):
        if x.view.flags.c_contiguous or all(x.view.strides):
            return x
        index = tuple(slice(None if stride else 1) for stride in x.strides)
        return Traced(x.buffer, x.view[index])
    x = np.asarray(x)
    for axis, length in enumerate(x.shape):
        if length > 1:
            first = x.take([0], axis)
            if (x == first).all():
                x = first
    return x


def apply(function: Any, *values: Value) -> Value:
    """A function of each element. The player has it if `Op` has its name."""
    traced = [x for x in values if isinstance(x, Traced)]
    if not traced:
        return np.asarray(function(*values))
    shape = np.broadcast_shapes(*map(np.shape, values))
    op, least = Op.__members__.get(function.__name__, function), [*map(unbroadcast, values)]
    found = _simplified(op, *least)
    return broadcast(traced[0].record.elementwise(op, *least) if found is None else found, shape)


def _is(x: Value, number: float) -> bool:
    return not isinstance(x, Traced) and x.size == 1 and x.item() == number


def _simplified(op: Any, x: Value, y: Value = None, z: Value = None, *_: Value) -> Value:
    """The result, if it needs no step of its own."""
    if op is Op.where and not isinstance(x, Traced) and x.size == 1:
        return y if x.item() else z
    if op in (Op.add, Op.multiply):
        for own, other in (x, y), (y, x):
            if _is(other, 1 if op is Op.multiply else 0):
                return own
            if op is Op.multiply and _is(other, 0):
                return other
    if op in (Op.subtract, Op.divide) and _is(y, 1 if op is Op.divide else 0):
        return x
    if op is Op.subtract and y.size == 1 < x.size:
        return x + -1.0 * y
    return None


class Recording:
    """The steps of one function. What is asked for twice is recorded once."""

    def __init__(self) -> None:
        self._seen: dict[Hashable, Traced] = {}
        self._count = 0

    def blank(self, shape: Shape, order: Sequence[int] | None = None) -> Traced:
        """A new array with nothing in it yet. `order` lays out its axes, from the outermost."""
        order = loop_order(shape) if order is None else order
        laid = np.empty([shape[axis] for axis in order], bool)
        back = sorted(range(len(shape)), key=order.__getitem__)
        return Traced(Buffer(laid.reshape(-1), self), laid.transpose(back))

    def traced(self, x: Value) -> Traced:
        """`x` as a traced array. A known array becomes a constant."""
        if isinstance(x, Traced):
            return x
        least = unbroadcast(x).astype(float)
        key = least.shape, least.tobytes()
        if key not in self._seen:
            self._seen[key] = self.blank(least.shape)
            self._seen[key].buffer.constant = least.transpose(loop_order(least.shape)).ravel()
        return broadcast(self._seen[key], np.shape(x))

    def elementwise(self, op: Any, *values: Value) -> Traced:
        """`op` of each element of these values, which broadcast."""
        shape = np.broadcast_shapes(*map(np.shape, values))
        inputs = [self.traced(x) for x in values]
        if op in (Op.add, Op.multiply):
            inputs.sort(key=lambda x: -x.size)
            if inputs[1].size == 1 < inputs[0].size:
                op = Op.add_number if op is Op.add else Op.multiply_number
        key = op, *(x.key for x in inputs)
        if key not in self._seen:
            arrays = 1 if op in (Op.add_number, Op.multiply_number) else len(inputs)
            inputs[:arrays] = (broadcast(x, shape) for x in inputs[:arrays])
            self._seen[key] = self.computed(op, shape, *inputs)
        return self._seen[key]

    def computed(self, op: Any, shape: Shape, *inputs: Traced) -> Traced:
        """A new array of this shape, which one step fills."""
        out = self.blank(shape)
        # An input of another shape is read out of step with the loop, so it must be full already.
        stages = [x.ready if x.shape == shape else x.buffer.stage + 1 for x in inputs]
        if op is Op.gather or not isinstance(op, Op):
            stages += [x.buffer.stage + 1 for x in (inputs[:1] if op is Op.gather else inputs)]
        self._add(op, out, inputs, out.size, max(stages))
        out.buffer.is_elementwise = isinstance(op, Op)
        return out

    def write(self, op: Op, out: Traced, *values: Value, start: Value = None) -> None:
        """Record a step that writes to part of a blank array. `start` is (whole array, filling)."""
        shape = np.shape(values[-1]) if op in (Op.scatter, Op.scatter_add) else out.shape
        inputs = [broadcast(self.traced(x), shape) for x in values]
        stage = max(x.ready for x in inputs)
        if start is not None:
            whole, start = start
            first = broadcast(self.traced(start), whole.shape)
            # As late as may be, so that its room is free until then.
            self._add(Op.store, whole, [first], whole.size, max(first.ready, stage - 1))
        if op is not Op.store or start is not None:
            stage = max(stage, out.buffer.stage + 1)
        self._add(op, out, inputs, inputs[0].size, stage)

    def _add(self, op: Any, out: Traced, inputs: Sequence[Traced], size: int, stage: int) -> None:
        self._count += 1
        if size:
            out.buffer.steps.append(Step(op, out, inputs, size, stage, self._count))
        out.buffer.stage = max(out.buffer.stage, stage)


# Reading and changing parts of a traced array, by NumPy's rules of indexing.


def part(record: Recording, x: Value, index: Sequence[Any]) -> Value:
    """`x[index]`, by NumPy's rules."""
    if _is_basic(index):
        return viewed(x, lambda x: x[_basic(index)])
    source = record.traced(x)
    places = _places(source, index)
    return record.computed(Op.gather, np.shape(places), source, record.traced(places))


def changed(record: Recording, x: Value, index: Sequence[Any], y: Value, *, adds: bool) -> Traced:
    """A copy of `x` with `y` put at `index`, or added there."""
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
    before = arrays[0] if are_adjacent else 0  # NumPy puts the axes of scattered arrays first
    after = (..., *[None] * (places.ndim - ndim - before))
    for axis, entry in enumerate(entry for entry in index if entry is not None):
        if isinstance(entry, Traced):
            from_start = entry + (entry < 0) * x.shape[axis]
            places = apply(np.add, places, viewed(from_start * x.strides[axis], lambda x: x[after]))
    return places
