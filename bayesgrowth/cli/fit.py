"""`bayesgrowth fit`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayesgrowth.cli.check import TagsArgument, print_reading, reading_options, refuse_to_overwrite
from bayesgrowth.cli.console import print_table
from bayesgrowth.cli.options import (
    EdgesOption,
    FiguresOption,
    Group,
    StepOption,
    in_panel,
    model_option,
    parse_pairs,
    sampler_options,
    with_groups,
)
from bayesgrowth.cli.report import save_figures
from bayesgrowth.errors import InputError
from bayesgrowth.files import Results, new_folder, write_table
from bayesgrowth.progress import say, shown
from bayesgrowth.text import harmless

if TYPE_CHECKING:
    import xarray as xr

    from bayesgrowth.inference.result import Result
    from bayesgrowth.inference.specification import Specification

UNFINISHED = "unfinished-fit.nc"  # the draws, until their results replace an earlier fit's
OUTPUTS = (
    "fit.nc", "summary.csv", "matrices.nc", "report.html", "found.csv", "weights.csv",
    "set-aside.csv",
)  # fmt: skip


@with_groups(sampler=sampler_options, reading=reading_options)
def fit(
    paths: TagsArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for the results. Default: a new one in results."
        ),
    ] = None,
    figures: FiguresOption = None,
    model: Annotated[
        str | None,
        model_option(
            "NAME|FILE", "An estimator (see `bayesgrowth models`) or a .toml file. Default: auto."
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        model_option(
            "COLUMN", "A matrix for each sex, area... May be repeated. none: one for all."
        ),
    ] = None,
    aged: Annotated[
        Path | None, model_option("FILE", "Sizes at known ages (age, size), to fit with the tags.")
    ] = None,
    max_age: Annotated[
        str | None, model_option("TIME", "The greatest possible age at release, such as 50w.")
    ] = None,
    measurement_sd: Annotated[
        float | None, model_option("X", "Fix the error of one measurement. Default: estimated.")
    ] = None,
    prior: Annotated[
        list[str] | None,
        model_option("NAME=PRIOR", 'Replace a prior: "k=LogNormal(mu=-3, sigma=0.5)".'),
    ] = None,
    settings: Annotated[
        list[str] | None, model_option("KEY=VALUE", "Any option of a model file.", "--set")
    ] = None,
    edges: EdgesOption = None,
    step: StepOption = None,
    second_opinion: Annotated[
        bool | None,
        typer.Option(help="Check against a quick fit that assumes less.", rich_help_panel="Model"),
    ] = None,
    max_minutes: Annotated[
        float | None, in_panel("Sampler", "N", "Stop sampling after this long, converged or not.")
    ] = None,
    quick: Annotated[
        bool | None,
        typer.Option(
            "--quick", help="Approximate, for exploring. Not for advice.", rich_help_panel="Sampler"
        ),
    ] = None,
    *,
    sampler: Group,
    reading: Group,
) -> None:
    """Fit growth to a tag file. Writes fit.nc, summary.csv, matrices.nc and report.html."""
    from bayesgrowth.inference.model_file import parse_value
    from bayesgrowth.tags import read_tags

    priors = parse_pairs("--prior", '"k=LogNormal(mu=-3, sigma=0.5)"', prior)
    pairs = parse_pairs("--set", "target_accept=0.95", settings)
    options = {key.replace("-", "_"): parse_value(value) for key, value in pairs.items()}
    units = {key: reading[key] for key in ("time_unit", "size_unit")}  # the model's options too
    flags = {
        "model": model, "max_age": max_age, "measurement_sd": measurement_sd, "edges": edges,
        "step": step, "by": by, "second_opinion": second_opinion, "max_minutes": max_minutes,
        "quick": quick, "aged": aged and str(aged), **sampler, **units,
    }  # fmt: skip
    for key, value in flags.items():
        if value is not None and options.setdefault(key, value) != value:
            raise InputError(f"{key} is given both by its own option and by --set. Choose one.")
    reading |= {key: options.get(key) for key in units}
    from bayesgrowth.inference.specification import FILES, Request

    request = Request.of(model := options.pop("model", None), priors, options)
    reading["columns"] = request.columns(reading["columns"])
    tags = read_tags(paths, **reading)

    from bayesgrowth.inference.averaging import run_all
    from bayesgrowth.inference.matrices import MATRIX_DRAWS, check_matrix_count
    from bayesgrowth.inference.members import leader
    from bayesgrowth.inference.screen import specify_all

    out = out or new_folder(Path("results", paths[0].stem))
    others = [Path(request.options[key]) for key in FILES if key in request.options]
    refuse_to_overwrite(paths + others, [out / name for name in OUTPUTS])
    with shown():
        spec = leader(specs := specify_all(tags, model, priors, options))
    print_reading(spec.tags, sys.stdout)
    _print_plan(specs)
    results = Results(out, (*OUTPUTS, UNFINISHED))
    check_matrix_count(spec, MATRIX_DRAWS, spec.edges, spec.periods())
    result = run_all(specs, progress=True, on_draws=lambda drawn: keep_draws(drawn, out))

    from bayesgrowth.api.growth import Fit
    from bayesgrowth.cli.outcome import print_outcome

    with results.replacing() as folder:
        say("Building the matrices...")
        written = _write_results(result, matrices := result.usual_matrices, folder)
    if not result.is_average:
        _print_parameters(result)
    print_outcome(result, matrices)
    print(f"Wrote {', '.join(written)} in {harmless(str(out))}")
    save_figures(Fit(result), figures)
    raise typer.Exit(0 if result.converged or result.is_quick else 3)


def _print_plan(specs: "list[Specification]") -> None:
    from bayesgrowth.choosing.words import name_of

    screening = specs[0].screening
    if screening.terms:
        print(harmless(f"The fit allows for: {', '.join(map(name_of, screening.terms))}."))
    for each in specs:
        role = "Member" if screening.members else "Model"
        print(f"{role} {each.estimator.name}: {each.estimator.title}.", flush=True)


def _print_parameters(result: "Result") -> None:
    """Of a named estimator. An average has too many to read here."""
    print_table(result.prior_table())
    print_table(result.summary)
    for parameter in result.specification.parameters:
        if not parameter.shapes_growth and not parameter.dims:
            print(f"{parameter.name}: {parameter.meaning}.")


def keep_draws(idata: "xr.DataTree", folder: Path) -> None:
    """Make them safe before anything is made from them, and leave any earlier results whole."""
    from bayesgrowth.inference.storage import write_netcdf

    is_first = not any((folder / name).exists() for name in OUTPUTS)
    write_netcdf(idata, path := folder / ("fit.nc" if is_first else UNFINISHED), hasty=True)
    print(harmless(f"Saved the draws in {path}"), file=sys.stderr)


def _write_results(result: "Result", matrices: "xr.DataArray", folder: Path) -> list[str]:
    from bayesgrowth.inference.ranking import weight_table
    from bayesgrowth.inference.storage import write_netcdf
    from bayesgrowth.report import write_report

    say("Writing the files and the report...")
    write_netcdf(result.idata, folder / "fit.nc")
    write_table(result.summary.reset_index(), folder / "summary.csv")
    tags = result.specification.tags
    write_netcdf(matrices, folder / "matrices.nc")
    write_report(result, matrices, folder / "report.html")
    if result.is_average:
        write_table(
            weight_table(result).assign(**result.caution).reset_index(), folder / "weights.csv"
        )
        write_table(result.found, folder / "found.csv")
    if tags.set_aside:
        write_table(tags.unused_rows(), folder / "set-aside.csv")
    return [name for name in OUTPUTS if (folder / name).exists()]
