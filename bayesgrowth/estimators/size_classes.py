"""The data of Punt et al. 1997: recaptures and releases, by size class and season."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.by_season import MAX_CHANGES, BySeason
from bayesgrowth.estimators.crustacean import LATER, column_named, is_later, labels_in
from bayesgrowth.estimators.own_classes import OwnClasses
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.tags import Tags
from bayesgrowth.tags.counts import count_column, counts_in, one_row_each
from bayesgrowth.tags.releases import read_releases
from bayesgrowth.units import describe, duration

MAX_CLASSES = 150
OUTGREW = "it grew beyond the last class"


class InClasses(OwnClasses, BySeason):
    max_time: float | str = Field("2y", description="the longest time at liberty used")
    count: str = Field("count", description="the column, if any, that counts a row's animals")
    releases: str | None = Field(None, description="a file of all releases, recaught or not")
    released: dict[str, tuple[int, ...]] = Field({})  # by class, for each cohort

    @field_validator("edges")
    @classmethod
    def _few_enough(cls, edges: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if len(edges or ()) > MAX_CLASSES + 1:
            raise InputError(f"Model {cls.name} takes up to {MAX_CLASSES} classes. Widen them.")
        return edges

    @field_validator("releases", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, Path) else value

    def class_of(self, size: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.grid[1:-1], size + 1e-9 * self.width, side="right")

    def moves(self, tags: Tags) -> tuple[np.ndarray, np.ndarray]:
        """Each row's classes at release and at recapture. One that shrank stays in its class."""
        start = self.class_of(tags.release_size)
        return start, np.maximum(self.class_of(tags.recapture_size), start)

    def usable(self, tags: Tags) -> Tags:
        """The exclusions of the paper's Table 1."""
        tags, counted = self._counted(tags)
        longest = duration(self.max_time, tags.time_unit, "max_time")
        released, recaptured = self.season_numbers(tags)
        lowest, highest = self.grid[[0, -1]] if self.edges else (0, np.inf)
        sexed = "sex" in self.grouping(tags)
        time, first, second = tags.time_at_liberty, tags.release_size, tags.recapture_size
        rules = {
            LATER: is_later(tags),
            "its sex is unknown": sexed & (labels_in(tags, *["sex"] * sexed) == "unknown"),
            "a size is outside the classes": (np.minimum(first, second) < lowest)
            | (first >= highest),
            OUTGREW: second >= highest,
            "it was recaptured in the season of its release": recaptured == released,
            f"it was at liberty for over {describe(longest, tags.time_unit)} (max_time)": (
                time > longest * 1.001
            ),
        }
        animals = counts_in(tags, counted) if counted else np.ones(len(tags), dtype=int)
        kept = np.ones(len(tags), dtype=bool)
        tally: list[str] = []
        for reason, applies in rules.items():
            tags = tags.without(applies[kept], reason)
            earlier = len(tags.later) if not tally else 0  # which the reader has left out
            tally.append(f"{animals[applies & kept].sum() + earlier:,} because {reason}")
            kept &= ~applies
        if (recaptured - released)[kept].max(initial=0) > MAX_CHANGES:
            raise InputError(f"Model {self.name} follows {MAX_CHANGES} seasons. Lower max_time.")
        opening = "Recaptures excluded, as in Punt et al. 1997: "
        notices = [each for each in tags.notices if not each.startswith(opening)]
        tags = replace(tags, notices=(*notices, f"{opening}{'; '.join(tally)}."))
        return one_row_each(tags, counted) if counted else tags

    def _counted(self, tags: Tags) -> tuple[Tags, str | None]:
        """The column of counts, and the tags with any class numbers made into sizes."""
        if self.count == "count" and not count_column(tags, self.count):
            return tags, None
        column = column_named(tags, self.count)
        if self.edges is None:
            raise InputError("Tags counted by size class need their classes, given by --edges.")
        sizes = tags.table[["release_size", "recapture_size"]]
        if sizes.max(axis=None) < self.grid[0] and sizes.isin(range(1, len(self.grid))).all(
            axis=None
        ):
            middles = self.grid[0] + self.width * (sizes - 0.5)
            notice = "The sizes were read as class numbers, from 1."
            tags = replace(
                tags, table=tags.table.assign(**middles), notices=(*tags.notices, notice)
            )
        return tags, column

    def for_data(self, tags: Tags) -> Self:
        sizes = np.concatenate([tags.release_size, tags.recapture_size])
        found = {
            "edges": self.edges or tuple(default_edges(sizes.min(), sizes.max()).tolist()),
            "max_time": duration(self.max_time, tags.time_unit, "max_time"),
            "by": self.grouping(tags),
        }
        settled = super().for_data(tags).model_copy(update=found)
        if self.releases is None:
            return settled
        return settled.model_copy(update={"released": settled._read(Path(self.releases), tags)})

    def cohorts(self, tags: Tags) -> np.ndarray:
        """Each row's group, and its year and season of release, in one label."""
        pairs = zip(labels_in(tags, *self.by), self.season_numbers(tags)[0], strict=True)
        return np.array([f"{group} {number}" for group, number in pairs])

    def _read(self, path: Path, tags: Tags) -> dict[str, tuple[int, ...]]:
        """The releases of each cohort that has recaptures."""
        releases = read_releases(path)
        if tags.size_unit:
            releases = releases.in_size_unit(tags.size_unit)
        for name in self.by:
            if not (column := count_column(releases, name)):
                raise InputError(f"The file of releases, {path.name}, needs a column {name}.")
            releases = replace(releases, table=releases.table.rename(columns={column: name}))
        counted = count_column(releases, self.count)
        if counted:
            releases = self._counted(releases)[0]
        size = releases.release_size
        animals = (counts_in(releases, counted) if counted else 1) * (
            (self.grid[0] <= size) & (size < self.grid[-1])
        )

        def by_class(of: Tags, members: np.ndarray, weights: np.ndarray) -> np.ndarray:
            return np.bincount(self.class_of(of.release_size), members * weights, len(self.middles))

        own, theirs, found = self.cohorts(tags), self.cohorts(releases), {}
        for cohort in np.unique(own).tolist():
            everyone = by_class(releases, theirs == cohort, animals)
            short = by_class(tags, own == cohort, np.ones(1)) > everyone
            if (lacking := (own == cohort) & short[self.moves(tags)[0]]).any():
                raise InputError(
                    f"{path.name} must hold every release, the recaptured ones too. It has too few "
                    f"of the size class and season of line {tags.table.index[lacking][0]} of "
                    f"{tags.source}."
                )
            found[cohort] = tuple(everyone.astype(int).tolist())
        return found
