"""A result's figures by name: drawn for a page, for pyplot or for files."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes

from bayesgrowth.errors import unknown
from bayesgrowth.files import OutputFolder, write_table
from bayesgrowth.report.pictures import Picture, house_style, of_group

# Each name draws one picture, or one for each group or season.
Gallery = Mapping[str, Callable[[], Picture | list[Picture]]]

INDEX = "captions.csv"
_FORMATS = {"png": {"Software": None}, "pdf": {"CreationDate": None}}  # with metadata to leave out


def draw(gallery: Gallery, name: str) -> list[Picture]:
    if name not in gallery:
        raise unknown("figure", str(name), gallery)
    with house_style():
        drawn = gallery[name]()
    return [drawn] if isinstance(drawn, Picture) else drawn


def joined(galleries: Mapping[str | None, Gallery]) -> Gallery:
    """Those of several groups, which have the same names."""

    def each_group(name: str) -> list[Picture]:
        return [
            picture._replace(title=picture.title + of_group(group))
            for group, gallery in galleries.items()
            for picture in draw(gallery, name)
        ]

    return {name: partial(each_group, name) for name in next(iter(galleries.values()))}


def in_pyplot(gallery: Gallery, name: str) -> list[Axes]:
    """So that `plt.show()` and notebooks show it."""
    figures = [each.figure for each in draw(gallery, name)]
    for figure in figures:
        adopt: Any = lambda *_, own=figure, **__: own  # noqa: E731
        plt.figure(FigureClass=adopt)
    return [axes for each in figures for axes in each.axes if axes.get_label() != "<colorbar>"]


def save_figures(gallery: Gallery, folder: Path) -> None:
    """They take the place of those that were last saved there, so that two fits never mix."""
    with OutputFolder(folder, [*_saved_in(folder), INDEX]).prepare().replacing() as staged:
        index = []
        for name, picture in _numbered(gallery):
            for suffix, metadata in _FORMATS.items():
                with house_style():
                    picture.figure.savefig(staged / f"{name}.{suffix}", dpi=300, metadata=metadata)
            index.append((name, picture.title, picture.caption))
        write_table(pd.DataFrame(index, columns=["figure", "title", "caption"]), staged / INDEX)


def _numbered(gallery: Gallery) -> Iterator[tuple[str, Picture]]:
    """By number, since a group's name may not suit a file."""
    for name in gallery:
        pictures = draw(gallery, name)
        for number, picture in enumerate(pictures, 1):
            yield name + f"-{number}" * (len(pictures) > 1), picture


def _saved_in(folder: Path) -> list[str]:
    try:
        with (folder / INDEX).open(encoding="utf-8-sig", newline="") as file:
            names = [row["figure"] or "" for row in csv.DictReader(file)]
    except (OSError, KeyError, ValueError, csv.Error):
        return []
    return [f"{x}.{suffix}" for x in names if re.fullmatch(r"[\w-]+", x) for suffix in _FORMATS]
