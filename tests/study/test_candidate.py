"""Point estimates in a study."""

import numpy as np
from scipy import optimize, stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate.prawns import simulate_prawns
from bayesgrowth.study.candidate import maximum_likelihood
from support.studies import PRAWNS, study


def test_a_point_estimate_is_the_peak_of_the_papers_likelihood():
    table = simulate_prawns("prawn-2", np.random.default_rng(0), measurement_sd=0)
    first, second, time = table.to_numpy().T

    def misfit(logs):
        """Equation 3b."""
        k, linf, cv = np.exp(logs)
        fraction = 1 - np.exp(-k * time)
        own = first + (second - first) / fraction
        return -np.sum(stats.gamma.logpdf(own, cv**-2, scale=linf * cv**2) - np.log(fraction))

    peak = optimize.minimize(misfit, np.log([0.06, 48, 0.1]), method="Nelder-Mead", tol=1e-8)
    result, at_peak = maximum_likelihood(
        specify(bg.read_tags(table), "B", None, {"measurement_sd": 0})
    )
    assert at_peak
    np.testing.assert_allclose([x[0] for *_, x in result.estimated()], np.exp(peak.x), rtol=1e-3)


def test_point_estimates_are_labelled_and_have_no_coverage(tmp_path):
    results = study(tmp_path, f'method = "point"\nreplicates = 2\nestimators = ["B"]\n{PRAWNS}')
    assert set(results["method"]) == {"point"}
    assert results["matrix_coverage"].isna().all()
    assert "point estimates by maximum likelihood" in (tmp_path / "out/report.html").read_text()
