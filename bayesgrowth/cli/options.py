"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from bayesgrowth.errors import InputError

FitArgument = Annotated[
    Path, typer.Argument(metavar="FIT", help="A fit.nc, or the folder that holds one.")
]
EdgesOption = Annotated[
    str | None,
    typer.Option(
        "--edges",
        metavar="EDGES",
        help="Class edges, both ends included: 25:55:1 or 25,30,40.",
        rich_help_panel="Matrices",
    ),
]
StepOption = Annotated[
    str | None,
    typer.Option(
        "--step",
        metavar="TIME",
        help="The time that one matrix spans: a number in the time unit, or 10d, 2w, 3m, 1y.",
        rich_help_panel="Matrices",
    ),
]
SeedOption = Annotated[int | None, typer.Option(min=0, help="The same seed gives the same result.")]


def parse_pairs(flag: str, example: str, pairs: list[str] | None) -> dict[str, str]:
    """The values of a repeated NAME=VALUE option."""
    parsed: dict[str, str] = {}
    for pair in pairs or []:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or "(" in name:
            raise InputError(f"{flag} takes NAME=VALUE, such as {example}, not '{pair}'.")
        if parsed.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice: '{parsed[name]}' and '{value}'.")
    return parsed
