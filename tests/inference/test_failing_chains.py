"""A chain that fails ends its run at once, and Ctrl-C ends a fit with no other words."""

import itertools
import threading
import time

import arviz_base
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from bayesgrowth.errors import InputError
from bayesgrowth.fitting import averaging
from bayesgrowth.inference import nuts
from bayesgrowth.inference.convergence import summarise
from bayesgrowth.inference.density import Density
from bayesgrowth.inference.sampler import Sampler
from bayesgrowth.inference.settings import Round, Sampling

pytestmark = pytest.mark.main_path
DRAWS = 20_000


def normal_model():
    with pm.Model() as model:
        pm.Normal("x", [1, 50], [1, 10])
    return model


def raises(*_):
    raise ZeroDivisionError("in one chain")


def wrong_shape(*_):
    return 0.0, np.zeros(7)  # at which nutpie panics


@pytest.mark.parametrize(
    ("method", "fault", "error", "words"),
    [
        ("__call__", raises, ZeroDivisionError, "in one chain"),
        ("__call__", wrong_shape, InputError, "broke down"),
        ("population", raises, InputError, "broke down"),
    ],
)
def test_one_failure_ends_all_the_chains(monkeypatch, method, fault, error, words):
    density, real, calls = Density(normal_model()), getattr(Density, method), itertools.count()
    monkeypatch.setattr(Density, method, lambda *x: (fault if next(calls) == 500 else real)(*x))
    deadline = time.monotonic() + 60  # a hang fails the test, and does not stop the suite
    with pytest.raises(error, match=words):
        nuts.run_nuts(
            density, density.first_whitening, Round(100, DRAWS, 0.8), 4, 1,
            lambda: time.monotonic() > deadline, by_draws=False, stops=[DRAWS // 2],
        )  # fmt: skip
    assert next(calls) < DRAWS


def test_ctrl_c_does_not_say_that_time_ran_out(monkeypatch, capsys):
    sampler, started = Sampler(normal_model(), Sampling(seed=1), progress=True), threading.Event()
    real = Density.__call__
    monkeypatch.setattr(Density, "__call__", lambda *x: started.set() or real(*x))

    def interrupted(_):
        started.wait()
        raise KeyboardInterrupt

    monkeypatch.setattr(averaging, "wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        averaging._side_by_side({"normal": sampler})
    assert "Out of time" not in capsys.readouterr().err


@pytest.mark.parametrize("setting", [0.89, 0.5])
def test_the_tail_ess_is_at_5_and_95_percent_whatever_arviz_is_set_to(setting):
    draws = np.random.default_rng(0).normal(size=(4, 500)).cumsum(1) % 3
    with arviz_base.rc_context({"stats.ci_prob": setting}):
        found = summarise(xr.Dataset({"x": (("chain", "draw"), draws)}))["ess_tail"].item()
    # By its definition: the ESS of being below each quantile.
    below = [1.0 * (draws <= np.quantile(draws, x)) for x in (0.05, 0.95)]
    assert found == pytest.approx(min(array_stats.ess(x, method="mean") for x in below))
