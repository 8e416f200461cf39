"""Many matrices of `individual` are interpolated across sizes. One alone is not."""

import numpy as np
import pytensor.tensor as pt
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting import draws
from bayesgrowth.fitting.specification import specify
from bayesgrowth.growth.distribution import AcrossSizes
from bayesgrowth.model import Values
from support.fits import ROOT


def group(**options):
    """With draws as unlike as the priors allow."""
    spec = specify(bg.read_tags(ROOT / "data/prawn-2.csv"), "individual", None, options)
    ranges = {
        "k": (0.01, 0.2), "linf": (40, 90), "k_cv": (0.05, 1), "linf_cv": (0.015, 0.3),
        "z_over_k": (0.2, 8), "growth_noise": (0.01, 0.5),
    }  # fmt: skip
    rng = np.random.default_rng(0)
    values = {name: np.exp(rng.uniform(*np.log(x), 60)) for name, x in ranges.items()}
    return draws.Group(spec, None, np.arange(len(spec.tags)), Values(values))


@pytest.mark.parametrize(
    ("edges", "step", "options"),
    [
        pytest.param(np.arange(25.0, 66), 1, {}, marks=pytest.mark.main_path),
        (np.arange(5.0, 126, 10), 20, {}),
        (np.arange(25.0, 66, 2), 4, {"noise": True}),
    ],
)
def test_they_are_within_a_millionth_of_those_worked_out_in_full(edges, step, options, monkeypatch):
    fitted = group(**options)
    period = fitted.spec.whole_period()._replace(length=step)
    found = fitted.matrices(edges, period)
    monkeypatch.setattr(draws, "_NODES", ())
    gaps = np.abs(found - fitted.matrices(edges, period)).max((1, 2))
    assert gaps.max() < 1e-6
    assert (gaps > 0).sum() > 5 and (gaps == 0).any()  # some were interpolated, and some refused


def test_too_few_nodes_give_no_answer():
    def total(growth, time):
        sizes = pt.constant(np.linspace(25, 65, 30)[:, None])
        return AcrossSizes(growth, 6).increments(sizes, time).probability.sum((0, 1))

    fitted = group()
    assert np.isnan(fitted.through_growth(total, fitted.spec.whole_period(), 30)).all()
