"""Which columns could play each role, by their names or by the user's choice."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.options import option
from bayesgrowth.tags import split_dates
from bayesgrowth.tags.cells import (
    KEY_JOINT,
    Cell,
    Column,
    Line,
    Log,
    as_text,
    column_option,
    is_missing,
    listed,
    quoted,
    tidy,
)
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import (
    ROLES,
    SIZE_ROLES,
    SIZE_UNITS,
    TIME_UNITS,
    UNIT_ROLES,
    as_meant,
    is_unusual_size,
    roles_of,
    unit_in,
    words_in,
)
from bayesgrowth.tags.numerals import unit_of_cell
from bayesgrowth.text import as_argument

DATES = ("release_date", "recapture_date")
TIMES = ("release_time", "recapture_time")
_MOMENTS = (*DATES, *TIMES, "date")
_KEYS = ("tag", "recapture_tag")
_NOT_A_SIZE = re.compile(r"depth|weight|wt|mass|dist|mesh|hook|gear", re.IGNORECASE)

Roles = dict[str, Column]


class Candidates:
    """The columns of a grid that could play each role.

    `chosen` maps roles to the names that the user gave. An empty name turns a role off.
    """

    def __init__(self, grid: Grid, chosen: Mapping[str, str], log: Log) -> None:
        self.grid, self.chosen, self._log = grid, chosen, log
        named = {role: column_named(role, name, grid) for role, name in chosen.items() if name}
        for role, column in named.items():
            if others := [x for x in named if x != role and named[x].name == column.name]:
                raise InputError(
                    f"{option('columns')} gives {quoted(column.name)} "
                    f"for both {role} and {others[0]}."
                )
        taken = {column.name for column in named.values()}
        taken |= {x.name for parts in split_dates.parts_in(grid) for x in parts}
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
            return [x for x in columns if self.holds_units(x, _spellings(role))]
        return [x for x in columns if not is_unusual_size(x.name)] or columns

    def _likeliest_sizes(self) -> list[Column]:
        """A pair of sizes comes before a single one, and usual names before others."""

        def roles(columns: list[Column]) -> set[str]:
            return {role for column in columns for role in self._roles[column.name]}

        sizes = [x for x in self.free if self._roles[x.name] & SIZE_ROLES]
        usual = [x for x in sizes if not is_unusual_size(x.name)]
        for kind in (usual, [x for x in sizes if is_unusual_size(x.name)]):
            if roles(kind) & {"size", "release_size"} and roles(kind) & {
                "recapture_size",
                "increment",
            }:
                return kind
        return usual if "size" in roles(usual) else sizes

    def holds_units(self, column: Column, spellings: dict[str, str]) -> bool:
        """Not if they are those of a depth just before it, or only M, which is so much else."""
        before = dict(zip(list(self.grid.columns)[1:], self.grid.columns, strict=False))
        if len(words_in(column.name)) == 1 and _NOT_A_SIZE.search(before.get(column.name, "")):
            return False
        units = _units_in(column, spellings)
        return units[None] < units.total() / 2 and units.keys() != {"m", None}

    def __getitem__(self, role: str) -> list[Column]:
        return self._found[role]

    def knows(self, role: str) -> bool:
        return role in self._found

    def add_split_dates(self) -> None:
        """For roles that no one column can play."""
        for column in split_dates.find(self.grid):
            for role in roles_of(split_dates.as_one_name(column)) - self.chosen.keys():
                if all(each.name not in self.grid.columns for each in self._found[role]):
                    self._found[role].append(column)

    def add_years(self) -> None:
        """For a table that says only in which years its animals were released and recaptured."""
        names = split_dates.year_columns(column.name for column in self.free)
        if len(names) == 2 and not self.chosen.keys() & {*TIMES, "time_at_liberty"}:
            self._found |= {f"{x}_time": [self.grid.columns[name]] for x, name in names.items()}
            self._log.warn(
                "Each time at liberty is the difference of two years. Unless animals are caught at "
                "one time of year, it can be almost a year out, which will pass for varied growth."
            )

    def take(self, role: str, *fallbacks: str) -> Roles:
        order = [role] if role in self.chosen else [role, *fallbacks]
        columns = next((self[each] for each in order if self[each]), [])
        if len(columns) > 1:
            names = [column.name for column in columns]
            raise InputError(
                f"More than one column could be {role}: {listed(map(quoted, names))}. "
                f"Choose one, as in {column_option(role, names[0])}."
            )
        if columns and role in _MOMENTS:
            split_dates.note_a_missing_day(columns[0], self.grid, self._log)
        return {role: columns[0]} if columns else {}

    def take_all(self, *roles: str) -> Roles:
        return {role: column for each in roles for role, column in self.take(each).items()}

    def take_unit(self, role: str, measured: Column, *fallbacks: str) -> Roles:
        """A unit in the measured column's own name outranks a column that nobody chose."""
        found = next(filter(None, map(self.take, (role, *fallbacks))), {})
        if not found:
            return {}
        ((source, column),) = found.items()
        spellings = _spellings(role)
        if source not in self.chosen and (stated := unit_in(measured.name, spellings)):
            if _units_in(column, spellings).keys() - {stated, None}:
                self._log.warn(
                    f"{quoted(measured.name)} was read in {stated}, as its name says, but "
                    f"{quoted(column.name)} has other units. To use those, give "
                    f"{column_option(source, column.name)}."
                )
            return {}
        return {role: column}

    def species(self) -> Roles:
        """Any one will do, where a code stands beside a name."""
        return {"species": self["species"][0]} if self["species"] else {}

    def of_an_animal(self) -> Roles:
        return self.take("tag", "id") | self.take("sex") | self.species()

    def lacking(self, *ways: Iterable[str]) -> InputError:
        """Each of `ways` is a set of roles that would complete a layout."""
        filled = set(self.grid.filled())
        names = (quoted(x) + ("" if x in filled else " (empty)") for x in self.grid.columns)
        first, *others = [list(roles) for roles in ways]
        options = [
            option("columns", {x.split()[0]: "NAME" for x in way}) for way in (first, *others)
        ]
        otherwise = f" If each row is one capture, give {options[1]} instead." if others else ""
        if any(role.endswith("date") for role in first):
            otherwise += " A date in parts is Year+Month+Day."
        if any(role.startswith("time_at_liberty") for role in first):
            otherwise += f" If each row is one moult, fit {option('model', 'moult-increment')}."
        if {"size", "date"} & {role for way in (first, *others) for role in way}:
            otherwise += " A survey's column or sheet may instead be named like Length_2019-03."
        return InputError(
            f"No column was found for {' or for '.join(first)}. The columns are: "
            f"{listed(names, 30)}. Name {'them' if first[1:] else 'it'} with "
            f"{options[0]}.{otherwise}"
        )


