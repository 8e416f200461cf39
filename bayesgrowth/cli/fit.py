"""`bayesgrowth fit`"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from bayesgrowth.cli import check as reading
from bayesgrowth.cli.console import print_checks, print_table
from bayesgrowth.cli.options import (
    ChainsOption,
    DrawsOption,
    EdgesOption,
    OutOption,
    SeedOption,
    StepOption,
    TuneOption,
    model_option,
    parse_pairs,
)
from bayesgrowth.errors import InputError
from bayesgrowth.files import prepare_file, replacing

if TYPE_CHECKING:
    from bayesgrowth.inference.result import Result

OUTPUTS = ("fit.nc", "summary.csv", "matrices.nc", "report.html")


def fit(
    path: reading.TagsArgument,
    out: OutOption,
    model: Annotated[
        str | None,
        model_option("NAME|FILE", "An estimator (see `bayesgrowth models`) or a .toml file."),
    ] = None,
    by: Annotated[
        list[str] | None,
        model_option("COLUMN", "Separate growth for each sex, area... May be repeated."),
    ] = None,
    max_age: Annotated[
        str | None, model_option("TIME", "The greatest possible age at release, such as 50w.")
    ] = None,
    measurement_sd: Annotated[
        float | None, model_option("X", "Fix the error of one measurement. Default: estimated.")
    ] = None,
    prior: Annotated[
        list[str] | None,
        model_option("NAME=PRIOR", "Replace a prior: 'k=LogNormal(mu=-3, sigma=0.5)'."),
    ] = None,
    settings: Annotated[
        list[str] | None, model_option("KEY=VALUE", "Any option of a model file.", "--set")
    ] = None,
    edges: EdgesOption = None,
    step: StepOption = None,
    draws: DrawsOption = None,
    tune: TuneOption = None,
    chains: ChainsOption = None,
    seed: SeedOption = None,
    time_unit: reading.TimeUnitOption = None,
    column: reading.ColumnOption = None,
    date_order: reading.DateOrderOption = None,
    decimal: reading.DecimalOption = None,
    encoding: reading.EncodingOption = None,
    sheet: reading.SheetOption = None,
    recaptures: reading.RecapturesOption = "first",
) -> None:
    """Fit growth to a tag file. Writes fit.nc, summary.csv, matrices.nc and report.html."""
    from bayesgrowth.inference.model_file import parse_value
    from bayesgrowth.tags import read_tags

    priors = parse_pairs("--prior", "'k=LogNormal(mu=-3, sigma=0.5)'", prior)
    pairs = parse_pairs("--set", "target_accept=0.95", settings)
    options = {key.replace("-", "_"): parse_value(value) for key, value in pairs.items()}
    flags = {
        "model": model, "max_age": max_age, "measurement_sd": measurement_sd, "edges": edges,
        "step": step, "draws": draws, "tune": tune, "chains": chains, "seed": seed,
        "time_unit": time_unit, "by": by,
    }  # fmt: skip
    for key, value in flags.items():
        if value is not None and options.setdefault(key, value) != value:
            raise InputError(f"{key} is given both by its own option and by --set. Choose one.")
    tags = read_tags(
        path,
        time_unit=options.get("time_unit"),
        columns=reading.parse_columns(column),
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        recaptures=recaptures,
    )

    from bayesgrowth.inference.matrices import MATRIX_DRAWS, check_matrix_count
    from bayesgrowth.inference.run import run
    from bayesgrowth.inference.specification import specify
    from bayesgrowth.inference.storage import write_netcdf

    spec = specify(tags, options.pop("model", None), priors, options)
    reading.print_reading(spec.tags, sys.stdout)
    print(f"Model {spec.estimator.name}: {spec.estimator.title}.", flush=True)
    fit_file, summary_file, matrix_file, report_file = outputs = [out / name for name in OUTPUTS]
    for output in outputs:
        prepare_file(output)
    check_matrix_count(spec, MATRIX_DRAWS, spec.edges, spec.periods())

    def keep_draws(result: "Result") -> None:
        write_netcdf(result.idata, fit_file)  # safe before anything is made from them
        print("Saved the draws. Working out predictions, matrices and report...", file=sys.stderr)

    result = run(spec, progress=True, on_draws=keep_draws)
    write_netcdf(result.idata, fit_file)
    with replacing(summary_file) as partial:
        result.diagnostics.table.to_csv(partial)
    matrices = result.matrices()
    write_netcdf(matrices, matrix_file)

    from bayesgrowth.report import verdict, write_report

    write_report(result, matrices, report_file)
    for table in (result.prior_table(), result.diagnostics.table):
        print_table(table)
    for parameter in spec.parameters:
        if parameter.name == "measurement_sd":
            print(f"measurement_sd is the {parameter.meaning}.")
    print_checks(result.checks)
    print(f"\n{verdict(result).headline}\nWrote {', '.join(OUTPUTS)} in {out}")
    raise typer.Exit(0 if result.converged else 3)
