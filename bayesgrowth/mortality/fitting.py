"""Sampling each choice of model, weighing the choices, and averaging over them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import diagnose
from bayesgrowth.inference.cross_validation import loo_log_weights, standard_error
from bayesgrowth.inference.sampler import Sample, Sampler
from bayesgrowth.inference.weights import allot, pseudo_bma_weights
from bayesgrowth.mortality.model import RecoveryModel, exploitation
from bayesgrowth.mortality.result import MortalityResult, assemble
from bayesgrowth.mortality.specification import MortalitySpecification, in_words
from bayesgrowth.progress import say

_DRAW = ("chain", "draw")


class ModelDraws(NamedTuple):
    """What is kept of one model's posterior."""

    rates: dict[str, xr.DataArray]  # only what the table identifies; some have the axis `year`
    cells: xr.DataArray  # each cell's probability
    statistics: xr.Dataset
    record: dict[str, Any]  # its choice of rates, and how its sampling went


def fit_recoveries(spec: MortalitySpecification) -> MortalityResult:
    """Sample each model, weigh them by leave-one-out, and mix their draws."""
    rng = np.random.default_rng(spec.sampling.seed)
    models, fits = _identified_models(spec), []
    for number, model in enumerate(models, start=1):
        if len(models) > 1:
            say(f"Model {number} of {len(models)}: {in_words(model.by_year)}.")
        fits.append(_interpret(model, Sampler(model.build(), spec.sampling).run(), rng))

    outcomes = spec.table.outcomes
    pointwise = np.array([fate_elpd(each.cells.to_numpy(), outcomes) for each in fits])
    scores = scored(pointwise, outcomes[outcomes > 0], rng)
    records = [x.record | y for x, y in zip(fits, scores.to_dict("records"), strict=True)]
    rates, cells, statistics = average(fits, scores["weight"])
    return assemble(spec, derived(rates, spec), cells, statistics, records, rng)


def _identified_models(spec: MortalitySpecification) -> list[RecoveryModel]:
    models = [RecoveryModel(spec, choice) for choice in spec.choices]
    for model in models:
        try:
            model.refuse_if_unidentified()
        except InputError as error:
            if model is models[0]:
                raise
            raise InputError(f"With {in_words(model.by_year)}: {error}") from None
    return models


def _interpret(model: RecoveryModel, sample: Sample, rng: np.random.Generator) -> ModelDraws:
    table, posterior = model.spec.table, sample.tree["posterior"]
    coords = {dim: posterior[dim].to_numpy() for dim in _DRAW}
    shape = tuple(map(len, coords.values()))
    yearly = {name: posterior[name].to_numpy()[..., model.positions(name)] for name in model.free}
    rates = {}
    for name, values in yearly.items():
        known = model.identified(name)
        if known.any():
            rate = xr.DataArray(values, coords | {"year": table.years}, (*_DRAW, "year"))
            rates[name] = (
                rate[..., known] if name in model.by_year else rate[..., 0].drop_vars("year")
            )

    flat = {name: values.reshape(-1, len(table.years)) for name, values in yearly.items()}
    cases, picks = model.spec.recruitment.recruited, np.zeros(np.prod(shape), int)
    if len(cases) > 1:  # the sampler summed the cases out, so now draw one for each of its draws
        by_case = model.case_log_likelihoods(flat)
        picks = (by_case + rng.gumbel(size=by_case.shape)).argmax(1)
        if np.ptp(cases[:, 0]) > 1e-6:
            rates["g"] = xr.DataArray(cases[picks, 0].reshape(shape), coords, _DRAW)
    probabilities = model.probabilities_of(flat, cases[picks])

    found = diagnose(sample.tree)
    record = {
        "by_year": list(model.by_year),
        "r_hat": float(found.table["r_hat"].fillna(np.inf).clip(upper=1e9).max()),
        "ess_bulk": float(found.table["ess_bulk"].fillna(0).min()),
        "divergences": found.divergences,
        "effective_cases": float(len(picks) ** 2 / np.square(np.bincount(picks)).sum()),
        "rounds": [each._asdict() for each in sample.rounds],
    }
    cells = xr.DataArray(
        probabilities.reshape(*shape, *probabilities.shape[1:]),
        coords,
        (*_DRAW, "cohort", "recovery_year"),
    )
    return ModelDraws(rates, cells, sample.tree["sample_stats"].to_dataset(), record)


