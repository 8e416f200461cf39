"""Which columns could play each role, by the user's choice, their names or their cells."""

import copy
from collections import Counter
from collections.abc import Mapping
from typing import Self

import numpy as np

from bayesgrowth.errors import InputError, listed, unknown
from bayesgrowth.options import option
from bayesgrowth.tags.animals import SEXES
from bayesgrowth.tags.cells import (
    KEY_JOINT,
    Cell,
    Column,
    FileLine,
    Roles,
    as_text,
    column_option,
    is_missing,
    quoted,
    tidy,
)
from bayesgrowth.tags.contents import Contents
from bayesgrowth.tags.date_names import (
    as_one_name,
    joined_date,
    lacks_a_day,
    parts_in,
    split_dates,
    year_columns,
)
from bayesgrowth.tags.grid import CellGrid, is_number
from bayesgrowth.tags.names import (
    DATES,
    MOMENTS,
    ROLES,
    SIZE_ROLES,
    SIZE_UNITS,
    TIME_UNITS,
    TIMES,
    UNIT_ROLES,
    as_meant,
    hints_at,
    is_unusual_size,
    roles_of,
    tells_of_moult,
    unit_in,
    words_in,
)
from bayesgrowth.tags.notices import Log
from bayesgrowth.tags.numerals import unit_of_cell
from bayesgrowth.text import as_argument
from bayesgrowth.units import DAYS

_KEYS = ("tag", "recapture_tag", "previous_tag")  # may each be made of several columns


