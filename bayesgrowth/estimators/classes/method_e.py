"""Method E of Punt et al. 2009: the matrix itself is fitted, through its powers.

With class midpoints L, and μᵢ the curve's increment from Lᵢ in one step, equation 4 is

    Xᵢⱼ ∝ exp(−(Lⱼ − Lᵢ − μᵢ)² / 2σ²),  where σ is σ₁ if Lⱼ > Lᵢ + μᵢ, and σ₂ otherwise.

An animal at liberty for n steps moves from class i to j with probability (Xⁿ)ᵢⱼ. Times are not
rounded: 2.3 steps are 0.7 X² + 0.3 X³.
"""

import math
from typing import Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.classes.size_classes import OnClasses
from bayesgrowth.estimators.increments.normal import (
    LINF,
    Curve,
    K,
    from_birth,
    mean_on,
    shape_parameters,
)
from bayesgrowth.growth.class_steps import (
    LEAST_PROBABILITY,
    ClassSteps,
    class_of,
    entries_of_powers,
)
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.model import Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import SizeAtAge, Timing, graph_key
from bayesgrowth.model.findings import Check
from bayesgrowth.model.memory import SizeOnly
from bayesgrowth.model.parameters import Line, empirical_increment, lognormal
from bayesgrowth.model.recaptures import stored
from bayesgrowth.numerics.quadrature import normalise
from bayesgrowth.numerics.tensor import in_batches
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

MAX_CLASSES, MAX_STEPS = 120, 4000
_FEWEST_STEPS, _MOST_STEPS = 0.75, 20  # in the median time at liberty


