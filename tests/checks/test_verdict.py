"""The checks of a whole fit."""

import numpy as np
import pytest

from bayesgrowth.checks.data import data_checks
from bayesgrowth.checks.verdict import across_groups, checks_of
from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.fitting.specification import specify
from bayesgrowth.matrix.summaries import matrix_error
from bayesgrowth.model.findings import Check
from bayesgrowth.report.matrix_plots import Uncertainty
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up
from support.priors import NORMAL, prior_check


def test_one_cohort_is_told_to_change_its_ages():
    check = prior_check("individual", "z_over_k", lambda *_: 8 + NORMAL)
    assert 'ages="cohort"' in check.message
    assert "units" not in check.message


@pytest.mark.parametrize(("bend", "warns"), [(1.0, False), (5.0, True)])
def test_a_corner_in_growth_is_named_with_its_size(bend, warns):
    example = EXAMPLES["flexible"]
    values = example.values | {"bend": [0.0] * 7 + [bend] + [0.0] * 4}  # at z = 0.3
    checks = checks_of(made_up(example.specification("flexible", 40), values))
    found = [x.message for x in checks if x.name == "Abrupt change"]
    assert ["near size 47.2" in x for x in found] == [True] * warns


def test_schnutes_prior_allows_growth_that_falls_steeply():
    assert prior_check("G", "b", lambda *_: 8.5 + NORMAL, curve="schnute").status == "pass"


def test_the_matrix_moves_with_the_priors_as_reweighted_draws_do():
    spec = specify(prawn_study(40), "G", {"k": "LogNormal(-2, 0.3)"}, {"edges": "25:55:5"})
    result = made_up(spec, EXAMPLES["G"].values, draws=100, noise=0.01)
    matrices = matrices_of(result, step=8, draws=400)
    draws = result.idata["posterior"].to_dataset()
    weights = np.prod([spec.priors[x].prior.distribution.pdf(draws[x]) for x in draws], 0)
    weights = weights[matrices["posterior_chain"], matrices["posterior_draw"]]
    moved = matrix_error(np.average(matrices, 0, weights), matrices.mean("draw").to_numpy())
    assert Uncertainty.of(result, matrices).prior_shift.mean() == pytest.approx(moved, rel=0.05)


pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*hardly possible")


def test_what_several_groups_find_is_said_once():
    corner, fine = Check("Abrupt change", "warn", "Near 40."), Check("Age bound", "pass", "Fine.")
    found = across_groups([("F", [corner, fine]), ("M", [corner]), ("U", [corner])])
    assert [x.message for x in found if x.status == "warn"] == [
        "In group F: Near 40. Group M, U has the like."
    ]
    few = prawn_study(12)
    (check,) = data_checks({"F": few, "M": prawn_study(60), "U": few})
    assert check.message.startswith("In group F, U: There are fewer than 30")
