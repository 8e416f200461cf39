"""Sampling each choice of model, weighing the choices, and averaging over them."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import softmax

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import diagnose
from bayesgrowth.inference.sampler import Sampler
from bayesgrowth.mortality.cells import exploitation
from bayesgrowth.mortality.model import Model
from bayesgrowth.mortality.result import MortalityResult, assemble
from bayesgrowth.mortality.study import Study, in_words
from bayesgrowth.progress import say
from bayesgrowth.provenance import versions

_DRAW = ("chain", "draw")


class Fitted(NamedTuple):
    rates: dict[str, xr.DataArray]  # only what the table identifies; some have the axis `year`
    cells: xr.DataArray  # each cell's probability
    statistics: xr.Dataset
    loo: np.ndarray  # (cohort, outcome): log probability of an animal's fate, given all the others
    record: dict[str, Any]


def fit_study(study: Study) -> MortalityResult:
    rng = np.random.default_rng(study.sampling.seed)
    models = [Model(study, choice) for choice in study.choices]
    for model in models:
        try:
            model.refuse_if_blind()
        except InputError as error:
            which = f"With {in_words(model.by_year)}: " * (model is not models[0])
            raise InputError(f"{which}{error}") from None
    fits = []
    for number, model in enumerate(models, start=1):
        if len(models) > 1:
            say(f"Model {number} of {len(models)}: {in_words(model.by_year)}.")
        drawn = Sampler(model.build(), study.sampling).run()
        fitted = _interpret(model, drawn.tree, rng)
        fitted.record["rounds"] = [each._asdict() for each in drawn.rounds]
        fits.append(fitted)

    scores = weigh(np.array([each.loo for each in fits]), study.table.outcomes, rng)
    records = [each.record | score for each, score in zip(fits, scores, strict=True)]
    rates, cells, statistics = average(fits, [score["weight"] for score in scores], rng)
    return assemble(study, derived(rates, study), cells, statistics, records, versions(), rng)


def _interpret(model: Model, tree: xr.DataTree, rng: np.random.Generator) -> Fitted:
    table, posterior = model.study.table, tree["posterior"]
    coords = {dim: posterior[dim].to_numpy() for dim in _DRAW}
    shape = tuple(map(len, coords.values()))
    yearly = {name: posterior[name].to_numpy()[..., model.positions(name)] for name in model.free}
    rates = {}
    for name, values in yearly.items():
        if (known := model.identified(name)).any():
            rate = xr.DataArray(values, coords | {"year": table.years}, (*_DRAW, "year"))
            rates[name] = (
                rate[..., known] if name in model.by_year else rate[..., 0].drop_vars("year")
            )

    flat = {name: values.reshape(-1, len(table.years)) for name, values in yearly.items()}
    cases, picks = model.study.recruitment.recruited, np.zeros(np.prod(shape), int)
    if len(cases) > 1:  # the sampler summed the cases out, so now draw one for each of its draws
        by_case = model.case_log_likelihoods(flat)
        picks = (by_case + rng.gumbel(size=by_case.shape)).argmax(1)
        if np.ptp(cases[:, 0]) > 1e-6:
            rates["g"] = xr.DataArray(cases[picks, 0].reshape(shape), coords, _DRAW)
    probabilities = model.probabilities_of(flat, cases[picks])

    found = diagnose(tree)
    record = {
        "by_year": list(model.by_year),
        "r_hat": float(found.table["r_hat"].fillna(np.inf).clip(upper=1e9).max()),
        "ess_bulk": float(found.table["ess_bulk"].fillna(0).min()),
        "divergences": found.divergences,
        "effective_cases": float(len(picks) ** 2 / np.square(np.bincount(picks)).sum()),
    }
    cells = xr.DataArray(
        probabilities.reshape(*shape, *probabilities.shape[1:]),
        coords,
        (*_DRAW, "cohort", "recovery_year"),
    )
    loo = leave_one_out(probabilities, table.outcomes)
    return Fitted(rates, cells, tree["sample_stats"].to_dataset(), loo, record)


def leave_one_out(probabilities: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Animals with one fate share one score. One animal weighs little, so plain weights serve."""
    fates = np.concatenate([probabilities, 1 - probabilities.sum(-1, keepdims=True)], axis=-1)
    return -np.log(np.mean(1 / np.where(outcomes > 0, fates, 1), axis=0))


def weigh(
    loo: np.ndarray, outcomes: np.ndarray, rng: np.random.Generator
) -> list[dict[str, float]]:
    """Pseudo-BMA+ (Yao et al. 2018): Akaike-type weights, under a Bayesian bootstrap of animals."""
    loo, counts = loo.reshape(len(loo), -1), outcomes.ravel()
    elpd = loo @ counts
    gaps = loo - loo[elpd.argmax()]
    errors = np.sqrt(np.square(gaps - (gaps @ counts / counts.sum())[:, None]) @ counts)
    shares = rng.gamma(counts, size=(4000, len(counts)))
    weights = softmax(counts.sum() * (shares / shares.sum(1, keepdims=True)) @ gaps.T, 1).mean(0)
    columns = {"elpd": elpd, "difference": gaps @ counts, "se": errors, "weight": weights}
    return [{name: float(x[row]) for name, x in columns.items()} for row in range(len(loo))]


def average(
    fits: list[Fitted], weights: list[float], rng: np.random.Generator
) -> tuple[dict[str, xr.DataArray], xr.DataArray, xr.Dataset]:
    """Each draw comes from one model, picked by weight. A rate must be identified in them all."""
    first = fits[0]
    if len(fits) == 1:
        return first.rates, first.cells, first.statistics
    length = min(each.cells.sizes["draw"] for each in fits)
    shape = first.cells.sizes["chain"], length
    picks = xr.DataArray(rng.choice(len(fits), shape, p=weights), dims=_DRAW)

    def mixed(parts: list[Any]) -> Any:
        """`inner` keeps only the draws, and the years, that all have."""
        stacked = xr.concat(xr.broadcast(*xr.align(*parts, join="inner")), "model")
        return stacked.isel(model=picks).transpose(*_DRAW, ...)

    shared = [name for name in first.rates if all(name in each.rates for each in fits)]
    rates = {name: mixed([each.rates[name] for each in fits]) for name in shared}
    statistics = mixed([each.statistics for each in fits]).assign(model=picks)
    statistics.attrs["sampling_time"] = sum(x.statistics.attrs["sampling_time"] for x in fits)
    return rates, mixed([each.cells for each in fits]), statistics


def derived(rates: dict[str, xr.DataArray], study: Study) -> dict[str, xr.DataArray]:
    """The rates, with equations 8 and 9. xarray keeps only the years that all their terms have."""
    fixed = {name: x.prior.fixed for name, x in study.priors.items() if x.prior.fixed is not None}
    known, found = fixed | rates, dict(rates)
    for fishery, needs in (("continuous", {"F", "M"}), ("pulse", {"F"})):
        if needs <= known.keys():
            found[f"exploitation_{fishery}"] = exploitation(known["F"], known.get("M"), fishery)
    if (caught := found.get(f"exploitation_{study.fishery}")) is not None:
        tagged = study.tag_survival * caught
        if "reporting_rate" in known:
            found["recovery_rate"] = known["reporting_rate"] * tagged
        elif "recovery_rate" in known:
            ratio = known["recovery_rate"] / tagged
            if "year" in getattr(ratio, "dims", ()):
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
