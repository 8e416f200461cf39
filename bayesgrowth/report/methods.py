"""A growth fit in words, for the methods section of an assessment report."""

import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import xarray as xr

from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.derived.population import TAGGED_COHORT
from bayesgrowth.fitting.effects import name_of
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import SIDE_FILES, Specification
from bayesgrowth.model.contract import options_of
from bayesgrowth.model.findings import Check
from bayesgrowth.model.parameters import ChosenPriors
from bayesgrowth.model.structure import Structure
from bayesgrowth.options import as_word
from bayesgrowth.units import describe, describe_span

NUTS = "the No-U-Turn sampler (Hoffman & Gelman 2014)"
INTERVALS = "Intervals are 90% credible intervals with equal tails."
_FINDING = re.compile(r"(?<=.{30}\.) (?=[A-Z])")  # ends with the first sentence of some length
_CURVES = {"von-bertalanffy": "von Bertalanffy", "gompertz": "Gompertz", "schnute": "Schnute"}


def paragraphs(result: Result, matrices: xr.DataArray) -> list[str]:
    """The methods of a fit: its data, its models, its matrices and its sampling."""
    spec = result.specification
    if result.is_average:
        models = [_averaging(result)]
        for name, posterior in result.posteriors.items():
            text = _model(posterior)
            models.append(f"In model {name}, {text[0].lower()}{text[1:]}")
    else:
        models = [_model(result.posteriors[result.model])]
    return [_data(spec), *models, _matrices(result, matrices), _sampling(result)]


def series(items: Iterable[Any]) -> str:
    """Items as a sentence lists them: a, b and c."""
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def how_many(count: int, noun: str) -> str:
    """A number with its noun, such as "1 chain" or "4 chains"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _data(spec: Specification) -> str:
    tags, unit = spec.tags, f" {spec.tags.unit_of('size')}".rstrip()
    sizes = f"{tags.release_size.min():.4g} to {tags.release_size.max():.4g}{unit}"
    if tags.has_times:
        least, usual, most = np.quantile(tags.time_at_liberty, [0, 0.5, 1])
        animals = tags.tag_index.max() + 1
        several = f"{animals:,} " if animals < len(tags) else ""
        text = (
            f"Growth was estimated from {len(tags):,} recaptures of {several}tagged animals, which "
            f"measured {sizes} at release and were at liberty for "
            f"{describe_span(least, most, tags.time_unit)} (median {float(f'{usual:.3g}'):g})."
        )
    else:
        text = f"Growth was estimated from {len(tags):,} moults, from sizes of {sizes}."
    unusable = sum(not row.is_routine for row in tags.set_aside)
    if unusable:
        text += f" Another {how_many(unusable, 'record')} could not be used."
    if not tags.later.empty:
        text += " Only each animal's first recapture was used."
    if tags.successive:
        text += (
            " Growth was measured from each capture to the next, and an animal's intervals were "
            "given less weight for their correlation."
        )
    negative = (tags.increment < 0).sum()
    if negative:
        text += f" Negative increments ({negative:,}) were kept."
    return text


def _averaging(result: Result) -> str:
    screening, sentences = result.specification.screening, []
    if screening.findings:
        tried = [name_of(each.term) for each in screening.findings]
        used = [name_of(term) for term in screening.terms]
        sentences.append(
            f"Effects of {series(tried)} were screened by Bayes factors, from Laplace "
            f"approximations. The model kept {series(used) if used else 'none of them'}."
        )
    if len(result.weights) > 1:
        weights = series(f"{name} ({weight:.0%})" for name, weight in result.weights.items())
        sentences.append(
            f"The results are a weighted average of the models {weights}. The weights came from "
            "stacking (Yao et al. 2018) of leave-one-out predictions (Vehtari et al. 2017), drawn "
            "towards equal shares by a uniform prior."
        )
    else:
        sentences.append(f"The results are those of the model {series(result.weights)}.")
    for name, why in {**screening.not_started, **result.left_out}.items():
        sentences.append(f"Model {name} was left out, since {why}.")
    return " ".join(sentences)


def _model(result: Posterior) -> str:
    spec, estimator = result.specification, result.specification.estimator
    settings = estimator.model_dump(include={*options_of(type(estimator))})
    words = {key: _CURVES.get(str(value), value) for key, value in settings.items()}
    sentences = [estimator.account.format(title=estimator.title, **words), *estimator.remarks()]
    if spec.second is not None and estimator.second_data:
        sentences += [
            f"It was also fitted to {len(spec.second):,} {estimator.second_data.animals}."
        ]
    if "measurement_sd" in spec.priors and spec.priors["measurement_sd"].prior.fixed != 0:
        sentences += ["Measurement errors were taken as normal."]
    if settings.get("outliers"):
        sentences.append("The likelihood allowed for some gross errors.")
    if settings.get("selectivity") == "legal-size":
        sentences.append("It allowed for a legal size at recapture.")
    sentences += _structure(spec.structure, spec.tags.time_unit)
    sentences += _settings(spec)
    if result.added:
        sentences += [f"The analyst extended the model with {series(result.added)}."]
    return " ".join([*sentences, priors_in_words(spec.priors)])


def _settings(spec: Specification) -> list[str]:
    """Those that the user chose, and that nothing else mentions."""
    estimator, fields = spec.estimator, options_of(type(spec.estimator))
    stated = []
    for key, value in estimator.model_dump(exclude_defaults=True).items():
        is_chosen = key in fields and (spec.recipe is None or key in spec.recipe.model_file)
        if is_chosen and key not in ("edges", "outliers") and f"{{{key}" not in estimator.account:
            value = PureWindowsPath(value).name if key in SIDE_FILES else value  # with either slash
            shown = f"{value:.4g}" if isinstance(value, float) else as_word(value)
            stated.append(f"{key} = {shown} ({str(fields[key].description).split(';')[0]})")
    return [f"The model was given {series(stated)}."] if stated else []


def _structure(structure: Structure, time_unit: str | None) -> list[str]:
    found = []
    if structure.differ:
        how = "with partial pooling" if structure.pooled else "separately"
        found.append(
            f"Growth (the parameters {series(structure.differ)}) was estimated {how} for each of "
            f"{len(structure.groups)} groups by {series(structure.by)}, which shared any other "
            "parameters."
        )
    if structure.sites:
        found.append(
            f"Growth had partially pooled deviations by {series(structure.sites)}, whose levels "
            "were merged into one stock for the matrices."
        )
    drivers = *structure.covariates, *structure.series_names
    if drivers:
        found.append(f"The growth rate was log-linear in {series(drivers)}.")
    if structure.seasonal:
        found.append("The growth rate followed a yearly sine wave.")
    if structure.years:
        kind = "an autocorrelated" if structure.years == "autocorrelated" else "a"
        found.append(f"Each calendar year had {kind} random deviation in growth rate.")
    if structure.pause:
        found.append("A pause in growth after tagging was estimated.")
    if structure.min_time:
        least = describe(structure.min_time, time_unit)
        found.append(f"Animals at liberty for under {least} were left out.")
    return found


def priors_in_words(priors: ChosenPriors) -> str:
    """A sentence that states the priors that the user gave, and any fixed values."""
    free = {name: x for name, x in priors.items() if x.prior.fixed is None}
    given = [f"{name} ~ {x.prior}" for name, x in free.items() if x.is_given]
    fixed = [f"{name} was {x.prior}" for name, x in priors.items() if name not in free]
    text = "Priors were the software's defaults"
    if any("scaled" in x.source for x in free.values()):
        text += " (some scaled to the data)"
    if given and len(given) == len(free):
        text = f"The priors were {series(given)}"
    elif given:
        text += f", except for {series(given)}"
    return f"{text}; {series(fixed)}." if fixed else f"{text}."


def sampled(
    versions: Mapping[str, str], chains: int, draws: list[int], *, by_us: bool = True
) -> str:
    """Sentences on the software and the sampler. `draws` holds each length of chain."""
    ours, pymc = (f"{x} {versions.get(x.lower(), '')}".strip() for x in ("bayesgrowth", "PyMC"))
    how = NUTS if by_us else "the analyst's own code"
    length = f"at least {min(draws):,}" if len(draws) > 1 else f"{draws[0]:,}"
    return (
        f"The analysis used {ours} and {pymc} (Abril-Pla et al. 2023). The posterior was sampled "
        f"by {how}, in {how_many(chains, 'chain')} of {length} draws after tuning. "
    )


def convergence(converged: bool, r_hat: float, ess: float, divergences: int) -> str:
    """A sentence that gives the worst of the sampler's diagnostics."""
    diverged = f"{divergences:,} of the draws" if divergences else "no draw"
    return (
        f"The chains {'converged' if converged else 'did NOT converge'}: the largest R-hat was "
        f"{r_hat:.3f}, the smallest bulk effective sample size was {ess:,.0f} (Vehtari et al. "
        f"2021), and {diverged} diverged."
    )


