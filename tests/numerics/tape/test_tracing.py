"""Tapes against NumPy, and against PyTensor's own evaluation of the same graphs."""

import numpy as np
import pytensor.tensor as pt
import pytest

from support.tapes import on_tape

pytestmark = pytest.mark.main_path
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
