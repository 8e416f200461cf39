"""What holds for every estimator in the registry."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.estimators import ESTIMATORS
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.run import fit_estimator
from bayesgrowth.report import write_report
from support.examples import EXAMPLES
from support.fits import ROOT, command, made_up, row_log_densities
from support.recovery import assert_recovered

pytestmark = pytest.mark.parametrize("name", [each.name for each in ESTIMATORS])


def test_its_own_data_have_a_finite_density(name):
    spec = EXAMPLES[name].specification(name, 60)
    model = spec.model()
    local = {rv.name: np.zeros(len(spec.tags)) for rv in model.free_RVs}
    density = row_log_densities(model, local | EXAMPLES[name].values)
    assert density.shape == (len(spec.tags),)
    assert np.isfinite(density).all()


def test_a_saved_fit_gives_the_same_proper_matrices(name, tmp_path):
    fit = bg.Fit(made_up(EXAMPLES[name].specification(name, 60, seed=1), EXAMPLES[name].values))
    fit.save(tmp_path / "fit.nc")
    matrices = fit.matrices(draws=2, seed=1)
    assert matrices.identical(bg.load(tmp_path).matrices(draws=2, seed=1))
    assert matrices.min() >= 0
    np.testing.assert_allclose(matrices.sum("size_to"), 1, atol=1e-12)
    assert not np.tril(matrices, -1).any()


def test_a_draws_matrix_does_not_depend_on_the_other_draws(name):
    spec = EXAMPLES[name].specification(name, 60)
    (group,) = made_up(spec, EXAMPLES[name].values, noise=0.15).groups(np.arange(6))
    together = group.matrices(spec.edges, spec.whole_period())
    alone = group.at_draws(slice(1)).matrices(spec.edges, spec.whole_period())
    np.testing.assert_allclose(together[:1], alone, atol=1e-6)


def test_it_is_described(name, capsys):
    status, described, _ = command(capsys, "models", name)
    manual = "".join(x.read_text("utf-8") for x in ROOT.glob("docs/reference/*.md"))
    assert status == 0
    assert f"`{name}`" in manual
    for parameter in EXAMPLES[name].values:
        assert parameter in described
        assert f"`{parameter}`" in manual


@pytest.mark.study
def test_it_recovers_its_parameters_and_reports(name, tmp_path):
    result = Result.of(fit_estimator(EXAMPLES[name].specification(name, 350, seed=1)))
    assert_recovered(result, EXAMPLES[name].values)
    assert np.isfinite(result.loo.elpd).all()
    write_report(result, matrices_of(result, draws=20), tmp_path / "report.html")
