"""`bayesgrowth compare`"""

from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.console import print_checks, print_table
from bayesgrowth.cli.options import EdgesOption, SeedOption, StepOption
from bayesgrowth.files import prepare_file, write_table

OUTPUTS = (
    "ranking.csv",
    "distances.csv",
    "distances-by-class.csv",
    "stacked.nc",
    "comparison.html",
)


def compare(
    saved: Annotated[
        list[Path], typer.Argument(metavar="FIT FIT...", help="Each a fit.nc, or its folder.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder for tables, stacked matrices and a report."),
    ] = None,
    edges: EdgesOption = None,
    step: StepOption = None,
    draws: Annotated[
        int, typer.Option(metavar="N", min=1, help="The number of stacked matrices.")
    ] = 1000,
    mortality: Annotated[
        float | None,
        typer.Option(metavar="Z", help="Total mortality per time unit, for the equilibria."),
    ] = None,
    seed: SeedOption = None,
) -> None:
    """Rank fits of the same data, and show how far their matrices differ."""
    import bayesgrowth as bg

    compared = bg.compare(*saved, edges=edges, step=step, mortality=mortality)
    outputs = [out / name for name in OUTPUTS] if out else []
    for output in outputs:
        prepare_file(output)
    ranking, distances = compared.ranking(), compared.distances()
    print_table(ranking)
    print_table(distances.set_index([x for x in ("group", "first", "second") if x in distances]))
    print_checks(compared.checks)
    if outputs:
        tables = ranking.reset_index(), distances, compared.distances(by_class=True)
        for table, output in zip(tables, outputs, strict=False):
            write_table(table, output)
        bg.write_matrices(compared.matrices(draws, seed=seed), outputs[3])
        compared.report(outputs[4])
        print(f"\nWrote {', '.join(OUTPUTS)} in {out}")
    raise typer.Exit(0 if ranking["converged"].all() else 3)
