"""Scenarios in which an estimator is its own operating model: a saved fit, or the prior."""

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr

from bayesgrowth.derived.matrices import labelled_matrices
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.predictions import prior_draws
from bayesgrowth.fitting.request import validated
from bayesgrowth.fitting.storage import load
from bayesgrowth.fitting.terms import MECHANISTIC
from bayesgrowth.inference.convergence import population
from bayesgrowth.inference.netcdf import fit_file
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.simulate import OPERATING_MODELS, SECOND_TABLES
from bayesgrowth.simulate.animals import numbered
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenario import GrowthScenario, Replicate
from bayesgrowth.study.scores import TrueGrowth
from bayesgrowth.tags import Tags, read_tags

_MOST_DRAWS = 250  # of each chain of a saved fit, which is sent to the workers


class SavedFitScenario(GrowthScenario):
    """Each replicate's truth is one posterior draw. New animals are tagged as the old ones were."""

    more: int = Field(0, ge=0, le=1_000_000)
    keep_tags: bool = True
    _fits: list[Posterior] = PrivateAttr()  # one, or the members of an average
    _weights: list[float] = PrivateAttr()
    _model: str = PrivateAttr()
    _digest: str = PrivateAttr()

    def model_post_init(self, _: Any) -> None:
        saved = load(self.scenario)
        if not saved.converged:
            raise InputError(f"The fit {self.scenario} has not converged, so it is no guide.")
        self._fits = [_thinned(each) for each in saved.posteriors.values()]
        self._weights, self._model = [*saved.weights.values()], saved.model
        self._digest = _digest(fit_file(self.scenario))

    @property
    def own_label(self) -> str:
        return self._model

    @property
    def fingerprint(self) -> str:
        return self._digest

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        several = len(self._fits) > 1
        fit = self._fits[rng.choice(len(self._fits), p=self._weights) if several else 0]
        old, pick = fit.specification, int(rng.integers(fit.draw_count))
        tables = [old.tags.table] if self.keep_tags else []
        if self.more:
            tables.append(_simulate(fit, pick, _resampled(old.tags, self.more, rng), rng))
        if not tables:
            raise InputError("With keep_tags = false, more must be above 0.")
        tags = _with_table(old.tags, pd.concat(tables))
        growth = partial(_true_growth, fit, pick)
        if candidate.model is not None:
            same = {"by": old.structure.by, "edges": old.edges, "step": old.step}
            return Replicate(candidate.specify(tags, self.own_label, same), {}, growth)
        if candidate.priors or candidate.options.keys() - Sampling.model_fields.keys():
            raise InputError("To change a saved fit's priors or options, name the model too.")
        sampling = validated(Sampling, candidate.options)
        specs = [replace(x.specification, tags=tags, sampling=sampling) for x in self._fits]
        if not self.keep_tags and old.second:
            second = _simulate_second(fit, pick, rng)
            specs = [replace(x, second=x.second and second) for x in specs]
        return Replicate(specs, _true_parameters(fit, pick), growth)


class PriorScenario(GrowthScenario):
    """Simulation-based calibration (Talts et al. 2018): each replicate's truth is a prior draw."""

    own_model = MECHANISTIC

    like: str = "prawn-2"  # an operating model or a tag file, for release sizes and times
    animals: int = Field(100, ge=5, le=1_000_000)
    _tags: Tags = PrivateAttr()
    _second: dict[str, pd.DataFrame] = PrivateAttr({})  # the operating model's, by its option
    _digest: str = PrivateAttr("")

    def model_post_init(self, _: Any) -> None:
        rng = np.random.default_rng(0)
        if self.like in OPERATING_MODELS:
            made = OPERATING_MODELS[self.like](rng, animals=self.animals)
            unit = "week" if self.like.startswith("prawn") else None
            if self.like in SECOND_TABLES:
                made, second = made
                self._second = {SECOND_TABLES[self.like]: second}
            self._tags = read_tags(made, time_unit=unit)
        else:
            self._tags = _resampled(read_tags(self.like), self.animals, rng)
            self._digest = _digest(Path(self.like))

    @property
    def fingerprint(self) -> str:
        return self._digest

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        """Priors that scale with the data are scaled to `like`, and so are the same every time."""
        candidate.refuse_point_estimate(f"The scenario {self.scenario}")
        # An option that names a file may be true, for the operating model's own.
        own = {x: y for x, y in self._second.items() if candidate.options.get(x) is True}
        candidate = candidate._replace(options=candidate.options | own)
        spec, *_ = candidate.specify(self._tags, self.own_model, {})
        if spec.screening.members:
            raise InputError("The scenario prior needs one estimator, and not an average.")
        if spec.structure.pooled or spec.generative_model().potentials:
            raise InputError(
                "The scenario prior cannot simulate partial pooling, deviations that differ "
                f"between groups, or a file of releases. Turn them off for {candidate.label}."
            )
        truth = prior_draws(spec, 1, rng)
        tags = _with_table(spec.tags, _simulate(truth, 0, spec.tags, rng))
        spec = replace(spec, tags=tags, second=_simulate_second(truth, 0, rng))
        return Replicate([spec], _true_parameters(truth, 0), partial(_true_growth, truth, 0))


def _thinned(fit: Posterior) -> Posterior:
    draws = population(fit.idata)
    stride = -(-draws.sizes["draw"] // _MOST_DRAWS)
    return Posterior.of_draws(fit.specification, draws.isel(draw=slice(None, None, stride)))


def _simulate(source: Posterior, pick: int, like: Tags, rng: np.random.Generator) -> pd.DataFrame:
    index = source.specification.structure.group_index(like)
    tables = [
        group.simulate(like.rows(index == number), rng).table
        for number, group in enumerate(source.groups(np.array([pick])))
        if number in index
    ]
    return pd.concat(tables)


def _simulate_second(source: Posterior, pick: int, rng: np.random.Generator) -> Tags | None:
    spec = source.specification
    like, kind = spec.second, spec.estimator.second_data
    if like is None or kind is None:
        return None
    index, sizes = spec.structure.group_index(like), np.empty(len(like))
    for number, group in enumerate(source.groups(np.array([pick]))):
        own = like.rows(index == number)
        if len(own):
            predicted = kind.predict(group.draws, own, own.time_at_liberty[None], rng)
            sizes[index == number] = predicted[0]
    return like.measured_as(like.table.assign(recapture_size=sizes))


def _true_parameters(source: Posterior, pick: int) -> dict[str, float]:
    return {label: float(draws[pick]) for label, _, draws in source.estimated()}


def _true_growth(source: Posterior, pick: int, keep_shrinkage: bool) -> TrueGrowth:
    spec, shrinkage = source.specification, "keep" if keep_shrinkage else "diagonal"
    groups, periods = source.groups(np.array([pick])), spec.periods()
    matrices = labelled_matrices(groups, spec.edges, periods, shrinkage)
    return TrueGrowth(spec.edges, periods, matrices.to_numpy()[0])


def _resampled(tags: Tags, count: int, rng: np.random.Generator) -> Tags:
    """So many new animals, each like one row. No row is used twice until all are used."""
    table = tags.table.iloc[np.resize(rng.permutation(len(tags)), count)]
    return _with_table(tags, table.assign(tag="") if "tag" in table else table)


def _with_table(tags: Tags, table: pd.DataFrame) -> Tags:
    return replace(tags, table=numbered(table), set_aside=())


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
