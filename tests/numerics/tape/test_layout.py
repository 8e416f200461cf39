"""Random graphs against PyTensor, which try the order of steps and the reuse of memory."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

from bayesgrowth.numerics.tape import Function
from support.tapes import refuse

pytestmark = pytest.mark.main_path
PLAIN = Mode("py", None)


def random_graph(rng, x):
    """Arrays that are used many times and in several layouts, as tests the reuse of memory."""
    arrays = [x, x[:, :1], x[:1], x.sum()[None, None]]
    steps = [
        lambda a, b: a + b,
        lambda a, b: a * b + a,
        lambda a, b: a / (1 + b * b),
        lambda a, b: pt.tanh(a - b),
        lambda a, b: pt.switch(a > b, a, 0.5),
        lambda a, b: a - b.mean(0, keepdims=True),
        lambda a, b: a * pt.tanh(b.max(1, keepdims=True)),
        lambda a, b: a[::-1] + b[:, ::-1],
        lambda a, _: pt.tanh(a.cumsum(1)),
        lambda a, b: a + b.T.reshape(b.shape),
    ]
    for _ in range(25):
        a, b = (arrays[n] for n in rng.integers(len(arrays), size=2))
        arrays.append(steps[rng.integers(len(steps))](a, b))
    total = sum(pt.sin(each).sum() for each in arrays[-8:])
    return [*arrays[-3:], pt.grad(total, x)]


@pytest.mark.parametrize("shape", [(2, 2), (3, 50), (400, 3), (29, 29), (2, 800), (16, 24)])
def test_random_graphs_and_their_gradients_are_pytensors(shape):
    rng, x = np.random.default_rng(shape), pt.tensor(shape=shape)
    outputs = random_graph(rng, x)
    ours, theirs = Function([x], outputs, refuse), pytensor.function([x], outputs, mode=PLAIN)
    for value in rng.normal(0, 0.1, (2, *shape)):
        for found, expected in zip(ours(value), theirs(value), strict=True):
            np.testing.assert_allclose(found, expected, 1e-8, 1e-9 * abs(expected).max())
