"""The one function that is compiled: it runs any tape on one array of doubles, its memory."""

import math
from pathlib import Path
from typing import Any
from zlib import crc32

import numba
import numpy as np
from numba.extending import intrinsic

from bayesgrowth.numerics.tape import elementary, operations
from bayesgrowth.numerics.tape.operations import BLOCK, LANES, Op

_OPTIONS: Any = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_part: Any = numba.njit(forceinline=True, **_OPTIONS)
_intrinsic: Any = intrinsic  # numba's own annotation counts an argument that callers do not pass


@_intrinsic
def _at(_: Any, array: Any, index: Any) -> Any:
    """`array[index:]` as a bare pointer. A slice would cost as much as most instructions do."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = context.make_array(array)(context, builder, arguments[0]).data
        return builder.gep(first, [arguments[1]])

    return numba.types.CPointer(array.dtype)(array, numba.int64), generate


def _player(edition: int) -> Any:
    """numba's cache notices edits to this file alone, but it does notice what a closure holds."""

    @numba.njit(cache=True, nogil=True, error_model="numpy")
    def play(memory: np.ndarray, loops: np.ndarray, tape: np.ndarray, rows: np.ndarray) -> int:
        _play(memory, loops, tape, rows)
        return edition

    return play


play = _player(
    crc32(b"".join(Path(str(x.__file__)).read_bytes() for x in (elementary, operations)))
)


@_part
def _play(memory: np.ndarray, loops: np.ndarray, tape: np.ndarray, rows: np.ndarray) -> None:
    """`layout.Tape` says what the arrays hold."""
    for loop in range(len(loops)):
        size, first, last = loops[loop, 0], loops[loop, 1], loops[loop, 2]
        for start in range(0, size, BLOCK):
            count = min(BLOCK, size - start)
            padded = count if count < LANES // 4 else (count + LANES - 1) & -LANES
            for line in range(first, last):
                op, moving = tape[line, 0], tape[line, 1]
                out = _at(memory, tape[line, 2] + start * (moving & 1))
                x = _at(memory, tape[line, 3] + start * (moving >> 1 & 1))
                y = _at(memory, tape[line, 4] + start * (moving >> 2 & 1))
                if op < Op.load:
                    z = _at(memory, tape[line, 5] + start * (moving >> 3 & 1))
                    _on_each(op, out, x, y, z, padded)
                elif op < Op.gather:
                    view = _at(rows, tape[line, 5]), tape[line, 6], tape[line, 7]
                    _by_rows(op, memory, tape[line, 2], tape[line, 3], out, x, view, start, count)
                else:
                    _by_places(op, out, x, y, tape[line, 5], count)


@_part
def _on_each(op: int, out: Any, x: Any, y: Any, z: Any, count: int) -> None:
    """Each operation has a loop to itself, so that it becomes vector instructions."""
    if op == Op.add:
        for i in range(count):
            out[i] = x[i] + y[i]
    elif op == Op.subtract:
        for i in range(count):
            out[i] = x[i] - y[i]
    elif op == Op.multiply:
        for i in range(count):
            out[i] = x[i] * y[i]
    elif op == Op.divide:
        for i in range(count):
            out[i] = x[i] / y[i]
    elif op == Op.add_number:
        number = y[0]
        for i in range(count):
            out[i] = x[i] + number
    elif op == Op.multiply_number:
        number = y[0]
        for i in range(count):
            out[i] = x[i] * number
    elif op == Op.multiply_add:
        for i in range(count):
            out[i] = elementary.multiply_add(x[i], y[i], z[i])
    elif op == Op.negative:
        for i in range(count):
            out[i] = -x[i]
    elif op == Op.absolute:
        for i in range(count):
            out[i] = abs(x[i])
    elif op == Op.sqrt:
        for i in range(count):
            out[i] = math.sqrt(x[i])
    elif op == Op.floor:
        for i in range(count):
            out[i] = np.floor(x[i])
    elif op == Op.maximum:
        for i in range(count):
            out[i] = _either((x[i] > y[i]) | (x[i] != x[i]), x[i], y[i])
    elif op == Op.minimum:
        for i in range(count):
            out[i] = _either((x[i] < y[i]) | (x[i] != x[i]), x[i], y[i])
    elif op == Op.equal:
        for i in range(count):
            out[i] = x[i] == y[i]
    elif op == Op.not_equal:
        for i in range(count):
            out[i] = x[i] != y[i]
    elif op == Op.less:
        for i in range(count):
            out[i] = x[i] < y[i]
    elif op == Op.less_equal:
        for i in range(count):
            out[i] = x[i] <= y[i]
    elif op == Op.where:
        for i in range(count):
            out[i] = _either(x[i] != 0, y[i], z[i])
    elif op == Op.exp:
        _in_pairs(elementary.exp, out, x, count)
    elif op == Op.expm1:
        _in_pairs(elementary.expm1, out, x, count)
    elif op == Op.log:
        _in_pairs(elementary.log, out, x, count)
    elif op == Op.log1p:
        _in_pairs(elementary.log1p, out, x, count)
    else:
        for i in range(count):
            out[i] = _one_at_a_time(op, x[i], y[i])


