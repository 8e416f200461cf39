import pytensor.tensor as pt

from bayesgrowth.numerics.tape import Function


def refuse(*_, **__):
    raise AssertionError("This graph was not traced.")


def on_tape(build, *arrays):
    inputs = [pt.tensor(dtype=x.dtype, shape=[None] * x.ndim) for x in arrays]
    return Function(inputs, [build(*inputs)], refuse)(*arrays)[0]
