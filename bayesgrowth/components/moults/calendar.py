"""When in the year animals moult. Turn 2n is the first moult of year n, and 2n + 1 its second."""

import numpy as np
from scipy.special import ndtr

from bayesgrowth.model.seasons import release_years, year_in
from bayesgrowth.tags import Tags

_DATES = (np.arange(36) + 0.5) / 36
_ROUGH_SD = 0.04  # of the date of a moult, in years
_FAR_BETTER = 0.9  # of the residual variance
_REACH = 0.35  # in years, beyond which no animal makes a turn's moult


def rough_dates(tags: Tags) -> tuple[float, float]:
    """The two dates whose passing best explains the increments.

    A rare second moult cannot be placed, so they are half a year apart unless others do far
    better.
    """
    start = release_years(tags) % 1
    end = start + tags.time_at_liberty / year_in(tags.time_unit)

    def passed(time: np.ndarray) -> np.ndarray:
        """(date, row): how often each date has come round, counted smoothly."""
        since = time - _DATES[:, None]
        return np.round(since) + ndtr((since - np.round(since)) / _ROUGH_SD)

    counts, size = passed(end) - passed(start), tags.release_size - np.median(tags.release_size)
    grown = tags.increment.clip(*np.quantile(tags.increment, [0.02, 0.98]))

    def misfit(pair: tuple[int, ...]) -> float:
        terms = np.vstack([counts[[*pair]], counts[[*pair]] * size]).T
        return float(np.square(grown - terms @ np.linalg.lstsq(terms, grown)[0]).sum())

    opposite = min(((a, a + 18) for a in range(18)), key=misfit)
    best = min(((a, b) for a in range(36) for b in range(a + 9, min(a + 28, 36))), key=misfit)
    best = best if misfit(best) < _FAR_BETTER * misfit(opposite) else opposite
    first, second = _DATES[[*best]].round(3).tolist()
    return first, second


def turns_within(dates: tuple[float, float], start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """(turn, ...): from the first that each span of years could meet, as many as any could."""

    def before(time: np.ndarray) -> np.ndarray:
        return (np.ceil(time - dates[0]) + np.ceil(time - dates[1])).astype(int)

    first = before(start - _REACH)
    count = max((before(end + _REACH) - first).max(), 1)
    return np.add.outer(np.arange(count), first)