class Candidates:
    """The columns of a grid that could play each role.

    `chosen` maps roles to the names that the user gave. An empty name turns a role off.
    `stage` is "release" or "recapture", for one of several tables that holds only those.
    `has_interval` says that the user gave every row's time at liberty.
    """

    def __init__(
        self,
        grid: CellGrid,
        chosen: Mapping[str, str],
        log: Log,
        *,
        stage: str | None = None,
        has_interval: bool = False,
    ) -> None:
        self.grid, self.chosen, self.stage, self.log = grid, chosen, stage, log
        self.has_interval = has_interval
        self.proposed: dict[str, str] = {}  # by role, the names that were found from their cells
        self.doubts: dict[str, list[str]] = {}  # by role, the names that could be, likeliest first
        self._contents: dict[str, Contents] = {}
        named = {role: column_named(role, name, grid) for role, name in chosen.items() if name}
        for role, column in named.items():
            others = [x for x in named if x != role and named[x].name == column.name]
            if others:
                raise InputError(
                    f"{option('columns')} gives {quoted(column.name)} "
                    f"for both {role} and {others[0]}."
                )
        taken = {column.name for column in named.values()}
        taken |= {x.name for parts in parts_in(grid) for x in parts}
        self.free = [grid.columns[name] for name in grid.filled() if name not in taken]
        self._roles = {
            name: roles_of(meant) for name, meant in as_meant(list(grid.columns)).items()
        }
        self._found = {role: self._candidates(role) for role in (*ROLES, "id")}
        self._found |= {role: [named[role]] if role in named else [] for role in chosen}

    def _candidates(self, role: str) -> list[Column]:
        free = self._likeliest_sizes() if role in SIZE_ROLES else self.free
        columns = [column for column in free if role in self._roles[column.name]]
        if role in UNIT_ROLES:  # by their cells too, since a "Unit" may be an area
            return [x for x in columns if holds_units(x, self.grid, _spellings_for(role))]
        if role == "time_at_liberty":
            columns = [x for x in columns if not self.contents(x).holds_dates_or_hours]
        if role in (*MOMENTS, "time_at_liberty"):
            return [x for x in columns if not self.contents(x).holds_words]
        return [x for x in columns if not is_unusual_size(x.name)] or columns

    def _likeliest_sizes(self) -> list[Column]:
        """A pair of sizes comes before a single one, and usual names before others."""

        def roles(columns: list[Column]) -> set[str]:
            return {role for column in columns for role in self._roles[column.name]}

        sizes = [x for x in self.free if self._roles[x.name] & SIZE_ROLES]
        usual = [x for x in sizes if not is_unusual_size(x.name)]
        for kind in (usual, [x for x in sizes if is_unusual_size(x.name)]):
            has_first = roles(kind) & {"size", "release_size"}
            if has_first and roles(kind) & {"recapture_size", "increment"}:
                return kind
        return usual if "size" in roles(usual) else sizes

    def __getitem__(self, role: str) -> list[Column]:
        return self._found[role]

    def copy(self) -> Self:
        """A copy with a log of its own, for trying a layout that may not be kept."""
        other = copy.copy(self)
        other._found, other.proposed, other.doubts, other.log = {**self._found}, {}, {}, Log()
        return other

    def own_roles(self, role: str) -> list[str]:
        """What gives `role` in this table: a size in a file of releases may be a release_size."""
        if not self.grid.is_joined:
            return [role]
        stages = [self.stage] if self.stage else ["release", "recapture"]
        staged = [f"{stage}_{role}" for stage in stages if f"{stage}_{role}" in self._found]
        order = [*staged, role] if self.stage else [role, *staged]
        return sorted(order, key=lambda x: x not in self.chosen)

    def contents(self, column: Column) -> Contents:
        """What the cells of a column hold, worked out only once."""
        if column.name not in self._contents:
            self._contents[column.name] = Contents(column)
        return self._contents[column.name]

    def contents_of(self, *roles: str) -> list[Contents]:
        """The contents of the candidates for any of these roles."""
        return list(dict.fromkeys(self.contents(x) for role in roles for x in self[role]))

    def own(self, role: str) -> list[Contents]:
        """The contents of the candidates for any of `own_roles`."""
        return self.contents_of(*self.own_roles(role))

    def unclaimed(self) -> list[Contents]:
        """The columns that no role has a name for. A number is no name, but a row of data."""
        claimed = {x.name for columns in self._found.values() for x in columns}
        return [
            self.contents(x) for x in self.free if x.name not in claimed and not is_number(x.name)
        ]

    def propose(self, role: str, columns: list[Contents], *, is_sure: bool = True) -> None:
        """Make candidates of columns whose cells suit the role, the likeliest first."""
        columns = list(dict.fromkeys(columns))
        if role in self.chosen or not columns or columns == self.contents_of(role):
            return
        self._found[role] = [x.column for x in columns]
        self.proposed[role] = columns[0].name
        if not is_sure:
            self.doubts[role] = [x.name for x in columns]

    def assume(self, role: str, columns: list[Contents]) -> None:
        """Make these the only candidates for a role, with no word to the user."""
        if role not in self.chosen:
            self._found[role] = [x.column for x in columns]
            self.proposed.pop(role, None)
            self.doubts.pop(role, None)

    def note_proposals(self) -> None:
        """Tell the user which roles were found from the cells."""
        if self.proposed:
            found = listed((f"{quoted(x)} as {role}" for role, x in self.proposed.items()), 10)
            self.log.note(
                f"Found from the cells: {found}. If that is wrong, give {option('columns')}."
            )

    @property
    def needs_no_times(self) -> bool:
        """Whether the rows are single moults, or all span the user's interval."""
        sizes = (x for role in ("release_size", "recapture_size", "increment") for x in self[role])
        are_moults = self.chosen.get("time_at_liberty") == "" or any(
            tells_of_moult(x.name) for x in sizes
        )
        return self.has_interval or are_moults

    def lacks_days(self, *roles: str) -> bool:
        """Whether a candidate for any of these roles has only a year and a month."""
        return any(lacks_a_day(x, self.grid) for role in roles for x in self[role])

    def add_split_dates(self) -> None:
        """Add dates in parts as candidates, for roles that no one column can play."""
        for column in split_dates(self.grid):
            for role in roles_of(as_one_name(column)) - self.chosen.keys():
                names = [each.name for each in self[role]]
                if column.name not in names and not self.grid.columns.keys() & names:
                    self._found[role] = [*self[role], column]

    def add_years(self) -> bool:
        """Take the years of release and recapture as times, if there are two. Says whether."""
        names = year_columns(column.name for column in self.free)
        if (
            len(names) < 2
            or self.chosen.keys() & {*TIMES, "time_at_liberty"}
            or any(self[x] for x in DATES)
        ):
            return False
        self._found |= {f"{x}_time": [self.grid.columns[name]] for x, name in names.items()}
        self.log.warn(
            "Each time at liberty is the difference of two years. Unless animals are caught at "
            "one time of year, it can be almost a year out, which will pass for varied growth."
        )
        return True

    def take(self, role: str, *fallbacks: str) -> Roles:
        """The likeliest column for `role`, if it has any. Rivals are kept among the `doubts`."""
        order = [role] if role in self.chosen else [role, *fallbacks]
        columns = next((self[each] for each in order if self[each]), [])
        if not columns:
            return {}
        if role == "time_at_liberty":
            columns = sorted(
                columns, key=lambda x: DAYS.get(unit_in(x.name, TIME_UNITS) or "", np.inf)
            )
        if not all(self._agree(role, columns[0], other) for other in columns[1:]):
            self.doubts[role] = [column.name for column in columns]
        if role in MOMENTS and lacks_a_day(columns[0], self.grid):
            self.log.note(
                f"{quoted(columns[0].name)} has no day, so each date is the 15th of its month."
            )
        return {role: columns[0]}

    def _agree(self, role: str, first: Column, second: Column) -> bool:
        """Whether they are one column twice, or one time at liberty in two units."""
        if role != "time_at_liberty":
            return first.cells == second.cells
        one, other = self.contents(first).numbers, self.contents(second).numbers
        rounding = 0.051 if np.nansum(other % 1) else 0.51
        ratios = {a / b for a in DAYS.values() for b in DAYS.values()}
        errors = (np.abs(one * ratio - other) - 0.02 * np.abs(other) for ratio in ratios)
        return any((error <= rounding).sum() > 0.9 * np.isfinite(other).sum() for error in errors)

    def take_unit(self, role: str, measured: Column, *fallbacks: str) -> Roles:
        """The column of units for `measured`. A unit in its name outranks one that nobody chose."""
        source = next((each for each in (role, *fallbacks) if self[each]), None)
        if source is None:
            return {}
        column, spellings = self.take(source)[source], _spellings_for(role)
        stated = unit_in(measured.name, spellings)
        if source in self.chosen or not stated:
            return {role: column}
        if _units_in(column, spellings).keys() - {stated, None}:
            self.log.warn(
                f"{quoted(measured.name)} was read in {stated}, as its name says, but "
                f"{quoted(column.name)} has other units. To use those, give "
                f"{column_option(source, column.name)}."
            )
        return {}

    def of_an_animal(self) -> Roles:
        """The columns of tags, sex and species."""
        if self.proposed and not self["sex"]:
            self.propose("sex", [x for x in self.unclaimed() if _holds_sexes(x)][:1])
        counts = any(x.restarts for x in self.contents_of("id"))
        tag = self.take("tag") if counts else self.take("tag", "id")
        roles = tag | self.take("previous_tag") | self.take("sex")
        if self["species"]:  # any one will do, where a code stands beside a name
            roles["species"] = self["species"][0]
        return roles


