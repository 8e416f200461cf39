"""The report that sets several fits side by side."""

from pathlib import Path

import numpy as np

from bayesgrowth.derived.comparison import Ranking
from bayesgrowth.matrix.summaries import equilibrium
from bayesgrowth.model.parameters import empirical_figures
from bayesgrowth.provenance import checksum
from bayesgrowth.report.growth_plots import increment_bands, sizes_across
from bayesgrowth.report.methods import series, warnings_in_words
from bayesgrowth.report.page import Verdict, downloads, images, significant, write_page
from bayesgrowth.report.pictures import (
    COLOURS,
    MOST_GROUPS,
    Gallery,
    Picture,
    band,
    label,
    legend,
    of_group,
    panels,
)
from bayesgrowth.report.repeating import Repeat, command_line
from bayesgrowth.units import describe


def gallery_of(ranking: Ranking, mortality: float | None) -> Gallery:
    """A comparison's figures.

    `mortality` shapes the equilibria. It defaults to the data's empirical growth rate.
    """
    names, cells = list(ranking.table.index[: len(COLOURS)]), [*ranking.cells][:MOST_GROUPS]
    rate = mortality or empirical_figures(ranking.spec.tags)["growth rate"]
    return {
        "increments": lambda: _increments(ranking, names),
        "equilibrium": lambda: [_consequences(ranking, cell, names, rate) for cell in cells],
    }


def write_comparison(ranking: Ranking, path: str | Path, mortality: float | None) -> None:
    """Write the report of a comparison as one HTML file."""
    tags, verdict = ranking.spec.tags, _verdict(ranking)
    tables = {
        "ranking": ranking.table.reset_index(),
        "distances": ranking.distances(),
        "distances-by-class": ranking.distances(by_class=True),
    }
    span = describe(ranking.spec.whole_period().length, tags.time_unit)
    write_page(
        "comparison.html",
        path,
        ranking=ranking,
        verdict=verdict,
        tags=tags,
        span=span,
        distances=tables["distances"],
        pictures=images(gallery_of(ranking, mortality)),
        downloads=downloads(tables, verdict),
        methods=[_methods(ranking, span)],
        repeat=Repeat(
            checksum(tags.table),
            command_line("compare", ranking.fits, {**ranking.chosen, "mortality": mortality}),
            notes=["Each fit must be saved as fit.nc, in a folder of the name that it has here."],
        ),
    )


def _verdict(ranking: Ranking) -> Verdict:
    checks = ranking.checks
    if any(check.status == "fail" for check in checks):
        return Verdict("fail", "A fit has NOT converged. Do not use this ranking.")
    status = "warn" if any(check.status == "warn" for check in checks) else "pass"
    return Verdict(status, checks[0].message)


def _methods(ranking: Ranking, span: str) -> str:
    table = ranking.table
    fits = (
        name if name == row.model else f"{name} (model {row.model})"
        for name, row in table.iterrows()
    )
    return (
        f"The fits {series(fits)} were made with bayesgrowth, from the same "
        f"{len(ranking.spec.tags):,} recaptures. They were ranked by how well they predicted each "
        "size at recapture in leave-one-out cross-validation, with Pareto-smoothed importance "
        "sampling (Vehtari et al. 2017), and weighted by stacking (Yao et al. 2018). Their mean "
        f"matrices for {span} were compared by the matrix error of Punt et al. 2009."
    ) + warnings_in_words(ranking.checks)


def _increments(ranking: Ranking, names: list[str]) -> list[Picture]:
    sizes, period = sizes_across(ranking.spec.edges), ranking.spec.whole_period()
    groups = {name: ranking.groups(name, ranking.fits[name].spread(200)) for name in names}
    pictures = []
    for number, cell in enumerate([*ranking.cells][:MOST_GROUPS]):
        moments = {x: groups[x][number].increment_moments(sizes, period) for x in names}
        drawn = increment_bands(moments, sizes, period.length, ranking.spec.tags)
        pictures.append(drawn.of_group(cell))
    return pictures


def _consequences(
    ranking: Ranking, cell: str | None, names: list[str], mortality: float
) -> Picture:
    spec, tags = ranking.spec, ranking.spec.tags
    middles = (spec.edges[1:] + spec.edges[:-1]) / 2
    survival, recruits = np.exp(-mortality * spec.whole_period().length), np.eye(len(middles))[0]
    figure, (structure, apart) = panels(2, height=3.3)
    by_class = ranking.distances(by_class=True)
    by_class = by_class if cell is None else by_class[by_class["group"] == cell]
    for name, colour in zip(names, COLOURS, strict=False):
        numbers = equilibrium(ranking.matrices(name, cell), survival, recruits)
        shares = numbers / numbers.sum(-1, keepdims=True)
        band(structure, middles[1:-1], shares[:, 1:-1], name, colour)
        if name != names[0]:
            pair = by_class[(by_class["first"] == names[0]) & (by_class["second"] == name)]
            apart.plot(middles, pair["frobenius_mean"][: len(middles)], color=colour)
    legend(structure, names)
    structure.set(xlabel=label("Size", "size", tags), ylabel="Share of the stock", ylim=(0, None))
    apart.set(xlabel=label("From size", "size", tags), ylabel="Distance from the best fit")
    apart.set_ylim(bottom=0)
    return Picture(
        figure,
        "What the differences do" + of_group(cell),
        f"Left: the equilibrium size structure with 90% intervals, if total mortality is "
        f"{significant(mortality)} {tags.unit_of('rate')} and recruits enter the smallest class. "
        "That class and the plus group are not drawn. Right: the Frobenius distance of each "
        f"row of a mean matrix from that of {names[0]}.",
    )
