"""Decide which column plays which role."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bayesgrowth.errors import InputError, unknown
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
    plain,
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
    is_unusual_size,
    roles_of,
    tells_of_moult,
    unit_in,
)
from bayesgrowth.tags.numerals import unit_of_cell
from bayesgrowth.text import as_argument

DATES = ("release_date", "recapture_date")
TIMES = ("release_time", "recapture_time")
_MOMENTS = (*DATES, *TIMES, "date")
_KEYS = ("tag", "recapture_tag")
_A_TIME = "time_at_liberty (or release_date and recapture_date)"

Roles = dict[str, Column]


class Layout(NamedTuple):
    roles: Roles
    spare_times: tuple[Column, ...] = ()  # times at liberty that only serve to check the dates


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
                    f"--column gives {quoted(column.name)} for both {role} and {others[0]}."
                )
        taken = {column.name for column in named.values()}
        self.free = [grid.columns[name] for name in grid.filled() if name not in taken]
        sizes = _likeliest_sizes([x for x in self.free if roles_of(x.name) & SIZE_ROLES])
        self._found = {
            role: _candidates(role, sizes if role in SIZE_ROLES else self.free)
            for role in (*ROLES, "id")
        }
        self._found |= {role: [named[role]] if role in named else [] for role in chosen}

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
        spellings = TIME_UNITS if role == "time_unit" else SIZE_UNITS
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
        options = [" ".join(column_option(x.split()[0]) for x in way) for way in (first, *others)]
        otherwise = f" If each row is one capture, give {options[1]} instead." if others else ""
        return InputError(
            f"No column was found for {' or for '.join(first)}. The columns are: "
            f"{listed(names, 30)}. Name {'them' if first[1:] else 'it'} with "
            f"{options[0]}.{otherwise}"
        )


def assign_roles(found: Candidates) -> Layout:
    """Of a table with one row for each recapture, or for each capture."""
    has_recapture = found["recapture_size"] or found["increment"]
    has_time = found["time_at_liberty"] or all(found[role] for role in TIMES)
    if not (has_recapture and has_time):
        found.add_split_dates()
    if "size" in found.chosen or (
        found["size"] and not has_recapture and not found["recapture_date"]
    ):
        roles = found.take("size") | found.take("date", "time_at_liberty") | found.of_an_animal()
        if missing := _missing_from_captures(roles):
            error = found.lacking(missing)
            raise InputError(f"A file with one size column is read as one row per capture. {error}")
        return Layout(roles | found.take_unit("size_unit", roles["size"]))

    roles = found.take("release_size", "size") | (
        found.take("recapture_size") or found.take("increment")
    )
    of_moults = any(tells_of_moult(column.name) for column in roles.values())
    use_times = not all(found[x] for x in DATES) or all(found.chosen.get(x) for x in TIMES)
    if use_times and all(found[role] for role in TIMES):
        roles |= found.take_all(*TIMES)
    else:
        roles |= found.take("release_date", *["date"] * bool(found["recapture_date"]))
        roles |= found.take("recapture_date")
    has_moments = any(all(role in roles for role in pair) for pair in (DATES, TIMES))
    spare_times: tuple[Column, ...] = ()
    if has_moments and "time_at_liberty" not in found.chosen:
        spare_times = tuple(found["time_at_liberty"])
    else:
        roles |= found.take("time_at_liberty")
    roles |= found.of_an_animal() | found.take("recapture_sex")

    present = {
        "release_size": "release_size" in roles,
        "recapture_size": has_recapture,
        _A_TIME: has_moments or "time_at_liberty" in roles or of_moults,
    }
    if missing := [role for role in present if not present[role]]:
        raise _advice(found, roles, missing)
    for role, column in list(roles.items()):
        if role in ("release_size", "recapture_size", "increment"):
            own = "release_size_unit" if role == "release_size" else "recapture_size_unit"
            roles |= found.take_unit(own, column, "size_unit")
        elif role == "time_at_liberty":
            roles |= found.take_unit("time_unit", column)
    return Layout(roles, spare_times)


def _missing_from_captures(roles: Iterable[str]) -> list[str]:
    return [role for role in ("size", "date", "tag") if role not in roles]


def _advice(found: Candidates, roles: Roles, missing: list[str]) -> InputError:
    if _A_TIME in missing and (half := roles.keys() & {*DATES}):
        missing = [*missing[:-1], *{*DATES} - half]
    if roles.keys() & {"release_size", "recapture_size", "increment", *DATES, *TIMES}:
        return found.lacking(missing)
    as_captures = _missing_from_captures([*roles, *["date"] * bool(found["date"])])
    tags = Counter(map(plain, roles["tag"].cells.values())) if "tag" in roles else Counter()
    if found["date"] and any(count > 1 for count in tags.values()):
        return found.lacking(as_captures)
    return found.lacking(missing, as_captures)


def _candidates(role: str, free: list[Column]) -> list[Column]:
    columns = [column for column in free if role in roles_of(column.name)]
    if role in UNIT_ROLES:  # by their cells too, since a "Unit" may be an area
        spellings = TIME_UNITS if role == "time_unit" else SIZE_UNITS
        if role == "size_unit" and not columns:
            unnamed = (x for x in free if not roles_of(x.name) and "unit" not in x.name.lower())
            columns = [x for x in unnamed if len(_units_in(x, spellings).keys() - {None}) > 1]
        return [x for x in columns if holds_units(x, spellings)]
    return [x for x in columns if not is_unusual_size(x.name)] or columns


def _likeliest_sizes(sizes: list[Column]) -> list[Column]:
    """A pair of sizes comes before a single one, and usual names before others."""

    def roles(columns: list[Column]) -> set[str]:
        return {role for column in columns for role in roles_of(column.name)}

    usual = [x for x in sizes if not is_unusual_size(x.name)]
    for kind in (usual, [x for x in sizes if is_unusual_size(x.name)]):
        if roles(kind) & {"size", "release_size"} and roles(kind) & {"recapture_size", "increment"}:
            return kind
    return usual if "size" in roles(usual) else sizes


def _units_in(column: Column, spellings: dict[str, str]) -> Counter[str | None]:
    units: Counter[str | None] = Counter()
    for cell, count in Counter(column.cells.values()).most_common(20):
        if not is_missing(cell):
            units[unit_of_cell(cell, spellings)] += count
    return units


def holds_units(column: Column, spellings: dict[str, str]) -> bool:
    units = _units_in(column, spellings)
    return units[None] < units.total() / 2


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
        raise unknown("--column name", parts[names.index(None)], grid.columns)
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
