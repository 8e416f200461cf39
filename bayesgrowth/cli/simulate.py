"""`bayesgrowth simulate`"""

import inspect
import math
from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.cli.options import SeedOption
from bayesgrowth.errors import InputError, listed, unknown
from bayesgrowth.files import prepare_file, replacing
from bayesgrowth.units import duration

_NAMES = (
    "fish or lobsters, as an agency tags them; prawn-1 (k varies), prawn-2 (L∞ varies) or prawn-3 "
    "(both vary); other stocks: prawn-process-error, prawn-one-cohort, prawn-two-cohorts, "
    "prawn-gompertz, prawn-maturity, prawn-correlated, abalone or crab; for lobsters, "
    "seasonal-matrix, seasonal-moult, intermoult, moult-regression or double-regression; for "
    "crabs, moult-increment or annual-moult; aged-fish, known-ages or changing-growth; or "
    "recoveries (a table for `mortality`, with --animals released in each class and year)."
)
_HOW = {
    "moult-increment": "--model moult-increment --by sex",
    "annual-moult": "--model annual-moult --edges 63.5:143.5:10",
    "aged-fish": "--aged and the file from --second",
    "known-ages": "no options",
    "fish": "no options",
    "lobsters": "no options",
    "changing-growth": "--set years=true --set pause=true --set series= and the file from --second",
}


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
        int | None,
        typer.Option(min=1, max=3, help="Of a stock's or a programme's effects. Default: 2."),
    ] = None,
    second: Annotated[
        Path | None,
        typer.Option(
            "--second",
            "--releases",
            metavar="FILE",
            help="Write the model's second table: all releases, single moults, ages or a series.",
        ),
    ] = None,
    seed: SeedOption = None,
) -> None:
    """Simulate tag data from an operating model. Sizes are in mm."""
    import numpy as np

    from bayesgrowth.simulate import OPERATING_MODELS, SECOND_TABLES
    from bayesgrowth.simulate.departures import DEPARTURES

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
    for key in given:
        if key not in inspect.signature(OPERATING_MODELS[name]).parameters:
            raise InputError(f"The operating model {name} takes no --{key.replace('_', '-')}.")
    if second and (name not in SECOND_TABLES or second.resolve() == out.resolve()):
        raise InputError(f"--second is for {listed(SECOND_TABLES)}, and needs a file of its own.")
    for path in filter(None, (out, second)):
        prepare_file(path)

    made = OPERATING_MODELS[name](np.random.default_rng(seed), **given)
    tables = made if isinstance(made, tuple) else (made,)
    # Rounding is an error too, so exact sizes are written in full.
    digits = "%.3f" if measurement_sd is None or measurement_sd > 0.01 else None
    for target, table in zip((out, second), tables, strict=False):
        if target:
            with replacing(target) as unfinished:
                table.to_csv(unfinished, index=False, float_format=digits)
    if name == "recoveries":
        print(f"Wrote simulated recoveries to {out}. Fit them with `bayesgrowth mortality`.")
        return
    how = "--time-unit week" if name.startswith("prawn") else _HOW.get(name, f"--model {name}")
    if name in DEPARTURES:
        how = f"--time-unit {DEPARTURES[name].time_unit}"
    count = tables[0]["count"].sum() if "count" in tables[0] else len(tables[0])
    print(f"Wrote {count:,} simulated recaptures to {out}. Fit them with {how}.")
