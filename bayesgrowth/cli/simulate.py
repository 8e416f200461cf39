"""`bayesgrowth simulate`"""

import inspect
import math
from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.options import SeedOption
from bayesgrowth.errors import InputError, unknown
from bayesgrowth.files import prepare_file, replacing
from bayesgrowth.units import duration

_NAMES = (
    "prawn-1 (k varies), prawn-2 (L∞ varies) or prawn-3 (both vary); stocks that break "
    "the default's assumptions: prawn-process-error, prawn-one-cohort, prawn-two-cohorts, "
    "prawn-gompertz, prawn-maturity, prawn-correlated, abalone or crab; for lobsters, "
    "seasonal-matrix, seasonal-moult, intermoult, moult-regression or double-regression; or "
    "recoveries (a table for `mortality`, with --animals released in each class and year)."
)


def simulate(
    name: Annotated[str, typer.Argument(help=_NAMES)],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    animals: Annotated[
        int | None,
        typer.Option(min=1, max=1_000_000, help="How many recaptures. Default: the model's own."),
    ] = None,
    measurement_sd: Annotated[
        float | None,
        typer.Option(metavar="X", help="The error of one measurement, in mm. For prawns, 0.2."),
    ] = None,
    max_age: Annotated[
        str | None, typer.Option(metavar="TIME", help="Prawns' oldest age at release, such as 50w.")
    ] = None,
    selective: Annotated[
        bool | None,
        typer.Option(help="Whether the gear favours large animals. Default: the model's own."),
    ] = None,
    strength: Annotated[
        int | None, typer.Option(min=1, max=3, help="How far a stock breaks them. Default: 2.")
    ] = None,
    releases: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For seasonal-matrix: write all releases.")
    ] = None,
    seed: SeedOption = None,
) -> None:
    """Simulate tag data from an operating model. Sizes are in mm."""
    import numpy as np

    from bayesgrowth.simulate.departures import DEPARTURES
    from bayesgrowth.simulate.registry import OPERATING_MODELS

    if name not in OPERATING_MODELS:
        raise unknown("operating model", name, OPERATING_MODELS)
    if measurement_sd is not None and not 0 <= measurement_sd < math.inf:
        raise InputError(f"--measurement-sd must be zero or more, not {measurement_sd}.")
    oldest = None if max_age is None else duration(max_age, "week", "--max-age")
    given = {
        "animals": animals, "measurement_sd": measurement_sd, "max_age": oldest,
        "selective": selective, "strength": strength,
    }  # fmt: skip
    given = {key: value for key, value in given.items() if value is not None}
    for key in given.keys() - inspect.signature(OPERATING_MODELS[name]).parameters.keys():
        raise InputError(f"The operating model {name} takes no --{key.replace('_', '-')}.")
    if releases and (name != "seasonal-matrix" or releases.resolve() == out.resolve()):
        raise InputError("--releases is for seasonal-matrix, and needs a file of its own.")
    for path in filter(None, (out, releases)):
        prepare_file(path)

    made = OPERATING_MODELS[name](np.random.default_rng(seed), **given)
    tables = made if isinstance(made, tuple) else (made,)
    # Rounding is an error too, so exact sizes are written in full.
    digits = "%.3f" if measurement_sd is None or measurement_sd > 0.01 else None
    for target, table in zip((out, releases), tables, strict=False):
        if target:
            with replacing(target) as unfinished:
                table.to_csv(unfinished, index=False, float_format=digits)
    if name == "recoveries":
        print(f"Wrote simulated recoveries to {out}. Fit them with `bayesgrowth mortality`.")
        return
    how = "--time-unit week" if name.startswith("prawn") else f"--model {name}"
    if name in DEPARTURES:
        how = f"--model auto --time-unit {DEPARTURES[name].time_unit}"
    print(f"Wrote {len(tables[0]):,} simulated recaptures to {out}. Fit them with {how}.")
