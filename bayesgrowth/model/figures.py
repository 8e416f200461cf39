"""An estimator's own figures, as plain data. The report draws them."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np


class Axis(NamedTuple):
    text: str
    unit: Literal["size", "time", "rate"] | None = None


class Panel(NamedTuple):
    x_axis: Axis
    y_axis: Axis
    x: np.ndarray  # evenly spaced
    curves: Mapping[str, np.ndarray]  # (draw, x) under each label, shown with a 90% band
    observed: np.ndarray | None = None  # shown as bars


class Chart(NamedTuple):
    section: Literal["fit", "growth"]  # of the report
    title: str
    caption: str
    panels: list[Panel]
