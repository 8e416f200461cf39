"""The checks of a mortality fit, and its findings in words."""

import numpy as np

from bayesgrowth.checks.priors import prior_checks
from bayesgrowth.errors import listed
from bayesgrowth.inference.convergence import MAX_R_HAT, MIN_ESS
from bayesgrowth.model.findings import Check
from bayesgrowth.model.parameters import Parameter
from bayesgrowth.mortality.result import MortalityResult
from bayesgrowth.mortality.specification import RATES, smallest_to_tag
from bayesgrowth.mortality.table import Recoveries
from bayesgrowth.options import option

_FEW_CASES = 10


def mortality_checks(result: MortalityResult) -> list[Check]:
    """Every check of a mortality fit: failures first, then warnings."""
    found = [*_convergence(result), *result.spec.recruitment.checks, _fit(result)]
    found += [*_identification(result), *_priors(result), *_moments(result), *_plausibility(result)]
    return sorted(found, key=lambda check: ("fail", "warn", "pass").index(check.status))


def _convergence(result: MortalityResult) -> list[Check]:
    failed = [x for x in result.models if not result.diagnostics([x]).converged]
    if not failed:
        return [Check("Convergence", "pass", f"The chains agree: {result.diagnostics()}.")]
    names = result.comparison.query("not converged").index
    message = (
        f"With {'; '.join(names)}: {result.diagnostics(failed)}. The limits are {MAX_R_HAT}, "
        f"{MIN_ESS} and none. Try four chains with more {option('draws')} and {option('tune')}, "
        f"or fewer rates in {option('by_year')}."
    )
    return [Check("Convergence", "fail", message)]


def _identification(result: MortalityResult) -> list[Check]:
    spec, missing = result.spec, []
    for name in RATES:
        if name in spec.priors and spec.priors[name].prior.fixed is None:
            if not result.has(name):
                missing.append(name)
                continue
            _, years = result.draws(name)
            if years is not None:
                missing += [f"{name}[{year}]" for year in np.setdiff1d(spec.table.years, years)]
    if not missing:
        return []
    # No table tells of the last year's mortality, so that alone is no cause for concern.
    is_usual = set(missing) <= {f"{name}[{spec.table.years[-1]}]" for name in ("F", "M")}
    message = (
        f"Not identified by this table, and so not estimated: {listed(missing)}. A year's F shows "
        f"only in the later recoveries of its releases, unless {option('reporting_rate')} is given."
    )
    return [Check("Identification", "pass" if is_usual else "warn", message)]


def _priors(result: MortalityResult) -> list[Check]:
    estimated = []
    for name in RATES:
        if name in result.spec.priors and result.has(name):
            draws, years = result.draws(name)
            labels = [name] if years is None else [f"{name}[{year}]" for year in years]
            prior = result.spec.priors[name]
            rate = Parameter(name, "", prior.prior, differs=True)  # none is a nuisance
            estimated += [(x, rate, prior, y) for x, y in zip(labels, draws.T, strict=True)]
    return prior_checks(estimated)


def _fit(result: MortalityResult) -> Check:
    table = result.spec.table
    p_value = _misfit_p_value(table, result.predictions("chance"), result.predictions("recovered"))
    if p_value >= 0.025:
        message = f"The recoveries scatter no more than the model expects (p = {p_value:.2f})."
        return Check("Fit to the data", "pass", message)
    worst = result.residuals.loc[result.residuals["residual"].abs().idxmax()]
    message = (
        f"The recoveries scatter more than the model allows (p = {p_value:.3f}), so the intervals "
        f"are too narrow or the rates are biased. The worst cell is the {worst['size_class']} "
        f"releases of {worst['release_year']} in {worst['recovery_year']}: {worst['recovered']} "
        f"recovered, {worst['expected']:.1f} expected. Check that new releases mix with the rest"
    )
    if table.sublegal.any():
        message += ", and how many sublegal animals are legal after a year"
    return Check("Fit to the data", "warn", f"{message}.")


def _misfit_p_value(table: Recoveries, probabilities: np.ndarray, predicted: np.ndarray) -> float:
    """How often the model's own tables lie further from it (Freeman–Tukey) than the real one."""
    expected = np.sqrt(probabilities * table.released[:, None])
    real, made = (
        np.square(np.sqrt(x) - expected).sum((1, 2)) for x in (table.recovered, predicted)
    )
    return float(np.mean(made >= real))


def _moments(result: MortalityResult) -> list[Check]:
    table = result.moments.dropna().query("se > 0")
    if table.empty or result.spec.recruitment.recruited[:, 0].mean() < 0.99:
        return []
    gap = (table["estimate"] - table["posterior_mean"]).abs()
    far = table.index[gap > 3 * table["se"]]
    if far.empty:
        return [Check("Moment estimates", "pass", "All are within 3 standard errors of the fit.")]
    message = (
        f"The moment estimates of {listed(far)} are over 3 standard errors from the fit. Try "
        f"{option('compare', True)}, in case a rate that is taken as constant is not."
    )
    return [Check("Moment estimates", "warn", message)]


def _plausibility(result: MortalityResult) -> list[Check]:
    found = []
    if result.has("reporting_rate") and np.median(result.draws("reporting_rate")[0]) > 1:
        message = (
            "The reporting rate comes out above 1: more tags came back than this F would catch. "
            f"Check {option('fishery')}, {option('tag_survival')}, "
            "and whether sublegal animals are fished or killed."
        )
        found.append(Check("Reporting rate", "warn", message))
    cases = len(result.spec.recruitment.recruited)
    if cases > 1 and min(each["effective_cases"] for each in result.models) < _FEW_CASES:
        message = (
            f"The recoveries agree with under {_FEW_CASES} of {cases} draws of g from the growth "
            "fit, so the intervals are unreliable. Check the sizes, and that it is of this stock."
        )
        found.append(Check("Recruitment", "warn", message))
    return found


def headlines(result: MortalityResult) -> list[str]:
    """The findings in a few sentences: F and M, any change in F, and the size to tag."""
    lines, summary = [], result.summary
    for name, words in (("F", "Fishing mortality"), ("M", "Natural mortality")):
        if result.has(name):
            years = result.draws(name)[1]
            row = summary.loc[name if years is None else f"{name}[{years[-1]}]"]
            lines.append(
                f"{words}{' is' if years is None else f' in {years[-1]} was'} {row['mean']:.3g} a "
                f"year (90% interval {row['lower']:.3g} to {row['upper']:.3g})."
            )
    periods = result.changes.query("kind == 'period'")
    if not periods.empty:
        row = periods.loc[(periods["mean"].abs() / (periods["sd"] + 1e-12)).idxmax()]
        way = "rose" if row["mean"] > 0 else "fell"
        probability = row[f"chance_{way}"]
        # With no change, luck alone favours one of the splits, in one of two directions.
        luck = 0.05 if len(result.models) > 1 else 0.05 / (2 * len(periods))
        lines.append(
            f"{'F has changed' if probability > 1 - luck else 'A change in F is not proven'}. "
            f"At the clearest split of the years, the probability that it {way} "
            f"between {row['before']} and {row['after']} "
            f"is {'over 99.9%' if probability > 0.999 else f'{probability:.1%}'}."
        )
    by_size = result.spec.recruitment.by_size
    if by_size is not None:
        size = smallest_to_tag(by_size)
        lines.append(
            "At no sublegal size are 95% sure to be legal a year later, so g will always be needed."
            if size is None
            else f"Tag sublegal animals from {size:g} up, for 95% to be legal a year later."
        )
    return lines
