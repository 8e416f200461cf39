"""From recorded steps to a tape: loops of instructions, and a place in memory for each array."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesgrowth.numerics.tape.arrays import Buffer, Step, Traced
from bayesgrowth.numerics.tape.operations import BLOCK, LANES, Op


class Place(NamedTuple):
    """Where an array lies in memory, counted in doubles."""

    address: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]

    def view(self, memory: np.ndarray) -> np.ndarray:
        """The array itself, which shares `memory`."""
        strides = [memory.itemsize * x for x in self.strides]
        return np.ndarray(self.shape, float, memory, memory.itemsize * self.address, strides)


class Call(NamedTuple):
    """A step that the player cannot do, and that Python does between loops."""

    function: Callable[..., Any]
    out: Place
    inputs: list[Place]


class Tape(NamedTuple):
    """All that the player needs to run one function, at one set of shapes.

    An instruction is an `Op`, a bit for each address that moves on with the block, and then the
    addresses of its result and its inputs. For a view, its last three numbers are where it starts
    in `rows`, and the width and stride of a row. For places, the third from last is their limit.
    """

    parts: list[np.ndarray | Call]  # in turn. A loop is its size, and its range of instructions.
    instructions: np.ndarray
    rows: np.ndarray  # where each row of each view starts
    constants: np.ndarray  # with which memory starts
    size: int  # of memory
    inputs: list[Place]
    outputs: list[Place]


def lay_out(inputs: Sequence[Traced], outputs: Sequence[Traced]) -> Tape:
    """The tape that works out these outputs from these inputs."""
    steps = _fused(_needed(outputs), outputs)
    steps.sort(key=lambda x: (*_loop(x), x.number))
    writer = _Writer(steps, [x.buffer for x in (*inputs, *outputs)])
    for x in inputs:
        writer.make_room(x.buffer)
    parts: list[np.ndarray | Call] = []
    for in_python, together in itertools.groupby(steps, lambda x: not isinstance(x.op, Op)):
        if in_python:
            parts += map(writer.call, together)
        else:
            loops = [writer.loop([*x]) for _, x in itertools.groupby(together, _loop)]
            parts.append(np.array(loops))
    return Tape(
        parts, np.array(writer.instructions, np.int32).reshape(-1, 8),
        np.concatenate(writer.rows).astype(np.int32), writer.constants, writer.end,
        [*map(writer.place, inputs)], [*map(writer.place, outputs)],
    )  # fmt: skip


def _loop(step: Step) -> tuple[int, int]:
    return step.stage, step.size if isinstance(step.op, Op) else 0


def _needed(outputs: Sequence[Traced]) -> list[Step]:
    found, waiting = dict[Buffer, None](), [x.buffer for x in outputs]
    while waiting:
        buffer = waiting.pop()
        if buffer not in found:
            found[buffer] = None
            waiting += [x.buffer for step in buffer.steps for x in step.inputs]
    return [step for buffer in found for step in buffer.steps]


def _fused(steps: list[Step], outputs: Sequence[Traced]) -> list[Step]:
    """The steps, with each product that serves only a sum joined to it in one instruction."""
    uses = Counter(x.buffer for x in itertools.chain(outputs, *(step.inputs for step in steps)))
    by_number = {step.number: step for step in steps}
    for step in (step for step in steps if step.op is Op.add):
        for term, other in step.inputs, step.inputs[::-1]:
            if uses[term.buffer] == 1 and term.is_whole and term.buffer.is_elementwise:
                (product,) = term.buffer.steps
                if product.op is Op.multiply and product.stage == step.stage:
                    inputs = [*by_number.pop(product.number).inputs, other]
                    by_number[step.number] = step._replace(op=Op.multiply_add, inputs=inputs)
                    break
    return [*by_number.values()]


class _Writer:
    """Writes instructions, and gives each array room in memory, which is used again.

    An array that only one loop uses is `passing`, and needs room for just one block.
    """

    def __init__(self, steps: list[Step], kept: list[Buffer]) -> None:
        self.instructions: list[list[int]] = []
        self.rows: list[np.ndarray] = [np.zeros(1)]
        self._row_count = 1
        self._views: dict[Hashable, tuple[int, int, int]] = {}
        self._address: dict[Buffer, int] = {}
        self._free: dict[int, list[int]] = defaultdict(list)  # by size
        self._last_use, loops = dict[Buffer, int](), defaultdict[Buffer, set](set)
        for step in steps:
            for x in step.out, *step.inputs:
                self._last_use[x.buffer] = step.number
                loops[x.buffer].add(_loop(step))
        self._passing = {x for x in loops if x.is_elementwise and len(loops[x]) == 1} - {*kept}

        self.end = 0
        constants = [x for x in dict.fromkeys([*loops, *kept]) if x.constant is not None]
        for buffer in constants:
            self.make_room(buffer)
        self.constants = np.ones(self.end)
        for buffer in constants:
            self.constants[self._address[buffer] :][: buffer.blank.size] = buffer.constant
        for buffer in (*constants, *kept):
            self._last_use.pop(buffer, None)

    def place(self, x: Traced) -> Place:
        address = self._address[x.buffer] + x.offset if x.size else 0
        return Place(address, x.shape, x.strides)

    def make_room(self, buffer: Buffer) -> None:
        if buffer not in self._address:
            self._address[buffer] = self._take(self._room(buffer))

    def call(self, step: Step) -> Call:
        self.make_room(step.out.buffer)
        self._release(step, passing=False)
        return Call(step.op, self.place(step.out), [*map(self.place, step.inputs)])

    def loop(self, steps: list[Step]) -> tuple[int, int, int]:
        first = len(self.instructions)
        # A whole array is in use from the first block to the last, so it gets its room first.
        for step in (step for step in steps if step.out.buffer not in self._passing):
            self.make_room(step.out.buffer)
        last_load = {x.key: step.number for step in steps for x in _in_step(step) if not x.is_flat}
        loaded: dict[Hashable, int] = {}
        for step in steps:
            for x in (x for x in _in_step(step) if not x.is_flat and x.key not in loaded):
                loaded[x.key] = self._take(0)
                self._say(Op.load, [(loaded[x.key], False), self._fixed(x)], self._view(x))
            self.make_room(step.out.buffer)
            self._write(step, loaded)
            for key in {x.key for x in _in_step(step) if last_load.get(x.key) == step.number}:
                self._free[0].append(loaded.pop(key))
            self._release(step, passing=True)
        for step in steps:
            self._release(step, passing=False)
        return steps[0].size, first, len(self.instructions)

    def _write(self, step: Step, loaded: dict[Hashable, int]) -> None:
        op, out, inputs = step.op, step.out, step.inputs

        def read(x: Traced) -> tuple[int, bool]:
            if x.key in loaded:
                return loaded[x.key], False
            return self.place(x).address, x.buffer not in self._passing

        if op in (Op.add_number, Op.multiply_number):
            self._say(op, [read(out), read(inputs[0]), self._fixed(inputs[1])])
        elif op < Op.load:
            self._say(op, [read(out), *map(read, inputs)])
        elif op is Op.add_previous:
            self._say(op, [self._fixed(out), self._fixed(inputs[0])], self._view(out))
        elif op < Op.gather:
            self._say(op, [self._fixed(out), read(inputs[0])], self._view(out))
        else:
            table = (inputs[0] if op is Op.gather else out).buffer
            whole = self._address[table], False
            ends = [read(out), whole] if op is Op.gather else [whole, read(inputs[0])]
            self._say(op, [*ends, read(inputs[1])], (table.blank.size, 0, 0))

    def _say(self, op: Op, operands: list[tuple[int, bool]], more: Sequence[int] = ()) -> None:
        moving = sum(moves << n for n, (_, moves) in enumerate(operands))
        gap = [0] * (6 - len(operands) - len(more))
        self.instructions.append([op, moving, *(address for address, _ in operands), *gap, *more])

    def _fixed(self, x: Traced) -> tuple[int, bool]:
        return self.place(x).address, False

    def _view(self, x: Traced) -> tuple[int, int, int]:
        key = x.shape, x.strides
        if key not in self._views:
            axes = zip(x.in_loop.shape, x.in_loop.strides, strict=True)
            *outer, (width, stride) = [(n, by) for n, by in axes if n > 1] or [(1, 0)]
            while outer and outer[-1][1] == width * stride:  # rows that follow on are one row
                width *= outer.pop()[0]
            starts = np.ravel(sum(np.ix_(*(np.arange(n) * by for n, by in outer))))
            self._views[key] = self._row_count, width, stride
            self.rows.append(starts)
            self._row_count += len(starts)
        return self._views[key]

    def _room(self, buffer: Buffer) -> int:
        """0 stands for a block."""
        return 0 if buffer in self._passing else LANES * (buffer.blank.size // LANES + 2)

    def _take(self, room: int) -> int:
        if self._free[room]:
            return self._free[room].pop()
        address = self.end
        self.end += room or BLOCK + LANES
        return address

    def _release(self, step: Step, *, passing: bool) -> None:
        for buffer in dict.fromkeys(x.buffer for x in step.inputs):
            if (buffer in self._passing) == passing and self._last_use.get(buffer) == step.number:
                self._free[self._room(buffer)].append(self._address[buffer])


def _in_step(step: Step) -> Sequence[Traced]:
    """The inputs that are read element by element as the loop goes."""
    if step.op in (Op.add_number, Op.multiply_number):
        return step.inputs[:1]
    return step.inputs[1:] if step.op in (Op.gather, Op.add_previous) else step.inputs
