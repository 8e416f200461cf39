"""`bayesgrowth fit`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayesgrowth.cli.check import TagsArgument, print_reading, reading_options, refuse_to_overwrite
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
from bayesgrowth.files import OutputFolder, new_folder, write_table
from bayesgrowth.progress import say
from bayesgrowth.text import harmless

if TYPE_CHECKING:
    import xarray as xr

    from bayesgrowth.fitting.result import Result
    from bayesgrowth.fitting.specification import Specification

_UNITS = ("time_unit", "size_unit")  # options both of the reader and of the model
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
    flags = {
        "model": model, "max_age": max_age, "measurement_sd": measurement_sd, "edges": edges,
        "step": step, "by": by, "second_opinion": second_opinion, "max_minutes": max_minutes,
        "quick": quick, "aged": aged and str(aged), **sampler, **{x: reading[x] for x in _UNITS},
    }  # fmt: skip
    priors = parse_pairs("--prior", '"k=LogNormal(mu=-3, sigma=0.5)"', prior)
    options = _merged(flags, parse_pairs("--set", "target_accept=0.95", settings))
    _run(paths, reading, priors, options, out, figures)


def _merged(flags: Group, settings: dict[str, str]) -> Group:
    """The options that have flags of their own, with those of --set."""
    from bayesgrowth.fitting.request import parse_value

    options = {key.replace("-", "_"): parse_value(text) for key, text in settings.items()}
    for key, value in flags.items():
        if value is not None and options.setdefault(key, value) != value:
            raise InputError(f"{key} is given both by its own option and by --set. Choose one.")
    return options


def _run(
    paths: list[Path], reading: Group, priors: dict[str, str], options: Group, out: Path | None,
    figures: Path | None,
) -> None:  # fmt: skip
    from bayesgrowth.fitting.request import FILES, Request
    from bayesgrowth.tags import read_tags

    request = Request.of(options.pop("model", None), priors, options)
    reading |= {key: options.get(key) for key in _UNITS}
    reading["columns"] = request.columns(reading["columns"])
    tags = read_tags(paths, **reading)
    folder = out or new_folder(Path("results", paths[0].stem))
    side_files = [Path(request.options[key]) for key in FILES if key in request.options]
    refuse_to_overwrite(paths + side_files, [folder / name for name in OUTPUTS])

    from bayesgrowth.fitting import run  # only now, so that a bad file does not wait for PyMC

    outputs = OutputFolder(folder, (*OUTPUTS, UNFINISHED))

    def before_sampling(specs: "list[Specification]") -> None:
        _print_plan(specs)
        outputs.prepare()

    result = run.fit(tags, request, before_sampling, lambda tree: keep_draws(tree, folder))
    with outputs.replacing() as staged:
        written = _write_results(result, staged)

    from bayesgrowth.api.growth import Fit
    from bayesgrowth.cli.outcome import print_outcome

    print_outcome(result)
    print(f"Wrote {', '.join(written)} in {harmless(str(folder))}")
    save_figures(Fit(result), figures)
    raise typer.Exit(0 if result.converged or result.is_quick else 3)


def _print_plan(specs: "list[Specification]") -> None:
    from bayesgrowth.derived.matrices import MATRIX_DRAWS, check_matrix_count
    from bayesgrowth.fitting.effects import name_of
    from bayesgrowth.fitting.members import leader

    spec, screening = leader(specs), specs[0].screening
    print_reading(spec.tags, sys.stdout)
    if screening.terms:
        print(harmless(f"The fit allows for: {', '.join(map(name_of, screening.terms))}."))
    for each in specs:
        role = "Member" if screening.members else "Model"
        print(f"{role} {each.estimator.name}: {each.estimator.title}.", flush=True)
    check_matrix_count(spec, MATRIX_DRAWS, spec.edges, spec.periods())


def keep_draws(idata: "xr.DataTree", folder: Path) -> None:
    """Make them safe before anything is made from them, and leave any earlier results whole."""
    from bayesgrowth.inference.netcdf import write_netcdf

    is_first = not any((folder / name).exists() for name in OUTPUTS)
    path = folder / ("fit.nc" if is_first else UNFINISHED)
    write_netcdf(idata, path, compress=False)
    say(harmless(f"Saved the draws in {path}"))


def _write_results(result: "Result", folder: Path) -> list[str]:
    from bayesgrowth.derived.comparison import weight_table
    from bayesgrowth.derived.matrices import usual_matrices
    from bayesgrowth.inference.netcdf import write_netcdf
    from bayesgrowth.report import write_report

    say("Building the matrices...")
    matrices = usual_matrices(result)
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