def _holds_sexes(column: Contents) -> bool:
    sexes = column.labels.dropna().map(SEXES)
    return sexes.nunique() == 2 and sexes.notna().mean() > 0.75


def column_named(role: str, name: str, grid: CellGrid) -> Column:
    """The column that a user means by a name. Names joined by + make one key, or one date."""
    if whole := _alike(name, grid):
        column = grid.columns[whole]
        # A year whose month and day are beside it stands for the whole date.
        dates = split_dates(grid) if role in MOMENTS else []
        return next((x for x in dates if x.name.split("+")[0] == whole), column)
    parts = name.split("+") if role in (*_KEYS, *MOMENTS) else [name]
    names = [_alike(part, grid) for part in parts]
    if None in names:
        raise unknown(f"{option('columns')} name", parts[names.index(None)], grid.columns)
    columns = [grid.columns[each] for each in names if each]
    if role in MOMENTS:
        return joined_date(columns)
    cells: dict[FileLine, Cell] = {
        n: KEY_JOINT.join(as_text(x.cells[n]) for x in columns) for n in grid.lines
    }
    return Column("+".join(x.name for x in columns), cells)


def _alike(name: str, grid: CellGrid) -> str | None:
    """The one column that `name` means, in any case, and less what a shell cannot pass."""
    if name in grid.columns:
        return name
    wanted = as_argument(tidy(name)).casefold()
    # A row of units adds brackets to the names that the user sees.
    for shorten in (str, lambda text: text.split(" (")[0]):
        alike = [x for x in grid.columns if as_argument(shorten(x)).casefold() == wanted]
        if len(alike) == 1:
            return alike[0]
    return None


def holds_units(column: Column, grid: CellGrid, spellings: dict[str, str]) -> bool:
    """Whether a column's cells are units: not of a depth just before it, nor only M."""
    before = dict(zip(list(grid.columns)[1:], grid.columns, strict=False)).get(column.name, "")
    if len(words_in(column.name)) == 1 and hints_at(before, "other quantity"):
        return False
    units = _units_in(column, spellings)
    return units[None] < units.total() / 2 and units.keys() != {"m", None}


def _spellings_for(role: str) -> dict[str, str]:
    return TIME_UNITS if role == "time_unit" else SIZE_UNITS


def _units_in(column: Column, spellings: dict[str, str]) -> Counter[str | None]:
    units: Counter[str | None] = Counter()
    for cell, count in Counter(column.cells.values()).most_common(20):
        if not is_missing(cell):
            units[unit_of_cell(cell, spellings)] += count
    return units
