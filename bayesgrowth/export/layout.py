"""What every format shares: checked axes, the orientation, and plain ASCII descriptions."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.files import replacing
from bayesgrowth.inference.settings import NOT_FOR_ADVICE
from bayesgrowth.matrix.grid import Edges, parse_edges
from bayesgrowth.options import option
from bayesgrowth.units import MOULT, duration

ROW_FROM, COLUMN_FROM = "row-from", "column-from"
SIZES = ("size_from", "size_to")
LEADING = ("draw", "group", "year", "season", "platoon")
SIGNATURE = "# Written by bayesgrowth."
# The attributes that a text file states in its comments.
_DESCRIBED = (
    "model", "covariates", "areas", "stock", "years", "population", "stock_synthesis",
    "stock_synthesis_cv_factor",
)  # fmt: skip


def labelled(matrices: Any, edges: Edges | None, step: str | None) -> xr.DataArray:
    """A plain array with the axes and attributes that `Fit.matrices` would give it."""
    if isinstance(matrices, xr.DataArray) and set(SIZES) <= set(matrices.dims):
        if "edges" in matrices.attrs and (edges is not None or step is not None):
            raise InputError("These matrices already have their edges and step.")
        if edges is None:
            return matrices
        matrices = matrices.transpose(..., *SIZES)
    if edges is None:
        raise InputError(f"A plain array needs its {option('edges')}.")
    grid = parse_edges(edges)
    try:
        values = np.asarray(matrices, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    count = len(grid) - 1
    if values.ndim > 3 or values.shape[-2:] != (count, count):
        raise InputError(
            f"These edges make {count} classes, so the matrices must be numbers of the shape "
            f"({count}, {count}) or (draws, {count}, {count})."
        )
    attributes: dict[str, Any] = {"edges": grid}
    if step is not None:
        if not str(step)[-1:].isalpha():
            raise InputError(f"Give the step with its unit, as in {option('step', '1y')}.")
        attributes |= {"step": duration(step, "year", option("step")), "time_unit": "year"}
    values = values.reshape(-1, count, count)
    totals = values.sum(-1, keepdims=True)
    if not np.abs(totals - 1).max(initial=0) < 1e-5:  # single precision is near enough
        worst = totals.ravel()[np.abs(totals - 1).argmax()]
        raise InputError(
            f"Each row must sum to 1, and one sums to {worst:.6g}. Rows are the classes that "
            "animals grow from. Transpose a matrix whose columns sum to 1, and "
            "rescale a rounded one."
        )
    values = np.where(np.abs(totals - 1) < 1e-12, values, values / totals)
    coords = {"draw": np.arange(len(values))} | dict.fromkeys(SIZES, grid[:-1])
    return xr.DataArray(values, coords, tuple(coords), attrs=attributes)


def checked(matrices: xr.DataArray) -> xr.DataArray:
    """The matrices with their axes in order. The programs that read them check nothing."""
    dims = set(matrices.dims) if isinstance(matrices, xr.DataArray) else set()
    if not set(SIZES) <= dims <= {*LEADING, *SIZES} or "edges" not in matrices.attrs:
        raise InputError(
            "The matrices must be a DataArray from Fit.matrices, with its axes and attributes."
        )
    if not all(np.array_equal(matrices[dim], matrices.attrs["edges"][:-1]) for dim in SIZES):
        raise InputError("The classes no longer match the edges. Ask Fit.matrices for new edges.")
    matrices = matrices.transpose(*LEADING, *SIZES, missing_dims="ignore").rename("transition")
    values = matrices.to_numpy()
    if not (values.size and values.min() >= 0 and np.abs(values.sum(-1) - 1).max() < 1e-8):
        raise InputError(
            "These are not transition matrices: each row must be probabilities summing to 1."
        )
    needs_probability = is_given_moult(matrices) and matrices.attrs.get("time_unit") != MOULT
    if needs_probability and "moult_probability" not in matrices.coords:
        raise InputError(
            "These matrices are growth given a moult, but have lost their moult_probability. "
            "To write their mean, give all the draws and mean=True."
        )
    if "platoon" in dims and "platoon_share" not in matrices.coords:
        raise InputError("These matrices are of platoons, but have lost their platoon_share.")
    if np.size(matrices.attrs.get("step")) != matrices.sizes.get("season", 1):
        matrices.attrs = {key: x for key, x in matrices.attrs.items() if key != "step"}
    return matrices


def mean_of(matrices: xr.DataArray) -> xr.DataArray:
    """The mean over the draws, of the matrices and of any probabilities of moulting."""
    if "draw" not in matrices.dims:
        return matrices
    mean = matrices.mean("draw", keep_attrs=True).assign_attrs(mean_of_draws=len(matrices))
    if "moult_probability" in matrices.coords:
        moults = matrices["moult_probability"].variable
        mean.coords["moult_probability"] = moults.mean({"draw"} & set(moults.dims))
    return mean


def oriented(matrices: xr.DataArray, orientation: str) -> xr.DataArray:
    """The matrices with their rows, or else their columns, as the classes grown from."""
    return matrices.transpose(..., *(SIZES if orientation == ROW_FROM else SIZES[::-1]))


def direction(matrices: xr.DataArray) -> str:
    """The orientation of the matrices, in words."""
    if matrices.dims[-1] == "size_to":
        return "Row = from, column = to: each row sums to 1."
    return "Column = from, row = to: each column sums to 1."


def moult_probability(matrices: xr.DataArray) -> xr.DataArray | None:
    """The probabilities of moulting (..., size_from), if the matrices come with any."""
    if "moult_probability" not in matrices.coords:
        return None
    like = matrices.isel(size_to=0, drop=True)
    values = matrices["moult_probability"].variable.set_dims(dict(like.sizes)).to_numpy()
    return like.copy(data=values).drop_vars("moult_probability")


def is_given_moult(matrices: xr.DataArray) -> bool:
    """Whether the matrices are the growth of only those animals that moult."""
    return matrices.attrs.get("given_moult") == "yes" or "moult_probability" in matrices.coords


def platoon_shares(matrices: xr.DataArray) -> list[float]:
    """Each platoon's share of the recruits, or nothing if there are no platoons."""
    return np.ravel(matrices.coords.get("platoon_share", [])).tolist()


