"""`seasonal-matrix`, from Punt et al. 1997: a matrix for each season, fitted through products.

Animals grow at the end of each season, from the middle l of their class. With λ₁ = α + g_alpha and
λ₂ = β + g_beta, the mean increment is on Schnute's curve (equation 4, which prints a upside down):

    I(l) = (λ₁ᶜ + a (lᶜ − αᶜ))^(1/c) − l        a = (λ₂ᶜ − λ₁ᶜ) / (βᶜ − αᶜ)

A row of the season's matrix X integrates a normal or gamma increment over each class (equations 2
and 3). The probability of moving up n classes is raised to the power γₙ, and the row scaled to sum
to 1 (equation 5). Rows here are the paper's columns. Two more misprints are mended: equation 3b is
a gamma with mean I and shape 1 / CV², and the sum in equation 5 runs over destinations.

With P the product of the matrices of the seasons that ended at liberty, and s the selectivity,

    p(recaptured in j | released in i) = sⱼ Pᵢⱼ / Σₖ sₖ Pᵢₖ                       (equation 8)
    p(released in i | recaptured) ∝ Rᵢ Σₖ sₖ Pᵢₖ,  among a cohort's releases R     (equation 12)

The paper multiplies equations 8 and 9 instead, which counts each recapture size twice. The two here
are equation 9, times the probability of the release class given the recapture class.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import BeforeValidator, Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.classes import cohorts
from bayesgrowth.estimators.classes.size_classes import OwnEdges, SizeClasses, without_error
from bayesgrowth.estimators.moults.seasonal import BySeason
from bayesgrowth.estimators.reference_sizes import reference_sizes
from bayesgrowth.estimators.selectivity import LOGISTIC, log_selectivity
from bayesgrowth.growth.class_steps import ClassJumps, gamma_exceeds, jump_matrices, normal_exceeds
from bayesgrowth.growth.curves import through_two_points
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.model import Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.columns import columns_named
from bayesgrowth.model.contract import Timing, graph_key
from bayesgrowth.model.findings import Chart, Check, Table
from bayesgrowth.model.parameters import REAL, ChosenPriors, around
from bayesgrowth.model.recaptures import stored
from bayesgrowth.numerics.tensor import as_column, fixed_value, in_batches
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.units import duration

MAX_CLASSES = 150
_DOME = (
    Parameter(
        "selectivity_peak", "size of greatest selectivity", around("large size", 0.4), "size"
    ),
    Parameter("selectivity_shape", "narrowness of the dome", Prior.parse("LogNormal(2.3, 1)")),
)


class SeasonalMatrix(BySeason):
    """A matrix for each season, with any selectivity at recapture."""

    name, alias = "seasonal-matrix", "punt-1997"
    title = "a matrix for each season, fitted through their products"
    citation = "Punt et al. 1997"
    account = (
        "A size-transition matrix for each season, with {increments} increments, was fitted "
        "through the products of those of the seasons at liberty (Punt et al. 1997)."
    )

    edges: OwnEdges = None
    max_time: float | str = Field("2y", description="the longest time at liberty used")
    count: str = Field("count", description="the column, if any, that counts a row's animals")
    releases: Annotated[
        str | None, BeforeValidator(lambda x: str(x) if isinstance(x, Path) else x)
    ] = Field(None, description="a file of all releases, recaptured or not")
    released: dict[str, tuple[int, ...]] = Field({})  # by class, for each cohort
    increments: Literal["normal", "gamma"] = Field("normal", description="normal or gamma")
    modifiers: int = Field(
        3, ge=0, le=20, description="how many diagonals, from the main one, have a modifier γ"
    )
    selectivity: Literal["uniform", "logistic", "gamma"] | None = Field(
        None, description="at recapture: uniform, logistic or gamma; logistic if there are releases"
    )

    @property
    def timing(self) -> Timing:
        return super().timing._replace(grows_last=True)

    @property
    def classes(self) -> tuple[float, ...] | None:
        return self.edges

    @property
    def size_classes(self) -> SizeClasses:
        """Its own classes, which are refused if they are too many to fit."""
        if len(self.edges or ()) > MAX_CLASSES + 1:
            raise InputError(f"Model {self.name} takes up to {MAX_CLASSES} classes. Widen them.")
        return SizeClasses(self.edges)

    @property
    def selectivity_parameters(self) -> tuple[Parameter, ...]:
        """The parameters of s, which has none if it is uniform."""
        found = {"logistic": LOGISTIC, "gamma": _DOME}.get(self.selectivity or "", ())
        return tuple(each._replace(shapes_growth=False, differs=True) for each in found)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        prior = self.lognormal_prior(1, 1)
        mean = Parameter("g", "a season's mean increment, before the modifiers,", prior, "size")
        if self.increments == "normal":  # a mean below zero is a season in which few animals grow
            mean = mean._replace(default=self.normal_prior(1, 2), limits=REAL)
        spread = {
            "normal": Parameter("sigma", "sd of a season's increment", prior, "size"),
            "gamma": Parameter("cv", "CV of a season's increment", Prior.parse("Gamma(3, 4)")),
        }
        power = "power of the probability of a jump of so many classes"
        jumps = {"jump": list(map(str, range(self.modifiers)))}
        gamma = Parameter("gamma", power, Prior.parse("LogNormal(0, 0.3)"), dims=jumps)
        seasonal = [
            mean._replace(name="g_alpha", meaning=f"{mean.meaning} from size alpha"),
            mean._replace(name="g_beta", meaning=f"{mean.meaning} from size beta"),
            Parameter("c", "Schnute's power; 1 is von Bertalanffy", Prior.parse(1), None, REAL),
            spread[self.increments],
        ]
        if self.modifiers:
            seasonal.append(gamma)
        own = (x._replace(differs=True, dims={**self.by_season, **x.dims}) for x in seasonal)
        return *own, *self.selectivity_parameters

    def matrices(self, p: Values) -> Tensor:
        """X (draw or group, season, from, to), by equations 2 to 5."""
        classes, spread = self.size_classes, p.sigma if self.increments == "normal" else p.cv
        powers = [p.gamma[..., jump] for jump in range(self.modifiers)]
        given = pt.broadcast_arrays(p.g_alpha, p.g_beta, p.c, spread, *powers)
        g_alpha, g_beta, c, spread, *powers = (x.ravel() for x in given)
        mean = through_two_points(
            classes.middles[:, None], reference_sizes(self), (g_alpha, g_beta), c
        )
        exceeds = normal_exceeds if self.increments == "normal" else gamma_exceeds
        flat = jump_matrices(exceeds, mean, spread, powers, classes.count, classes.width)
        return flat.reshape((-1, len(self.own_seasons), classes.count, classes.count))

    def selectivities(self, p: Values) -> Tensor:
        """s (draw or group, class)."""
        own, middles = p.map(as_column), self.size_classes.middles
        if self.selectivity == "logistic":
            log = log_selectivity(own, middles)
        elif self.selectivity == "gamma":
            ratio = middles / own.selectivity_peak
            log = own.selectivity_shape * (pt.log(ratio) + 1 - ratio)
        else:
            log = pt.zeros((p.g_alpha.shape[0], len(middles)))
        return pt.exp(pt.maximum(log, -200))

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """Equations 8 and 11. Animals share the products, so their number hardly matters."""
        tags, seasons, groups = data.tags, len(self.own_seasons), int(data.group_index.max()) + 1
        (released, recaptured), classes = self.season_numbers(tags), self.size_classes
        start, end = classes.moves(tags)
        # Only the rows of the classes in which animals were released are followed.
        rows = np.union1d(start, np.flatnonzero(np.sum([*self.released.values()], axis=0)))
        by_group = replace(data, group=pt.arange(groups))
        matrices, selectivity = (
            x[by_group.row_in(x)] for x in (self.matrices(p), self.selectivities(p))
        )
        matrices = matrices.reshape((groups * seasons, classes.count, -1))
        selectivity = selectivity[np.repeat(np.arange(groups), seasons)]

        # One product for each number of seasons, group, and season of release.
        products = [matrices[:, stored("release_classes", rows)]]
        for later in range(1, int((recaptured - released).max())):
            following = np.roll(np.arange(groups * seasons).reshape(groups, -1), -later, axis=1)
            products.append(products[-1] @ matrices[following.ravel()])
        moved = (pt.stack(products) * selectivity[:, None]).reshape((-1, classes.count))
        anywhere = moved.sum(1)

        product = ((recaptured - released - 1) * groups + data.group_index) * seasons
        product += released % seasons
        if self.released:
            self._releases(tags, product, rows, anywhere.reshape((-1, len(rows))))
        row = stored("product_row", product * len(rows) + np.searchsorted(rows, start))
        entry = moved.ravel()[row * classes.count + stored("recapture_class", end)]
        return pt.log(entry / anywhere[row] / classes.width + 1e-300)

    def _releases(self, tags: Tags, product: np.ndarray, rows: np.ndarray, caught: Tensor) -> None:
        """Equation 12: which of a cohort's releases came back, after each number of seasons."""
        import pymc as pm  # here, so that listing the estimators does not wait for it

        own = cohorts.labels(self, tags)
        labels = [f"{cohort} {number}" for cohort, number in zip(own, product, strict=True)]
        _, sample, stratum = np.unique(labels, return_index=True, return_inverse=True)
        returned = np.zeros((len(sample), self.size_classes.count))
        np.add.at(returned, (stratum, self.size_classes.of(tags.release_size)), 1)
        released = np.array([self.released[cohort] for cohort in own[sample]], dtype=float)

        expected = (
            stored("released", released[:, rows]) * caught[stored("stratum", product[sample])]
        )
        log_share = pt.log(expected / expected.sum(1, keepdims=True) + 1e-300)
        pm.Potential("releases", (stored("returned", returned[:, rows]) * log_share).sum())

    def growth(self, p: Values) -> ClassJumps:
        matrices, start = self.matrices(p), fixed_value(p.start, "start")

        def product(time: float) -> Tensor:
            return reduce(pt.matmul, (matrices[:, each] for each in self.within(start, time)))

        return ClassJumps(product, self.size_classes.edges)

    def _evaluated(self, p: Values) -> list[np.ndarray]:
        """Each draw's matrices, and its selectivity."""
        return [
            in_batches(x, p, 50, graph_key(self, x.__name__))
            for x in (self.matrices, self.selectivities)
        ]

    def _recaptured(self, p: Values, tags: Tags) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each draw: (product, from, to) times the selectivity, and each row's product."""
        released, recaptured = self.season_numbers(tags)
        seasons, changes = len(self.own_seasons), recaptured - released
        for matrices, selectivity in zip(*self._evaluated(p), strict=True):
            products = [np.broadcast_to(np.eye(len(selectivity)), matrices.shape)]
            for later in range(changes.max()):
                products.append(products[-1] @ np.roll(matrices, -later, axis=0))
            yield np.concatenate(products) * selectivity, changes * seasons + released % seasons

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        classes = self.size_classes
        start = classes.of(tags.release_size)
        ends = [_pick(weights[own, start], rng) for weights, own in self._recaptured(p, tags)]
        # Sizes fall within a class as the data's do, which may be rounded or counted by class.
        places = tags.recapture_size - classes.edges[classes.of(tags.recapture_size)]
        return classes.edges[np.array(ends)] + rng.choice(places, time.shape)

    def usable(self, tags: Tags) -> Tags:
        return cohorts.usable(self, tags)

    def for_data(self, tags: Tags) -> Self:
        sizes = np.concatenate([tags.release_size, tags.recapture_size])
        edges = self.edges or tuple(default_edges(sizes.min(), sizes.max()).tolist())
        found = {
            "edges": edges,
            "max_time": duration(self.max_time, tags.time_unit, "max_time"),
            "by": columns_named(tags, *self.by),
            "selectivity": self.selectivity or ("logistic" if self.releases else "uniform"),
        }
        settled = super().for_data(tags).model_copy(update=found)
        found = {"modifiers": min(self.modifiers, settled.size_classes.count)}
        if self.releases is not None:
            found["released"] = cohorts.read_released(settled, Path(self.releases), tags)
        return settled.model_copy(update=found)

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        priors = without_error(self.name, priors)
        unknown = [each.name for each in self.selectivity_parameters if each.name not in priors]
        if unknown and not self.released:
            raise InputError(
                "Recaptures alone cannot tell selectivity from growth. Give a file of all releases "
                f"with {option('releases', 'FILE')}, or known values, as in "
                f"{option('priors', {unknown[0]: 'X'})}."
            )
        return priors

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        return self.size_classes.cautions(edges)

    def checks(self, fit: Fitted) -> list[Check]:
        outgrew = sum(each.reason == cohorts.OUTGREW for each in fit.tags.set_aside)
        released, recaptured = self.season_numbers(fit.tags)
        unseen = [
            season.label
            for number, season in enumerate(self.own_seasons)
            if ((number - released) % len(self.own_seasons) < recaptured - released).sum() < 10
        ]
        doubts = []
        if outgrew > len(fit.tags) / 200:
            doubts.append(
                f"{outgrew:,} rows were set aside because their animals grew beyond the last "
                f"class, which makes growth seem slower. Extend {option('edges')}."
            )
        if unseen:
            doubts.append(
                f"Under 10 animals were at liberty at the end of {' or '.join(unseen)}, so growth "
                "then rests on the priors. Use fewer seasons."
            )
        return [Check("Data", "warn", text) for text in doubts]

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        start, end = self.size_classes.moves(fit.tags)
        middles = self.size_classes.middles
        released = np.array([self.released.get(x, 0) for x in cohorts.labels(self, fit.tags)])
        rng, ends, starts = np.random.default_rng(0), [], []
        for weights, own in self._recaptured(fit.p, fit.tags):
            ends.append(_pick(weights[own, start], rng))
            if self.released:
                starts.append(_pick(released * weights.sum(-1)[own], rng))
        (matrices, selectivity), shown = self._evaluated(fit.p), slice(start.min(), start.max() + 2)
        curve = selectivity if self.selectivity_parameters else None
        return [
            cohorts.fit_chart(middles, start, end, np.array(ends), np.array(starts)),
            cohorts.growth_chart(middles, shown, self.by_season["season"], matrices, curve),
        ]


def _pick(weights: np.ndarray, rng: Generator) -> np.ndarray:
    """A random column of each row."""
    total = weights.cumsum(1)
    return (total < total[:, -1:] * rng.random((len(total), 1))).sum(1)
