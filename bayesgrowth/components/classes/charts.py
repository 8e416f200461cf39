"""The figures of Punt et al. 1997, from animals' size classes and the seasons' matrices."""

from functools import reduce

import numpy as np

from bayesgrowth.model.figures import Axis, Chart, Panel


def recapture_panels(
    middles: np.ndarray, start: np.ndarray, end: np.ndarray, ends: np.ndarray
) -> list[Panel]:
    """`ends` are predicted classes (draw, animal)."""
    return [
        _counts("Size at recapture", middles, end, ends),
        _counts("Increment", middles - middles[0], end - start, ends - start),
    ]


def _counts(name: str, sizes: np.ndarray, found: np.ndarray, predicted: np.ndarray) -> Panel:
    shown = slice(found.min(), max(found.max(), int(np.quantile(predicted, 0.999))) + 2)
    counts = np.array([np.bincount(x, minlength=len(sizes)) for x in (found, *predicted)])
    curves, bars = {"predicted": counts[1:, shown]}, ("found", counts[0, shown])
    return Panel(Axis(name, "size"), Axis("Recaptures"), sizes[shown], curves, bars)


def fit_chart(
    middles: np.ndarray, start: np.ndarray, end: np.ndarray, ends: np.ndarray, starts: np.ndarray
) -> Chart:
    """Figure 3. `ends` and `starts` are predicted classes (draw, animal); `starts` may be empty."""
    panels = recapture_panels(middles, start, end, ends)
    caption = (
        "Bars are the data, and lines the predictions with 90% bands, summed over seasons and "
        "times at liberty (Punt et al. 1997, figure 3). The first two panels test the growth. "
    )
    if len(starts):
        panels.append(_counts("Size at release", middles, start, starts))
        caption += "The third tests the selectivity: which of all the releases came back."
    else:
        caption += "A file of all releases would add a test of the selectivity."
    return Chart("fit", "Recaptures by size class", caption, panels)


def growth_chart(
    middles: np.ndarray, shown: slice, seasons: list[str], matrices: np.ndarray,
    selectivity: np.ndarray | None,
) -> Chart:  # fmt: skip
    """Figures 5, 6 and 8. `matrices` is (draw, season, from, to)."""

    def increments(matrix: np.ndarray) -> np.ndarray:
        return (matrix @ middles - middles)[:, shown]

    size, by_season = Axis("Size", "size"), matrices.swapaxes(0, 1)
    seasonal = dict(zip(seasons, map(increments, by_season), strict=True))
    annual = {"year": increments(reduce(np.matmul, by_season))}
    panels = [
        Panel(size, Axis("Mean increment in a season", "size"), middles[shown], seasonal),
        Panel(size, Axis("Mean annual increment", "size"), middles[shown], annual),
    ]
    if selectivity is not None:
        curve = {"selectivity": selectivity[:, shown]}
        panels.append(Panel(size, Axis("Selectivity at recapture"), middles[shown], curve))
    caption = (
        "Medians and 90% intervals, over the sizes released. Growth comes at the end of each "
        "season, and the year starts with the first."
    )
    return Chart("growth", "Growth by season and by year", caption, panels)
