"""`seasonal-moult`, from Bentley et al. 2002: the model of New Zealand's rock lobster assessments.

At the start of each season an animal moults with that season's probability, and its increment from
size l is then normal:

    mean = max(0, g_alpha + (g_beta − g_alpha)(l − α) / (β − α) + area and year deviations)
    sd = max(cv × mean, min_sd)

The likelihood is a mixture over the number of moults. Given that number the recapture size is taken
as normal. Each moult gains less than the last by a fixed ratio, so the means and the variances add
up as geometric series, with the sd of the average moult. An animal out in several years has the
mean of their deviations, weighted by the probabilities of moulting. Only first recaptures are used.

These equations are a reading of the report's text. Its nine cases have each probability at 0 or 1.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.measurement import MEASUREMENT_SD, Measured, log_normal
from bayesgrowth.estimators.moults.seasonal import MAX_CHANGES, BySeason, Seasons, is_dated
from bayesgrowth.estimators.reference_sizes import reference_sizes
from bayesgrowth.growth.moults import MoultOpportunities, geometric_sum, moult_counts
from bayesgrowth.growth.skewed import Cumulants
from bayesgrowth.model import Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.columns import Factors, column_with_effects, labels_in
from bayesgrowth.model.contract import Effects
from bayesgrowth.model.findings import Axis, Chart, Check, Panel, Table, across_releases
from bayesgrowth.model.parameters import REAL, Deviations
from bayesgrowth.model.recaptures import stored
from bayesgrowth.model.year_findings import autocorrelation_check
from bayesgrowth.numerics.tensor import as_column, fixed_value
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.tags.intervals import is_later
from bayesgrowth.tags.notices import LATER

MAX_AREAS, _FEWEST_YEARS = 100, 3


class SeasonStarts(NamedTuple):
    """Every start of a season that an animal met at liberty. Each is an opportunity to moult."""

    row: np.ndarray  # of the tags
    season: np.ndarray
    year: np.ndarray
    earlier: np.ndarray  # how many that animal had met before


class SeasonalMoult(BySeason):
    """A probability of moulting in each season, and a normal increment that is linear in size."""

    name, alias = "seasonal-moult", "bentley"
    title = "a probability of one moult at the start of each season"
    citation = "Bentley et al. 2002"
    account = (
        "Animals moulted at the start of each season with that season's probability, and then had "
        "a normal increment whose mean was linear in size (Bentley et al. 2002)."
    )

    seasons: Seasons = ("04-01", "10-01")
    area: str | None = Field(None, description="a column of areas, each with its own deviation")
    years: bool = Field(True, description="each year of moulting has its own deviation")
    labels: dict[str, tuple[str, ...]] = Field({})  # of the areas and years that have deviations

    @property
    def effects(self) -> Effects:
        areas = {}
        if self.area and "area" in self.labels:
            names = self.labels["area"]
            areas[self.area] = dict.fromkeys(names, 1 / len(names))  # with equal weights
        years = self.labels.get("year", ())
        return Effects(areas=Factors(areas), years=years, deviated=self.deviated)

    def remarks(self) -> list[str]:
        return ["The increment had a random deviation for each year."] if self.effects.years else []

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        near, normal = self.lognormal_prior, self.normal_prior

        def deviations(dim: str) -> tuple[Parameter, ...]:
            spread = Parameter(f"{dim}_sd", f"sd of the {dim} deviations", near(0.2, 0.7), "size")
            each = Parameter(
                f"{dim}_deviation", f"added to a moult's mean increment; normal with sd {dim}_sd",
                normal(0, 5), "size", REAL, dims={dim: self.labels.get(dim, ())},
                deviations=Deviations(spread.name, lambda x: 0.02 * self.growth_per_season(x)),
            )  # fmt: skip
            return tuple(x._replace(shapes_growth=False) for x in (spread, each))

        at = "mean increment of one moult from size"
        moults = Parameter(
            "moult_chance", "probability of a moult in the season", Prior.parse("Beta(1, 1)"),
            limits=(0, np.nextafter(1, 2)), differs=True, dims=self.by_season,
        )  # fmt: skip
        deviating = self.labels if self.alpha else ("area", "year")  # a listing shows them all
        return (
            Parameter("g_alpha", f"{at} alpha", near(1.5, 1), "size", differs=True),
            Parameter("g_beta", f"{at} beta, if above 0", normal(1, 3), "size", REAL, differs=True),
            Parameter("cv", "CV of a moult's increment", Prior.parse("Gamma(2, 4)")),
            Parameter("min_sd", "least sd of a moult's increment", near(0.5, 0.7), "size"),
            moults,
            MEASUREMENT_SD,
            *(x for dim in deviating for x in deviations(dim)),
        )

    def usable(self, tags: Tags) -> Tags:
        tags = tags.without(is_later(tags), LATER)
        released, recaptured = self.season_numbers(tags)
        reason = f"it was at liberty for over {MAX_CHANGES} seasons"
        return tags.without(recaptured - released > MAX_CHANGES, reason)

    def for_data(self, tags: Tags) -> Self:
        area, labels = self.area and column_with_effects(tags, self.area, self.by), {}
        if area:
            labels["area"] = tuple(np.unique(labels_in(tags, area)).tolist())
            count = len(labels["area"])
            if not 2 <= count <= MAX_AREAS:
                raise InputError(f"Column {area} must hold 2 to {MAX_AREAS} areas, not {count:,}.")
        years = np.unique(self._season_starts(tags).year)
        if self.years and is_dated(tags) and len(years) >= _FEWEST_YEARS:
            labels["year"] = tuple(map(str, years))
        settled = {"area": area, "years": "year" in labels, "labels": labels}
        return super().for_data(tags).model_copy(update=settled)

    def _season_starts(self, tags: Tags) -> SeasonStarts:
        released, recaptured = self.season_numbers(tags)
        row, earlier = np.nonzero(np.arange(MAX_CHANGES) < (recaptured - released)[:, None])
        year, season = np.divmod(released[row] + 1 + earlier, len(self.own_seasons))
        return SeasonStarts(row, season, year, earlier)

    def _places(self, tags: Tags) -> dict[str, np.ndarray]:
        """For each start of a season, the position of its area and year among the deviations."""
        row, _, year, _ = self._season_starts(tags)
        found = {"year": year.astype(str)}
        if self.area:
            found["area"] = labels_in(tags, self.area)[row]
        return {dim: np.searchsorted(labels, found[dim]) for dim, labels in self.labels.items()}

    def slope(self, p: Values) -> Tensor:
        """The change in a moult's mean increment for one unit of size."""
        return (p.g_beta - p.g_alpha) / np.ptp(reference_sizes(self))

    def trend(self, p: Values, size: Tensor) -> Tensor:
        """The mean increment of one moult, before deviations and the lower bound of zero."""
        return p.g_alpha + self.slope(p) * (size - self.alpha)

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """A mixture over the number of moults. Given that, the size at recapture is normal."""
        measured, starts = Measured.in_model(p, data), self._season_starts(data.tags)
        row, season = stored("turn_row", starts.row), stored("turn_season", starts.season)
        number, nothing = stored("turn_number", starts.earlier + 1), pt.zeros_like(data.release)
        own = data.own(p)

        def at_start(name: str, place: Tensor) -> Tensor:
            return p[name].ravel()[data.row_in(p[name])[row] * p[name].shape[1] + place]

        def by_row(x: Tensor) -> Tensor:
            return pt.inc_subtensor(nothing[row], x)

        line = self.trend(own, measured.release)[row]
        for dim, place in self._places(data.tags).items():
            line += at_start(f"{dim}_deviation", stored(f"turn_{dim}", place))
        # The first moult's mean, over the seasons in which it could come.
        probability = at_start("moult_chance", season)
        first = by_row(probability * pt.maximum(line, 0)) / (by_row(probability) + 1e-30)
        # Each moult gains less than the last by this ratio, unless the mean is at zero.
        ratio = 1 + self.slope(own) * first / (first + 0.1 * own.min_sd)
        log_ratio = pt.log(pt.clip(ratio, 0.05, 2))[row]
        cv, min_sd, before, after = (
            x[row] if x.ndim else x for x in (own.cv, own.min_sd, *measured[1:])
        )

        # A row has as many possible numbers of moults as starts of seasons, so they share an axis.
        mean = first[row] * geometric_sum(log_ratio, number)
        sd = pt.maximum(cv * mean / number, min_sd)
        variance = sd**2 * geometric_sum(2 * log_ratio, number)
        variance += before * pt.exp(2 * number * log_ratio) + after
        growth = data.recapture - measured.release
        density = pt.exp(log_normal(growth[row], mean, pt.sqrt(variance)))
        probability_of = self._moult_numbers(p.moult_chance, data)
        moulted = by_row(probability_of(row, number) * density)
        return measured.log_density(growth, probability_of(slice(None), 0), moulted)

    def _moult_numbers(
        self, probability: Tensor, data: Recaptures
    ) -> Callable[[Tensor, Tensor], Tensor]:
        """The probability that rows had a number of moults. Like rows share the work."""
        row, season, _, earlier = self._season_starts(data.tags)
        met = np.zeros((len(data.tags), len(self.own_seasons)))
        np.add.at(met, (row, season), 1)
        kinds = np.column_stack([data.group_index, met])
        _, sample, kind = np.unique(kinds, return_index=True, return_inverse=True, axis=0)
        own = probability[data.row_in(probability)[stored("kind_row", sample)]]
        # Rounded up, so that files share a graph.
        most = next(x for x in (8, 16, 48, MAX_CHANGES) if x > earlier.max())
        table = moult_counts(own, stored("kind_turns", met[sample]), most)
        kinds = stored("row_kind", kind.ravel())
        return lambda rows, number: table.ravel()[kinds[rows] * table.shape[1] + number]

    def growth(self, p: Values) -> MoultOpportunities:
        """With no deviation: for the plain mean of the areas, and the mean year."""

        def opportunity(season: int, size: Tensor) -> tuple[Tensor, Cumulants]:
            mean = pt.maximum(self.trend(p, size), 0)
            sd = pt.maximum(p.cv * mean, p.min_sd)
            return p.moult_chance[..., season], Cumulants(mean, sd**2, 0)

        start = fixed_value(p.start, "start")
        return MoultOpportunities(
            lambda time: [partial(opportunity, each) for each in self.within(start, time)]
        )

    def deviated(self, p: Values, area: str | None, year: float | str) -> Values:
        """The draws in one area, and in one year or so many sds from the average year."""
        if isinstance(year, str):
            shift = p.year_deviation[:, self.labels["year"].index(year)]
        else:
            shift = year * p.year_sd if year else 0
        if area is not None:
            shift = shift + p.area_deviation[:, self.labels["area"].index(area)]
        return p | {"g_alpha": p.g_alpha + shift, "g_beta": p.g_beta + shift}

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        own, measured = p.map(as_column), Measured.in_draws(p, tags)
        (row, season, _, earlier), places = self._season_starts(tags), self._places(tags)
        size = measured.true_release(rng)
        for number in np.unique(earlier):
            now = earlier == number
            deviation = sum(p[f"{dim}_deviation"][:, x[now]] for dim, x in places.items())
            mean = np.maximum(self.trend(own, size[:, row[now]]) + deviation, 0)
            gain = rng.normal(mean, np.maximum(own.cv * mean, own.min_sd))
            moults = rng.random(gain.shape) < p.moult_chance[:, season[now]]
            size[:, row[now]] += moults * gain
        return measured.remeasure(size, rng)

    def checks(self, fit: Fitted) -> list[Check]:
        if "year" not in self.labels:
            return []
        return autocorrelation_check(np.array(self.labels["year"], int), fit.p.year_deviation)

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        sizes, own = across_releases(fit.tags), fit.p.map(as_column)
        mean = np.maximum(self.trend(own, sizes), 0)
        curves = {"mean": mean, "sd": np.maximum(own.cv * mean, own.min_sd)}
        size, increment = Axis("Size before the moult", "size"), Axis("Increment", "size")
        panels = [Panel(size, increment, sizes, curves)]
        caption = "For the average area and year, with 90% intervals."
        if "year" in self.labels:
            years, deviations = np.array(self.labels["year"], int), {"": fit.p.year_deviation}
            panels.append(Panel(Axis("Year"), Axis("Deviation", "size"), years, deviations))
            caption += " A year starts with the first season."
        return [Chart("growth", "The increment of one moult", caption, panels)]
