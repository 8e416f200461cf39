"""What is said of a fit, as plain data: checks, charts and tables. The report draws them."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.tags import Tags


class Axis(NamedTuple):
    text: str
    unit: Literal["size", "time", "rate"] | None = None


class Panel(NamedTuple):
    x_axis: Axis
    y_axis: Axis
    x: np.ndarray  # evenly spaced
    curves: Mapping[str, np.ndarray]  # (draw, x) under each label, shown with a 90% band
    bars: tuple[str, np.ndarray] | None = None  # a label, and heights
    intervals: bool = False  # the first curve has a point and an interval at each x, and no band
    data: Mapping[str, np.ndarray] = {}  # (x or y, end, animal): points, or lines between two ends


class Chart(NamedTuple):
    section: Literal["fit", "growth"]  # of the report
    title: str
    caption: str
    panels: list[Panel]


class Table(NamedTuple):
    title: str
    numbers: pd.DataFrame  # by line of the tag file, or else by whatever its index is named


def across_releases(tags: Tags) -> np.ndarray:
    return np.linspace(tags.release_size.min(), tags.release_size.max(), 40)


def histograms(axis: Axis, found: np.ndarray, replicates: np.ndarray, *labels: str) -> Panel:
    """That of `found`, against the band of those of `replicates` (draw, animal)."""
    tails = np.quantile(found, [0.001, 0.999]), np.quantile(replicates, [0.005, 0.995])
    count = int(np.clip(np.sqrt(replicates.shape[1]) * 1.3, 8, 40))
    edges = np.linspace(np.min(tails), np.max(tails), count + 1)
    shares = {labels[1]: np.array([np.histogram(row, edges)[0] / len(row) for row in replicates])}
    bars = labels[0], np.histogram(found, edges)[0] / found.size
    return Panel(axis, Axis("Share of animals"), (edges[1:] + edges[:-1]) / 2, shares, bars)


class Check(NamedTuple):
    """A finding in the user's words. "fail" means that the draws cannot be trusted."""

    name: str
    status: Literal["pass", "warn", "fail"]
    message: str
