"""What is particular to F, G and H. Their densities and matrices are in test_normal.py."""

import numpy as np
import pytensor.tensor as pt
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.prawns import simulate_prawns
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up

TAGS = prawn_study(60)


def test_a_zero_time_at_liberty_leaves_the_gradient_defined():
    tags = TAGS.measured_as(TAGS.table.assign(time_at_liberty=[0, *TAGS.time_at_liberty[1:]]))
    model = bg.build_model(tags, "G")
    gradient = numpy_function(model.value_vars, pt.grad(model.logp(), model.value_vars))
    assert np.isfinite(gradient(*np.full(len(model.value_vars), -0.5))).all()
    with pytest.raises(InputError, match=r"zero time at liberty \(line 2\)"):
        bg.build_model(tags, "G", measurement_sd=0)


def test_the_exact_form_keeps_linf_above_every_release():
    with pytest.raises(InputError, match=f"must be above {TAGS.release_size.max():.4g}"):
        bg.build_model(TAGS, "F", measurement_sd=0, priors={"linf": 50})


def test_a_constant_sd_warns_of_a_step_unlike_the_times_at_liberty():
    result = made_up(specify(TAGS, "H", None, {"step": 8}), EXAMPLES["H"].values)
    assert not [check for check in checks_of(result) if check.name == "Matrix"]
    with pytest.warns(UserWarning, match="1 week is likely to spread animals too widely"):
        matrices_of(result, step=1, draws=1)
    weekly = made_up(specify(TAGS, "H", None, {}), EXAMPLES["H"].values)
    assert "too widely" in next(x.message for x in checks_of(weekly) if x.name == "Matrix")


@pytest.mark.study
def test_a_to_h_converge_on_prawns_by_default_and_are_ranked_together():
    table = simulate_prawns("prawn-3", np.random.default_rng(1))
    fits = [bg.fit(table, name, time_unit="week", seed=1, progress=False) for name in "ABCDEFGH"]
    ranking = bg.compare(*fits).ranking()
    print(ranking.to_string(), *(fit._result.diagnostics for fit in fits), sep="\n")
    assert sorted(ranking.index) == list("ABCDEFGH")
    assert ranking["converged"].all()
    assert np.isfinite(ranking["elpd"]).all()
    assert ranking["weight"].sum() == pytest.approx(1)
