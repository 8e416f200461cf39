"""The log density that NUTS is given, and its gradient, against PyMC's."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import Mode

from bayesgrowth.inference.density import Density, Whitening
from bayesgrowth.model.build import is_noncentred
from support.examples import EXAMPLES

pytestmark = pytest.mark.main_path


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
