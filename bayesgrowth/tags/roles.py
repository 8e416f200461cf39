"""Decide which column plays which role, in a table of recaptures or of captures."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from bayesgrowth.errors import InputError
from bayesgrowth.tags.candidates import DATES, TIMES, Candidates, Roles
from bayesgrowth.tags.cells import Column, plain
from bayesgrowth.tags.names import tells_of_moult

_A_TIME = "time_at_liberty (or release_date and recapture_date)"


class Layout(NamedTuple):
    roles: Roles
    spare_times: tuple[Column, ...] = ()  # times at liberty that only serve to check the dates


def assign_roles(found: Candidates) -> Layout:
    """Of a table with one row for each recapture, or for each capture."""
    has_recapture = found["recapture_size"] or found["increment"]
    has_time = found["time_at_liberty"] or all(found[role] for role in TIMES)
    if not (has_recapture and has_time):
        found.add_split_dates()
    if has_recapture and not (has_time or any(found[role] for role in DATES) or _of_moults(found)):
        found.add_years()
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
        _A_TIME: has_moments or "time_at_liberty" in roles or _of_moults(found),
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


def _of_moults(found: Candidates) -> bool:
    sizes = (x for role in ("release_size", "recapture_size", "increment") for x in found[role])
    return found.chosen.get("time_at_liberty") == "" or any(tells_of_moult(x.name) for x in sizes)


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
