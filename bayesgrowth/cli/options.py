"""Options that several commands share."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesgrowth.errors import InputError
from bayesgrowth.files import prepare_folder
from bayesgrowth.inference.settings import Sampling

Command = Callable[..., None]
Group = dict[str, Any]  # the values of a group of options, by their keywords in Python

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


def _writable(folder: Path | None) -> Path | None:
    """Found out before any long work."""
    if folder is not None:
        prepare_folder(folder)
    return folder


FiguresOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Also save the report's figures here, as PDF and PNG.",
        callback=_writable,
    ),
]
SeedOption = Annotated[int | None, typer.Option(min=0, help="The same seed gives the same result.")]


def in_panel(panel: str, metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel)


model_option = partial(in_panel, "Model")


def with_groups(**groups: Callable[..., Group]) -> Callable[[Command], Command]:
    """Give a command groups of options that others share.

    A group is a function whose parameters are options. They take the place of the command's
    parameter of the group's name, which is given what the function returns.
    """
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            for name, group in groups.items():
                given[name] = group(**{key: given.pop(key) for key in members[name]})
            command(**given)

        parameters = [
            each.replace(kind=each.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for each in (members[name].values() if name in groups else [own])
        ]
        # Typer reads both of these.
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _sampler(name: str, default: str | None = None) -> Any:
    field = Sampling.model_fields[name]
    text = f"{field.description}.".capitalize()
    shown = default or field.default
    return in_panel("Sampler", "N", text if shown is None else f"{text} Default: {shown}.")


def sampler_options(
    draws: Annotated[int | None, _sampler("draws", "as many as are needed")] = None,
    tune: Annotated[int | None, _sampler("tune", "200, and 400 if needed")] = None,
    chains: Annotated[int | None, _sampler("chains")] = None,
    seed: Annotated[int | None, _sampler("seed")] = None,
) -> Group:
    """Keywords of `Sampling`. None is not given, so that a model file may give it."""
    return {"draws": draws, "tune": tune, "chains": chains, "seed": seed}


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
