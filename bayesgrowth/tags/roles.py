"""Decide which column plays which role."""

from collections.abc import Mapping
from typing import NamedTuple

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.tags.cells import Column, listed, quoted, tidy
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import ROLES, roles_of

DATES = ("release_date", "recapture_date")
TIMES = ("release_time", "recapture_time")


class Layout(NamedTuple):
    roles: dict[str, Column]
    spare_times: list[Column]  # times at liberty that only serve to check the dates


def assign_roles(grid: Grid, chosen: Mapping[str, str]) -> Layout:
    """`chosen` maps roles to the names that the user gave. An empty name turns a role off."""
    found = _candidates(grid, chosen)

    def take(role: str, *fallbacks: str) -> dict[str, Column]:
        order = [role] if role in chosen else [role, *fallbacks]
        names = next((found[each] for each in order if found[each]), [])
        if len(names) > 1:
            raise InputError(
                f"More than one column could be {role}: {listed([*map(quoted, names)])}. "
                f"Choose one, as in --column {quoted(f'{role}={names[0]}')}."
            )
        return {role: grid.columns[names[0]]} if names else {}

    def take_all(*roles: str) -> dict[str, Column]:
        return {role: column for each in roles for role, column in take(each).items()}

    has_recapture = found["recapture_size"] or found["increment"]
    if "size" in chosen or (found["size"] and not has_recapture and not found["recapture_date"]):
        roles = take("size") | take("date", "time_at_liberty") | take("tag", "id") | take("sex")
        missing = [role for role in ("size", "date", "tag") if role not in roles]
        if missing:
            kind = "A file with one size column is read as one row per capture. "
            raise _lacks(missing, grid, kind)
        return Layout(roles, [])

    roles = take("release_size", "size") | (take("recapture_size") or take("increment"))
    use_times = not all(found[role] for role in DATES) or all(chosen.get(role) for role in TIMES)
    if use_times and all(found[role] for role in TIMES):
        roles |= take_all(*TIMES)
    else:
        roles |= take("release_date", "date") if found["recapture_date"] else take("release_date")
        roles |= take("recapture_date")
    has_moments = any(all(role in roles for role in pair) for pair in (DATES, TIMES))
    if has_moments and "time_at_liberty" not in chosen:
        spare_times = [grid.columns[name] for name in found["time_at_liberty"]]
    else:
        roles, spare_times = roles | take("time_at_liberty"), []
    roles |= take("tag", "id") | take_all("sex", "recapture_sex")

    present = {
        "release_size": "release_size" in roles,
        "recapture_size": has_recapture,
        "time_at_liberty (or release_date and recapture_date)": has_moments
        or "time_at_liberty" in roles,
    }
    if missing := [role for role in present if not present[role]]:
        raise _lacks(missing, grid)
    return Layout(roles, spare_times)


def _candidates(grid: Grid, chosen: Mapping[str, str]) -> dict[str, list[str]]:
    named = {role: _column_named(name, grid) for role, name in chosen.items() if name}
    for role, name in named.items():
        if others := [other for other in named if other != role and named[other] == name]:
            raise InputError(f"--column gives {quoted(name)} for both {role} and {others[0]}.")
    free = [name for name in grid.filled() if name not in named.values()]
    found = {role: [name for name in free if role in roles_of(name)] for role in (*ROLES, "id")}
    return found | {role: [named[role]] if role in named else [] for role in chosen}


def _column_named(name: str, grid: Grid) -> str:
    if name in grid.columns:
        return name
    # A row of units adds brackets to the names that the user sees.
    wanted = tidy(name).casefold()
    alike = [each for each in grid.columns if wanted in (c := each.casefold(), c.split(" (")[0])]
    if len(alike) != 1:
        raise unknown("--column name", name, grid.columns)
    return alike[0]


def _lacks(roles: list[str], grid: Grid, preface: str = "") -> InputError:
    filled = set(grid.filled())
    names = [quoted(name) + ("" if name in filled else " (empty)") for name in grid.columns]
    return InputError(
        f"{preface}No column was found for {' or for '.join(roles)}. "
        f"The columns are: {listed(names, 60)}. Name one with --column {roles[0].split()[0]}=NAME."
    )
