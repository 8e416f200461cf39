"""A matrix for each season, fitted through their products (Punt et al. 1997)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Literal, Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError
from bayesgrowth.estimators.recapture_selectivity import SELECTIVITY, log_selectivity
from bayesgrowth.estimators.seasonal_charts import fit_chart, growth_chart
from bayesgrowth.estimators.size_classes import OUTGREW, InClasses
from bayesgrowth.growth.class_jumps import (
    ClassJumps,
    gamma_exceeds,
    jump_matrices,
    normal_exceeds,
    schnute,
)
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.figures import Chart
from bayesgrowth.model.parameters import REAL, ChosenPrior, Parameter, Typical
from bayesgrowth.numerics.tensor import Tensor, in_batches
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

_DRAWS_AT_ONCE = 50
_DOME = (
    Parameter(
        "selectivity_peak", "size of greatest selectivity", Typical("large size", 0.4), "size"
    ),
    Parameter("selectivity_shape", "narrowness of the dome", Prior.parse("LogNormal(2.3, 1)")),
)


class SeasonalMatrix(InClasses):
    name, alias = "seasonal-matrix", "punt-1997"
    title = "a matrix for each season, fitted through their products"
    citation = "Punt et al. 1997"

    increments: Literal["normal", "gamma"] = Field("normal", description="normal or gamma")
    modifiers: int = Field(
        3, ge=0, le=20, description="how many diagonals, from the main one, have a modifier γ"
    )
    selectivity: Literal["uniform", "logistic", "gamma"] | None = Field(
        None, description="at recapture: uniform, logistic or gamma; logistic if there are releases"
    )

    @property
    def coords(self) -> dict[str, list[str]]:
        jumps = {"jump": list(map(str, range(self.modifiers)))} if self.modifiers else {}
        return super().coords | jumps

    @property
    def selectivity_parameters(self) -> tuple[Parameter, ...]:
        found = {"logistic": SELECTIVITY, "gamma": _DOME}.get(self.selectivity or "", ())
        return tuple(each._replace(shapes_growth=False, differs=True) for each in found)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        rough = self.lognormal_prior(1, 1)
        mean = Parameter("g", "a season's mean increment, before the modifiers,", rough, "size")
        if self.increments == "normal":  # a mean below zero is a season in which few animals grow
            mean = mean._replace(default=self.normal_prior(1, 2), limits=REAL)
        spread = {
            "normal": Parameter("sigma", "sd of a season's increment", rough, "size"),
            "gamma": Parameter("cv", "CV of a season's increment", Prior.parse("Gamma(3, 4)")),
        }
        power = "power of the chance of a jump of so many classes"
        gamma = Parameter("gamma", power, Prior.parse("LogNormal(0, 0.3)"), dims=("jump",))
        seasonal = (
            mean._replace(name="g_alpha", meaning=f"{mean.meaning} from size alpha"),
            mean._replace(name="g_beta", meaning=f"{mean.meaning} from size beta"),
            Parameter("c", "Schnute's power; 1 is von Bertalanffy", Prior.parse(1), None, REAL),
            spread[self.increments],
            *[gamma] * bool(self.modifiers),
        )
        return (
            *(each._replace(differs=True, dims=("season", *each.dims)) for each in seasonal),
            *self.selectivity_parameters,
        )

    def own_priors(self, given: Mapping[str, ChosenPrior]) -> Mapping[str, ChosenPrior]:
        if "measurement_sd" in given and given["measurement_sd"].prior.fixed != 0:
            raise InputError(f"Model {self.name} takes each size's class as exact, with no error.")
        unknown = [each.name for each in self.selectivity_parameters if each.name not in given]
        if unknown and not self.released:
            raise InputError(
                "Recaptures alone cannot tell selectivity from growth. Give a file of all releases "
                f"with --set releases=FILE, or known values, as in --prior {unknown[0]}=X."
            )
        return {name: prior for name, prior in given.items() if name != "measurement_sd"}

    def for_data(self, tags: Tags) -> Self:
        selectivity = self.selectivity or ("logistic" if self.releases else "uniform")
        settled = super().for_data(tags)
        modifiers = min(self.modifiers, len(settled.middles))
        return settled.model_copy(update={"selectivity": selectivity, "modifiers": modifiers})

    def matrices(self, values: Values) -> Tensor:
        """(draw or group, season, from, to)"""
        spread = values["sigma" if self.increments == "normal" else "cv"]
        powers = [values["gamma"][..., jump] for jump in range(self.modifiers)]
        given = pt.broadcast_arrays(
            values["g_alpha"], values["g_beta"], values["c"], spread, *powers
        )
        g_alpha, g_beta, c, spread, *powers = (x.ravel() for x in given)
        mean = schnute(self.middles[:, None], self.sizes, (g_alpha, g_beta), c)
        exceeds = normal_exceeds if self.increments == "normal" else gamma_exceeds
        classes = len(self.middles)
        flat = jump_matrices(exceeds, mean, spread, powers, classes, self.width)
        return flat.reshape((-1, len(self.own_seasons), classes, classes))

    def caught(self, values: Values) -> Tensor:
        """(draw or group, class): the selectivity."""
        own = {each.name: values[each.name][:, None] for each in self.selectivity_parameters}
        if self.selectivity == "logistic":
            log = log_selectivity(own, self.middles)
        elif self.selectivity == "gamma":
            ratio = self.middles / own["selectivity_peak"]
            log = own["selectivity_shape"] * (pt.log(ratio) + 1 - ratio)
        else:
            log = pt.zeros((values["g_alpha"].shape[0], len(self.middles)))
        return pt.exp(pt.maximum(log, -200))

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        """Equations 8 and 11. Animals share the products, so their number hardly matters."""
        tags, seasons, groups = seen.tags, len(self.own_seasons), int(seen.group_index.max()) + 1
        (start, end), (released, recaptured) = self.moves(tags), self.season_numbers(tags)
        # Only the rows of the classes in which animals were released are followed.
        rows = np.union1d(start, np.flatnonzero(np.sum([*self.released.values()], axis=0)))
        by_group = replace(seen, group=pt.arange(groups))
        matrices, selectivity = (
            x[by_group.row_in(x)] for x in (self.matrices(values), self.caught(values))
        )
        matrices = matrices.reshape((groups * seasons, len(self.middles), -1))
        selectivity = selectivity[np.repeat(np.arange(groups), seasons)]

        # One product for each number of seasons, group, and season of release.
        products = [matrices[:, pm.Data("release_classes", rows)]]
        for later in range(1, int((recaptured - released).max())):
            following = np.roll(np.arange(groups * seasons).reshape(groups, -1), -later, axis=1)
            products.append(products[-1] @ matrices[following.ravel()])
        recaught = (pt.stack(products) * selectivity[:, None]).reshape((-1, len(self.middles)))
        anywhere = recaught.sum(1)

        product = ((recaptured - released - 1) * groups + seen.group_index) * seasons
        product += released % seasons
        if self.released:
            self._releases(tags, product, rows, anywhere.reshape((-1, len(rows))))
        row = pm.Data("product_row", product * len(rows) + np.searchsorted(rows, start))
        entry = recaught.ravel()[row * len(self.middles) + pm.Data("recapture_class", end)]
        return pt.log(entry / anywhere[row] / self.width + 1e-300)

    def _releases(self, tags: Tags, product: np.ndarray, rows: np.ndarray, chance: Tensor) -> None:
        """Equation 12: which of a cohort's releases came back, after each number of seasons.

        With equation 8 this is equation 9, times the chance of the release class given the
        recapture class. Equations 8 and 9 together would count each recapture size twice.
        """
        cohorts = self.cohorts(tags)
        labels = [f"{cohort} {number}" for cohort, number in zip(cohorts, product, strict=True)]
        _, sample, stratum = np.unique(labels, return_index=True, return_inverse=True)
        returned = np.zeros((len(sample), len(self.middles)))
        np.add.at(returned, (stratum, self.moves(tags)[0]), 1)
        released = np.array([self.released[cohort] for cohort in cohorts[sample]], dtype=float)

        expected = (
            pm.Data("released", released[:, rows]) * chance[pm.Data("stratum", product[sample])]
        )
        share = expected / expected.sum(1, keepdims=True)
        pm.Potential(
            "releases", (pm.Data("returned", returned[:, rows]) * pt.log(share + 1e-300)).sum()
        )

    def law(self, values: Values) -> ClassJumps:
        matrices, start = self.matrices(values), self.start_of(values)

        def product(time: float) -> Tensor:
            return reduce(pt.matmul, (matrices[:, each] for each in self.within(start, time)))

        return ClassJumps(product, self.grid)

    def _evaluated(self, draws: Draws) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each draw's matrices and selectivity, a few at a time to save memory."""
        selectivity = in_batches(self.caught, draws, len(draws["c"]))
        at_once = max(20_000_000 // (len(self.own_seasons) * len(self.middles) ** 2), 1)
        for first in range(0, len(selectivity), at_once):
            some = {name: x[first : first + at_once] for name, x in draws.items()}
            matrices = in_batches(self.matrices, some, _DRAWS_AT_ONCE)
            yield from zip(matrices, selectivity[first:], strict=False)

    def _recaught(self, draws: Draws, tags: Tags) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each draw: (product, from, to) times the selectivity, and each row's product."""
        released, recaptured = self.season_numbers(tags)
        seasons, changes = len(self.own_seasons), recaptured - released
        for matrices, selectivity in self._evaluated(draws):
            products = [np.broadcast_to(np.eye(len(selectivity)), matrices.shape)]
            for later in range(changes.max()):
                products.append(products[-1] @ np.roll(matrices, -later, axis=0))
            yield np.concatenate(products) * selectivity, changes * seasons + released % seasons

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        start = self.moves(tags)[0]
        classes = [_pick(chance[own, start], rng) for chance, own in self._recaught(draws, tags)]
        # Sizes fall within a class as the data's do, which may be rounded or counted by class.
        places = tags.recapture_size - self.grid[self.class_of(tags.recapture_size)]
        return self.grid[np.array(classes)] + rng.choice(places, time.shape)

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        place = (edges - self.grid[0]) / self.width
        inside = place[0] > -1e-6 and place[-1] < len(self.middles) + 1e-6
        message = (
            f"The model was fitted to classes of {self.width:g} from {self.grid[0]:g} to "
            f"{self.grid[-1]:g}, and knows nothing of other sizes or of growth within a class. "
            "Refit with these --edges."
        )
        return [] if inside and np.allclose(place, np.round(place), atol=1e-6) else [message]

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        outgrew = sum(each.reason == OUTGREW for each in tags.set_aside)
        released, recaptured = self.season_numbers(tags)
        unseen = [
            season.label
            for number, season in enumerate(self.own_seasons)
            if ((number - released) % len(self.own_seasons) < recaptured - released).sum() < 10
        ]
        findings = {
            f"{outgrew:,} rows were set aside because their animals grew beyond the last class, "
            "which makes growth seem slower. Extend --edges.": outgrew > 0.005 * len(tags),
            f"Under 10 animals were at liberty at the end of {' or '.join(unseen)}, so growth "
            "then rests on the priors. Use fewer seasons.": unseen,
        }
        return [Check("Data", "warn", text) for text, applies in findings.items() if applies]

    def charts(self, draws: Draws, tags: Tags) -> list[Chart]:
        rng, (start, end) = np.random.default_rng(0), self.moves(tags)
        released = (
            np.array([self.released[x] for x in self.cohorts(tags)]) if self.released else None
        )
        ends, starts = [], []
        for chance, own in self._recaught(draws, tags):
            ends.append(_pick(chance[own, start], rng))
            if released is not None:
                starts.append(_pick(released * chance.sum(-1)[own], rng))
        matrices, selectivity = map(np.array, zip(*self._evaluated(draws), strict=True))
        shown = slice(start.min(), start.max() + 2)
        curve = selectivity if self.selectivity_parameters else None
        return [
            fit_chart(self.middles, start, end, np.array(ends), np.array(starts)),
            growth_chart(self.middles, shown, self.coords["season"], matrices, curve),
        ]


def _pick(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random column of each row."""
    total = weights.cumsum(1)
    return (total < total[:, -1:] * rng.random((len(total), 1))).sum(1)
