"""`bayesgrowth check`, and the options for reading a tag file that other commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from bayesgrowth.cli.options import parse_pairs
from bayesgrowth.text import harmless, inert

if TYPE_CHECKING:
    from bayesgrowth.tags import Tags

_PANEL = "Reading the tag file"


def _option(flag: str, metavar: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_PANEL)


TagsArgument = Annotated[
    Path, typer.Argument(metavar="TAGS", help="The tag file: CSV, other text, or xlsx.")
]
TimeUnitOption = Annotated[
    str | None,
    _option(
        "--time-unit",
        "UNIT",
        "day, week, month or year: the unit of numeric times in the file, and of the results. "
        "Dates give years by default.",
    ),
]
ColumnOption = Annotated[
    list[str] | None,
    _option("--column", "ROLE=NAME", "Name a column, as in release_size=Lt. May be repeated."),
]
DateOrderOption = Annotated[
    str | None, _option("--date-order", "ORDER", "dmy, mdy or ymd, if the dates do not show it.")
]
DecimalOption = Annotated[
    str | None, _option("--decimal", "MARK", "'.' or ',', if the numbers do not show it.")
]
EncodingOption = Annotated[
    str | None, _option("--encoding", "NAME", "The encoding of a text file, such as cp1252.")
]
SheetOption = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")]
RecapturesOption = Annotated[
    str, _option("--recaptures", "WHICH", "Use each animal's first recapture, or all.")
]


def check(
    path: TagsArgument,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print the clean table. Notices go to stderr.")
    ] = False,
    time_unit: TimeUnitOption = None,
    column: ColumnOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    recaptures: RecapturesOption = "first",
) -> None:
    """Say how a tag file is read."""
    from bayesgrowth.tags import read_tags  # brings in pandas, which --help can do without
    from bayesgrowth.tags.table import FEW_ANIMALS

    tags = read_tags(
        path,
        time_unit=time_unit,
        columns=parse_columns(column),
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        recaptures=recaptures,
    )
    console = sys.stderr if csv else sys.stdout
    print_reading(tags, console)
    if tags.animal_count < FEW_ANIMALS:
        print(
            f"Warning: too few animals ({tags.animal_count}). With under {FEW_ANIMALS}, "
            "estimates of growth rest largely on the priors.",
            file=console,
        )
    if csv:
        table = tags.table.map(inert).rename(columns=inert)
        # As bytes, so that the output is UTF-8 whatever the console uses.
        typer.echo(table.to_csv(index=False, lineterminator="\n").encode(), nl=False)


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    return parse_pairs("--column", "release_size=Lt", pairs)


def print_reading(tags: "Tags", file: TextIO) -> None:
    """Say which columns were used, what they hold, and which rows were set aside."""
    lines = [f"Read {len(tags)} recapture{'s' * (len(tags) != 1)} from {tags.source}."]
    lines += [f"  {role:<16} from column '{name}'" for role, name in tags.columns.items()]
    for label, values, unit in (
        ("Size at release", tags.release_size, tags.size_unit),
        ("Increment", tags.increment, tags.size_unit),
        ("Time at liberty", tags.time_at_liberty, tags.time_unit and f"{tags.time_unit}s"),
    ):
        lines.append(f"{label}: {values.min():.4g} to {values.max():.4g} {unit or ''}".rstrip())
    lines += tags.notices
    by_reason: dict[str, list[str]] = {}
    for line, reason in tags.set_aside:
        by_reason.setdefault(reason, []).append(str(line))
    for reason, numbers in by_reason.items():
        lines.append(f"  line{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {reason}")
    encoding = getattr(file, "encoding", None) or "utf-8"
    text = "\n".join(map(harmless, lines))
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=file)