def _spellings(role: str) -> dict[str, str]:
    return TIME_UNITS if role == "time_unit" else SIZE_UNITS


def _units_in(column: Column, spellings: dict[str, str]) -> Counter[str | None]:
    units: Counter[str | None] = Counter()
    for cell, count in Counter(column.cells.values()).most_common(20):
        if not is_missing(cell):
            units[unit_of_cell(cell, spellings)] += count
    return units


def column_named(role: str, name: str, grid: Grid) -> Column:
    """Names joined by + make one key, or one date."""
    if whole := _alike(name, grid):
        column = grid.columns[whole]
        # A year whose month and day are beside it stands for the whole date.
        dates = split_dates.find(grid) if role in _MOMENTS else []
        return next((x for x in dates if x.name.split("+")[0] == whole), column)
    parts = name.split("+") if role in (*_KEYS, *_MOMENTS) else [name]
    names = [_alike(part, grid) for part in parts]
    if None in names:
        raise unknown(f"{option('columns')} name", parts[names.index(None)], grid.columns)
    columns = [grid.columns[each] for each in names if each]
    if role in _MOMENTS:
        return split_dates.joined(columns)
    cells: dict[Line, Cell] = {
        n: KEY_JOINT.join(as_text(x.cells[n]) for x in columns) for n in grid.lines
    }
    return Column("+".join(x.name for x in columns), cells)


def _alike(name: str, grid: Grid) -> str | None:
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
