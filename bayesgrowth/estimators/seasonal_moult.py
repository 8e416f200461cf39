"""The moult model of New Zealand's rock lobster assessments (Bentley et al. 2002)."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError, listed
from bayesgrowth.estimators.by_season import MAX_CHANGES, BySeason
from bayesgrowth.estimators.crustacean import labels_in
from bayesgrowth.estimators.deviations import autocorrelation_check, pool
from bayesgrowth.estimators.latent import MEASUREMENT_SD
from bayesgrowth.estimators.moult_error import Measured
from bayesgrowth.estimators.moult_factors import as_columns, released_sizes
from bayesgrowth.growth.moult_turns import MoultTurns, moult_counts
from bayesgrowth.growth.moults import geometric_sum
from bayesgrowth.growth.skewed import Cumulants
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.figures import Axis, Chart, Panel
from bayesgrowth.model.parameters import REAL, Parameter
from bayesgrowth.model.seasons import SeasonsOption
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

OUTLYING = 5  # standardised residuals
MAX_AREAS, _FEWEST_YEARS = 100, 3


class SeasonalMoult(BySeason):
    name, alias = "seasonal-moult", "bentley"
    title = "a chance of one moult at the start of each season"
    citation = "Bentley et al. 2002"

    seasons: SeasonsOption = Field(
        ("04-01", "10-01"), description=BySeason.model_fields["seasons"].description
    )
    area: str | None = Field(None, description="a column of areas, each with its own deviation")
    years: bool = Field(True, description="each year of moulting has its own deviation")
    labels: dict[str, tuple[str, ...]] = Field(
        {}
    )  # of the areas and the years that have deviations

    @property
    def coords(self) -> dict[str, list[str]]:
        return super().coords | {dim: list(labels) for dim, labels in self.labels.items()}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        near, normal = self.lognormal_prior, self.normal_prior

        def deviations(dim: str) -> tuple[Parameter, ...]:
            spread = Parameter(f"{dim}_sd", f"sd of the {dim} deviations", near(0.2, 0.7), "size")
            meaning = f"added to a moult's mean increment; normal with sd {dim}_sd, and averaging 0"
            each = Parameter(f"{dim}_deviation", meaning, normal(0, 5), "size", REAL, dims=(dim,))
            return tuple(x._replace(shapes_growth=False) for x in (spread, each))

        at = "mean increment of one moult from size"
        chance = Parameter(
            "moult_chance", "chance of a moult at the season's start", Prior.parse("Beta(1, 1)"),
            limits=(0, np.nextafter(1, 2)), differs=True, dims=("season",),
        )  # fmt: skip
        return (
            Parameter("g_alpha", f"{at} alpha", near(1.5, 1), "size", differs=True),
            Parameter("g_beta", f"{at} beta, if above 0", normal(1, 3), "size", REAL, differs=True),
            Parameter("cv", "CV of a moult's increment", Prior.parse("Gamma(2, 4)")),
            Parameter("min_sd", "least sd of a moult's increment", near(0.5, 0.7), "size"),
            chance,
            MEASUREMENT_SD,
            # A listing has no data, and shows them all.
            *(
                x
                for dim in (self.labels if self.alpha else ("area", "year"))
                for x in deviations(dim)
            ),
        )

    def usable(self, tags: Tags) -> Tags:
        tags = super().usable(tags)
        released, recaptured = self.season_numbers(tags)
        reason = f"it was at liberty for over {MAX_CHANGES} seasons"
        return tags.without(recaptured - released > MAX_CHANGES, reason)

    def for_data(self, tags: Tags) -> Self:
        area, labels = self.area and self.column_with_effects(tags, self.area), {}
        if area:
            labels["area"] = tuple(np.unique(labels_in(tags, area)).tolist())
            if not 2 <= (count := len(labels["area"])) <= MAX_AREAS:
                raise InputError(f"Column {area} must hold 2 to {MAX_AREAS} areas, not {count:,}.")
        years = np.unique(self._turns(tags)[2])
        is_dated = bool({"release_date", "release_time"} & {*tags.table})
        if self.years and is_dated and len(years) >= _FEWEST_YEARS:
            labels["year"] = tuple(map(str, years))
        settled = {"area": area, "years": "year" in labels, "labels": labels}
        return super().for_data(tags).model_copy(update=settled)

    def _turns(self, tags: Tags) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Every start of a season at liberty: its row, season, year, and how many came before."""
        released, recaptured = self.season_numbers(tags)
        row, earlier = np.nonzero(np.arange(MAX_CHANGES) < (recaptured - released)[:, None])
        year, season = np.divmod(released[row] + 1 + earlier, len(self.own_seasons))
        return row, season, year, earlier

    def _places(self, tags: Tags) -> dict[str, np.ndarray]:
        """For each turn, the position of its area and its year among the deviations."""
        row, _, year, _ = self._turns(tags)
        found = {"year": year.astype(str), "area": labels_in(tags, *filter(None, [self.area]))[row]}
        return {dim: np.searchsorted(labels, found[dim]) for dim, labels in self.labels.items()}

    def slope(self, values: Values) -> Tensor:
        return (values["g_beta"] - values["g_alpha"]) / (self.sizes[1] - self.sizes[0])

    def trend(self, values: Values, size: Tensor) -> Tensor:
        """The mean increment of one moult, before deviations and the floor at zero."""
        return values["g_alpha"] + self.slope(values) * (size - self.sizes[0])

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        """A mixture over the number of moults. Given that, the size at recapture is normal."""
        measured, turns = Measured.in_model(values, seen), self._turns(seen.tags)
        row, season = pm.Data("turn_row", turns[0]), pm.Data("turn_season", turns[1])
        number, nothing = pm.Data("turn_number", turns[3] + 1), pt.zeros_like(seen.release)
        own = seen.own({x.name: values[x.name] for x in self.parameters if not x.dims})

        def of_turn(name: str, place: Tensor) -> Tensor:
            return values[name].ravel()[
                seen.row_in(values[name])[row] * values[name].shape[1] + place
            ]

        def by_row(x: Tensor) -> Tensor:
            return pt.inc_subtensor(nothing[row], x)

        line = self.trend(own, measured.release)[row]
        for dim, place in self._places(seen.tags).items():
            pool(dim, values, tolerance=0.02 * self.growth_per_season(seen.tags))
            line += of_turn(f"{dim}_deviation", pm.Data(f"turn_{dim}", place))
        # The first moult's mean, over the turns at which it could come.
        chance = of_turn("moult_chance", season)
        first = by_row(chance * pt.maximum(line, 0)) / (by_row(chance) + 1e-30)
        # Each moult gains less than the last by this ratio, unless the mean is on its floor.
        ratio = 1 + self.slope(own) * first / (first + 0.1 * own["min_sd"])
        log_ratio = pt.log(pt.clip(ratio, 0.05, 2))[row]
        cv, min_sd, before, after = (
            x[row] if x.ndim else x for x in (own["cv"], own["min_sd"], *measured[1:])
        )

        # A row has as many possible numbers of moults as turns, so these share the turns' axis.
        mean = first[row] * geometric_sum(log_ratio, number)
        variance = pt.maximum(cv * mean / number, min_sd) ** 2 * geometric_sum(
            2 * log_ratio, number
        )
        variance += before * pt.exp(2 * number * log_ratio) + after
        growth = seen.recapture - measured.release
        density = pt.exp(-((growth[row] - mean) ** 2) / (2 * variance)) / pt.sqrt(
            2 * np.pi * variance
        )
        chance_of = self._numbers(values["moult_chance"], seen)
        moulted = by_row(chance_of(row, number) * density)
        return measured.log_density(growth, chance_of(slice(None), 0), moulted)

    def _numbers(self, chance: Tensor, seen: Recaptures) -> Callable[[Tensor, Tensor], Tensor]:
        """The chance that rows had a number of moults. Rows with like turns share the work."""
        row, season, _, earlier = self._turns(seen.tags)
        turns = np.zeros((len(seen.tags), len(self.own_seasons)))
        np.add.at(turns, (row, season), 1)
        _, sample, kind = np.unique(
            np.column_stack([seen.group_index, turns]),
            return_index=True,
            return_inverse=True,
            axis=0,
        )
        own = chance[seen.row_in(chance)[pm.Data("kind_row", sample)]]
        # Rounded up, so that files share compiled code.
        most = next(x for x in (8, 16, 48, MAX_CHANGES) if x > earlier.max())
        table = moult_counts(own, pm.Data("kind_turns", turns[sample]), most)
        kinds = pm.Data("row_kind", kind.ravel())
        return lambda rows, number: table.ravel()[kinds[rows] * table.shape[1] + number]

    def law(self, values: Values) -> MoultTurns:
        """For the average area and year."""

        def turn(season: int, size: Tensor) -> tuple[Tensor, Cumulants]:
            mean = pt.maximum(self.trend(values, size), 0)
            sd = pt.maximum(values["cv"] * mean, values["min_sd"])
            return values["moult_chance"][..., season], Cumulants(mean, sd**2, 0)

        start = self.start_of(values)
        return MoultTurns(lambda time: [partial(turn, each) for each in self.within(start, time)])

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        own, measured = as_columns(draws), Measured.in_draws(draws, tags)
        (row, season, _, earlier), places = self._turns(tags), self._places(tags)
        size = measured.true_release(rng)
        for now in (earlier == number for number in np.unique(earlier)):
            deviation = sum(draws[f"{dim}_deviation"][:, x[now]] for dim, x in places.items())
            mean = np.maximum(self.trend(own, size[:, row[now]]) + deviation, 0)
            gain = rng.normal(mean, np.maximum(own["cv"] * mean, own["min_sd"]))
            moults = rng.random(gain.shape) < draws["moult_chance"][:, season[now]]
            size[:, row[now]] += moults * gain
        return measured.remeasure(size, rng)

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        predicted = self.predict(draws, tags, tags.time_at_liberty, np.random.default_rng(0))
        residuals = (tags.recapture_size - predicted.mean(0)) / predicted.std(0)
        lines = tags.table.index[np.abs(residuals) > OUTLYING]
        message = (
            f"The standardised residual is beyond ±{OUTLYING} on line {listed(lines)}. Bentley et "
            "al. 2002 removed such records: check them, and refit without any that are wrong."
        )
        passed = Check("Outliers", "pass", f"No standardised residual is beyond ±{OUTLYING}.")
        found = [Check("Outliers", "warn", message) if len(lines) else passed]
        if "year" in self.labels:
            found += autocorrelation_check(
                np.array(self.labels["year"], int), draws["year_deviation"]
            )
        return found

    def charts(self, draws: Draws, tags: Tags) -> list[Chart]:
        sizes, own = released_sizes(tags), as_columns(draws)
        mean = np.maximum(self.trend(own, sizes), 0)
        curves = {"mean": mean, "sd": np.maximum(own["cv"] * mean, own["min_sd"])}
        size, increment = Axis("Size before the moult", "size"), Axis("Increment", "size")
        panels = [Panel(size, increment, sizes, curves)]
        caption = "For the average area and year, with 90% intervals."
        if "year" in self.labels:
            years, deviations = np.array(self.labels["year"], int), {"": draws["year_deviation"]}
            panels.append(Panel(Axis("Year"), Axis("Deviation", "size"), years, deviations))
            caption += " A year starts with the first season."
        return [Chart("growth", "The increment of one moult", caption, panels)]
