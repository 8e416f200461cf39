"""Patterns in the residuals that data made by the fitted model do not have."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayesgrowth.errors import InputError, listed
from bayesgrowth.fitting.candidates import release_columns
from bayesgrowth.fitting.terms import FEWEST
from bayesgrowth.model.calendar import at_liberty
from bayesgrowth.model.columns import labels_in
from bayesgrowth.model.findings import Check
from bayesgrowth.model.seasons import parse_seasons, release_years
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import FEW_ANIMALS

_SURPRISING = 0.005  # a posterior predictive p-value
_MATERIAL = 0.1  # in sds of the residuals. Thousands of animals show far less than matters.
_VARIED = 1.5  # the least ratio of long times at liberty to short, for them to show anything
NAME = "Fit to the data"


class Split(NamedTuple):
    """A way to sort the animals into kinds."""

    name: str
    whose: str  # with {} for a label
    labels: np.ndarray  # (row,)

    @property
    def kinds(self) -> dict[str, np.ndarray]:
        """The rows of each that has enough animals."""
        rows = {str(label): self.labels == label for label in np.unique(self.labels)}
        return {label: own for label, own in rows.items() if own.sum() >= FEWEST}


def residuals(observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Quantile residuals: standard normal if the predictions (draw, animal) are right."""
    # A random share of each animal's ties counts as below it, so that quantiles stay uniform.
    ties = (predicted == observed).sum(0) * np.random.default_rng(0).random(len(observed))
    below = (predicted < observed).sum(0) + ties
    return stats.norm.ppf((below + 0.5) / (len(predicted) + 1))


def splits_of(tags: Tags) -> list[Split]:
    """The ways to sort the animals: by year, season, sex, site or any column known at release."""
    found = _by_date(tags) if tags.has_times else []
    has_years = bool(found)
    for name in release_columns(tags, (), has_years):
        whose = f"animals of {name.replace('{', '{{').replace('}', '}}')} {{}}"
        found.append(Split(name, whose, labels_in(tags, name)))
    return [each for each in found if len(each.kinds) > 1]


def _by_date(tags: Tags) -> list[Split]:
    found = []
    with suppress(InputError):  # the file need not have dates, or even years
        years = at_liberty(tags)[0].astype(int)
        found.append(Split("Year of release", "animals released in {}", years))
        quarters = (4 * (release_years(tags) % 1)).astype(int)
        labels = np.array([f"{n} ({x.label})" for n, x in enumerate(parse_seasons(4), 1)])[quarters]
        found.append(Split("Quarter of release", "animals released in quarter {}", labels))
    return found


def pattern_check(
    tags: Tags,
    predicted: np.ndarray,
    advice: str,
    groups: dict[str | None, np.ndarray] | None = None,
) -> Check:
    """Look for patterns in all the rows, and then in each group's, where they can hide."""
    scores, splits = _scores(tags, predicted), splits_of(tags)
    # Years and sites have their own sizes and times, so what they explain is not blamed on those.
    misfits = [x for each in splits for x in _among_kinds(scores, each, len(splits))]
    misfits = misfits or [*_by_size_and_time(scores, tags, 1)]
    if groups and not misfits:
        for label, rows in groups.items():
            if FEW_ANIMALS <= len(rows) < len(tags):
                own = _by_size_and_time(scores[:, rows], tags.rows(rows), len(groups))
                misfits += [f"in group {label}, {misfit}" for misfit in own]
    if not misfits:
        tested = ["size", "time at liberty"] if has_varied_times(tags) else ["size"]
        tested += [each.name.lower() for each in splits]
        return Check(NAME, "pass", f"Residuals show no clear pattern by {listed(tested)}.")
    found = "; ".join(f"{misfit} than it predicts" for misfit in misfits)
    message = (
        f"The model misses part of the data: {found}. The intervals do not allow for this. See the "
        f"residuals, and try {advice}."
    )
    return Check(NAME, "warn", message)


def has_varied_times(tags: Tags) -> bool:
    short, long = np.quantile(tags.time_at_liberty, [0.05, 0.95])
    return bool(long > _VARIED * short)


def _scores(tags: Tags, predicted: np.ndarray) -> np.ndarray:
    """(1 + draw, row): the residuals of the data, and then of each set of predictions."""
    everything = np.vstack([tags.recapture_size, predicted]) - tags.release_size
    if everything[1:].all():  # the model never repeats a size, as rounded measurements often do
        everything[np.abs(everything) < 1.5 * tags.rounding] = 0
    return stats.norm.ppf((stats.rankdata(everything, axis=0) - 0.5) / len(everything))


def _among_kinds(scores: np.ndarray, split: Split, among: int) -> Iterator[str]:
    """The kind that stands out most in its mean, or else in its spread."""
    kinds = split.kinds
    counts = np.array([rows.sum() for rows in kinds.values()])
    spreads = np.abs(scores) / np.abs(scores[1:]).mean()
    for values, verb in ((scores, "grew"), (spreads, "varied")):
        means = np.column_stack([values[:, rows].mean(1) for rows in kinds.values()])
        means -= np.average(means, 1, counts)[:, None]
        between = np.sqrt(np.average(means**2, 1, counts))
        if _stands_out(between, among):
            furthest = (counts * means[0] ** 2).argmax()
            whose = split.whose.format([*kinds][furthest])
            yield f"{whose} {verb} {'more' if means[0, furthest] > 0 else 'less'}"
            return


def _by_size_and_time(scores: np.ndarray, tags: Tags, among: int) -> Iterator[str]:
    size, time = (
        _standardised(stats.rankdata(x)) for x in (tags.release_size, tags.time_at_liberty)
    )
    count, spread = len(tags), np.abs(scores) / np.abs(scores[1:]).mean()
    # Each pattern: its statistic, then what a high value and a low value mean.
    patterns = [
        (scores.mean(1), "animals grew more", "animals grew less"),
        (scores.std(1), "growth varied more", "growth varied less"),
        (scores @ size / count, "large animals grew more, and small ones less,",
         "small animals grew more, and large ones less,"),
        (scores @ _standardised(size**2) / count, "mid-sized animals grew less",
         "mid-sized animals grew more"),
        (spread @ size / count, "growth varied more in large animals, and less in small ones,",
         "growth varied more in small animals, and less in large ones,"),
    ]  # fmt: skip
    if has_varied_times(tags):
        patterns += [
            (scores @ time / count, "animals long at liberty grew more",
             "animals long at liberty grew less"),
            (spread @ time / count, "growth varied more over long times, and less over short ones,",
             "growth varied more over short times, and less over long, as with process error,"),
        ]  # fmt: skip
    for statistic, high, low in patterns:
        if _stands_out(statistic, among):
            yield high
        elif _stands_out(-statistic, among):
            yield low


def _stands_out(statistic: np.ndarray, among: int) -> bool:
    """Whether the data's, which is first, is well above the rest, as one `among` so many tests."""
    is_surprising = (statistic[1:] >= statistic[0]).mean() < _SURPRISING / among
    return bool(is_surprising and statistic[0] - statistic[1:].mean() > _MATERIAL)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1)
