"""Following a PyTensor graph, op by op, with traced arrays."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce, singledispatch
from operator import or_
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import basic
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.math import Dot
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape
from pytensor.tensor.subtensor import AdvancedIncSubtensor

from bayesgrowth import compat
from bayesgrowth.numerics.tape.arrays import (
    Recording,
    Traced,
    Value,
    broadcast,
    changed,
    part,
    viewed,
)
from bayesgrowth.numerics.tape.formulas import FORMULAS, LOGIC, cast, where
from bayesgrowth.numerics.tape.operations import Op


class UntraceableError(Exception):
    """The graph has an op with no rule here, or a shape that depends on the inputs' values."""


@np.errstate(all="ignore")
def trace(record: Recording, given: Mapping[Variable, Value], outputs: Sequence[Variable]) -> list:
    """Each output's value, traced or known, from the `given` values of the graph's inputs."""
    values = dict(given)

    def value(x: Any) -> Value:
        if x in values:
            return values[x]
        return x.get_value() if isinstance(x, SharedVariable) else _of_constant(x)

    for node in toposort(outputs, blockers=given):
        inputs = [value(x) for x in node.inputs]
        if any(isinstance(x, Traced) for x in inputs) or isinstance(node.op, OpFromGraph):
            found = _rule(node.op, node, record, *inputs)
        else:
            found = _performed(node, *inputs)
        values |= zip(node.outputs, found if isinstance(found, list) else [found], strict=True)
    return [value(x) for x in outputs]


def _of_constant(x: Constant) -> Any:
    return np.asarray(x.data) if isinstance(x.data, np.generic) else x.data


def _performed(node: Apply, *inputs: Any) -> list[Any]:
    """The outputs of a node whose inputs are known, by PyTensor itself."""
    if isinstance(node.op, HasInnerGraph):
        raise UntraceableError(node.op)
    cells = [[None] for _ in node.outputs]
    node.op.perform(node, _typed(inputs, node.inputs), cells)
    return [x if isinstance(x, slice) else np.asarray(x) for (x,) in cells]


def _typed(values: Sequence[Any], variables: Sequence[Variable]) -> list[Any]:
    """The values in their variables' dtypes, since known ones may have become doubles."""
    return [
        x.astype(variable.type.dtype, copy=False) if isinstance(x, np.ndarray) else x
        for x, variable in zip(values, variables, strict=True)
    ]


def _known(*values: Value) -> tuple[Any, ...]:
    if any(isinstance(x, Traced) for x in values):
        raise UntraceableError("A shape depends on the inputs' values.")
    return tuple(np.asarray(x).tolist() for x in values)


@singledispatch
def _rule(op: Any, node: Apply, record: Recording, *inputs: Value) -> Any:
    """The outputs of a node that has a traced input."""
    raise UntraceableError(op)


def _rule_for(*classes: type) -> Callable[[Any], Any]:
    return _rule.register(reduce(or_, classes))


@_rule_for(Elemwise)
def _elemwise(op: Any, node: Apply, record: Recording, *inputs: Value) -> list[Value]:
    name, dtypes = type(op.scalar_op).__name__, [x.dtype for x in (*node.inputs, *node.outputs)]
    whole = np.broadcast_shapes(*(x.shape for x in inputs))
    if name == "Cast":
        return [cast(inputs[0], *dtypes)]
    formulas = FORMULAS | LOGIC if {*dtypes} == {"bool"} else FORMULAS
    if name in formulas:
        doubles = [x if isinstance(x, Traced) else x.astype(float) for x in inputs]
        return [broadcast(formulas[name](*doubles), whole)]

    def output(number: int) -> Traced:
        traced = map(record.traced, inputs)
        return record.computed(lambda *x: _performed(node, *x)[number], whole, *traced)

    return [output(number) for number in range(len(node.outputs))]


@_rule_for(CAReduce)
def _reduction(op: Any, _: Apply, record: Recording, x: Traced) -> Value:
    axes = tuple(range(x.ndim)) if op.axis is None else op.axis
    kept = tuple(n for axis, n in enumerate(x.shape) if axis not in axes)

    def over_axes(how: Op, x: Value, start: float) -> Value:
        if np.prod(kept) == x.size:
            return viewed(x, lambda x: x.squeeze(axes))
        out = record.blank(kept)
        target = broadcast(viewed(out, lambda x: np.expand_dims(x, axes)), x.shape)
        record.write(how, target, x, start=(out, start))
        return out

    match type(op.scalar_op).__name__:
        case "Add":
            return over_axes(Op.add_to, x, 0)
        case "Maximum":
            return over_axes(Op.raise_to, x, -np.inf)
        case "Minimum":
            return -over_axes(Op.raise_to, -x, -np.inf)
        case "AND":
            return over_axes(Op.add_to, x == 0, 0) == 0
        case "OR":
            return over_axes(Op.add_to, x != 0, 0) != 0
    raise UntraceableError(op)


@_rule_for(CumOp)
def _running_sum(op: Any, _: Apply, record: Recording, x: Traced) -> Traced:
    if op.mode != "add":
        raise UntraceableError(op)
    x = _reshaped(record, x, (x.size,)) if op.axis is None else x
    out, before = record.blank(x.shape), [slice(None)] * ((op.axis or 0) % x.ndim)
    later = Traced(out.buffer, out.view[(*before, slice(1, None))])
    earlier = Traced(out.buffer, out.view[(*before, slice(-1))])
    record.write(Op.store, out, x)
    record.write(Op.add_previous, later, earlier)
    return out


