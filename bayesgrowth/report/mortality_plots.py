"""The figures of a mortality fit."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from bayesgrowth.mortality.result import MortalityResult
from bayesgrowth.mortality.specification import RATES, smallest_to_tag
from bayesgrowth.report.pictures import BLUE, GREY, ORANGE, Gallery, Picture, panels

_TITLES = {"F": "F (per year)", "M": "M (per year)", "recovery_rate": "Recovery rate"}
_MOST_LABELLED = 10  # years, in the plot of residuals


def gallery_of(result: MortalityResult) -> Gallery:
    """The figures of a mortality fit by name, each drawn when it is asked for."""
    found = {"rates": lambda: _rates(result), "residuals": lambda: _residuals(result)}
    by_size = result.spec.recruitment.by_size
    return found | ({"recruitment": lambda: _recruitment(by_size)} if by_size else {})


def _rates(result: MortalityResult) -> Picture:
    names, every_year = [x for x in RATES if result.has(x)], result.spec.table.years
    figure, all_axes = panels(len(names), height=3.2)
    span = every_year[0] - 0.5, every_year[-1] + 0.5
    for axes, name in zip(all_axes, names, strict=True):
        draws, years = result.draws(name)
        lower, middle, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
        if years is None:
            axes.axhspan(lower[0], upper[0], color=BLUE, alpha=0.25, linewidth=0)
            axes.axhline(middle[0], color=BLUE)
        else:
            axes.errorbar(years, middle, [middle - lower, upper - middle], fmt="o", color=BLUE)
            for year in np.setdiff1d(every_year, years):
                axes.axvspan(year - 0.5, year + 0.5, color=GREY, alpha=0.12, linewidth=0)
        moments = result.moments["estimate"].reindex([f"{name}[{year}]" for year in every_year])
        axes.plot(every_year + 0.15, moments, "x", color=ORANGE)
        least, most = axes.get_ylim()
        axes.set(ylabel=_TITLES[name], xlabel="Year", xlim=span, ylim=(min(least, 0), 1.05 * most))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        axes.ticklabel_format(useOffset=False)
    return Picture(
        figure,
        "The rates",
        "Blue: medians and 90% intervals; a band is a rate that is constant. Orange crosses: "
        "moment estimates, which can be negative, and are biased if sublegal animals take over a "
        "year to recruit. A grey year is not identified.",
    )


def _residuals(result: MortalityResult) -> Picture:
    years, by_class = result.spec.table.years, result.residuals.groupby("size_class")
    figure, all_axes = panels(len(by_class), height=3.9)
    borders = np.append(years, years[-1] + 1) - 0.5
    for axes, (size_class, cells) in zip(all_axes, by_class, strict=True):
        grid = np.full((len(years), len(years)), np.nan)
        rows, columns = cells["release_year"] - years[0], cells["recovery_year"] - years[0]
        grid[rows, columns] = cells["residual"]
        mesh = axes.pcolormesh(borders, borders, grid, cmap="RdBu_r", vmin=-4, vmax=4)
        for cell in cells.itertuples() if len(years) <= _MOST_LABELLED else ():
            axes.text(
                cell.recovery_year, cell.release_year, f"{cell.recovered}\n{cell.expected:.1f}",
                ha="center", va="center", fontsize=min(9, 65 / len(years)),
                color="white" if abs(cell.residual) > 2.5 else "black",
            )  # fmt: skip
        axes.set(
            title=f"Released {size_class}", xlabel="Year of recovery", ylabel="Year of release"
        )
        axes.set_ylim(cells["release_year"].max() + 0.5, borders[0])
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.ticklabel_format(useOffset=False)
    figure.colorbar(mesh, ax=all_axes, label="Residual", shrink=0.9)
    caption = (
        "Red cells have more recoveries than expected, and about 1 in 20 should pass ±2. A pattern "
        "along a row suggests a cohort that fared differently at tagging; along the diagonal, new "
        "releases that had not mixed or recruited."
    )
    if len(years) <= _MOST_LABELLED:
        caption += " Each cell shows the number recovered, above the number expected."
    return Picture(figure, "Residuals by cell", caption)


def _recruitment(by_size: dict[str, list[float]]) -> Picture:
    figure, (axes,) = panels(1)
    sizes = by_size["size"]
    axes.fill_between(
        sizes, by_size["lower"], by_size["upper"], color=BLUE, alpha=0.25, linewidth=0
    )
    axes.plot(sizes, by_size["median"], color=BLUE)
    axes.axhline(0.95, color=GREY, linewidth=0.8)
    advised = smallest_to_tag(by_size)
    if advised is not None:
        axes.axvline(advised, color=ORANGE)
    axes.set(xlabel="Size at release", ylabel="Share legal a year later", ylim=(0, 1.02))
    return Picture(
        figure,
        "Which sublegal animals to tag",
        "The median and 90% interval, from the growth fit. From the orange line up, if there is "
        "one, the whole interval is above 95%, so that g hardly matters.",
    )
