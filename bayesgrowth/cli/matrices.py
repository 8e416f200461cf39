"""`bayesgrowth matrices`"""

from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.options import EdgesOption, FitArgument, SeedOption, StepOption, parse_pairs
from bayesgrowth.errors import InputError
from bayesgrowth.text import harmless
from bayesgrowth.units import describe


def matrices(
    saved: FitArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file; for gmacs, a folder.")],
    format_name: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="F",
            help="netcdf, csv, rds, stan, admb, gmacs, imult or casal2. Default: from --out. "
            "Or priors: the growth parameters' means, sds and correlations, as CSV. "
            "Or gmacs-parameters: a crab model's own, for GMACS's control file.",
        ),
    ] = None,
    orientation: Annotated[
        str | None,
        typer.Option(metavar="WAY", help="row-from or column-from. Default: the format's own."),
    ] = None,
    mean: Annotated[
        bool, typer.Option("--mean", help="Write only the mean matrix; in csv, as a wide table.")
    ] = False,
    edges: EdgesOption = None,
    step: StepOption = None,
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of matrices. Default: 1,000; with --years, 200."
        ),
    ] = None,
    shrinkage: Annotated[
        str, typer.Option(metavar="HOW", help="Put shrinkage on the 'diagonal', or 'keep' it.")
    ] = "diagonal",
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COVARIATE=X",
            help="A covariate's value, a level or an area, or weights: area=north:70,south:30.",
        ),
    ] = None,
    platoons: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="A matrix for each of N bands of growth; or 3x5, k by Linf."
        ),
    ] = None,
    stock_mortality: Annotated[
        float | None,
        typer.Option(metavar="Z", help="For a steady stock with this total mortality."),
    ] = None,
    given_moult: Annotated[
        bool,
        typer.Option("--given-moult", help="Growth given a moult, and the probability of one."),
    ] = False,
    years: Annotated[
        bool,
        typer.Option("--years", help="A matrix for each year, from a fit with years or a series."),
    ] = False,
    classes: Annotated[
        list[str] | None,
        typer.Option(metavar="GROUP=N", help="For gmacs: a sex that has only the first N classes."),
    ] = None,
    seed: SeedOption = None,
) -> None:
    """Make matrices with new classes, step or format from a saved fit, with no refit."""
    from bayesgrowth.checks.verdict import warn_unless_converged
    from bayesgrowth.derived.matrices import few_animals_notes, matrices_of, warn_if_far_from_tags
    from bayesgrowth.derived.population import population_notes
    from bayesgrowth.export import OF_PARAMETERS, plan_export
    from bayesgrowth.fitting.storage import load
    from bayesgrowth.inference.netcdf import fit_file

    parameters = OF_PARAMETERS.get((format_name or "").lower())
    export = None if parameters else plan_export(out, format_name, orientation)
    result = load(saved)
    if out.exists() and out.samefile(fit_file(saved)):
        raise InputError(f"--out {out} is the fit itself. Choose another name.")
    status = 0 if result.converged or result.is_quick else 3
    if parameters:
        notes = parameters.write(result, out)
        if any(
            [edges, step, draws, at, platoons, stock_mortality, given_moult, mean, classes, years]
        ):
            notes.append("These come from every draw, and the options for matrices do nothing.")
        warn_unless_converged(result)
        print(*map(harmless, (parameters.done.format(out), *notes)), sep="\n")
        raise typer.Exit(status)
    assert export
    export.prepare()
    covariates = parse_pairs("--at", "temperature=14", at)
    own_classes = parse_pairs("--classes", "F=16", classes)
    built = matrices_of(
        result, edges, step, draws, seed, shrinkage, covariates, given_moult, platoons,
        stock_mortality, years,
    )  # fmt: skip
    tags = result.specification.tags
    if edges or step:
        warn_if_far_from_tags(built, tags)
    notes = export.write(built, mean=mean, classes=own_classes)
    if "season" not in built.dims:
        notes.append(f"The step is {describe(built.attrs['step'], tags.time_unit)}.")
    notes += population_notes(built) + few_animals_notes(built)
    warn_unless_converged(result)
    what = "the mean of " if mean else ""
    what += f"{len(built):,} draws of a matrix of {built.shape[-1]} classes"
    what += f" for each of {built.sizes['platoon']} platoons" if platoons else ""
    what += f" for each of {built.sizes['year']} years" if years else ""
    for line in (f"Wrote {what} to {out}, in the {export.name} format.", *notes):
        print(harmless(line))
    raise typer.Exit(status)
