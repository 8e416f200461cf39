"""One run of NUTS: ending early, and chains that fail."""

import itertools
import threading
import time

import numpy as np
import pymc as pm
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.fitting import run as run_module
from bayesgrowth.fitting.run import draw
from bayesgrowth.fitting.specification import specify
from bayesgrowth.inference import nuts
from bayesgrowth.inference.convergence import is_ample, summarise
from bayesgrowth.inference.density import Density
from bayesgrowth.inference.sampler import Sampler
from bayesgrowth.inference.settings import Round, Sampling
from bayesgrowth.progress import shown
from support.examples import EXAMPLES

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
    stops = (20, 50, 300, 400, 500)
    early, draws = run(stops), whole.tree["posterior"].to_dataset()
    enough = next(x for x in stops if is_ample(summarise(draws.head(draw=x))))
    assert enough > 50  # 200 draws cannot have an ESS of 500 in their tails
    for group in ("posterior", "sample_stats"):
        first = whole.tree[group].to_dataset().head(draw=enough)
        assert early.tree[group].to_dataset().equals(first)
    np.testing.assert_array_equal(early.unconstrained, whole.unconstrained[:, :enough])


def test_draws_that_are_never_enough_run_to_the_end(monkeypatch):
    monkeypatch.setattr(nuts, "is_ample", lambda _: False)
    assert run((300, 400)).tree["posterior"].sizes["draw"] == 600


def test_chains_can_be_stopped():
    with pytest.raises(TimeoutError):
        run(range(10, 600), must_stop=iter([False, True]).__next__)


DRAWS = 20_000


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
    sampler, started = Sampler(normal_model(), Sampling(seed=1)), threading.Event()
    real = Density.__call__
    monkeypatch.setattr(Density, "__call__", lambda *x: started.set() or real(*x))

    def interrupted(_):
        started.wait()
        raise KeyboardInterrupt

    monkeypatch.setattr(run_module, "wait", interrupted)
    with pytest.raises(KeyboardInterrupt), shown():
        run_module._side_by_side({"normal": sampler})
    assert "Out of time" not in capsys.readouterr().err


def fitted(spec):
    return draw(spec)[0]


def test_the_same_seed_gives_the_same_draws():
    tags = EXAMPLES["D"].specification("D", 30).tags
    first, second, other = (
        fitted(specify(tags, "D", None, {"seed": seed, "draws": 20, "tune": 50}))
        for seed in (1, 1, 2)
    )
    assert first.idata["posterior"].equals(second.idata["posterior"])
    assert not first.idata["posterior"].equals(other.idata["posterior"])


def test_the_draws_do_not_depend_on_the_cores(monkeypatch):
    spec = EXAMPLES["D"].specification("D", 30, seed=1, draws=20, tune=50)
    posteriors = []
    for seconds in (0, np.inf):  # every gradient is worth threads, and then none is
        monkeypatch.setattr(nuts, "_WORTH_THREADS", seconds)
        posteriors.append(fitted(spec).idata["posterior"])
    assert posteriors[0].equals(posteriors[1])
