"""How latent animals are measured: ordinary error, gross errors and repeated recaptures."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.graph.basic import Constant

from bayesgrowth.estimators.coordinates import Animals, Measurements
from bayesgrowth.growth.bertalanffy import increment
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Recaptures, Values
from bayesgrowth.numerics.tensor import Tensor, softplus

# A gross error makes the increment Student t, on a scale set by the animal's size.
GROSS_DF, GROSS_SCALE = 3, 0.2
_GROSS_PEAK = 2 / (np.pi * np.sqrt(3))


class Solved(NamedTuple):
    """Latent animals, their log density in the sampler's coordinates, and what to record."""

    animals: Animals
    log_density: Tensor
    recorded: dict[str, Tensor]
    noise_variance: Tensor = None  # by which the size at recapture strays from the animal's curve


def is_exact(error: Tensor) -> bool:
    """Whether `values["measurement_sd"]` is fixed at zero."""
    source = error.owner.inputs[0] if error.owner else error
    return isinstance(source, Constant) and not source.data.any()


def measured_animals(
    solve: Callable[[Recaptures, list[Tensor]], Solved],
    offset_names: list[str],
    values: Values,
    seen: Recaptures,
    *,
    explains_release: bool = False,
) -> Tensor:
    """Each row's log density. `solve` finds the animals from their offsets and last recaptures.

    The rows of one animal share its latent values, and its last row carries its log density.
    """
    rows = _Rows(seen)
    last, error = rows.last, values["measurement_sd"]
    count = pm.Data("animal_count", np.array(len(last.tags)))
    offsets = [pm.Flat(name, shape=(count,)) for name in offset_names]
    animals, logp, recorded, noise = solve(last, offsets)
    # Cross-validation sets this to zero, to find the density of the release size alone.
    weight = pm.Data("recapture_weight", np.array(1.0)) if explains_release else 1
    if not is_exact(error):
        sizes = animals.recapture
        if rows.repeated:
            release, k, linf = map(rows.spread, (animals.release, animals.k, animals.linf))
            sizes = release + increment(release, seen.time, k, linf)
        sd = seen.each(error) if noise is None else pt.sqrt(pt.sqr(seen.each(error)) + noise)
        logp += weight * rows.gather(log_normal(seen.recapture, sizes, sd))
        if explains_release:
            logp += log_normal(last.release, animals.release, last.each(error))
        else:
            logp += _true_release(animals.release, last, last.each(error))

    if "outlier_rate" in values:
        # A wrong record says nothing of its animal, whose offsets are then left standard normal.
        # That is where they would be anyway, so the two cases do not make two modes.
        rate = last.each(values["outlier_rate"])
        wrong = pt.log(rate) + weight * rows.gather(_gross(seen))
        wrong += sum(log_normal(offset, 0, 1) for offset in offsets)
        if explains_release:
            wrong += log_normal(last.release, *_releases(last, last.each(error)))
        surprise = softplus(pt.log1p(-rate) + logp - wrong)
        logp, recorded["animal_outlier"] = wrong + surprise, pt.exp(-surprise)
    for name, value in recorded.items():
        pm.Deterministic(name, rows.spread(value), dims="animal")
    return rows.scatter(logp)


def add_gross_errors(
    predicted: np.ndarray, release: np.ndarray, rate: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    wrong = release + GROSS_SCALE * np.median(release) * rng.standard_t(GROSS_DF, predicted.shape)
    return np.where(rng.random(predicted.shape) < rate, wrong, predicted)


def log_normal(x: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return -0.5 * pt.sqr((x - mean) / sd) - pt.log(sd * np.sqrt(2 * np.pi))


def measurements(seen: Recaptures) -> Measurements:
    return Measurements(seen.release, seen.recapture, seen.time)


def _gross(seen: Recaptures) -> Tensor:
    typical = pd.Series(seen.tags.release_size).groupby(seen.group_index).median()
    scale = seen.each(_by_group("gross_error_scale", GROSS_SCALE * typical))
    distance = pt.sqr((seen.recapture - seen.release) / scale)
    return pt.log(_GROSS_PEAK / scale) - (GROSS_DF + 1) / 2 * pt.log1p(distance / GROSS_DF)


def _releases(seen: Recaptures, error: Tensor) -> tuple[Tensor, Tensor]:
    """A loose normal for the sizes at release in each animal's group: its mean and sd."""
    sizes = pd.Series(seen.tags.release_size).groupby(seen.group_index)
    mean, variance = _by_group("release_mean", sizes.mean()), _by_group("release_var", sizes.var(0))
    return seen.each(mean), pt.sqrt(seen.each(variance) + pt.sqr(error))


def _true_release(size: Tensor, seen: Recaptures, error: Tensor) -> Tensor:
    """The log density of the true size at release, given its measurement.

    A flat law for the sizes would take regression to the mean for slower growth in large animals.
    """
    mean, sd = _releases(seen, error)
    trust = 1 / (1 + pt.sqr(error / sd))
    return log_normal(size, mean + trust * (seen.release - mean), error * pt.sqrt(trust))


def _by_group(name: str, values: pd.Series) -> Tensor:
    return pt.specify_shape(pm.Data(name, values.to_numpy()), len(values))


class _Rows:
    """Between rows and animals, which are the same unless an animal was recaught more than once."""

    def __init__(self, seen: Recaptures) -> None:
        tags, self.last, self._seen = seen.tags, seen, seen
        self.repeated = tags.animal_count < len(tags)
        if self.repeated:
            last = pd.Series(tags.time_at_liberty).groupby(tags.animal_index).idxmax().to_numpy()
            self._owner, self._last = pm.Data("owner", tags.animal_index), pm.Data("last", last)
            sizes = {x: getattr(seen, x)[self._last] for x in (*Measurements._fields, "group")}
            self.last = Recaptures(tags.rows(last), group_index=seen.group_index[last], **sizes)

    def spread(self, by_animal: Tensor) -> Tensor:
        return by_animal[self._owner] if self.repeated and by_animal.ndim else by_animal

    def gather(self, by_row: Tensor) -> Tensor:
        if not self.repeated:
            return by_row
        return pt.zeros_like(self.last.release)[self._owner].inc(by_row)

    def scatter(self, by_animal: Tensor) -> Tensor:
        if not self.repeated:
            return by_animal
        return pt.zeros_like(self._seen.release)[self._last].set(by_animal)
