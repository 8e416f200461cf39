"""`bayesgrowth compare`"""

from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.console import print_checks, print_table
from bayesgrowth.cli.options import EdgesOption, FiguresOption, SeedOption, StepOption
from bayesgrowth.cli.report import save_figures
from bayesgrowth.files import OutputFolder, write_table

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
    figures: FiguresOption = None,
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
    from bayesgrowth.api.comparison import Comparison, check_mortality, named_results
    from bayesgrowth.derived.comparison import Ranking
    from bayesgrowth.inference.netcdf import write_in_pieces

    check_mortality(mortality)
    ranked = Ranking.of(named_results([*saved]), edges, step)
    compared = Comparison(ranked, mortality)
    results = OutputFolder(out, OUTPUTS).prepare() if out else None
    ranking, distances = compared.ranking(), compared.distances()
    print_table(ranking)
    print_table(distances.set_index([x for x in ("group", "first", "second") if x in distances]))
    print_checks(compared.checks)
    if results:
        with results.replacing() as folder:
            write_table(ranking.reset_index(), folder / "ranking.csv")
            write_table(distances, folder / "distances.csv")
            write_table(compared.distances(by_class=True), folder / "distances-by-class.csv")
            write_in_pieces(*ranked.stacked_pieces(draws, seed), folder / "stacked.nc")
            compared.report(folder / "comparison.html")
        print(f"\nWrote {', '.join(OUTPUTS)} in {out}")
    save_figures(compared, figures)
    raise typer.Exit(0 if ranking["converged"].all() else 3)
