"""The report that sets several fits side by side."""

from pathlib import Path

import numpy as np

from bayesgrowth.inference.comparison import Contest
from bayesgrowth.matrix.equilibrium import equilibrium
from bayesgrowth.model.parameters import empirical_figures
from bayesgrowth.report.growth_plots import increment_bands, sizes_across
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import (
    COLOURS,
    Picture,
    band,
    house_style,
    legend,
    panels,
    picture,
    significant,
    write_page,
)
from bayesgrowth.units import describe

_MOST_GROUPS = 6


def write_comparison(contest: Contest, path: str | Path, mortality: float | None) -> None:
    """`mortality` shapes the equilibria. It defaults to the data's empirical growth rate."""
    spec, tags = contest.spec, contest.spec.tags
    sizes, period = sizes_across(spec.edges), spec.whole_period()
    names = list(contest.table.index[: len(COLOURS)])
    groups = {name: contest.groups(name, contest.fits[name].spread(200)) for name in names}
    mortality = mortality or empirical_figures(tags)["growth rate"]
    pictures = []
    with house_style():
        for number, cell in enumerate(list(contest.cells)[:_MOST_GROUPS]):
            moments = {x: groups[x][number].increment_moments(sizes, period) for x in names}
            drawn = [
                increment_bands(moments, sizes, period.length, tags),
                _consequences(contest, cell, names, mortality),
            ]
            suffix = "" if cell is None else f": group {cell}"
            pictures += [each._replace(title=each.title + suffix) for each in drawn]
    write_page(
        "comparison.html",
        path,
        contest=contest,
        tags=tags,
        span=describe(period.length, tags.time_unit),
        distances=contest.distances(),
        pictures=pictures,
    )


def _consequences(
    contest: Contest, cell: str | None, names: list[str], mortality: float
) -> Picture:
    spec, tags, matrices = contest.spec, contest.spec.tags, contest.matrices[cell]
    middles = (spec.edges[1:] + spec.edges[:-1]) / 2
    survival, recruits = np.exp(-mortality * spec.whole_period().length), np.eye(len(middles))[0]
    figure, (structure, apart) = panels(2, height=3.3)
    by_class = contest.distances(by_class=True)
    by_class = by_class if cell is None else by_class[by_class["group"] == cell]
    for name, colour in zip(names, COLOURS, strict=False):
        numbers = equilibrium(matrices[name], survival, recruits)
        shares = numbers / numbers.sum(-1, keepdims=True)
        band(structure, middles[1:], shares[:, 1:], name, colour)
        if name != names[0]:
            pair = by_class[(by_class["first"] == names[0]) & (by_class["second"] == name)]
            apart.plot(middles, pair["frobenius_mean"][: len(middles)], color=colour)
    legend(structure, names)
    structure.set(xlabel=label("Size", "size", tags), ylabel="Share of the stock", ylim=(0, None))
    apart.set(xlabel=label("From size", "size", tags), ylabel="Distance from the best fit")
    apart.set_ylim(bottom=0)
    return picture(
        figure,
        "What the differences do",
        f"Left: the equilibrium size structure with 90% intervals, if total mortality is "
        f"{significant(mortality)} {tags.unit_of('rate')} and recruits enter the smallest class, "
        "which is not drawn. The last class is a plus group. Right: the Frobenius distance of each "
        f"row of a mean matrix from that of {names[0]}.",
    )
