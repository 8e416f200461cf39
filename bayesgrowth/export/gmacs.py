"""GMACS: a folder of fragments for the .ctl file, one for each draw and one for the mean."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.export import layout
from bayesgrowth.units import DAYS

_MOULTS = "moult_probability"  # the subfolder for the chances of moulting
_OUR_NAME = re.compile(r"(group-\d+-)?(mean|draw-\d+)\.ctl")
_SEXES = {"m": 0, "male": 0, "males": 0, "f": 1, "female": 1, "females": 1}
_WHOLE = (
    "# Matrix type 2: it includes animals that do not moult, and needs moult type 1.",
    "# Option rows for each sex: growth 2 -1 0, moult 1 0.",
)
_GIVEN_MOULT = (
    "# Matrix type 1: growth given a moult. It needs moult type 0, with the chances in the",
    f"# file of the same name in the folder {_MOULTS}.",
)


def write(matrices: xr.DataArray, folder: Path) -> list[str]:
    stocks, order = _stocks(matrices)
    moults = "moult_probability" in matrices.coords
    cautions = _cautions(matrices)
    shared = [*layout.description(matrices), *(f"# {line}" for line in (order, *cautions))]
    kind = [*(_GIVEN_MOULT if moults else _WHOLE), f"# {layout.direction(matrices)}"]
    written = set()
    for prefix, stock in stocks.items():
        for name, one in _fragments(stock):
            written.add(_write([*shared, *kind], one, folder / f"{prefix}{name}.ctl"))
            if (chances := layout.moult_probability(one)) is not None:
                title = "# The chance of moulting in each size class, for moult type 0."
                path = folder / _MOULTS / f"{prefix}{name}.ctl"
                written.add(_write([*shared, title], chances, path))
    _remove_earlier(folder, written)
    for caution in cautions:
        warnings.warn(caution, stacklevel=4)
    return [f"Matrix type {1 if moults else 2}. {layout.direction(matrices)} {order}"]


def _stocks(matrices: xr.DataArray) -> tuple[dict[str, xr.DataArray], str]:
    """What goes into one file, by the start of its name. GMACS knows no groups but the sexes."""
    if "group" not in matrices.dims:
        return {"": matrices}, "One sex: repeat the matrix in a model with two."
    sexes = [_SEXES.get(str(label).lower(), -1) for label in matrices["group"].values]
    if sorted(sexes) == [0, 1]:
        return {"": matrices.isel(group=np.argsort(sexes))}, "Males come first, then females."
    apart = {f"group-{n + 1}-": matrices.isel(group=n) for n in range(len(sexes))}
    return apart, "Each group has its own files. GMACS takes males first, then females."


def _cautions(matrices: xr.DataArray) -> list[str]:
    if "season" in matrices.coords:
        return [
            "Each season is written as a period, but a GMACS period is a block of years, with one "
            "moult a year. For a whole year's growth, use --step 1y."
        ]
    days = np.ravel(matrices.attrs.get("step", np.nan))[0]
    days *= DAYS.get(matrices.attrs.get("time_unit"), np.nan)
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


def _write(comments: list[str], array: xr.DataArray, path: Path) -> Path:
    lines = list(comments)
    for label, values in layout.blocks(array):
        lines += [f"# {label}", *layout.number_lines(values)]
    layout.write_lines(lines, path)
    return path


def _remove_earlier(folder: Path, written: set[Path]) -> None:
    """Draws left from an earlier export would pass for draws of this one."""
    try:
        for path in {*folder.glob("*.ctl"), *folder.glob(f"{_MOULTS}/*.ctl")} - written:
            is_ours = _OUR_NAME.fullmatch(path.name) and path.is_file()
            if is_ours and path.read_bytes().startswith(layout.SIGNATURE.encode()):
                path.unlink()
    except OSError as error:
        raise InputError(f"Cannot clear earlier draws from {folder}: {error.strerror}.") from None
