"""`bayesgrowth matrices`"""

from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.options import EdgesOption, FitArgument, SeedOption, StepOption, parse_pairs
from bayesgrowth.errors import InputError
from bayesgrowth.files import prepare_file


def matrices(
    saved: FitArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="F", help="netcdf or csv. Default: by the file's name."),
    ] = None,
    edges: EdgesOption = None,
    step: StepOption = None,
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="The number of matrices. Default: 1,000.")
    ] = None,
    shrinkage: Annotated[
        str, typer.Option(metavar="HOW", help="Put shrinkage on the 'diagonal', or 'keep' it.")
    ] = "diagonal",
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="COVARIATE=X", help="A covariate's value, or a factor's level."),
    ] = None,
    given_moult: Annotated[
        bool, typer.Option("--given-moult", help="Growth given a moult, and the chance of one.")
    ] = False,
    seed: SeedOption = None,
) -> None:
    """Make matrices with new classes, step or format from a saved fit, with no refit."""
    from bayesgrowth.export import writer_for
    from bayesgrowth.inference.storage import fit_file, load

    write = writer_for(format_name, out)
    result = load(saved)
    if out.exists() and out.samefile(fit_file(saved)):
        raise InputError(f"--out {out} is the fit itself. Choose another name.")
    prepare_file(out)
    covariates = parse_pairs("--at", "temperature=14", at)
    built = result.matrices(edges, step, draws, seed, shrinkage, covariates, given_moult)
    write(built, out)
    result.warn_unless_converged()
    print(f"Wrote {len(built):,} draws of a matrix of {built.shape[-1]} classes to {out}")
