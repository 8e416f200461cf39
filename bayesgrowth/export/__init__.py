"""Matrices and parameters in the formats that other programs read."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.export import casal2, formats, gmacs, parameters
from bayesgrowth.export.layout import (
    COLUMN_FROM,
    ROW_FROM,
    checked,
    is_given_moult,
    mean_of,
    oriented,
)
from bayesgrowth.files import prepare_file, prepare_folder
from bayesgrowth.fitting.result import Result
from bayesgrowth.options import option


class Format(NamedTuple):
    """A way to write matrices, and what it can hold."""

    write: Callable[[xr.DataArray, Path], list[str]]  # returns notes for the user
    suffix: str | None = None  # the ending of a file's name that implies this format
    orientations: tuple[str, ...] = (ROW_FROM, COLUMN_FROM)  # the first is the default
    takes_moults: bool = True  # whether it has a place for the probability of moulting
    takes_platoons: bool = True


FORMATS = {
    "netcdf": Format(formats.write_netcdf, ".nc"),
    "csv": Format(formats.write_csv, ".csv"),
    "rds": Format(formats.write_rds, ".rds"),
    "stan": Format(formats.write_stan, ".json"),
    "admb": Format(formats.write_admb, ".dat"),
    "gmacs": Format(gmacs.write, None, (COLUMN_FROM,), takes_platoons=False),
    "imult": Format(formats.write_imult, None, (COLUMN_FROM,), takes_moults=False),
    "casal2": Format(casal2.write, ".csl2", (ROW_FROM,), takes_moults=False),
}


class ParameterFormat(NamedTuple):
    """A way to write a fit's parameters, in place of its matrices."""

    write: Callable[[Result, Path], list[str]]  # returns notes for the user
    done: str  # what to tell the user, with a place for the path


OF_PARAMETERS = {
    "priors": ParameterFormat(
        parameters.write_priors, "Wrote priors for the growth parameters to {}, as CSV."
    ),
    "gmacs-parameters": ParameterFormat(
        parameters.write_gmacs_parameters, "Wrote GMACS's growth parameters to {}."
    ),
}


class Export(NamedTuple):
    """Where and how to write, settled before the matrices are built."""

    path: Path
    name: str
    orientation: str

    def prepare(self) -> None:
        """Refuse a place that cannot be written to, before any long work."""
        if self.name == "gmacs":
            prepare_folder(self.path)
        else:
            prepare_file(self.path)

    def write(
        self,
        matrices: xr.DataArray,
        *,
        mean: bool = False,
        classes: Mapping[str, int | str] | None = None,
    ) -> list[str]:
        """Write the matrices, and return what a reader of the file must know."""
        matrices, chosen = checked(matrices), FORMATS[self.name]
        if is_given_moult(matrices) and not chosen.takes_moults:
            if "moult_probability" in matrices.coords:
                remedy = f"Leave out {option('given_moult')}"
            else:
                remedy = f"Fit with {option('moult_probability', 0.8)}"
            raise InputError(
                f"The {self.name} format has no place for the probability of moulting, "
                "so growth given a moult would be applied to every animal. "
                f"{remedy}."
            )
        if matrices.sizes.get("platoon", 1) > 1 and not chosen.takes_platoons:
            raise InputError(
                f"The {self.name} format has no place for platoons. Leave out {option('platoons')}."
            )
        if classes:
            if self.name != "gmacs":
                raise InputError(
                    f"Only the gmacs format lets each group have its own {option('classes')}."
                )
            matrices = gmacs.with_classes(matrices, classes)
        matrices = oriented(mean_of(matrices) if mean else matrices, self.orientation)
        notes = chosen.write(matrices, self.path)
        if "size_unit" in matrices.attrs:
            notes.append(f"Sizes are in {matrices.attrs['size_unit']}.")
        return notes


def plan_export(path: Path, name: str | None, orientation: str | None) -> Export:
    """Check the format and the orientation. With no `name`, the path's ending gives it."""
    if name is None:
        by_suffix = {each.suffix: key for key, each in FORMATS.items()} | {"": "netcdf"}
        name = by_suffix.get(path.suffix.lower())
        if name is None:
            raise InputError(
                f"The name {path.name} does not say which format to write. "
                f"Give {option('format')}, one of: {', '.join(FORMATS)}."
            )
    if name.lower() == "priors":
        raise InputError("Priors come from the fit, and not its matrices. Use Fit.as_priors().")
    if name.lower() in OF_PARAMETERS:
        raise InputError(f"{name} comes from the fit. Save that, and use `bayesgrowth matrices`.")
    if name.lower() not in FORMATS:
        raise unknown(option("format"), name, [*FORMATS, *OF_PARAMETERS])
    allowed = FORMATS[name.lower()].orientations
    if orientation not in (None, ROW_FROM, COLUMN_FROM):
        raise unknown(option("orientation"), str(orientation), (ROW_FROM, COLUMN_FROM))
    if orientation not in (None, *allowed):
        raise InputError(
            f"The {name} format is always {allowed[0]}. Leave out {option('orientation')}."
        )
    return Export(path, name.lower(), orientation or allowed[0])
