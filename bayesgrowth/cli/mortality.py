"""`bayesgrowth mortality`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.console import print_checks, print_table
from bayesgrowth.cli.fit import UNFINISHED, keep_draws
from bayesgrowth.cli.options import (
    FiguresOption,
    Group,
    OutOption,
    in_panel,
    model_option,
    parse_pairs,
    sampler_options,
    with_groups,
)
from bayesgrowth.cli.report import save_figures
from bayesgrowth.errors import InputError
from bayesgrowth.files import OutputFolder, write_table
from bayesgrowth.text import harmless

OUTPUTS = ("fit.nc", "summary.csv", "report.html")


_recruits = partial(in_panel, "Reaching legal size")


@with_groups(sampler=sampler_options)
def mortality(
    path: Annotated[
        Path, typer.Argument(metavar="RECOVERIES", help="A table of releases and recoveries.")
    ],
    out: OutOption,
    figures: FiguresOption = None,
    by_year: Annotated[
        str | None,
        model_option("RATES", "Any of F,M,recovery_rate, or none. Default: F,recovery_rate."),
    ] = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare",
            help="Fit each rate by year and constant; average.",
            rich_help_panel="Model",
        ),
    ] = False,
    fishery: Annotated[str, model_option("KIND", "continuous or pulse.")] = "continuous",
    reporting_rate: Annotated[
        str | None,
        model_option("X|PRIOR", "The probability that a caught tag is reported, if it is known."),
    ] = None,
    tag_survival: Annotated[
        float, model_option("X", "The probability of surviving tagging and keeping the tag.")
    ] = 1,
    prior: Annotated[
        list[str] | None,
        model_option("NAME=PRIOR", 'Replace a prior: "M=LogNormal(mu=-2, sigma=0.5)".'),
    ] = None,
    g: Annotated[
        str | None,
        _recruits("SHARES", "The share legal after a year, or after each year: 0.5,0.9.", "--g"),
    ] = None,
    growth: Annotated[Path | None, _recruits("FIT", "A growth fit, in place of --g.")] = None,
    legal_size: Annotated[float | None, _recruits("X", "The minimum legal size.")] = None,
    smallest_tagged: Annotated[
        float | None, _recruits("X", "The lower limit of the sublegal class.")
    ] = None,
    group: Annotated[str | None, _recruits("NAME", "The group of the growth fit.")] = None,
    *,
    sampler: Group,
) -> None:
    """Fit mortality to tag recoveries. Writes fit.nc, summary.csv and report.html."""
    from bayesgrowth.mortality.table import read_recoveries

    priors = parse_pairs("--prior", '"M=LogNormal(mu=-2, sigma=0.5)"', prior)
    table = read_recoveries(path)

    from bayesgrowth.fitting.storage import load
    from bayesgrowth.inference.netcdf import KIND, kind_of, write_netcdf
    from bayesgrowth.mortality.checks import headlines, mortality_checks
    from bayesgrowth.mortality.fitting import fit_recoveries
    from bayesgrowth.mortality.specification import specify_mortality

    results = OutputFolder(out, (*OUTPUTS, UNFINISHED)).prepare()
    if kind_of(out) == KIND:
        raise InputError(f"The folder {out} holds a growth fit, which would be lost. Use another.")
    options = {
        "by_year": by_year, "compare": compare, "fishery": fishery, "g": g, "group": group,
        "reporting_rate": reporting_rate, "tag_survival": tag_survival, "legal_size": legal_size,
        "smallest_tagged": smallest_tagged, **sampler,
    }  # fmt: skip
    spec = specify_mortality(table, None if growth is None else load(growth), priors, options)
    print(
        f"{table.released.sum():,} releases and {table.recovered.sum():,} recoveries.", flush=True
    )
    result = fit_recoveries(spec)
    keep_draws(result.idata, out)

    from bayesgrowth.api.mortality import MortalityFit
    from bayesgrowth.report.mortality_report import verdict, write_report

    with results.replacing() as folder:
        write_netcdf(result.idata, folder / "fit.nc")
        write_table(result.summary.reset_index(), folder / "summary.csv")
        write_report(result, folder / "report.html")
    if compare:
        print_table(result.comparison)
    print_table(result.summary)
    checks = mortality_checks(result)
    print_checks(checks)
    print()
    findings = headlines(result) if result.converged else []
    for line in (verdict(checks).headline, *findings):
        print(harmless(line))
    print(f"Wrote {', '.join(OUTPUTS)} in {harmless(str(out))}")
    save_figures(MortalityFit(result), figures)
    raise typer.Exit(0 if result.converged else 3)
