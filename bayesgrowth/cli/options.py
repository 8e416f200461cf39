"""Options that several commands share."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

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
OutOption = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")
]
SeedOption = Annotated[int | None, typer.Option(min=0, help="The same seed gives the same result.")]


def in_panel(panel: str, metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel)


model_option, _sampler = partial(in_panel, "Model"), partial(in_panel, "Sampler", "N")
DrawsOption = Annotated[
    int | None, _sampler("Draws in each chain. Default: 1,000, and more if they are needed.")
]
TuneOption = Annotated[int | None, _sampler("Tuning draws in each chain. Default: 400.")]
ChainsOption = Annotated[int | None, _sampler("Number of chains. Default: 4.")]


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
