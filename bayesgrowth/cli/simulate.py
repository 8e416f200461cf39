"""`bayesgrowth simulate`"""

import math
from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.options import SeedOption
from bayesgrowth.errors import InputError
from bayesgrowth.files import replacing
from bayesgrowth.units import duration


def simulate(
    name: Annotated[
        str,
        typer.Argument(
            help="prawn-1 (k varies), prawn-2 (L∞ varies), prawn-3 (both vary), or recoveries "
            "(a table for `mortality`, with --animals released in each class and year)."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    animals: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many recaptures.")] = 350,
    measurement_sd: Annotated[
        float, typer.Option(metavar="X", help="The error of one measurement, in mm.")
    ] = 0.2,
    max_age: Annotated[
        str | None, typer.Option(metavar="TIME", help="The oldest age at release, such as 50w.")
    ] = None,
    selective: Annotated[
        bool, typer.Option(help="Whether the gear favours large animals, as in the paper.")
    ] = True,
    seed: SeedOption = None,
) -> None:
    """Simulate tag data from a scenario of Punt et al. 2009, in mm and weeks."""
    import numpy as np

    from bayesgrowth.simulate.prawns import simulate_prawns
    from bayesgrowth.simulate.recoveries import simulate_recoveries

    if name == "recoveries":
        with replacing(out) as partial:
            simulate_recoveries(np.random.default_rng(seed), animals).to_csv(partial, index=False)
        print(f"Wrote simulated recoveries to {out}. Fit them with `bayesgrowth mortality`.")
        return
    if not 0 <= measurement_sd < math.inf:
        raise InputError(f"--measurement-sd must be zero or more, not {measurement_sd}.")
    table = simulate_prawns(
        name,
        np.random.default_rng(seed),
        animals=animals,
        measurement_sd=measurement_sd,
        max_age=None if max_age is None else duration(max_age, "week", "--max-age"),
        selective=selective,
    )
    # Rounding is an error too, so exact sizes are written in full.
    with replacing(out) as partial:
        table.to_csv(partial, index=False, float_format="%.3f" if measurement_sd > 0.01 else None)
    print(f"Wrote {len(table):,} simulated recaptures to {out}. Fit them with --time-unit week.")
