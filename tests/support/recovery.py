"""What it means to recover the truth. A vague posterior covers anything, so width counts too."""

import numpy as np
from scipy import stats

from bayesgrowth.fitting.result import Result
from support.fits import posterior_of


def assert_recovered(result, truth):
    """`truth` has a value for some parameters, with a leading axis of groups where they differ."""
    assert result.converged, result.diagnostics
    for name, value in _estimated(result, truth).items():
        draws = result.idata["posterior"][name].to_numpy()
        error = np.abs(draws.mean((0, 1)) - value) / draws.std((0, 1))
        assert (error < 3.5).all(), f"{name} is {error} sds out"
    assert_precise(result, truth)


def assert_precise(result, names):
    """Each parameter is narrower than its prior, most are far narrower, and growth is sure."""
    posterior = posterior_of(result) if isinstance(result, Result) else result
    spec, widths = result.specification, {}
    for label, parameter, draws in posterior.estimated():
        if (parameter.name in names or label in names) and not parameter.incidental:
            prior = spec.priors[parameter.name].prior.distribution
            widths[label] = stats.norm.ppf(prior.cdf(draws).clip(1e-12, 1 - 1e-12)).std()
    print("Posterior sds over the priors':", {x: round(float(y), 2) for x, y in widths.items()})
    # The modifiers of `seasonal-matrix` have a prior that is meant to hold them near 1.
    assert all(x < (1.1 if label.startswith("gamma[") else 0.8) for label, x in widths.items())
    assert np.median([*widths.values()]) < 0.5, widths
    for group in result.groups(result.spread(200)):
        size = np.median(group.tags.release_size, keepdims=True)
        growth = group.increment_moments(size, spec.whole_period())[:, 0, 0]
        cv = growth.std() / growth.mean() * np.sqrt(len(group.tags))
        # Twice that of a plain mean of the increments, which vary far more where few animals moult.
        limit = 2 * max(stats.variation(group.tags.increment), 1)
        print(f"The CV of mean growth, times √n: {cv:.2f}, against {limit:.2f}")
        assert 0 < cv < limit


def _estimated(result, truth):
    fixed = {x for x, each in result.specification.priors.items() if each.prior.fixed is not None}
    return {name: np.array(value) for name, value in truth.items() if name not in fixed}
