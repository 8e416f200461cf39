"""`bayesgrowth check`, and the options for reading a tag file that other commands share."""

import itertools
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from bayesgrowth.cli.options import Group, in_panel, parse_pairs, with_groups
from bayesgrowth.errors import InputError
from bayesgrowth.files import as_csv, write_table
from bayesgrowth.text import harmless

if TYPE_CHECKING:
    from bayesgrowth.tags import Tags

_option = partial(in_panel, "Reading the tag file")

TagsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="TAGS",
        help="The tag file: text, Excel or R. Or a file of releases, and then one of recaptures.",
    ),
]


def reading_options(
    time_unit: Annotated[
        str | None,
        _option(
            "UNIT",
            "day, week, month or year: the unit of numeric times in the file, and of the results. "
            "Dates give years by default.",
        ),
    ] = None,
    size_unit: Annotated[
        str | None,
        _option("UNIT", "mm, cm, m or in: the unit of the results, and of sizes that state none."),
    ] = None,
    column: Annotated[
        list[str] | None,
        _option(
            "ROLE=NAME", "Name a column, as in release_size=Lt or tag=Site+Tag. May be repeated."
        ),
    ] = None,
    interval: Annotated[
        str | None,
        _option("TIME", "Every row's time at liberty, such as 1y, for a file that has none."),
    ] = None,
    date_order: Annotated[
        str | None, _option("ORDER", "dmy, mdy or ymd, if the dates do not show it.")
    ] = None,
    decimal: Annotated[
        str | None, _option("MARK", '"." or ",", if the numbers do not show it.')
    ] = None,
    encoding: Annotated[
        str | None, _option("NAME", "The encoding of a text file, such as cp1252.")
    ] = None,
    sheet: Annotated[
        str | None, _option("NAME", "The sheet of a workbook, or the data frame of an R file.")
    ] = None,
    recaptures: Annotated[
        str | None,
        _option("WHICH", "Each animal's first, or all. Default: all in auto, and else the first."),
    ] = None,
) -> Group:
    """Keywords of `read_tags`."""
    return {
        "time_unit": time_unit,
        "size_unit": size_unit,
        "columns": parse_columns(column),
        "interval": interval,
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "recaptures": recaptures,
    }


@with_groups(reading=reading_options)
def check(
    paths: TagsArgument,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print the clean table. Notices go to stderr.")
    ] = False,
    set_aside: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every unused row, with its reason, as CSV."),
    ] = None,
    *,
    reading: Group,
) -> None:
    """Say how a tag file is read."""
    from bayesgrowth.tags import read_tags  # brings in pandas, which --help can do without
    from bayesgrowth.tags.counts import animals_in
    from bayesgrowth.tags.table import FEW_ANIMALS

    refuse_to_overwrite(paths, [set_aside] if set_aside else [])
    tags = read_tags(paths, **reading)
    console = sys.stderr if csv else sys.stdout
    print_reading(tags, console)
    animals = animals_in(tags)
    if animals < FEW_ANIMALS:
        print(
            f"Warning: too few animals ({animals}). With under {FEW_ANIMALS}, "
            "estimates of growth rest largely on the priors.",
            file=console,
        )
    if set_aside:
        write_table(tags.unused_rows(), set_aside)
        print(harmless(f"Wrote the unused rows to {set_aside}"), file=console)
    elif len(tags.set_aside) > 5:
        print("--set-aside FILE lists every unused row.", file=console)
    if csv:
        table = as_csv(tags.table, lineterminator="\n").removeprefix("\ufeff")
        # As bytes, so that the output is UTF-8 whatever the console uses.
        typer.echo(table.encode(), nl=False)


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    return parse_pairs("--column", "release_size=Lt", pairs)


def refuse_to_overwrite(inputs: list[Path], outputs: list[Path]) -> None:
    for given, output in itertools.product(inputs, outputs):
        if given.exists() and output.exists() and given.samefile(output):
            raise InputError(f"Writing {output} would destroy the tag file. Give one another name.")


def print_reading(tags: "Tags", file: TextIO) -> None:
    """Say on one screen which columns were used, what they hold, and which rows were set aside."""
    from bayesgrowth.tags.cells import quoted
    from bayesgrowth.tags.notices import WARNING, by_reason, is_count_set_aside

    lines = [f"Read {len(tags):,} recapture{'' if len(tags) == 1 else 's'} from {tags.source}."]
    lines += [f"  {role:<16} from column {quoted(name)}" for role, name in tags.columns.items()]
    ranges = (
        ("Size at release", tags.release_size, tags.size_unit),
        ("Increment", tags.increment, tags.size_unit),
        ("Time at liberty", tags.time_at_liberty, tags.time_unit and f"{tags.time_unit}s"),
    )
    for label, values, unit in ranges[: 3 if tags.has_times else 2]:
        lines.append(f"{label}: {values.min():.4g} to {values.max():.4g} {unit or ''}".rstrip())
    # The count of rows set aside goes last of the notes, next to their reasons.
    notes = [each for each in tags.notices if not each.startswith(WARNING)]
    lines += sorted(notes, key=is_count_set_aside)
    lines += [f"  {each}" for each in by_reason(tags.set_aside)]
    lines += [WARNING + each for each in tags.warnings]
    print("\n".join(map(harmless, lines)), file=file)
