"""GMACS: a folder of fragments for the .ctl file, one for each draw and one for the mean."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.export import layout
from bayesgrowth.files import OutputFolder
from bayesgrowth.options import option
from bayesgrowth.units import DAYS, MOULT

_MOULTS = "moult_probability"  # the subfolder for the probabilities of moulting
_OUR_NAME = re.compile(r"(group-\d+-)?(mean|draw-\d+)\.ctl")
_SEXES = {"m": 0, "male": 0, "males": 0, "f": 1, "female": 1, "females": 1}
_WHOLE = (
    "# Matrix type 2: it includes animals that do not moult, and needs moult type 1.\n"
    "# Option rows for each sex: growth 2 -1 0, moult 1 0."
)
_GIVEN_MOULT = (
    "# Matrix type 1: growth given a moult. It needs moult type 0, with the probabilities in the\n"
    f"# file of the same name in the folder {_MOULTS}."
)
_ONE_MOULT = "# Matrix type 1: growth given a moult. The assessment must say which animals moult."
_PROBABILITIES = "# The probability of moulting in each size class, for moult type 0."
_ENDLESS_LOOP = (
    "GMACS 2.20.22 and 2.20.32 loop for ever on moult type 0, which these files need. In "
    "gmacsbase.TPL (line 2412 or 2802), change iYrsMoltChanges(ig=nsex,iyr) to "
    "iYrsMoltChanges(ig-nsex,iyr), and compile it again."
)


def with_classes(matrices: xr.DataArray, classes: Mapping[str, int | str]) -> xr.DataArray:
    """The matrices, marked with how many of the first classes each sex has in GMACS."""
    if "group" not in matrices.dims:
        raise InputError(
            f"{option('classes')} is for a fit with groups. For one matrix, give {option('edges')}."
        )
    labels, most = [str(label) for label in matrices["group"].values], matrices.shape[-1]
    counts = dict.fromkeys(labels, most)
    for name, count in classes.items():
        same_sex = (x for x in labels if _SEXES.get(x.lower()) == _SEXES.get(str(name).lower(), -1))
        label = name if name in labels else next(same_sex, None)
        if label is None:
            raise unknown("group", str(name), labels)
        if not re.fullmatch(r"[0-9]{1,4}", str(count)) or not 2 <= int(count) <= most:
            raise InputError(
                f"{option('classes')} for {name} must be a whole number from 2 to {most}, "
                f"not {count}."
            )
        counts[label] = int(count)
    return matrices.assign_coords(classes=("group", list(counts.values())))


def write(matrices: xr.DataArray, folder: Path) -> list[str]:
    """Write the fragments in place of any earlier ones, and return notes for the user."""
    stocks, order = _stocks(matrices)
    cautions = _step_cautions(matrices)
    if "moult_probability" in matrices.coords:
        matrix_type, about = 1, _GIVEN_MOULT
        cautions.append(_ENDLESS_LOOP)
    elif layout.is_given_moult(matrices):
        matrix_type, about = 1, _ONE_MOULT
    else:
        matrix_type, about = 2, _WHOLE
    shared = [*layout.description(matrices), *(f"# {line}" for line in (order, *cautions))]
    direction = layout.direction(matrices)
    with OutputFolder(folder, _earlier_fragments(folder)).prepare().replacing() as staged:
        for prefix, stock in stocks.items():
            for name, one in _fragments(stock):
                file = f"{prefix}{name}.ctl"
                _write([*shared, about, f"# {direction}"], one, staged / file)
                probabilities = layout.moult_probability(one)
                if probabilities is not None:
                    _write([*shared, _PROBABILITIES], probabilities, staged / _MOULTS / file)
    for caution in cautions:
        warnings.warn(caution, stacklevel=4)
    notes = [f"Matrix type {matrix_type}. {direction} {order}"]
    if "year" in matrices.dims:
        notes.append("Each year is written as a period.")
    return notes


def males_first(labels: Iterable[object]) -> list[int] | None:
    """The order of the groups, if they are the two sexes."""
    sexes = [_SEXES.get(str(label).lower(), -1) for label in labels]
    return sexes if sorted(sexes) == [0, 1] else None


def _stocks(matrices: xr.DataArray) -> tuple[dict[str, xr.DataArray], str]:
    """What goes into one file, by the start of its name. GMACS knows no groups but the sexes."""
    if "group" not in matrices.dims:
        return {"": matrices}, "One sex: repeat the matrix in a model with two."
    if order := males_first(matrices["group"].values):
        return {"": matrices.isel(group=order)}, "Males come first, then females."
    apart = {f"group-{n + 1}-": matrices.isel(group=n) for n in range(matrices.sizes["group"])}
    return apart, "Each group has its own files. GMACS takes males first, then females."


def _step_cautions(matrices: xr.DataArray) -> list[str]:
    if matrices.attrs.get("time_unit") == MOULT:
        return []
    if "season" in matrices.coords:
        return [
            "Each season is written as a period, but a GMACS period is a block of years, with one "
            f"moult a year. For a whole year's growth, use {option('step', '1y')}."
        ]
    days = np.ravel(matrices.attrs.get("step", np.nan))[0]
    days *= DAYS.get(matrices.attrs.get("time_unit"), np.nan)
    if np.isnan(days):
        return [
            "GMACS applies the matrix once a year, and this step is not known to be a year, since "
            f"the fit has no time unit. Fit with {option('time_unit')}, "
            f"and then give {option('step', '1y')}."
        ]
    if abs(days / DAYS["year"] - 1) > 0.01:
        return [f"GMACS applies the matrix once a year, but this one spans {days:.4g} days."]
    return []


def _fragments(stock: xr.DataArray) -> Iterator[tuple[str, xr.DataArray]]:
    if "draw" in stock.dims or "draw" not in stock.coords:
        yield "mean", layout.mean_of(stock)
    else:
        yield f"draw-{int(stock['draw']):04d}", stock
    for position in range(stock.sizes.get("draw", 0)):
        yield from _fragments(stock.isel(draw=position))


def _write(comments: list[str], array: xr.DataArray, path: Path) -> None:
    lines = list(comments)
    groups = [array]
    if "group" in array.dims:
        groups = [array.isel(group=number) for number in range(array.sizes["group"])]
    for group in groups:
        count = int(group.coords.get("classes", array.shape[-1]))
        for label, values in layout.blocks(group):
            if count < len(values):
                label, values = f"{label}: the first {count} classes", _first_classes(values, count)
            lines += [f"# {label}", *layout.number_lines(values)]
    layout.write_lines(lines, path)


def _first_classes(values: np.ndarray, count: int) -> np.ndarray:
    """Of moult probabilities, or of a matrix (to, from). The last is then the plus group."""
    if values.ndim == 1:
        return values[:count]
    return np.vstack([values[: count - 1, :count], values[count - 1 :, :count].sum(0)])


def _earlier_fragments(folder: Path) -> list[str]:
    """Draws left from an earlier export would pass for draws of this one."""
    paths = [*folder.glob("*.ctl"), *folder.glob(f"{_MOULTS}/*.ctl")]
    try:
        named = (path for path in paths if _OUR_NAME.fullmatch(path.name) and path.is_file())
        ours = (path for path in named if path.read_bytes().startswith(layout.SIGNATURE.encode()))
        return [str(path.relative_to(folder)) for path in ours]
    except OSError as error:
        raise InputError(f"Cannot clear earlier draws from {folder}: {error.strerror}.") from None
