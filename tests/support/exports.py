"""Small labelled matrices, for the tests of every format."""

import re

import numpy as np
import xarray as xr

EDGES = np.array([10.0, 20, 30, 40])
ROW_FROM = np.array([[0.2, 0.7, 0.1], [0.0, 0.4, 0.6], [0.0, 0.0, 1.0]])
COLUMN_FROM = np.array([[0.2, 0.0, 0.0], [0.7, 0.4, 0.0], [0.1, 0.6, 1.0]])


def labelled(values, edges=EDGES, **leading):
    coords = {"draw": np.arange(len(values))} | {
        dim: np.array(labels, dtype=object) for dim, labels in leading.items()
    }
    coords |= {"size_from": edges[:-1], "size_to": edges[:-1]}
    step = np.full(len(leading["season"]), 0.25) if "season" in leading else 1.0
    attributes = {"edges": edges, "step": step, "time_unit": "year", "converged": "yes"}
    return xr.DataArray(values, coords, tuple(coords), "transition", attributes)


def admb_numbers(path):
    """Whitespace separates, and # opens a comment only at the start of a token."""
    text = path.read_bytes().decode("ascii")
    return np.array([float(x) for x in re.sub(r"(?<!\S)#.*", "", text).split()])