def fate_elpd(probabilities: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """The leave-one-out log probability of each fate that occurs in `outcomes`.

    A fate is a cohort and a year of recovery, or none. Animals with one fate share one score.
    `probabilities` (..., cohort, year) are draws of the cells.
    """
    fates = np.concatenate([probabilities, 1 - probabilities.sum(-1, keepdims=True)], axis=-1)
    log_likelihood = np.log(fates.reshape(-1, *outcomes.shape)[:, outcomes > 0])
    return logsumexp(loo_log_weights(log_likelihood) + log_likelihood, 0)


def scored(pointwise: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Each model's score and weight, from elpds (model, fate) and the animals with each fate."""
    elpd = pointwise @ counts
    behind = pointwise - pointwise[elpd.argmax()]
    columns = {
        "elpd": elpd,
        "difference": behind @ counts,
        "se": standard_error(behind, counts),
        "weight": pseudo_bma_weights(behind, counts, rng),
    }
    return pd.DataFrame(columns)


def average(
    fits: list[ModelDraws], weights: ArrayLike
) -> tuple[dict[str, xr.DataArray], xr.DataArray, xr.Dataset]:
    """The models' rates, cells and statistics, with each draw taken whole from one of them.

    A rate is kept only if it is identified in them all.
    """
    first = fits[0]
    if len(fits) == 1:
        return first.rates, first.cells, first.statistics
    length = min(each.cells.sizes["draw"] for each in fits)
    chains = first.cells.sizes["chain"]
    picks = xr.DataArray(allot(weights, chains * length).reshape(chains, length), dims=_DRAW)

    def mixed(parts: list[Any]) -> Any:
        """`inner` keeps only the draws, and the years, that all have."""
        stacked = xr.concat(xr.broadcast(*xr.align(*parts, join="inner")), "model")
        return stacked.isel(model=picks).transpose(*_DRAW, ...)

    shared = [name for name in first.rates if all(name in each.rates for each in fits)]
    rates = {name: mixed([each.rates[name] for each in fits]) for name in shared}
    statistics = mixed([each.statistics for each in fits]).assign(model=picks)
    statistics.attrs["sampling_time"] = sum(x.statistics.attrs["sampling_time"] for x in fits)
    return rates, mixed([each.cells for each in fits]), statistics


def derived(
    rates: dict[str, xr.DataArray], spec: MortalitySpecification
) -> dict[str, xr.DataArray]:
    """The rates, with equations 8 and 9. xarray keeps only the years that all their terms have."""
    fixed = {name: x.prior.fixed for name, x in spec.priors.items() if x.prior.fixed is not None}
    known, found = fixed | rates, dict(rates)
    for fishery, needs in (("continuous", {"F", "M"}), ("pulse", {"F"})):
        if needs <= known.keys():
            found[f"exploitation_{fishery}"] = exploitation(known["F"], known.get("M"), fishery)
    caught = found.get(f"exploitation_{spec.fishery}")
    if caught is not None:
        tagged = spec.tag_survival * caught
        if "reporting_rate" in known:
            found["recovery_rate"] = known["reporting_rate"] * tagged
        elif "recovery_rate" in known:
            ratio = known["recovery_rate"] / tagged
            if np.ndim(ratio) > len(_DRAW):
                tagged = tagged * xr.ones_like(ratio)
                found["reporting_rate"] = (ratio * tagged).sum("year") / tagged.sum("year")
                found["yearly_reporting_rate"] = ratio
            else:
                found["reporting_rate"] = ratio
    return {
        name: x.transpose(*_DRAW, ...)
        for name, x in found.items()
        if isinstance(x, xr.DataArray) and x.size and x.notnull().all()
    }
