"""Whether the draws can be trusted, and what to do if not."""

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from bayesgrowth.estimators import AUTO
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.terms import plain_misfit
from bayesgrowth.inference.convergence import ANIMAL_DRAW, MAX_R_HAT, MIN_ESS, Diagnostics, latents
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option

# Looser, since the largest of many hundred R-hats passes 1.01 by chance.
_MAX_ANIMAL_R_HAT = 1.05


def convergence_checks(tree: xr.DataTree, found: Diagnostics, target_accept: float) -> list[Check]:
    """R-hat, effective draws and divergences, each with its remedy."""
    sizes = tree["posterior"].sizes
    more = option("draws", max(2 * sizes["draw"], 1000))
    failures = []
    if sizes["chain"] < 2:
        failures.append(f"One chain cannot show convergence. Run four, with {option('chains', 4)}.")
    elif found.unmixed:
        failures.append(
            f"The chains disagree on {', '.join(found.unmixed)} (R-hat up to "
            f"{found.table['r_hat'].max():.3f}; the limit is {MAX_R_HAT}). Try {more} with "
            f"{option('tune', 1000)}. If that fails, look for gross errors in the data, or try "
            f"another {option('model')}."
        )
    if found.short:
        failures.append(
            f"Too few effective draws of {', '.join(found.short)} (bulk ESS down to "
            f"{found.table['ess_bulk'].min():.0f}; {MIN_ESS} are needed). Try {more}."
        )
    if found.divergences:
        smaller = f"{option('target_accept', 0.99)}, " if target_accept < 0.99 else ""
        failures.append(
            f"{found.divergences:,} of {sizes['chain'] * sizes['draw']:,} draws diverged, so part "
            f"of the posterior may be missing. Try {smaller}a known measurement error, "
            f"{option('priors')} for whatever the data leave loose, or another {option('model')}."
        )
    if failures:
        return [Check("Convergence", "fail", message) for message in failures]
    return [Check("Convergence", "pass", f"The chains agree: {found}."), *_animal_check(tree)]


def thinning_check(tree: xr.DataTree) -> list[Check]:
    """A note, if only some of the animals' draws were kept."""
    sizes, messages = tree["posterior"].sizes, []
    if ANIMAL_DRAW in sizes:
        messages.append(
            f"To save memory, single animals' values were kept for {sizes[ANIMAL_DRAW]:,} of the "
            f"{sizes['draw']:,} draws in each chain. The population's parameters have them all."
        )
    kept = tree["log_likelihood"].sizes["draw"] if "log_likelihood" in tree else sizes["draw"]
    if kept < sizes["draw"]:
        messages.append(
            f"Animals' likelihoods and predictions are for {kept:,} draws in each chain, so thin "
            "the posterior to those before using ArviZ's psense."
        )
    return [Check("Single animals", "pass", " ".join(messages))] if messages else []


def _animal_check(tree: xr.DataTree) -> list[Check]:
    animals = latents(tree)
    if not animals.data_vars:
        return []
    with np.errstate(divide="ignore", invalid="ignore"):
        each = (x.transpose("chain", "draw", ...).to_numpy() for x in animals.data_vars.values())
        r_hat = np.fmax.reduce([array_stats.rhat(x, 0, 1, method="split") for x in each])
    stuck = int((r_hat > _MAX_ANIMAL_R_HAT).sum())
    message = (
        f"The chains disagree on the latent values of {stuck} of the animals (R-hat above "
        f"{_MAX_ANIMAL_R_HAT}). Use more {option('draws')} before reading single animals' values."
    )
    return [Check("Single animals", "pass", message)] if stuck else []


def sampling_checks(posterior: Posterior) -> list[Check]:
    """All that there is to say of how one estimator was sampled."""
    found = [] if posterior.converged else _why_it_stopped(posterior)
    if not posterior.stopped:  # or else its advice would be beside the point
        target_accept = posterior.rounds[-1].target_accept if posterior.rounds else 0
        found += convergence_checks(posterior.idata, posterior.diagnostics, target_accept)
    return found + thinning_check(posterior.idata)


def _why_it_stopped(posterior: Posterior) -> list[Check]:
    spec, stopped, found = posterior.specification, posterior.stopped, []
    if stopped == "quick":
        found.append(
            f"Its short chains are not checked. Fit again without {option('quick', True)}."
        )
    elif stopped == "time":
        found.append(f"The sampler was stopped at {option('max_minutes')}. Allow it longer.")
    elif stopped:
        found.append(
            "The sampler stopped early, since this fit was plainly not going to converge. To make "
            f"it go on, set {option('target_accept', 0.95)}."
        )
    if misfit := plain_misfit(spec.estimator, spec.tags):
        found.append(f"The likely cause: {misfit}.")
    elif stopped == "hopeless":
        found.append(
            "Most often the animals do not grow as the model assumes, or a prior or a fixed value "
            "is in the wrong unit."
        )
    if (misfit or stopped == "hopeless") and posterior.asked_for != AUTO:
        found.append(f"Try {option('model', AUTO)}.")
    return [Check("Convergence", "fail", " ".join(found))] if found else []