def warnings_in_words(checks: list[Check]) -> str:
    """What each check that warned or failed found, without the advice that follows."""
    text = ""
    for status, opening in (
        ("fail", "These of the software's checks FAILED."),
        ("warn", "The software's checks gave these warnings."),
    ):
        findings = [
            f"{x.name}: {_FINDING.split(x.message)[0]}" for x in checks if x.status == status
        ]
        if findings:
            text += " ".join(["", opening, *findings])
    return text


def _sampling(result: Result) -> str:
    parts, table = result.posteriors.values(), result.diagnostics.table
    sizes = [each.idata["posterior"].sizes for each in parts]
    draws, by_us = sorted({x["draw"] for x in sizes}), all(each.rounds for each in parts)
    diverged = sum(each.diagnostics.divergences for each in parts)
    text = sampled(result.versions, sizes[0]["chain"], draws, by_us=by_us)
    text += convergence(result.converged, table["r_hat"].max(), table["ess_bulk"].min(), diverged)
    if result.is_quick:
        text += " This was a quick fit for exploring, and is NOT for advice."
    return text + warnings_in_words(checks_of(result))


def _matrices(result: Result, matrices: xr.DataArray) -> str:
    tags, edges = result.specification.tags, matrices.attrs["edges"]
    if "season" in matrices.dims:
        span = f"each of {matrices.sizes['season']} seasons"
    else:
        span = describe(matrices.attrs["step"], tags.time_unit)
    sizes = f"{edges[0]:g} to {edges[-1]:g} {tags.unit_of('size')}".strip()
    text = (
        f"A size-transition matrix for {span} was built from each of {len(matrices):,} posterior "
        f"draws, with {len(edges) - 1} classes from {sizes}. The last class was a plus group, and "
        "animals that would have shrunk stayed in their class. "
    )
    if matrices.attrs.get("population") == TAGGED_COHORT:
        text += "The matrices are for animals with the ages of those that were tagged. "
    return text + INTERVALS
