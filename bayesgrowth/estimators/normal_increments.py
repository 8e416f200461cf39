"""What the estimators share in which an increment is normal around a curve."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.estimators.measurement import log_normal
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.normal import normal_outcomes
from bayesgrowth.model.contract import Draws, Estimator, Recaptures, Values
from bayesgrowth.model.parameters import FromData, typical_increment
from bayesgrowth.numerics.tensor import Tensor, in_batches
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

INCREMENT_CV = Prior.parse("LogNormal(-1, 1)")
EXPONENT = Prior.parse("Gamma(4, 5)")
CONSTANT_SD = FromData.lognormal(
    "0.3 × the typical increment", 1, lambda x: 0.3 * typical_increment(x)
)
# Its unit depends on the exponent, so it is wide enough for any unit of size.
POWER_FACTOR = FromData.lognormal(
    "0.4 × the typical increment^0.2", 1.5, lambda x: 0.4 * typical_increment(x) ** 0.2
)
_ENTRIES_AT_ONCE = 100_000


class _Law(NamedTuple):
    outcomes: Callable[[Tensor, Tensor], Increments]


class NormalIncrements(Estimator):
    @abstractmethod
    def mean(self, values: Values, size: Tensor, time: Tensor) -> Tensor:
        """The expected true increment."""

    @abstractmethod
    def spread(self, values: Values, mean: Tensor) -> Tensor:
        """The sd of the true increment, from the magnitude of its mean."""

    @abstractmethod
    def error(self, values: Values) -> tuple[Tensor, Tensor]:
        """The mean and sd of the error in a measured increment."""

    def true_increment(self, values: Values, size: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
        mean = self.mean(values, size, time)
        # Never quite zero, at which a power has no gradient.
        return mean, self.spread(values, pt.maximum(pt.abs(mean), 1e-100))

    def measured_increment(
        self, values: Values, size: Tensor, time: Tensor
    ) -> tuple[Tensor, Tensor]:
        (mean, sd), (bias, error) = self.true_increment(values, size, time), self.error(values)
        return mean + bias, pt.sqrt(pt.sqr(sd) + pt.sqr(error))

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        mean, sd = self.measured_increment(seen.own(values), seen.release, seen.time)
        return log_normal(seen.recapture - seen.release, mean, sd)

    def law(self, values: Values) -> _Law:
        return _Law(lambda size, time: normal_outcomes(*self.true_increment(values, size, time)))

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        def sizes(given: dict[str, Tensor]) -> Tensor:
            mean, sd = self.measured_increment(given, tags.release_size, given["time"])
            return tags.release_size + mean + sd * given["chance"]

        given = {each.name: draws[each.name][:, None] for each in self.parameters}
        given |= {"time": time, "chance": rng.standard_normal(time.shape)}
        return in_batches(sizes, given, _ENTRIES_AT_ONCE // len(tags))


def unlike_times(tags: Tags, step: float) -> list[tuple[str, str, bool]]:
    """If the step is far from the times at liberty: both in words, and whether it is shorter."""
    typical = float(np.median(tags.time_at_liberty))
    if typical / 2 <= step <= 2 * typical:
        return []
    times = f"about {describe(float(f'{typical:.2g}'), tags.time_unit)} at liberty"
    return [(times, describe(step, tags.time_unit), step < typical)]


def constant_sd_caution(name: str, tags: Tags, step: float) -> list[str]:
    """For a model whose growth has an sd, `name`, that is the same over any time."""
    return [
        f"{name} is the same over any time, and was fitted to {times}. A matrix for {span} is "
        "likely to spread animals "
        + ("too widely, and repeating it overstates growth." if is_shorter else "too little.")
        + " Use a --step near the times at liberty, or a model whose sd follows the increment."
        for times, span, is_shorter in unlike_times(tags, step)
    ]
