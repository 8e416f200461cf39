"""What the estimators share that let animals grow only where one season meets the next."""

from datetime import date
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.reference_sizes import Alpha, Beta, with_reference_sizes
from bayesgrowth.model import Estimator
from bayesgrowth.model.columns import Names
from bayesgrowth.model.contract import Timing
from bayesgrowth.model.parameters import FromData, lognormal, normal
from bayesgrowth.model.seasons import Season, SeasonsOption, parse_seasons, release_years, year_in
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.units import DAYS

MAX_SEASONS = 12
MAX_CHANGES = 100  # of season, at liberty or in a step
_MONTHS = np.array([date(2001, month, 1).timetuple().tm_yday - 1 for month in range(1, 13)])


Seasons = Annotated[
    SeasonsOption,
    Field(description='a number of equal seasons, or first days such as "04-01,10-01"'),
]


class BySeason(Estimator):
    """An estimator in which animals grow once a season, described at two reference sizes."""

    seasons: Seasons = 4
    alpha: Alpha = None
    beta: Beta = None
    by: Names = ()  # the fit's own
    year: float = 1  # in the time unit
    step: float | None = None  # the fit's own, so that a bad one is refused before sampling

    @property
    def own_seasons(self) -> tuple[Season, ...]:
        """The seasons of the model, in order."""
        seasons = parse_seasons(self.seasons)
        if len(seasons) > MAX_SEASONS:
            raise InputError(f"Model {self.name} takes up to {MAX_SEASONS} seasons.")
        return seasons

    @property
    def timing(self) -> Timing:
        return Timing(moults=True, seasons=self.own_seasons, stretches=False)

    @property
    def by_season(self) -> dict[str, list[str]]:
        """The `dims` of a parameter that has a value for each season."""
        return {"season": [each.label for each in self.own_seasons]}

    def for_data(self, tags: Tags) -> Self:
        settled = with_reference_sizes(self, tags, year=year_in(tags.time_unit))
        if self.step:
            for season in self.own_seasons:
                settled.within(season.start, self.step)  # refuses a step that is not whole seasons
        return settled

    def within(self, start: float, time: float) -> list[int]:
        """The seasons, in order, that make up a step. `start` is a fraction of the year."""
        seasons, years = self.own_seasons, time / self.year
        gaps = [abs((each.start - start + 0.5) % 1 - 0.5) for each in seasons]
        order = (np.argmin(gaps) + np.arange(MAX_CHANGES)) % len(seasons)
        misses = np.abs(np.cumsum([seasons[each].length for each in order]) - years)
        if min(gaps) > 0.01 or misses.min() > 0.01 * max(years, 1):
            raise InputError(
                f"In model {self.name} animals grow once a season, so a step must start with a "
                f"season and span 1 to {MAX_CHANGES} whole seasons. Leave out {option('step')} "
                f"for one matrix a season, or give {option('step', '1y')}."
            )
        return order[: misses.argmin() + 1].tolist()

    def season_numbers(self, tags: Tags) -> tuple[np.ndarray, np.ndarray]:
        """The seasons of release and of recapture, counted on from the year 0."""
        years = tags.time_at_liberty / year_in(tags.time_unit)
        starts = np.array([each.start for each in self.own_seasons])
        if len(starts) == 1 and not is_dated(tags):
            return np.zeros(len(tags), dtype="int64"), np.floor(years + 0.5).astype("int64")
        released = release_years(tags)
        recaptured = released + years
        if "release_date" in tags.table:
            # By the calendar, so that an animal tagged on a season's first day is in that season.
            days = pd.to_datetime(tags.table["release_date"])
            later = days + pd.to_timedelta(np.round(years * DAYS["year"]), "D")
            released, recaptured = _in_common_year(days), _in_common_year(later)
            if isinstance(self.seasons, int) and 12 % self.seasons == 0:
                starts = _MONTHS[:: 12 // self.seasons] / 365

        def number(moment: np.ndarray) -> np.ndarray:
            year, part = np.divmod(moment - starts[0] + 1e-6, 1)
            season = np.searchsorted((starts - starts[0]) % 1, part, side="right") - 1
            return len(starts) * year.astype("int64") + season

        return number(released), number(recaptured)

    def growth_per_season(self, tags: Tags) -> float:
        """The mean increment for each change of season at liberty, which scales the priors."""
        released, recaptured = self.season_numbers(tags)
        changed = recaptured > released
        if tags.increment[changed].sum() <= 0:
            raise InputError(
                f"In {tags.source}, no growth is seen in the animals that were out over a change "
                "of season. Check the dates and the option seasons."
            )
        return float(tags.increment[changed].sum() / (recaptured - released).sum())

    def normal_prior(self, mean: float, sd: float) -> FromData:
        """A normal prior, whose mean and sd are multiples of the mean growth in a season."""

        def scaled(tags: Tags) -> tuple[float, float]:
            growth = self.growth_per_season(tags)
            return mean * growth, sd * growth

        return normal(f"mean {mean} and sd {sd} × the mean growth in a season", scaled)

    def lognormal_prior(self, times: float, log_sd: float) -> FromData:
        """A lognormal prior, whose median is a multiple of the mean growth in a season."""
        words = f"{times:g} × the mean growth in a season"
        return lognormal(words, log_sd, lambda tags: times * self.growth_per_season(tags))


def is_dated(tags: Tags) -> bool:
    """Whether the tags say when each animal was released."""
    return "release_date" in tags.table or "release_time" in tags.table


def _in_common_year(days: pd.Series) -> np.ndarray:
    """Decimal years, as if none were a leap year."""
    day = np.minimum(days.dt.day, np.where(days.dt.month == 2, 28, 31)) - 1
    return (days.dt.year + (_MONTHS[days.dt.month - 1] + day) / 365).to_numpy()
