"""For the estimators whose likelihood is itself built on size classes."""

from typing import Any

import numpy as np
from pydantic import Field, field_validator

from bayesgrowth.errors import InputError
from bayesgrowth.matrix.grid import parse_edges
from bayesgrowth.model.contract import Estimator


class OwnClasses(Estimator):
    edges: tuple[float, ...] | None = Field(
        None, description="the model's own classes, of equal width; else from the data"
    )

    @field_validator("edges", mode="before")
    @classmethod
    def _even(cls, value: Any) -> Any:
        if value is None:
            return None
        edges = parse_edges(value)
        if not np.allclose(np.diff(edges), edges[1] - edges[0], rtol=1e-6, atol=0):
            raise InputError(
                f"Model {cls.name} needs classes of equal width, such as --edges 25:55:1."
            )
        return tuple(edges.tolist())

    @property
    def own_edges(self) -> tuple[float, ...] | None:
        return self.edges

    @property
    def grid(self) -> np.ndarray:
        if self.edges is None:
            raise InputError(f"Model {self.name} needs its own class edges.")
        return np.array(self.edges)

    @property
    def width(self) -> float:
        return float(self.grid[1] - self.grid[0])

    @property
    def middles(self) -> np.ndarray:
        return self.grid[:-1] + self.width / 2
