"""The check of one prior, on draws that a test makes up."""

import numpy as np
from scipy import stats

from bayesgrowth.checks.priors import prior_checks
from bayesgrowth.fitting.specification import specify
from support.examples import prawn_study

NORMAL = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)


def prior_check(model, name, draws, **options):
    """`draws` is a function of the parameter's limits."""
    spec = specify(prawn_study(40), model, None, options)
    parameter = next(x for x in spec.bounded_parameters if x.name == name)
    (check,) = prior_checks([(name, parameter, spec.priors[name], draws(*parameter.limits))])
    return check
