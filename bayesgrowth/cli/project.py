"""`bayesgrowth project`"""

from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.console import print_checks
from bayesgrowth.cli.options import FiguresOption, FitArgument, OutOption, SeedOption
from bayesgrowth.cli.report import save_figures
from bayesgrowth.files import OutputFolder
from bayesgrowth.text import harmless


def project(
    saved: FitArgument,
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A .toml file of biology and fishing.")
    ],
    out: OutOption,
    figures: FiguresOption = None,
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="The number of matrices. Default: 1,000.")
    ] = None,
    seed: SeedOption = None,
) -> None:
    """Equilibrium size structure, per-recruit results and risk. Writes tables and report.html."""
    from bayesgrowth.api.projection import Projection
    from bayesgrowth.fitting.storage import load
    from bayesgrowth.report.risk_report import OUTPUTS, assumptions, findings, write_projection
    from bayesgrowth.risk.projection import run_projection

    result = load(saved)
    results = OutputFolder(out, OUTPUTS).prepare()
    projection = run_projection(result, scenario, draws, seed)
    with results.replacing() as folder:
        write_projection(projection, folder)
    for line in (*findings(projection) * projection.trusted, *assumptions(projection)):
        print(harmless(line))
    print_checks(check for check in projection.checks if check.status != "pass")
    print(harmless(f"Wrote {', '.join(OUTPUTS)} in {out}"))
    save_figures(Projection(projection), figures)
    raise typer.Exit(0 if projection.trusted else 3)
