"""`individual`: k, L∞ and age all vary, and the fit is conditioned on size at release.

However the gear chose among sizes at release, the law of growth given size is the same.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field
from pytensor.gradient import disconnected_grad
from scipy.special import expit

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError
from bayesgrowth.estimators.age_bound import age_bound_check
from bayesgrowth.estimators.coordinates import Animals
from bayesgrowth.estimators.exact import refuse_impossible
from bayesgrowth.estimators.latent import AGE_CV, K_CV, LINF, LINF_CV, K, LatentAnimals
from bayesgrowth.estimators.measurement import Solved, is_exact, measured_animals
from bayesgrowth.estimators.recapture_selectivity import SELECTIVITY, Advantage, log_selectivity
from bayesgrowth.growth.abundance import EVEN_NODES, log_abundance
from bayesgrowth.growth.both_vary import BothVary, Expected
from bayesgrowth.growth.distribution import GrowthDistribution, Increments
from bayesgrowth.growth.process_error import Noisy, noise_variance
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.parameters import FromData, Parameter, Range, typical_increment
from bayesgrowth.numerics.guesses import Guess, above, some_time
from bayesgrowth.numerics.interpolation import interpolate
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import Population
from bayesgrowth.tags import Tags

Z_OVER_K = Parameter(
    "z_over_k",
    "total mortality, which sets the ages, as a multiple of k",
    Prior.parse("LogNormal(0, 0.6)"),
    limits=(0, 12),  # one cohort can drive it higher, where the normaliser would fail
)
GROWTH_NOISE = Parameter(
    "growth_noise",
    "sd that good and bad spells add to size in one unit of time",
    FromData.lognormal(
        "0.2 × the typical increment ÷ √(mean time at liberty)",
        1.5,
        lambda tags: 0.2 * typical_increment(tags) / math.sqrt(tags.time_at_liberty.mean()),
    ),
    "size",
)
# Below these the normaliser's quadrature would lose accuracy, and the matrix hardly changes.
LEAST_K_CV, LEAST_LINF_CV, LEAST_AGE_CV = 0.05, 0.015, 0.1
_MOST_AGE_CV = 1.3
_RAREST_SIZE = 1e-7  # a density of log size
KNOTS = 48


class Individual(LatentAnimals):
    name, alias = "individual", "varying-k-linf-and-age"
    title = "k, L∞ and age vary among animals, given size at release"
    citation = "the default of bayesgrowth"

    outliers: bool = Field(True, description="allow for gross errors in the records")
    max_age: float | None = Field(None, gt=0, description="the greatest possible age at release")
    mortality: float | None = Field(
        None, gt=0, description="total mortality Z per time unit, if known; replaces z_over_k"
    )
    selectivity: Literal["uniform", "logistic"] = Field(
        "uniform", description="at recapture: uniform, or logistic with known or estimated sizes"
    )
    ages: Literal["exponential", "gamma"] = Field(
        "exponential", description="exponential, as in a steady stock, or gamma, as in a cohort"
    )
    noise: bool = Field(False, description="growth has good and bad spells, which fade")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (
            *(K, LINF),
            self.cv(K_CV, LEAST_K_CV)._replace(root_above=0.02),
            self.cv(LINF_CV, LEAST_LINF_CV)._replace(root_above=0.008),
            *((Z_OVER_K,) if self.mortality is None else ()),
            *[AGE_CV._replace(limits=(LEAST_AGE_CV, _MOST_AGE_CV))] * (self.ages == "gamma"),
            *[GROWTH_NOISE] * self.noise,
            *self.observation,
            *(SELECTIVITY if self.selectivity == "logistic" else ()),
        )

    def limits(self, tags: Tags, priors: Mapping[str, Prior]) -> dict[str, Range]:
        log_range = math.log(tags.release_size.max() / tags.release_size.min())
        least = max(LEAST_LINF_CV, math.ceil(200 * log_range / EVEN_NODES) / 200)
        return super().limits(tags, priors) | {"linf_cv": self.cv(LINF_CV, least).limits}

    def refuse(self, tags: Tags, priors: Mapping[str, Prior], plain: bool) -> None:
        exact = priors["measurement_sd"].fixed == 0
        # Each of these changes how a recapture bears on its animal.
        given = {
            "--recaptures all": tags.animal_count < len(tags),
            "noise": self.noise,
            "recapture selectivity": self.selectivity != "uniform",
            "--measurement-sd 0": exact,
        }
        first, *others = [name for name, applies in given.items() if applies] or [""]
        if others and first != "recapture selectivity":
            raise InputError(f"{first} cannot be combined with {others[0]}.")
        if exact:
            refuse_impossible(tags, self.may_shrink)

    def curves(self, values: Values) -> BothVary:
        k, linf = (self.variation(values[x], values[f"{x}_cv"]) for x in ("k", "linf"))
        age_cv = values["age_cv"] if self.ages == "gamma" else None
        return BothVary(k, linf, self._mortality(values), self.max_age, age_cv)

    def law(self, values: Values) -> GrowthDistribution:
        steady = self.curves(values)
        return Noisy(steady, values["growth_noise"], values["k"]) if self.noise else steady

    def _mortality(self, values: Values) -> Tensor:
        return self.mortality or values["z_over_k"] * values["k"]

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        errors = [] if is_exact(values["measurement_sd"]) else ["growth_offset", "size_offset"]
        sampled = ["k_offset"] if self.samples_k(seen.tags) else []

        def solve(seen: Recaptures, offsets: list[Tensor]) -> Solved:
            own = seen.own(values)
            law, time = self.curves(own), some_time(seen.time, own["k"])
            expected = law.expect(seen.release, time)
            noise = noise_variance(own["growth_noise"], own["k"], time) if self.noise else None
            size, grown, log_jacobian = _true_sizes(
                seen, expected, own["measurement_sd"], noise, offsets[: len(errors)]
            )
            guess = law.guess_log_k(size, time, grown, expected)
            if sampled:
                k, room, age, logp = law.place(size, time, grown, guess, offsets[-1])
            else:
                k_offsets, logp = law.over_k(size, time, grown, guess)
                # To draw the k that was summed out: the guess's far digits are a random number.
                offset = k_offsets.quantile(1e6 * guess.mean % 1)
                k, room, age, _ = law.place(size, time, grown, guess, offset)
            logp += log_jacobian - pt.log(grown)
            logp -= self._log_normaliser(values, seen, size, grown, time)
            recorded = {"animal_k": k, "animal_linf": size + room, "animal_age": age}
            animals = Animals(size, size + grown, k, size + room, room, 0)
            return Solved(animals, logp, recorded, noise)

        return measured_animals(solve, errors + sampled, values, seen)

    def samples_k(self, tags: Tags) -> bool:
        """Summing each k out mixes far better, but several recaptures of one animal need its k."""
        return tags.animal_count < len(tags)

    def _log_normaliser(
        self, values: Values, seen: Recaptures, size: Tensor, grown: Tensor, time: Tensor
    ) -> Tensor:
        """What conditions on the true size at release, and on being recaught."""
        margin, least = 5 * values["measurement_sd"].max(), seen.release.min()
        smallest, largest = (
            pt.maximum(least - margin, least / 2),
            1.01 * seen.release.max() + margin,
        )
        smallest, largest = disconnected_grad(smallest), disconnected_grad(largest)
        knots = smallest + (largest - smallest) * np.linspace(0, 1, KNOTS)[:, None]
        law, place = self.curves(values), (size - smallest) / (largest - smallest)
        table = log_abundance(law, knots).T
        found = interpolate(table.ravel(), place * (KNOTS - 1), KNOTS, seen.row_in(table) * KNOTS)
        if self.ages == "gamma":
            # Far outside a cohort's sizes the quadrature misses mass, which would make false modes.
            floor = pt.log(_RAREST_SIZE / size)
            found = floor + pt.softplus(found - floor)
        if self.selectivity == "uniform":
            return found
        advantage = Advantage.tabulate(law, values, smallest, largest, time.max())
        own = seen.own(values)
        gain = log_selectivity(own, size + grown) - log_selectivity(own, size)
        return found + advantage.at(seen.row_in(advantage.table), place, time) - gain

    def recaptured(self, values: Values, size: Tensor, time: Tensor) -> Increments:
        outcomes = super().recaptured(values, size, time)
        if self.selectivity == "uniform":
            return outcomes
        middles = size + outcomes.borders[1:] - outcomes.widths / 2
        chances = outcomes.probability * pt.exp(log_selectivity(values, middles))
        return outcomes._replace(probability=chances / chances.sum(0))

    def tagged(
        self, values: Mapping[str, Any], like: Tags, rng: np.random.Generator
    ) -> pd.DataFrame:
        population = Population(
            **{name: values[name] for name in ("k", "linf", "k_cv", "linf_cv")},
            age_mean=1 / self._mortality(values),
            age_cv=values["age_cv"] if self.ages == "gamma" else 1,
            max_age=self.max_age,
            family=self.distribution,
            age_family="gamma",
        )

        def chance(sizes: np.ndarray) -> np.ndarray:
            distance = (sizes - values["selectivity_50"]) / values["selectivity_range"]
            return expit(np.log(19) * distance)

        selective = chance if self.selectivity == "logistic" else None
        return population.of_sizes(like.release_size, like.time_at_liberty, selective, rng)

    def simulate(self, values: Mapping[str, Any], like: Tags, rng: np.random.Generator) -> Tags:
        new = super().simulate(values, like, rng)
        if not self.noise:
            return new
        variance = noise_variance(values["growth_noise"], values["k"], new.time_at_liberty)
        sizes = rng.normal(new.recapture_size, np.sqrt(variance))
        return new.measured_as(new.table.assign(recapture_size=sizes))

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        found = super().checks(latents, draws, tags)
        if self.max_age is None:
            return found
        few = {name: values[:: max(len(values) // 40, 1)] for name, values in draws.items()}
        expected = self.new_animals(few, tags, np.random.default_rng(0))["animal_age"]
        fitted = latents["animal_age"].to_numpy()
        check = age_bound_check(
            fitted, lambda x: (expected > x).mean(), self.max_age, tags.time_unit
        )
        return [*found, check]


def _true_sizes(
    seen: Recaptures, expected: Expected, error: Tensor, noise: Tensor, offsets: list[Tensor]
) -> tuple[Tensor, Tensor, Tensor]:
    """The size at release and the curve's increment at these offsets, and the log Jacobian."""
    measured = seen.recapture - seen.release
    if not offsets:
        return seen.release, measured, 0
    variance = 2 * pt.sqr(error) if noise is None else 2 * pt.sqr(error) + noise
    # The increments expected, as a power times a normal, and times the measured one's error.
    typical, power = expected.increment, expected.power
    precision = 1 / variance + (expected.shape - power) / pt.sqr(typical)
    mean = (measured / variance + (expected.shape - 2 * power) / typical) / precision
    grown, log_slope = above(0, Guess(mean, precision), offsets[0], power)
    blame = 0.5 if noise is None else pt.sqr(error) / variance  # the release size's share of it
    sd = error * np.sqrt(1 - blame)
    size = seen.release + blame * (measured - grown) + offsets[1] * sd
    # Only a wild offset reaches this floor, and its measurement errors then rule it out.
    return pt.maximum(size, 0.01 * seen.release), grown, log_slope + pt.log(sd)