@_part
def _in_pairs(function: Any, out: Any, x: Any, count: int) -> None:
    """The processor works on the one while it waits for the other."""
    half = (count + 1) // 2
    for i in range(half):
        out[i], out[half + i] = function(x[i]), function(x[half + i])


@_part
def _either(condition: bool, first: float, second: float) -> float:
    return first if condition else second


@_part
def _one_at_a_time(op: int, x: float, y: float) -> float:
    if op == Op.power:
        return x**y
    if op == Op.sin:
        return math.sin(x)
    if op == Op.cos:
        return math.cos(x)
    if op == Op.arctan2:
        return math.atan2(x, y)
    if op == Op.erf:
        return math.erf(x)
    if op == Op.erfc:
        return math.erfc(x)
    if op == Op.gammaln:
        return math.lgamma(x)
    return elementary.digamma(x)


@_part
def _by_rows(
    op: int, memory: Any, target: int, source: int, out: Any, x: Any, view: Any, start: int,
    count: int,
) -> None:  # fmt: skip
    """A block of a view is a piece of one of its rows or more."""
    row_starts, width, stride = view
    row = np.int64(np.uint32(start) // np.uint32(width))
    column, done = start - row * width, 0
    while done < count:
        length, place = min(width - column, count - done), row_starts[row] + column * stride
        if op == Op.load:
            _load(out, done, _at(memory, source + place), stride, length)
        elif op == Op.add_previous:
            own, previous = _at(memory, target + place), _at(memory, source + place)
            _add_previous(own, previous, stride, length, source + stride == target)
        else:
            _write(op, _at(memory, target + place), stride, x, done, length)
        row, column, done = row + 1, 0, done + length


@_part
def _load(out: Any, done: int, row: Any, stride: int, length: int) -> None:
    if stride == 0:
        number = row[0]
        for i in range(length):
            out[done + i] = number
    elif stride == 1:
        for i in range(length):
            out[done + i] = row[i]
    else:
        for i in range(length):
            out[done + i] = row[i * stride]


@_part
def _add_previous(row: Any, previous: Any, stride: int, length: int, along_row: bool) -> None:
    if along_row:
        total = previous[0]
        for i in range(length):
            row[i * stride] = total = total + row[i * stride]
    else:
        for i in range(length):
            row[i * stride] += previous[i * stride]


@_part
def _write(op: int, row: Any, stride: int, x: Any, done: int, length: int) -> None:
    if op == Op.store:
        for i in range(length):
            row[i * stride] = x[done + i]
    elif op == Op.raise_to and stride == 0:
        row[0] = _largest(row[0], x, done, length)
    elif op == Op.raise_to:
        for i in range(length):
            old, new = row[i * stride], x[done + i]
            row[i * stride] = _either((old > new) | (old != old), old, new)
    elif stride == 0:
        row[0] += _total(x, done, length)
    else:
        for i in range(length):
            row[i * stride] += x[done + i]


@_part
def _largest(largest: float, x: Any, first: int, length: int) -> float:
    has_nan = False
    for i in range(length):
        largest = _either(x[first + i] > largest, x[first + i], largest)
        has_nan |= x[first + i] != x[first + i]
    return np.nan if has_nan else largest


@numba.njit(forceinline=True, fastmath={"reassoc"}, **_OPTIONS)
def _total(x: Any, first: int, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += x[first + i]
    return total


@_part
def _by_places(op: int, out: Any, x: Any, places: Any, size: int, count: int) -> None:
    for i in range(count):
        # A place worked out from NaN must still lie within the array.
        place = int(places[i]) if 0 <= places[i] < size else 0
        if op == Op.gather:
            out[i] = x[place]
        elif op == Op.scatter:
            out[place] = x[i]
        else:
            out[place] += x[i]
