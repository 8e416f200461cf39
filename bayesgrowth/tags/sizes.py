"""Read sizes, and find those that seem to be in another unit."""

from itertools import pairwise
from statistics import median

from bayesgrowth.errors import InputError
from bayesgrowth.tags.animals import Recapture
from bayesgrowth.tags.cells import Column, Log, quoted
from bayesgrowth.tags.names import MILLIMETRES, SIZE_UNITS
from bayesgrowth.tags.numerals import NumberReader, Quantities

# A slip between mm and cm changes recapture / release tenfold. These leave room for growth.
_LOWEST_RATIO, _HIGHEST_RATIO = 0.25, 8


def read_sizes(column: Column, numbers: NumberReader, log: Log) -> Quantities:
    sizes = numbers.require(column, SIZE_UNITS, log)
    for line, size in sizes.values.items():
        if size <= 0:
            log.set_aside(line, f"{column.name} is {quoted(column.cells[line])}, not above zero")
    return sizes


def read_size_pair(
    roles: dict[str, Column], numbers: NumberReader, log: Log
) -> tuple[dict[int, float], dict[int, float], str | None]:
    """Sizes at release and at recapture, by line, and their one unit."""
    first, second = roles["release_size"], roles.get("recapture_size") or roles["increment"]
    before, unit = read_sizes(first, numbers, log)
    if "increment" in roles:
        after, other_unit = numbers.require(second, SIZE_UNITS, log)
    else:
        after, other_unit = read_sizes(second, numbers, log)
    if unit and other_unit and unit != other_unit:
        after = {n: size * MILLIMETRES[other_unit] / MILLIMETRES[unit] for n, size in after.items()}
        log.note(f"Column {quoted(second.name)} was converted from {other_unit} to {unit}.")
    if "increment" in roles:
        after = {line: before[line] + growth for line, growth in after.items() if line in before}

    ratios = [after[line] / before[line] for line in after if line not in log.reasons]
    typical = median(ratios or [1])
    if not (unit and other_unit) and not _LOWEST_RATIO < typical < _HIGHEST_RATIO:
        raise InputError(
            f"Sizes at recapture are typically {typical:.2g} times those at release, so "
            f"{quoted(first.name)} and {quoted(second.name)} seem to be in different units. "
            "State each unit in its column's name, as in 'L1 (mm)' and 'L2 (cm)'."
        )
    if len(ratios) >= 5 and sum(ratio < 1 for ratio in ratios) > 0.75 * len(ratios):
        log.note("Most animals shrank. If the two size columns are swapped, give them by --column.")
    return before, after, unit or other_unit


def in_one_unit(recaptures: list[Recapture], log: Log) -> list[Recapture]:
    """Set aside the recaptures in which one size, or both, seem to be in another unit."""
    if not recaptures:
        return []
    typical = median(each.recapture_size / each.release_size for each in recaptures)
    highest = max(_HIGHEST_RATIO, 4 * typical)
    low, high = _main_range(sorted(each.recapture_size for each in recaptures))
    kept = []
    for each in recaptures:
        before, after = each.release_size, each.recapture_size
        if _LOWEST_RATIO < after / before < highest and low <= after <= high:
            kept.append(each)
        else:
            log.set_aside(
                each.line, f"a size seems to be in another unit ({before:g} to {after:g})"
            )
    return kept


def _main_range(sizes: list[float]) -> tuple[float, float]:
    """Bounds that leave out only sizes both far from the median and cut off from it by a gap."""
    if len(sizes) < 5:
        return sizes[0], sizes[-1]
    middle = median(sizes)
    gaps = [(below, above) for below, above in pairwise(sizes) if above > 3 * below]
    low = max((above for below, above in gaps if below < middle / 5), default=sizes[0])
    high = min((below for below, above in gaps if above > middle * 5), default=sizes[-1])
    return low, high
