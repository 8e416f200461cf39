"""The data and the figures of Punt et al. 1997: tags by size class and season."""

from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.classes.size_classes import count_panel, recapture_panels
from bayesgrowth.estimators.moults.seasonal import MAX_CHANGES
from bayesgrowth.model.columns import UNKNOWN, columns_named, labels_in
from bayesgrowth.model.findings import Axis, Chart, Panel
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.tags.counts import at_midpoints, count_column, counts_in, one_row_each
from bayesgrowth.tags.intervals import is_later
from bayesgrowth.tags.notices import LATER
from bayesgrowth.tags.side_files import read_releases
from bayesgrowth.units import describe, duration

OUTGREW = "it grew beyond the last class"


def usable(model: Any, tags: Tags) -> Tags:
    """The tags after the exclusions of the paper's Table 1, with a notice that counts each."""
    tags, counted = _counted(model, tags)
    longest = duration(model.max_time, tags.time_unit, "max_time")
    released, recaptured = model.season_numbers(tags)
    lowest, highest = (model.edges[0], model.edges[-1]) if model.edges else (0, np.inf)
    sex = ["sex"] if "sex" in columns_named(tags, *model.by) else []
    time, first, second = tags.time_at_liberty, tags.release_size, tags.recapture_size
    too_long = f"it was at liberty for over {describe(longest, tags.time_unit)} (max_time)"
    rules = {
        LATER: is_later(tags),
        "its sex is unknown": labels_in(tags, *sex) == UNKNOWN,
        "a size is outside the classes": (np.minimum(first, second) < lowest) | (first >= highest),
        OUTGREW: second >= highest,
        "it was recaptured in the season of its release": recaptured == released,
        too_long: time > longest * 1.001,
    }
    animals = counts_in(tags, counted) if counted else np.ones(len(tags), dtype=int)
    kept, tally = np.ones(len(tags), dtype=bool), list[str]()
    for reason, applies in rules.items():
        tags = tags.without(applies[kept], reason)
        earlier = len(tags.later) if not tally else 0  # which the reader has left out
        tally.append(f"{animals[applies & kept].sum() + earlier:,} because {reason}")
        kept &= ~applies
    if (recaptured - released)[kept].max(initial=0) > MAX_CHANGES:
        raise InputError(f"Model {model.name} follows {MAX_CHANGES} seasons. Lower max_time.")
    opening = "Recaptures excluded, as in Punt et al. 1997: "
    notices = [each for each in tags.notices if not each.startswith(opening)]
    tags = replace(tags, notices=(*notices, f"{opening}{'; '.join(tally)}."))
    return one_row_each(tags, counted) if counted else tags


def _counted(model: Any, tags: Tags) -> tuple[Tags, str | None]:
    """The tags with any class numbers made into sizes, and the column of counts."""
    if model.count == "count" and not count_column(tags, model.count):
        return tags, None
    (column,) = columns_named(tags, model.count)
    if model.edges is None:
        raise InputError(
            f"Tags counted by size class need their classes, given by {option('edges')}."
        )
    return at_midpoints(tags, model.size_classes.edges), column


def labels(model: Any, tags: Tags) -> np.ndarray:
    """Each row's cohort: its group, and its year and season of release."""
    pairs = zip(labels_in(tags, *model.by), model.season_numbers(tags)[0], strict=True)
    return np.array([f"{group} {number}" for group, number in pairs])


def read_released(model: Any, path: Path, tags: Tags) -> dict[str, tuple[int, ...]]:
    """The numbers released in each class, for each cohort that has recaptures."""
    releases, classes = read_releases(path), model.size_classes
    if tags.size_unit:
        releases = releases.in_size_unit(tags.size_unit)
    for name in model.by:
        column = count_column(releases, name)
        if not column:
            raise InputError(f"The file of releases, {path.name}, needs a column {name}.")
        releases = replace(releases, table=releases.table.rename(columns={column: name}))
    counted = count_column(releases, model.count)
    if counted:
        releases = _counted(model, releases)[0]
    sizes = releases.release_size
    inside = (classes.edges[0] <= sizes) & (sizes < classes.edges[-1])
    animals = (counts_in(releases, counted) if counted else 1) * inside

    def by_class(of: Tags, weights: np.ndarray) -> np.ndarray:
        return np.bincount(classes.of(of.release_size), weights, classes.count)

    own, theirs, found = labels(model, tags), labels(model, releases), {}
    for cohort in np.unique(own).tolist():
        everyone = by_class(releases, (theirs == cohort) * animals)
        short = by_class(tags, own == cohort) > everyone
        lacking = (own == cohort) & short[classes.of(tags.release_size)]
        if lacking.any():
            raise InputError(
                f"{path.name} must hold every release, the recaptured ones too. It has too few of "
                f"the size class and season of line {tags.table.index[lacking][0]} of "
                f"{tags.source}."
            )
        found[cohort] = tuple(everyone.astype(int).tolist())
    return found


# Figures


def fit_chart(
    middles: np.ndarray, start: np.ndarray, end: np.ndarray, ends: np.ndarray, starts: np.ndarray
) -> Chart:
    """Figure 3. `ends` and `starts` are predicted classes (draw, animal); `starts` may be empty."""
    panels = recapture_panels(middles, start, end, ends)
    caption = (
        "Bars are the data, and lines the predictions with 90% bands, summed over seasons and "
        "times at liberty (Punt et al. 1997, figure 3). The first two panels test the growth. "
    )
    if len(starts):
        panels.append(count_panel("Size at release", middles, start, starts))
        caption += "The third tests the selectivity: which of all the releases came back."
    else:
        caption += "A file of all releases would add a test of the selectivity."
    return Chart("fit", "Recaptures by size class", caption, panels)


def growth_chart(
    middles: np.ndarray, shown: slice, seasons: list[str], matrices: np.ndarray,
    selectivity: np.ndarray | None,
) -> Chart:  # fmt: skip
    """Figures 5, 6 and 8. `matrices` is (draw, season, from, to)."""

    def increments(matrix: np.ndarray) -> np.ndarray:
        return (matrix @ middles - middles)[:, shown]

    size, by_season = Axis("Size", "size"), matrices.swapaxes(0, 1)
    seasonal = dict(zip(seasons, map(increments, by_season), strict=True))
    annual = {"year": increments(reduce(np.matmul, by_season))}
    panels = [
        Panel(size, Axis("Mean increment in a season", "size"), middles[shown], seasonal),
        Panel(size, Axis("Mean annual increment", "size"), middles[shown], annual),
    ]
    if selectivity is not None:
        curve = {"selectivity": selectivity[:, shown]}
        panels.append(Panel(size, Axis("Selectivity at recapture"), middles[shown], curve))
    caption = (
        "Medians and 90% intervals, over the sizes released. Growth comes at the end of each "
        "season, and the year starts with the first."
    )
    return Chart("growth", "Growth by season and by year", caption, panels)
