"""The formats that hold all the matrices in one file. Each writer returns notes for the user."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.export import layout
from bayesgrowth.files import replacing, write_table
from bayesgrowth.inference import netcdf
from bayesgrowth.options import option
from bayesgrowth.text import inert
from bayesgrowth.units import MILLIMETRES

CHECK_NUMBER = 123456  # ends an ADMB file, to show that it was read in step
_IMULT_MOST_CLASSES = 100


def write_netcdf(matrices: xr.DataArray, path: Path) -> list[str]:
    """Write the array as it is, with its axes and attributes."""
    netcdf.write_netcdf(matrices, path)
    return [_axes(matrices)]


def write_csv(matrices: xr.DataArray, path: Path) -> list[str]:
    """Write draws with one line for each entry, which cannot be misread, or a mean as a square."""
    caution = {"converged": 0} if layout.has_not_converged(matrices) else {}  # CSV has no comments
    if "draw" not in matrices.dims:
        write_table(_wide(matrices).assign(**caution).reset_index(), path)
        return [layout.direction(matrices)]
    entries = layout.oriented(matrices, layout.ROW_FROM).to_dataframe("probability")
    table = entries.filter(["probability", "moult_probability", "platoon_share", "estimator"])
    if "size_unit" in matrices.attrs:
        table = table.assign(size_unit=inert(matrices.attrs["size_unit"]))
    with replacing(path) as partial:  # for programs, and too long for Excel
        table.assign(**caution).rename(index=inert).to_csv(partial)
    return []


def _wide(matrices: xr.DataArray) -> pd.DataFrame:
    across = matrices.dims[-1]
    names = [f"{across.removeprefix('size_')}_{size:.12g}" for size in matrices[across].values]
    rows = matrices.isel({across: 0}).to_series().index
    table = pd.DataFrame(matrices.to_numpy().reshape(len(rows), -1), rows, names)
    moults = layout.moult_probability(matrices)
    if moults is not None:
        table["moult_probability"] = moults.to_numpy().ravel()  # of the class that names the row
    if "platoon" in matrices.dims:
        table = table.join(matrices["platoon_share"].to_series())
    return table


def write_rds(matrices: xr.DataArray, path: Path) -> list[str]:
    """Write one of R's own arrays, with dimnames and attributes."""
    import rdata
    from rdata.conversion.to_r import build_r_object

    def r_array(array: xr.DataArray, converter: Any) -> Any:
        """rdata's own arrays have no dimnames."""
        names = {dim: np.array([*map(_r_name, array[dim].values)]) for dim in array.dims}
        attributes = {"dim": np.array(array.shape, dtype="int32"), "dimnames": names} | array.attrs
        moults = layout.moult_probability(array)
        if moults is not None:
            attributes["moult_probability"] = moults.drop_attrs()
        shares = layout.platoon_shares(array)
        if shares and array.ndim == matrices.ndim:
            attributes["platoon_share"] = np.array(shares)
        if "estimator" in array.coords:
            attributes["estimator"] = np.atleast_1d(array["estimator"]).astype(str)
        return build_r_object(
            rdata.parser.RObjectType.REAL,
            value=array.to_numpy().ravel(order="F"),
            attributes=converter.convert_to_r_attributes(attributes),
        )

    attributes = {key: np.atleast_1d(value) for key, value in matrices.attrs.items()}
    labelled = matrices.assign_attrs(attributes)
    with replacing(path) as partial:
        rdata.write_rds(partial, labelled, constructor_dict={xr.DataArray: r_array})
    return [_axes(matrices)]


