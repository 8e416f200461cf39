"""A stepwise search among an estimator's terms, by the evidence of Laplace approximations."""

import itertools
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import estimator_named
from bayesgrowth.fitting.laplace import Peak
from bayesgrowth.fitting.members import member
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.terms import ALIKE, PAUSE, needed, takes
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.tags import Tags
from bayesgrowth.threads import in_threads, one_at_a_time

_CLOSE, _EVEN = -1.0, -0.5  # log Bayes factors
_BOUNDED = 0.6  # of a prior's sd


class Model(NamedTuple):
    """An estimator with some terms."""

    estimator: str
    terms: frozenset[str] = frozenset()

    def toggled(self, *terms: str) -> "Model":
        """The model with these terms added if it lacks them, and else taken away."""
        return self._replace(terms=self.terms ^ {*terms})


class Trial(NamedTuple):
    """Two models that differ in one term."""

    having: Model
    lacking: Model


class Search:
    """The peaks of the models tried so far. Each is found once, from the one that led to it."""

    def __init__(self, tags: Tags, request: Request, pinned: Collection[str] | None = None) -> None:
        """If the user has `pinned` the terms, the best model is the one that has them."""
        self.tags, self.request, self.pinned = tags, request, pinned
        self._peaks: dict[Model, Peak | None] = {}

    def model(self, estimator: str, terms: Iterable[str]) -> Model:
        """The estimator, with those of the terms that it takes."""
        kind = estimator_named(estimator)
        return Model(estimator, frozenset(x for x in terms if takes(kind, x, self.request.options)))

    def peak(self, model: Model, near: Model | None = None) -> Peak | None:
        """The model's peak, or None if it cannot be fitted, as when seasons have no dates."""
        if model not in self._peaks:
            try:
                with one_at_a_time:
                    spec = member(self.tags, self.request, *model)
                self._peaks[model] = Peak.of(spec, near and self._peaks.get(near))
            except (InputError, ValueError):  # NumPy's errors of linear algebra are ValueErrors
                self._peaks[model] = None
        return self._peaks[model]

    def mode(self, model: Model) -> Values:
        """The first group's parameters, in a model that has a peak."""
        peak = self.peak(model)
        assert peak
        return peak.mode.groups()[0].draws

    def evidence(self, model: Model, near: Model | None = None) -> float:
        """The model's log marginal likelihood."""
        peak = self.peak(model, near)
        return peak.evidence if peak else -np.inf

    def score(self, model: Model, near: Model | None = None) -> float:
        """The log of the model's posterior probability, up to a constant."""
        return self.evidence(model, near) - sum(map(needed, model.terms))

    def trials(self, model: Model, terms: Iterable[str]) -> dict[str, Trial]:
        """A trial of each term that can be fitted, beside the model's other terms."""
        own, found = sorted(self.model(model.estimator, terms).terms), {}
        if not self.peak(model):
            return {}
        peaks = in_threads(lambda term: self.peak(model.toggled(term), model), own)
        for term in itertools.compress(own, peaks):
            other = model.toggled(term)
            found[term] = Trial(model, other) if term in model.terms else Trial(other, model)
        return found

    def gain(self, trial: Trial, *rivals: Model) -> float:
        """The log Bayes factor for a trial's term, over the best of the models that lack it."""
        others = [trial.lacking, *(x for x in rivals if x != trial.having)]
        return self.evidence(trial.having) - max(map(self.evidence, others))

    def best(self, model: Model, terms: Collection[str]) -> Model:
        """Add or drop one term at a time, since one can pass for another, as a pause for seasons.

        A term that another has explained away stays while the evidence on it is close. The two
        then share the effect, and the intervals carry the doubt between them.
        """
        if self.pinned is not None:
            return self.model(model.estimator, self.pinned)
        favoured = set()
        while gains := {x: self.gain(y) for x, y in self.trials(model, terms).items()}:
            favoured |= {term for term, gain in gains.items() if gain > needed(term)}
            step = max(map(model.toggled, gains), key=self.score)
            if self.score(step) <= self.score(model):
                break
            model = step
        close = {x for x in favoured & ALIKE if gains.get(x, -np.inf) > _CLOSE}
        if gains.get(PAUSE, -np.inf) > _EVEN and self._bounds_pause(model):
            close.add(PAUSE)
        return model._replace(terms=model.terms | close)

    def _bounds_pause(self, model: Model) -> bool:
        """A short pause is hard to prove, and to leave it out biases growth one way.

        But where the tags cannot bound it, as when all were out a year, its prior would do so.
        """
        peak = self.peak(model._replace(terms=model.terms | {PAUSE}))
        return bool(peak and peak.relative_sd(PAUSE) < _BOUNDED)