@_rule_for(Dot, Blockwise)
def _product(op: Any, _: Apply, record: Recording, *inputs: Value) -> Traced:
    if isinstance(op, Blockwise) and not isinstance(op.core_op, Dot):
        raise UntraceableError(op)
    x, y = map(record.traced, inputs)
    whole = *np.broadcast_shapes(x.shape[:-2], y.shape[:-2]), x.shape[-2], y.shape[-1]
    return record.computed(_matrix_product, whole, x, y)


def _matrix_product(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(x) @ np.ascontiguousarray(y)  # or NumPy would not use BLAS


@_rule_for(*compat.READING_OPS)
def _read(op: Any, node: Apply, record: Recording, x: Value, *entries: Value) -> Value:
    return part(record, x, _index(op, entries, node.inputs[1:]))


@_rule_for(*compat.CHANGING_OPS)
def _change(
    op: Any, node: Apply, record: Recording, x: Value, new: Value, *entries: Value
) -> Value:
    adds = not op.set_instead_of_inc
    if adds and isinstance(op, AdvancedIncSubtensor) and op.ignore_duplicates:
        raise UntraceableError(op)
    return changed(record, x, _index(op, entries, node.inputs[2:]), new, adds=adds)


def _index(op: Any, entries: Sequence[Value], variables: Sequence[Variable]) -> list[Any]:
    for entry, variable in zip(entries, variables, strict=True):
        if isinstance(entry, Traced) and variable.type.dtype == "bool":
            raise UntraceableError("A mask depends on the inputs' values.")
    index = compat.numpy_index(op, _typed(entries, variables))
    return [slice(*_known(x.start, x.stop, x.step)) if isinstance(x, slice) else x for x in index]


@_rule_for(basic.Join)
def _join(op: Any, _: Apply, record: Recording, *inputs: Value) -> Traced:
    axis, pieces = compat.axis_and_rest(op, inputs)
    return _joined(record, pieces, *_known(axis))


@_rule_for(basic.MakeVector)
def _vector(_: Any, __: Apply, record: Recording, *numbers: Value) -> Traced:
    return _joined(record, [viewed(x, lambda x: x[None]) for x in numbers], 0)


def _joined(record: Recording, pieces: Sequence[Value], axis: int) -> Traced:
    whole, ends = [*pieces[0].shape], np.cumsum([x.shape[axis] for x in pieces])
    whole[axis] = int(ends[-1])
    out = record.blank(tuple(whole))
    for piece, view in zip(pieces, np.split(out.view, ends[:-1], axis), strict=True):
        record.write(Op.store, Traced(out.buffer, view), piece)
    return out


@_rule_for(basic.Split)
def _split(op: Any, _: Apply, __: Recording, x: Traced, *rest: Value) -> list[Traced]:
    axis, (lengths,) = compat.axis_and_rest(op, rest)
    axis, lengths = _known(axis, lengths)
    return [Traced(x.buffer, view) for view in np.split(x.view, np.cumsum(lengths)[:-1], axis)]


@_rule_for(Reshape)
def _reshape(_: Any, __: Apply, record: Recording, x: Traced, lengths: Value) -> Traced:
    return _reshaped(record, x, tuple(map(int, *_known(lengths))))


def _reshaped(record: Recording, x: Traced, lengths: tuple[int, ...]) -> Traced:
    if not np.may_share_memory(x.view.reshape(lengths), x.view):
        copy = record.blank(x.shape, range(x.ndim))
        record.write(Op.store, copy, x)
        x = copy
    return viewed(x, lambda x: x.reshape(lengths))


@_rule_for(DimShuffle)
def _shuffle(op: Any, _: Apply, __: Recording, x: Traced) -> Traced:
    order = [axis for axis in op.new_order if axis != "x"]
    lengths = [1 if axis == "x" else x.shape[axis] for axis in op.new_order]
    return viewed(x, lambda x: x.transpose(*order, *op.drop).reshape(lengths))


@_rule_for(basic.Alloc)
def _repeat(_: Any, __: Apply, ___: Recording, x: Value, *lengths: Value) -> Traced:
    return broadcast(x, tuple(map(int, _known(*lengths))))


@_rule_for(Shape, Shape_i)
def _shape(op: Any, _: Apply, __: Recording, x: Traced) -> np.ndarray:
    return np.array(x.shape[op.i] if isinstance(op, Shape_i) else x.shape, int)


@_rule_for(ViewOp, SpecifyShape, basic.ScalarFromTensor, basic.TensorFromScalar)
def _same(_: Any, __: Apply, ___: Recording, x: Value, *____: Value) -> Value:
    return x


@_rule_for(CheckAndRaise)
def _check(op: Any, _: Apply, record: Recording, x: Value, *conditions: Value) -> Value:
    # PyMC's check of a distribution's parameters goes by name, since PyMC is slow to import.
    if type(op).__name__ == "CheckParameterValue" and op.can_be_replaced_by_ninf:
        for condition in conditions:
            x = where(condition, x, -np.inf)
    elif not all(_known(*conditions)):
        raise op.exc_type(op.msg)
    return x


@_rule_for(OpFromGraph)
def _inner_graph(op: Any, _: Apply, record: Recording, *inputs: Value) -> list[Value]:
    return trace(record, dict(zip(op.inner_inputs, inputs, strict=True)), op.inner_outputs)