def _r_name(label: object) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def write_stan(matrices: xr.DataArray, path: Path) -> list[str]:
    """Write Stan's JSON. That holds numbers only, so the notes name the groups and seasons."""
    data = {f"n_{dim}": matrices.sizes[dim] for dim in matrices.dims[:-2]} | {
        "n_class": matrices.shape[-1],
        "edges": np.asarray(matrices.attrs["edges"], dtype=float).tolist(),
        "row_is_from": int(matrices.dims[-1] == "size_to"),
        "converged": int(not layout.has_not_converged(matrices)),
        "transition": layout.normal(matrices.to_numpy()).tolist(),
    }
    unit = matrices.attrs.get("size_unit")
    if unit in MILLIMETRES:
        data["size_unit_in_mm"] = MILLIMETRES[unit]
    moults = layout.moult_probability(matrices)
    if moults is not None:
        data["moult_probability"] = layout.normal(moults.to_numpy()).tolist()
    if "year" in matrices.dims:
        data["year"] = matrices["year"].to_numpy().tolist()
    if shares := layout.platoon_shares(matrices):
        data["platoon_share"] = shares
    layout.write_lines([json.dumps(data, allow_nan=False, separators=(",", ":"))], path)
    orders = [
        f"The {dim}s, in order: {'; '.join(map(str, matrices[dim].values))}."
        for dim in ("group", "season")
        if dim in matrices.dims
    ]
    return [_axes(matrices), *orders]


def write_admb(matrices: xr.DataArray, path: Path) -> list[str]:
    """Write a data file for ADMB or TMB, with comments that say what each block is."""
    layout.write_lines(_admb_lines(matrices), path)
    return [layout.direction(matrices)]


def _admb_lines(matrices: xr.DataArray) -> Iterator[str]:
    yield from layout.description(matrices)
    yield "# n_draw n_group n_season n_class"
    yield " ".join(str(matrices.sizes.get(x, 1)) for x in ("draw", "group", "season", "size_from"))
    yield "# edges"
    yield from layout.number_lines(matrices.attrs["edges"])
    if "year" in matrices.dims:
        yield f"# n_year\n{matrices.sizes['year']}\n# year"
        yield from layout.number_lines(matrices["year"].to_numpy())
    if "platoon" in matrices.dims:
        yield f"# n_platoon\n{matrices.sizes['platoon']}\n# platoon_share"
        yield from layout.number_lines(np.array(layout.platoon_shares(matrices)))
    sections = {f"transition. {layout.direction(matrices)}": matrices}
    moults = layout.moult_probability(matrices)
    if moults is not None:
        sections["moult_probability. The matrices above are growth given a moult."] = moults
    for title, array in sections.items():
        yield f"# {title}"
        for label, values in layout.blocks(array):
            yield f"# {label}"
            yield from layout.number_lines(values)
    yield f"# check number\n{CHECK_NUMBER}"


def _axes(matrices: xr.DataArray) -> str:
    return f"Axes: {', '.join(matrices.dims)}. {layout.direction(matrices)}"


def write_imult(matrices: xr.DataArray, path: Path) -> list[str]:
    """Write the matrices for IMuLT's GROWTHSPEC.DAT, whose reader counts lines."""
    if matrices.shape[-1] > _IMULT_MOST_CLASSES:
        raise InputError(
            f"IMuLT reads at most {_IMULT_MOST_CLASSES} numbers a line, and these matrices have "
            f"{matrices.shape[-1]} classes. Choose wider classes with {option('edges')}."
        )
    layout.write_lines(_imult_lines(matrices), path)
    notes = [layout.direction(matrices)]
    if np.triu(matrices.to_numpy(), 1).any():
        notes.append("Shrinkage was put on the diagonal, since IMuLT would drop it.")
    return notes


def _imult_lines(matrices: xr.DataArray) -> Iterator[str]:
    remarks = "column=from"
    if "size_unit" in matrices.attrs:
        remarks += f" sizes={layout.plain(matrices.attrs['size_unit'])}"
    if layout.has_not_converged(matrices):
        remarks += " NOT_CONVERGED"
    for label, to_from in layout.blocks(matrices):
        # One word, since the limit on a line holds for the label too.
        yield f"# Matrix {label.replace(' ', '_')} {remarks}"
        yield from layout.number_lines(np.tril(to_from) + np.diag(np.triu(to_from, 1).sum(0)))
