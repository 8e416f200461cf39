"""Tapes against NumPy, and against PyTensor's own evaluation of the same graphs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import Mode

from bayesgrowth.inference.density import Density, Whitening
from bayesgrowth.model.build import is_noncentred
from bayesgrowth.numerics.tape import Function
from bayesgrowth.numerics.tensor import Values, in_batches, numpy_function
from support.examples import EXAMPLES
from support.tapes import on_tape, refuse

pytestmark = pytest.mark.main_path
PLAIN = Mode("py", None)
RNG = np.random.default_rng(0)
X, ROWS = RNG.normal(size=(5, 401, 3)), RNG.integers(-5, 5, (2, 7))  # longer than one block

# Each is run once with `m` as NumPy, and once with it as PyTensor.
EXPRESSIONS = [
    "x.sum()", "x.sum(1)", "x.sum((0, 2))", "x.max(1)", "x.max(2)", "x.min((0, 1))", "x.mean(0)",
    "(x > 1).any(2)", "(x > -2).all(0)", "x.cumsum(0)", "x.cumsum(1)", "x.cumsum(-1)", "x.cumsum()",
    "x.T * 2", "x[::-1, 5:300:7] + 1", "x[1, 2, 0]", "x[:, :0].sum(1)",
    "x[0, :, :1] * x[:, :1, 1].T", "(x > 0) & ~(x > 1) | (x < -1)",
    "x.ravel()", "x.transpose(1, 0, 2).reshape((-1, 3))", "x.reshape((15, -1)).sum(0)",
    "m.concatenate([x, 2 * x[:, :9], m.ones((5, 2, 3))], 1)", "m.stack([x[0, 0, 0], x.sum()])",
    "x[i]", "x[:, i]", "x[i, :, i % 3]", "x[:, i, i[0] % 3]", "x[i[0, 0], 4:]", "x[2, i]",
    "x[ROWS]", "x[:, ROWS, 1]", "x[ROWS[:, :1], i]", "m.arange(9)[i]", "x.T[:, :, i][1]",
    "m.take_along_axis(x[:, :1], i[:, :, None] % 5, 0)",
    "x[0].T @ x[1]", "x @ x[0, :3]", "m.where(x > 0, x, 1 / x)", "m.clip(x, -1, x[0] ** 2)",
    "x // 0.25", "x % 0.75", "i // 2 + i % 3", "(3 * x).astype('int64')",
    "m.maximum(m.log(x), 0)", "m.minimum(1, m.log(x))", "m.log(x).max(1)", "m.log(x).max(2)",
    "m.isnan(m.log(x))", "x * x.shape[1]", "x - x.mean()", "m.zeros_like(x) + x[0]", "i & 3",
    "2.0 * ((x > 0) + (x > 1)).astype('float64')",
]  # fmt: skip


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_an_expression_is_numpys(expression):
    def run(m, x, i):
        return eval(expression, {"m": m, "x": x, "i": i, "ROWS": ROWS})

    with np.errstate(invalid="ignore"):
        expected = np.asarray(run(np, X, ROWS))
    found = on_tape(lambda x, i: run(pt, x, i), X, ROWS)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(found, expected, 1e-11, 1e-12)


@pytest.mark.parametrize("index", ["1:3", "1, ::-2", "i", ":, i, 0", "ROWS, 3:9", "i[0, 0]"])
def test_part_of_an_array_can_be_set_or_added_to(index):
    def part(x, i):
        return eval(f"np.s_[{index}]", {"np": np, "i": i, "ROWS": ROWS})

    added, replaced = X.copy(), X.copy()
    np.add.at(added, part(X, ROWS), X[part(X, ROWS)] ** 2)
    replaced[part(X, ROWS)] = 7
    found = on_tape(lambda x, i: x[part(x, i)].inc(x[part(x, i)] ** 2), X, ROWS)
    np.testing.assert_allclose(found, added, 1e-12, 1e-12)
    np.testing.assert_array_equal(on_tape(lambda x, i: x[part(x, i)].set(7), X, ROWS), replaced)


def test_an_index_that_is_not_a_number_stays_within_its_array():
    wild = np.array([np.nan, 1e300, -1e300, 2])
    found = on_tape(lambda x, at: x[at.astype("int64")], np.arange(3.0) + 1, wild)
    assert {*found} <= {1, 2, 3} and found[-1] == 3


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


@pytest.mark.parametrize("count", [1, 2, 17, 40, 41])
def test_batches_of_any_length_are_put_together(count):
    found = in_batches(lambda p: p.x.cumsum(1), Values(x=X[0, :count]), 20)
    np.testing.assert_allclose(found, X[0, :count].cumsum(1))


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_estimators_density_is_pymcs_and_its_gradient_is_its_slope(name):
    model = EXAMPLES[name].specification(name, 60).model()
    density, rng = Density(model), np.random.default_rng(0)
    centre = density.first_whitening.centre
    whitening, position = (
        Whitening(0 * centre, np.eye(len(centre))),
        rng.normal(0, 0.1, density.size),
    )
    position[: len(centre)] += centre
    logp, gradient = density(position, whitening)

    values = [model.rvs_to_values[x] for x in sorted(model.free_RVs, key=is_noncentred)]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        starts = model.initial_point()
    shapes = [starts[x.name].shape for x in values]
    pieces = np.split(position, np.cumsum([np.prod(x, dtype=int) for x in shapes])[:-1])
    theirs = compile_graph(values, model.logp(), mode=Mode("py", "merge"))
    with np.errstate(all="ignore"):
        assert logp == pytest.approx(theirs(*map(np.reshape, pieces, shapes)), rel=1e-9)

    way = 1e-5 * rng.normal(size=density.size)
    rise = density(position + way, whitening)[0] - density(position - way, whitening)[0]
    # Quadrature nodes move without a gradient, which costs a little.
    assert rise / 2 == pytest.approx(gradient @ way, abs=1e-3 * np.abs(gradient * way).sum())


def test_a_branch_that_is_not_taken_leaves_the_gradient_finite():
    with pm.Model() as model:
        x = pm.Normal("x", shape=2)
        pm.Potential("root", pt.switch(x > 0, pt.sqrt(x), 0).sum())
    _, gradient = Density(model)(np.array([-1.0, 4]), Whitening(np.zeros(2), np.eye(2)))
    np.testing.assert_allclose(gradient, [1, -4 + 0.25])


def test_a_model_with_an_op_that_has_no_rule_is_compiled_by_pymc():
    with pm.Model() as model:
        pm.Potential("product", pm.Normal("x", shape=2).prod())
    with pytest.warns(UserWarning, match="PyMC must compile"):
        _, gradient = Density(model)(np.array([1.0, 3]), Whitening(np.zeros(2), np.eye(2)))
    np.testing.assert_allclose(gradient, [-1 + 3, -3 + 1])
