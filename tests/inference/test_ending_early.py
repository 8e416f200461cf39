"""A round ends once its draws are enough, and is otherwise the run that it would have been."""

import numpy as np
import pymc as pm
import pytest

from bayesgrowth.inference import nuts
from bayesgrowth.inference.density import Density
from bayesgrowth.inference.sampler import Sampler
from bayesgrowth.inference.settings import Round, Sampling

pytestmark = pytest.mark.main_path


def normal_model():
    with pm.Model() as model:
        pm.Normal("x", [1, 50], [1, 10])
    return model


def run(stops, must_stop=lambda: False):
    density = Density(normal_model())
    return nuts.run_nuts(
        density, density.first_whitening, Round(100, 600, 0.8), 4, 1, must_stop,
        by_draws=False, stops=stops,
    )  # fmt: skip


@pytest.mark.parametrize("cores", [1, 3])
def test_it_ends_at_the_first_stop_with_enough_draws_on_any_cores(cores, monkeypatch):
    monkeypatch.setattr(nuts, "_cores", lambda *_: cores)
    whole = run(())
    early = run((20, 50, 400, 500))  # 200 draws cannot have an ESS of 500 in their tails
    for group in ("posterior", "sample_stats"):
        assert early.tree[group].to_dataset().equals(whole.tree[group].to_dataset().head(draw=400))
    np.testing.assert_array_equal(early.unconstrained, whole.unconstrained[:, :400])


def test_draws_that_are_never_enough_run_to_the_end(monkeypatch):
    monkeypatch.setattr(nuts, "is_ample", lambda _: False)
    assert run((300, 400)).tree["posterior"].sizes["draw"] == 600


def test_chains_can_be_stopped():
    with pytest.raises(TimeoutError):
        run(range(10, 600), must_stop=iter([False, True]).__next__)


@pytest.mark.parametrize(("asked", "drawn"), [(None, 500), (1000, 1000)])
def test_a_user_who_asks_for_draws_gets_them_all(asked, drawn):
    found = Sampler(normal_model(), Sampling(seed=1, draws=asked)).run()
    assert found.tree["posterior"].sizes["draw"] == found.rounds[-1].draws == drawn
