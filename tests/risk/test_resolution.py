"""How far and how finely a stock is followed."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.risk import resolution
from bayesgrowth.risk.operating_model import Resolution
from support.examples import EXAMPLES
from support.lives import advice_of
from support.scenarios import VALUES, known, scenario, warned


def test_animals_that_would_never_stop_growing_end_at_twice_the_largest_or_at_max_size():
    example = EXAMPLES["francis"]
    endless = known("francis", example.values | {"g_beta": 0.9}, **example.options)
    unbounded = bg.project(endless, scenario(), draws=2)
    (ceilings,) = unbounded._result.model.ceilings.values()
    assert ceilings == pytest.approx(2 * np.sort(endless.tags.recapture_size)[-2])
    assert "give max_size" in warned(unbounded)["Large animals"]
    stopped = bg.project(endless, scenario(max_size=52), draws=2)
    assert "Precision" not in warned(stopped)
    ages = np.arange(400)
    sizes = np.minimum(-85 + 110 * (1 + 0.1 / 15) ** ages, 52)
    mature = 0.0027 * sizes**2.7 / (1 + 19 ** ((34 - sizes) / 6))
    assert advice_of(stopped).unfished == pytest.approx(mature @ np.exp(-0.045 * ages), rel=0.02)


def test_the_default_resolution_is_close_to_a_much_finer_and_longer_one(fit):
    model = bg.project(fit, scenario(step=None), draws=2)._result.model
    assert model.resolution._replace(largest=0) == Resolution()
    finest = model.resolution.doubled().doubled()._replace(largest=80)
    ours, exact = resolution.trial(model), resolution.trial(model.at_resolution(finest))
    for name in resolution.HEADLINES:
        np.testing.assert_allclose(ours[name], exact[name], rtol=0.01)


def test_animals_are_followed_beyond_the_last_class(fit):
    short, long = (bg.project(fit, scenario(edges=x), draws=2) for x in ("25:45:5", "25:70:5"))
    np.testing.assert_allclose(advice_of(short), advice_of(long), rtol=0.005)


def err_by(monkeypatch, quantity, error):
    """Give one result this error at the default resolution, and half of it at each doubling."""

    def trial(model):
        found = dict.fromkeys(resolution.HEADLINES, np.ones(1))
        return found | {quantity: np.exp([error * Resolution().points / model.resolution.points])}

    monkeypatch.setattr(resolution, "trial", trial)


@pytest.mark.parametrize(
    ("error", "is_doubled", "status"),
    [(0.004, False, None), (0.016, False, "pass"), (0.04, True, "pass"), (0.2, True, "warn")],
)
def test_a_resolution_that_matters_is_doubled_and_what_is_left_is_said(
    fit, monkeypatch, error, is_doubled, status
):
    err_by(monkeypatch, "F_40%", error)
    found = bg.project(fit, scenario(), draws=2)
    assert (found._result.model.resolution.points > Resolution().points) == is_doubled
    assert {x.name: x.status for x in found.checks}.get("Precision") == status


def test_a_risk_that_has_not_settled_is_not_given(fit, monkeypatch):
    err_by(monkeypatch, "spawning_unfished", 4 * np.log(0.95))
    with pytest.raises(bg.InputError, match=r"do not settle.*5\.0% lower.*max_size"):
        bg.project(fit, scenario(), draws=2)


def test_a_stock_that_outgrows_twice_its_classes_is_refused():
    giants = known("B", VALUES | {"linf": 120})
    with pytest.raises(bg.InputError, match=r"do not settle.*beyond the last class.*max_size"):
        bg.project(giants, scenario(), draws=2)