def has_not_converged(matrices: xr.DataArray) -> bool:
    """Whether the matrices say that their fit did not converge."""
    return matrices.attrs.get("converged") == "no"


def plain(text: object) -> str:
    """Users' text, percent-encoded so that it cannot end a comment or open a quotation."""
    return quote(str(text), safe=" ,=+", errors="backslashreplace")


def blocks(array: xr.DataArray) -> Iterator[tuple[str, np.ndarray]]:
    """What lies at each place on the leading axes, the last fastest, with a label in ASCII."""
    labels = [
        [f"{dim} {plain(x)}" for x in np.atleast_1d(array[dim])] if dim in array.coords else [""]
        for dim in LEADING
    ]
    if "mean_of_draws" in array.attrs:
        labels[0] = [f"mean of {array.attrs['mean_of_draws']} draws"]
    if shares := platoon_shares(array):
        labels[-1] = [f"{x} share {y!r}" for x, y in zip(labels[-1], shares, strict=True)]
    own = [size for dim, size in array.sizes.items() if dim not in LEADING]
    values = array.to_numpy().reshape(*map(len, labels), *own)
    for index in np.ndindex(*map(len, labels)):
        parts = (each[position] for each, position in zip(labels, index, strict=True))
        yield ", ".join(filter(None, parts)) or "matrix", values[index]


def normal(values: np.ndarray) -> np.ndarray:
    """The values without subnormal numbers, which C++ readers take for an error."""
    return np.where(values < np.finfo(float).tiny, 0.0, values)


def number_lines(values: np.ndarray) -> list[str]:
    """One line for each row, at full precision."""
    return [" ".join(map(repr, row)) for row in normal(np.atleast_2d(values)).tolist()]


def description(matrices: xr.DataArray) -> list[str]:
    """Comment lines that say what the matrices are."""
    attrs, edges = matrices.attrs, matrices.attrs["edges"]
    unit = f" {plain(attrs['size_unit'])}" if "size_unit" in attrs else ""
    lines = [
        f"{len(edges) - 1} size classes from {edges[0]:g} to {edges[-1]:g}{unit}. "
        "The last is a plus group."
    ]
    if "step" in attrs:
        steps = " ".join(f"{step:.6g}" for step in np.atleast_1d(attrs["step"]))
        lines.append(f"Step: {steps} (time unit: {plain(attrs.get('time_unit', 'not given'))}).")
    lines += [
        f"{x.replace('_', ' ').title()}: {plain(attrs[x])}." for x in _DESCRIBED if x in attrs
    ]
    if has_not_converged(matrices):
        usual = "the fit has NOT converged. Do not use these numbers."
        lines.append(f"WARNING: {NOT_FOR_ADVICE if 'caution' in matrices.attrs else usual}")
    return [SIGNATURE, *(f"# {line}" for line in lines)]


def write_lines(lines: Iterable[str], path: Path) -> None:
    """Write ASCII text, with the same line ends on every system."""
    with replacing(path) as partial, partial.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