class MethodE(OnClasses):
    """One step's matrix, whose rows are two half-normals around a curve."""

    name, alias = "E", "direct-matrix"
    title = "the matrix itself is fitted, through its powers"
    citation = "Punt et al. 2009, equation 4"
    account = (
        "The size-transition matrix was fitted directly, through its powers, with mean growth on "
        "a {curve} curve (method E of Punt et al. 2009)."
    )

    curve: Curve = "von-bertalanffy"
    step: float | None = Field(None, gt=0, description="the model's own step; else from the data")

    @property
    def timing(self) -> Timing:
        return Timing(stretches=False)

    @property
    def memory(self) -> SizeOnly:
        return SizeOnly(own_step=lambda p, tags: self.step)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        def empirical_sd(tags: Tags) -> float:
            steps = np.mean(tags.time_at_liberty / self.step)
            return 0.4 * max(self.size_classes.width, empirical_increment(tags) / steps)

        def sigma(name: str, side: str) -> Parameter:
            def line(_: Values, tags: Tags) -> Line:
                """A higher mode trades against skew, on a ridge that is straight in σ₁ and σ₂."""
                sd = stored(f"empirical_{name}", empirical_sd(tags))
                return Line(sd, sd, sd / 4)

            words = "0.4 × the larger of the class width and a step's empirical increment"
            meaning = f"spread of a step's increment {side} its mode"
            return Parameter(name, meaning, lognormal(words, 0.7, empirical_sd), "size", line=line)

        curve = K, LINF, *shape_parameters(self.curve)
        return *curve, sigma("sigma_1", "above"), sigma("sigma_2", "below")

    def one_step(self, p: Values, middles: Tensor = None) -> Tensor:
        """X (draw or group, from, to), by equation 4."""
        middles = self.size_classes.middles if middles is None else middles
        p, start = p.map(lambda x: x[:, None, None]), middles[:, None]
        mode = start + mean_on(self.curve)(p, start, self.step or p.time)
        sigma = pt.switch(middles > mode, p.sigma_1, p.sigma_2)
        return normalise(-pt.sqr((middles - mode) / sigma) / 2, axis=2)[0] + LEAST_PROBABILITY

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """A class's probability is spread over its width, to be a density like the others'."""
        tags, classes, steps = data.tags, self.size_classes, data.tags.time_at_liberty / self.step
        matrix = self.one_step(p, stored("middles", classes.middles))
        start = stored("release_class", class_of(tags.release_size, classes.edges))
        end = stored("recapture_class", class_of(tags.recapture_size, classes.edges))
        group, most = data.row_in(matrix), int(steps.max())
        probability = entries_of_powers(matrix, group, start, end, stored("steps", steps), most)
        return pt.log(probability / stored("class_width", np.array(classes.width)))

    def growth(self, p: Values) -> ClassSteps:
        return ClassSteps(self.one_step(p), self.size_classes.edges, self.step)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        """Walk each animal through its steps."""
        below, edges = self._matrices(p).cumsum(-1)[..., :-1], self.size_classes.edges
        steps = np.floor(time / self.step + rng.random(time.shape))
        classes = np.tile(class_of(tags.release_size, edges), (len(time), 1))
        for taken in range(int(steps.max())):
            draw, row = np.nonzero(steps > taken)
            passed = below[draw, classes[draw, row]] < rng.random((len(draw), 1))
            classes[draw, row] = passed.sum(1)
        return edges[classes] + self.size_classes.width * rng.random(time.shape)

    def _matrices(self, p: Values) -> np.ndarray:
        return in_batches(self.one_step, p, 50, graph_key(self))

    def size_at_age(self, p: Values, ages: np.ndarray, tags: Tags) -> SizeAtAge:
        return from_birth(mean_on(self.curve), p, ages, tags, self.curve)

    def usable(self, tags: Tags) -> Tags:
        return tags.without(tags.time_at_liberty == 0, "model E needs some time at liberty")

    def for_data(self, tags: Tags) -> Self:
        """The classes are extended to hold every size, so that none is a plus group in the fit."""
        sizes = np.concatenate([tags.release_size, tags.recapture_size])
        edges = self.edges or default_edges(sizes.min(), sizes.max())
        width = edges[1] - edges[0]
        first, last = (math.floor((x - edges[0]) / width + 1e-9) for x in (min(sizes), max(sizes)))
        first = max(min(first, 0), -math.floor(edges[0] / width + 1e-9))
        last = max(last + 1, len(edges) - 1)
        if last - first > MAX_CLASSES:
            raise InputError(
                f"Model E can fit {MAX_CLASSES} classes, and it takes {last - first:,} of width "
                f"{width:g} to cover {option('edges')} and the data. Use wider classes."
            )
        edges = np.round(edges[0] + width * np.arange(first, last + 1), 12)
        return type(self)(curve=self.curve, edges=tuple(edges), step=self._step_for(tags))

    def _step_for(self, tags: Tags) -> float:
        typical = float(np.median(tags.time_at_liberty))
        fifth = round(typical / 5) if typical > 5 else 1 / round(5 / typical)
        step = self.step or (1 if _FEWEST_STEPS <= typical <= _MOST_STEPS else fifth)
        if typical / step < _FEWEST_STEPS:
            raise InputError(
                f"Model E fits whole steps, and half of the animals were out for under "
                f"{describe(typical, tags.time_unit)}. Fit with a shorter {option('step')}, and "
                "then ask for matrices with the longer one."
            )
        if tags.time_at_liberty.max() / step > MAX_STEPS:
            raise InputError(
                f"Model E can follow {MAX_STEPS:,} steps. Use a longer {option('step')}."
            )
        return step

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        cautions, own_step = super().matrix_cautions(tags, edges, step), self.step or step
        steps = step / own_step
        if abs(steps - round(steps)) > 0.05 * min(steps, 10):
            cautions.append(
                f"Model E was fitted to steps of {describe(own_step, tags.time_unit)}, so a matrix "
                f"for {describe(step, tags.time_unit)} only blends two of its powers. Refit with a "
                f"{option('step')} that divides it."
            )
        return cautions

    def checks(self, fit: Fitted) -> list[Check]:
        rows, classes = self._matrices(fit.p).mean(0), self.size_classes
        moves = classes.middles - classes.middles[:, None]
        start = class_of(fit.tags.release_size, classes.edges)
        net, held = ((rows * x).sum(1)[start].mean() for x in (moves, np.maximum(moves, 0)))
        message = (
            f"The fitted matrix lets animals shrink. Holding them in their class, as the default "
            f"matrices do, raises mean growth in a step from {net:.3g} to {held:.3g}. Matrices "
            f"with {option('shrinkage', 'keep')} are as fitted."
        )
        return [Check("Matrix", "warn", message)] if held - net > 0.05 * abs(net) else []
