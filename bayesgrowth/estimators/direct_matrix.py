"""Method E of Punt et al. 2009: the matrix itself is fitted, through its powers."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError
from bayesgrowth.estimators.curve import Curved
from bayesgrowth.estimators.own_classes import OwnClasses
from bayesgrowth.growth.class_steps import ClassSteps, class_of, entries_of_powers, split_steps
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.parameters import (
    ChosenPrior,
    FromData,
    Line,
    Parameter,
    typical_increment,
)
from bayesgrowth.numerics.quadrature import normalise
from bayesgrowth.numerics.tensor import Tensor, in_batches
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

MAX_CLASSES, MAX_STEPS = 120, 4000
_FEWEST_STEPS, _MOST_STEPS = 0.75, 20  # in the median time at liberty
_LEAST_CHANCE = 1e-100  # products of smaller ones underflow, which is slow
_DRAWS_AT_ONCE = 50


class MethodE(OwnClasses, Curved):
    name, alias = "E", "direct-matrix"
    title = "the matrix itself is fitted, through its powers"
    citation = "Punt et al. 2009, equation 4"
    refuses = ("seasonal", "covariates")

    step: float | None = Field(None, gt=0, description="the model's own step; else from the data")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        words = "0.4 × the larger of the class width and a step's typical increment"
        prior = FromData.lognormal(words, 0.7, self._rough_sd)
        return (
            *self.mean_parameters,
            Parameter("sigma_1", "spread of a step's increment above its mode", prior, "size"),
            Parameter("sigma_2", "spread of a step's increment below its mode", prior, "size"),
        )

    def _rough_sd(self, tags: Tags) -> float:
        steps = np.mean(tags.time_at_liberty / self.step)
        return 0.4 * max(self.width, typical_increment(tags) / steps)

    def line(self, name: str, values: Values, tags: Tags) -> Line | None:
        """A higher mode trades against skew, on a ridge that is straight in σ₁ and σ₂."""
        if name in ("sigma_1", "sigma_2"):
            sd = pm.Data(f"rough_{name}", self._rough_sd(tags))
            return Line(sd, sd, sd / 4)
        return super().line(name, values, tags)

    def own_priors(self, given: Mapping[str, ChosenPrior]) -> Mapping[str, ChosenPrior]:
        if "measurement_sd" in given and given["measurement_sd"].prior.fixed != 0:
            raise InputError(
                "Model E cannot take a measurement_sd above 0: it takes each size's class as exact."
            )
        return {name: prior for name, prior in given.items() if name != "measurement_sd"}

    def usable(self, tags: Tags) -> Tags:
        return tags.without(tags.time_at_liberty == 0, "model E needs some time at liberty")

    def for_data(self, tags: Tags) -> Self:
        """The classes are extended to hold every size, so that none is a plus group in the fit."""
        sizes = np.concatenate([tags.release_size, tags.recapture_size])
        edges = self.grid if self.edges else default_edges(sizes.min(), sizes.max())
        width = edges[1] - edges[0]
        first, last = (
            math.floor((x - edges[0]) / width + 1e-9) for x in (sizes.min(), sizes.max())
        )
        first = max(min(first, 0), -math.floor(edges[0] / width + 1e-9))
        last = max(last + 1, len(edges) - 1)
        if last - first > MAX_CLASSES:
            raise InputError(
                f"Model E can fit {MAX_CLASSES} classes, and it takes {last - first:,} of width "
                f"{width:g} to cover --edges and the sizes in the data. Use wider classes."
            )
        edges = np.round(edges[0] + width * np.arange(first, last + 1), 12)
        return type(self)(curve=self.curve, edges=tuple(edges), step=self._step_for(tags))

    def _step_for(self, tags: Tags) -> float:
        typical = float(np.median(tags.time_at_liberty))
        suits = _FEWEST_STEPS <= typical <= _MOST_STEPS
        fifth = round(typical / 5) if typical > 5 else 1 / round(5 / typical)
        step = self.step or (1 if suits else fifth)
        if typical / step < _FEWEST_STEPS:
            raise InputError(
                f"Model E fits whole steps, and half of the animals were out for under "
                f"{describe(typical, tags.time_unit)}. Fit with a shorter --step; `bayesgrowth "
                "matrices --step` then gives the longer one."
            )
        if tags.time_at_liberty.max() / step > MAX_STEPS:
            raise InputError(f"Model E can follow {MAX_STEPS:,} steps. Use a longer --step.")
        return step

    def one_step(self, values: Values, middles: Tensor = None) -> Tensor:
        """X (draw or group, from, to), by equation 4."""
        middles = self.middles if middles is None else middles
        own = {each.name: values[each.name][:, None, None] for each in self.parameters}
        step = self.step or values["time"][:, None, None]
        beyond = middles - (middles[:, None] + self.mean(own, middles[:, None], step))
        sigma = pt.switch(beyond > 0, own["sigma_1"], own["sigma_2"])
        return normalise(-pt.sqr(beyond / sigma) / 2, axis=2)[0] + _LEAST_CHANCE

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        """A class's chance is spread over its width, to be a density like the other models'."""
        matrix, tags = self.one_step(values, pm.Data("middles", self.middles)), seen.tags
        start = pm.Data("release_class", class_of(tags.release_size, self.grid))
        end = pm.Data("recapture_class", class_of(tags.recapture_size, self.grid))
        split = split_steps(tags.time_at_liberty / self.step)
        steps = pm.Data("steps", tags.time_at_liberty / self.step)
        chance = entries_of_powers(matrix, seen.row_in(matrix), start, end, steps, split)
        return pt.log(chance / pm.Data("class_width", np.array(self.width)))

    def law(self, values: Values) -> ClassSteps:
        return ClassSteps(self.one_step(values), self.grid, self.step)

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Walk each animal through its steps."""
        below = self._matrices(draws).cumsum(-1)[..., :-1]
        steps = np.floor(time / self.step + rng.random(time.shape))
        classes = np.tile(class_of(tags.release_size, self.grid), (len(time), 1))
        for taken in range(int(steps.max())):
            draw, row = np.nonzero(steps > taken)
            passed = below[draw, classes[draw, row]] < rng.random((len(draw), 1))
            classes[draw, row] = passed.sum(1)
        return self.grid[classes] + self.width * rng.random(time.shape)

    def _matrices(self, draws: Draws) -> np.ndarray:
        own = {each.name: draws[each.name] for each in self.parameters}
        return in_batches(self.one_step, own, _DRAWS_AT_ONCE)

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        place, steps = (edges - self.grid[0]) / self.width, step / (self.step or step)
        findings = {
            f"Model E was fitted to classes of {self.width:g} from {self.grid[0]:g} to "
            f"{self.grid[-1]:g}, and knows nothing of other sizes or of growth within a class. "
            "Refit with these --edges.": not np.allclose(place, np.round(place), atol=1e-6)
            or not self.grid[0] - 1e-9 <= edges[0] < edges[-1] <= self.grid[-1] + 1e-9,
            f"Model E was fitted to steps of {describe(self.step or step, tags.time_unit)}, so a "
            f"matrix for {describe(step, tags.time_unit)} only blends two of its powers. Refit "
            "with a --step that divides it.": abs(steps - round(steps)) > 0.05 * min(steps, 10),
        }
        return [message for message, applies in findings.items() if applies]

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        rows = self._matrices(draws).mean(0)
        moves = np.arange(len(rows)) - np.arange(len(rows))[:, None]
        start = class_of(tags.release_size, self.grid)
        net, lost = ((rows * x).sum(1)[start].mean() for x in (moves, np.maximum(-moves, 0)))
        message = (
            f"The fitted matrix lets animals shrink. Holding them in their class, as the default "
            f"matrices do, raises mean growth in a step from {net * self.width:.3g} to "
            f"{(net + lost) * self.width:.3g}. `bayesgrowth matrices --shrinkage keep` gives the "
            "matrix as fitted."
        )
        return [Check("Matrix", "warn", message)] if lost > 0.05 * abs(net) else []
