"""The sizes at which a stock is followed and reported."""

import numpy as np
import pytest

import bayesgrowth as bg
from support.lives import recruits
from support.scenarios import known, scenario


def test_default_classes_give_way_to_max_size(fit):
    given = scenario(edges=None, max_size=45)
    assert bg.project(fit, given, draws=2).equilibrium["size"].max() <= 45
    with pytest.raises(bg.InputError, match="must reach the last class"):
        bg.project(fit, given | {"edges": "25:55:5"}, draws=2)
    with pytest.raises(bg.InputError, match="no animal reaches"):
        bg.project(fit, given | {"max_size": 33}, draws=2)


def test_the_size_structure_is_that_of_the_animals():
    values, rng = {"k": 0.04, "linf": 48, "k_cv": 0.4, "linf_cv": 0.1}, np.random.default_rng(0)
    given = scenario(edges="25:55:2", step=None, recruitment={"size": 12, "size_sd": 1})
    found = bg.project(known("individual", values), given, draws=2)
    k, linf = recruits(values, 12, 0.045, rng, 200_000)
    step = found._result.model.schedule.lengths[0]
    ages = rng.exponential(1 / 0.045, len(k)) // step * step
    sizes = linf - (linf - rng.normal(12, 1, len(k))) * np.exp(-k * ages)
    unfished = found.equilibrium.query("state == 'unfished'")
    assert unfished["size"].tolist() == list(range(7, 55, 2))
    expected = np.bincount(np.digitize(sizes, unfished["size"][1:])) / len(sizes)
    np.testing.assert_allclose(unfished["median"], expected, atol=0.004)
    assert {"Small recruits", "Single matrix"} <= {check.name for check in found.checks}
