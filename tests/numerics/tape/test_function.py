"""The tape's one class: its memory, and what it leaves to PyTensor."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

from bayesgrowth.numerics.tape import Function
from bayesgrowth.numerics.tensor import numpy_function
from support.tapes import refuse

pytestmark = pytest.mark.main_path
PLAIN = Mode("py", None)
RNG = np.random.default_rng(0)


def test_threads_and_functions_do_not_share_memory():
    x = pt.dvector()
    functions = [Function([x], [pt.exp(n * x).cumsum()], refuse) for n in (1.0, 2.0)]
    jobs = [(n % 2, RNG.normal(size=500 + 9000 * (n % 3))) for n in range(300)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda job: functions[job[0]](job[1])[0], jobs))
    for (n, value), result in zip(jobs, found, strict=True):
        np.testing.assert_allclose(result, np.exp((n + 1) * value).cumsum())


@pytest.mark.parametrize("build", [pt.sort, lambda x: x[x > 0], lambda x: pt.arange(x.max())])
def test_what_cannot_be_traced_is_left_to_pytensor(build):
    function = numpy_function([x := pt.dvector()], build(x))
    for value in np.array([[3.0, -1, 2], [-1, -2, 5]]):
        np.testing.assert_array_equal(function(value), build(x).eval({x: value}, mode=PLAIN))
