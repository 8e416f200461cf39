"""`annual-moult`: the king crab model of GMACS, for tags counted by class and by whole years.

For the midpoint x of a class,

    G: size after a moult ~ Normal(x + alpha − beta x, sd)
    p = 1 − logistic((x − moult_50) / (moult_50 · moult_cv))
    X = diag(1 − p) + diag(p) G

In G the lower tail stays in the class, and the last class takes the upper tail. With a selectivity
S at recapture, an animal from class i is in class j after t years with the probability

    (Xᵗ)ᵢⱼ Sⱼ / Σₗ (Xᵗ)ᵢₗ Sₗ

As in GMACS, 10⁻⁵ is added to each, so that one misread tag cannot bend the fit. An animal that
seems to shrink stays in its class. Single moults have the same mean increment, and an sd of their
own, since `sd` also stands for the spread of animals within their class:

    increment ~ Normal(alpha − beta z, moult_sd),  from the size z
"""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.classes.size_classes import (
    OnClasses,
    Shares,
    SizeClasses,
    edges_for,
    one_for_each,
    recapture_panels,
)
from bayesgrowth.estimators.measurement import log_normal
from bayesgrowth.estimators.selectivity import LOGISTIC, log_selectivity
from bayesgrowth.growth.class_steps import normal_exceeds
from bayesgrowth.growth.yearly_moults import MAX_YEARS, ClassMoults, whole_years, yearly_powers
from bayesgrowth.model import Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import SecondData, Timing, graph_key
from bayesgrowth.model.findings import Axis, Chart, Check, Panel, Table
from bayesgrowth.model.parameters import REAL, Line, around, empirical_increment, normal
from bayesgrowth.model.recaptures import stored
from bayesgrowth.model.seasons import year_in
from bayesgrowth.numerics.tensor import as_column, in_batches
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags, read_tags
from bayesgrowth.tags.counts import at_midpoints, counted
from bayesgrowth.tags.doubts import as_single_moults
from bayesgrowth.tags.intervals import is_later
from bayesgrowth.tags.notices import LATER, WARNING


def after_moult(p: Values, size: Tensor) -> Tensor:
    """The mean size after a moult from this size. Takes arrays or tensors."""
    return size + p.alpha - p.beta * size


def moult_probability(p: Values, size: Tensor) -> Tensor:
    """p, the probability of a moult in a year. Takes arrays or tensors."""
    return (1 - np.tanh((size - p.moult_50) / (2 * p.moult_50 * p.moult_cv))) / 2


# Counts by class fix a year's mean growth, which is the probability of a moult times its increment,
# far better than either. So the increment is sampled as a departure from the one that keeps that
# product as the data have it. This affects speed only.


def _beta_line(p: Values, tags: Tags) -> Line:
    (small, large), (first, second) = _increments(p, tags)
    return Line((first - second) / (large - small), 0.05)


def _alpha_line(p: Values, tags: Tags) -> Line:
    (small, large), (first, second) = _increments(p, tags)
    return Line((first + second + p.beta * (small + large)) / 2, 0.02 * small)


def _increments(p: Values, tags: Tags) -> tuple[list[Tensor], list[Tensor]]:
    """A small and a large size, and the increments that would give the empirical growth there."""
    years = tags.time_at_liberty / year_in(tags.time_unit)
    midway = tags.release_size + tags.increment * (1 - 1 / years.clip(1)) / 2
    sizes = np.quantile(midway, [0.15, 0.85]) * [0.99, 1.01]
    line = np.linalg.lstsq(np.column_stack([years, years * midway]), tags.increment)[0]
    at = stored("empirical_sizes", sizes)
    grown = stored("empirical_growth", line[0] + line[1] * sizes)
    return [at[0], at[1]], [grown[x] / (0.05 + moult_probability(p, at[x])) for x in (0, 1)]


LEAST_PROBABILITY = 1e-5
_INTERCEPT = normal(
    "mean the empirical increment, sd 0.4 × the median size",
    lambda tags: (empirical_increment(tags), 0.4 * float(np.median(tags.release_size))),
)
_SPREAD = around("increment", 0.8, 0.3)
_HALF = "size at which half of the animals moult in a year"
_GROWTH = (
    Parameter("moult_50", _HALF, around("large size", 0.2, 0.95), "size", differs=True),
    Parameter("moult_cv", "scale of that logistic ÷ moult_50", Prior.parse("LogNormal(-2.2, 0.6)")),
    Parameter(
        "beta", "fall in a moult's mean increment for one unit of size",
        Prior.parse("Normal(0, 0.3)"), None, REAL, differs=True, line=_beta_line,
    ),
    Parameter(
        "alpha", "that increment at size 0", _INTERCEPT, "size", REAL, differs=True,
        line=_alpha_line,
    ),
    Parameter("sd", "sd of the size after a moult, from one class", _SPREAD, "size"),
)  # fmt: skip
_MOULT_SD = Parameter(
    "moult_sd", "sd of a single moult's increment", _SPREAD, "size", shapes_growth=False
)


class SingleMoults(SecondData):
    """Sizes before and after one moult, which share the tags' mean increment."""

    option, animals = "moults", "single moults"

    def read(self, source: Any, name: str, tags: Tags) -> Tags:
        moults = read_tags(source, columns={"time_at_liberty": ""}, size_unit=tags.size_unit)
        moults = counted(as_single_moults(moults))
        if not 0.2 < np.median(moults.release_size) / np.median(tags.release_size) < 5:
            raise InputError("Its sizes seem to be in another unit than those of the tags.")
        notices = [WARNING + each for each in moults.warnings]
        if moults.set_aside:
            notices.append(
                f"{WARNING}{name} has {len(moults.set_aside):,} rows that cannot be used."
            )
        table = moults.table.assign(time_at_liberty=0.0)
        return replace(moults, table=table, notices=tuple(notices))

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        own = data.own(p)
        return log_normal(data.recapture, after_moult(own, data.release), own.moult_sd)

    def predict(self, p: Values, like: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        return rng.normal(after_moult(p.map(as_column), like.release_size), p.moult_sd[:, None])


class AnnualMoult(OnClasses):
    """A year's matrix, from the probability of a moult and its normal increment."""

    name, alias = "annual-moult", "king-crab"
    title = "at most one moult a year, in tags counted by size class"
    citation = "as in king crab assessments made with GMACS"
    account = (
        "Animals moulted at most once a year, with a probability that fell logistically with "
        "size, and with a normal increment whose mean was linear in size. The likelihood was that "
        "of the size class at recapture."
    )
    usual_time_unit = "year"

    selectivity: Literal["uniform", "logistic"] = Field(
        "uniform", description="at recapture: uniform, or logistic with known or estimated sizes"
    )
    selectivity_by_class: Shares | None = Field(
        None, description="at recapture, one value for each class, in place of a curve"
    )
    moults: str | None = Field(None, description="a file of single moults, to fit as well")
    step: float | None = None  # the fit's own, so that a bad one is refused before sampling
    year: float = 1  # in the time unit

    @property
    def timing(self) -> Timing:
        return Timing(moults=True, step=self.year, stretches=False)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        found = list(_GROWTH)
        if self.selectivity == "logistic":
            found += LOGISTIC
        if self.moults:
            found.append(_MOULT_SD)
        return tuple(found)

    @property
    def second_data(self) -> SingleMoults | None:
        return SingleMoults() if self.moults else None

    def one_year(self, p: Values) -> Tensor:
        """X (draw or group, from, to)."""
        classes, p = self.size_classes, p.map(lambda x: x[:, None, None])
        x, stay = classes.middles[:, None], np.eye(classes.count)
        passes = normal_exceeds(classes.edges[1:], after_moult(p, x), p.sd)
        # Every animal is above the edges below its class, and none above the last.
        passes = np.tril(1 - stay) + passes * np.triu(np.ones_like(stay)) * (x.max() > x.T)
        grown = pt.concatenate([1 - passes[..., :1], passes[..., :-1] - passes[..., 1:]], axis=-1)
        return stay + moult_probability(p, x) * (grown - stay)

    def recaptured(self, p: Values, years: int) -> Tensor:
        """The probability of each class at recapture: (draw or group, years less 1, from, to)."""
        caught = pt.stack(yearly_powers(self.one_year(p), years), axis=1)
        if self.selectivity == "logistic":
            gear = p.map(lambda x: x[:, None, None, None])
            caught *= pt.exp(log_selectivity(gear, self.size_classes.middles))
        caught = caught * np.array(self.selectivity_by_class or 1.0) + 1e-100
        caught = caught / caught.sum(-1, keepdims=True) + LEAST_PROBABILITY
        return caught / (1 + self.size_classes.count * LEAST_PROBABILITY)

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """A class's probability is spread over its width, to be a density like the others'."""
        years, count = self._years(data.tags), self.size_classes.count
        start, end = self.size_classes.moves(data.tags)
        table = pt.log(self.recaptured(p, years.max()) / self.size_classes.width).flatten(2)
        return data.entry(table, stored("cell", ((years - 1) * count + start) * count + end))

    def growth(self, p: Values) -> ClassMoults:
        own = Values({each.name: p[each.name] for each in _GROWTH})
        moults = moult_probability(own.map(as_column), self.size_classes.middles)
        return ClassMoults(self.one_year(own), moults, self.size_classes.edges, self.year)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        """One that is in its measured class has its measured size, so that the two tie."""
        classes, years = self.size_classes, self._years(tags)
        (start, end), most = classes.moves(tags), int(years.max())
        table = in_batches(lambda x: self.recaptured(x, most), p, 250, graph_key(self, most))
        below = (x[years - 1, start].cumsum(-1)[:, :-1] for x in table)
        found = np.array([(x < rng.random((len(tags), 1))).sum(1) for x in below])
        return np.where(found == end, tags.recapture_size, classes.middles[found])

    def _years(self, tags: Tags) -> np.ndarray:
        return np.floor(tags.time_at_liberty / year_in(tags.time_unit) + 0.5).astype("int64")

    def usable(self, tags: Tags) -> Tags:
        tags = tags.without(is_later(tags), LATER)
        if self.edges:
            if tags.edges and not np.isin(np.round(self.edges, 6), np.round(tags.edges, 6)).all():
                raise InputError(
                    f"{tags.source} counts its tags in its own classes, from {tags.edges[0]:g} to "
                    f"{tags.edges[-1]:g}, which these do not match. Leave out {option('edges')}."
                )
            tags = at_midpoints(tags, self.size_classes.edges)
            smaller = np.minimum(tags.release_size, tags.recapture_size)
            tags = tags.without(smaller < self.edges[0], "a size is below the first class")
        tags = tags.without(self._years(tags) < 1, "it was at liberty for under half a year")
        if len(tags) and np.median(self._years(tags)) > MAX_YEARS:
            raise InputError(f"These times do not look like years. Give {option('time_unit')}.")
        return tags.without(self._years(tags) > MAX_YEARS, f"it was out for over {MAX_YEARS} years")

    def for_data(self, tags: Tags) -> Self:
        edges, year = self.edges or edges_for(tags), year_in(tags.time_unit)
        whole_years(self.step or year, year)
        shares = self.selectivity_by_class
        if shares:
            if self.selectivity != "uniform":
                raise InputError("Give either selectivity or selectivity_by_class, and not both.")
            one_for_each("selectivity_by_class", shares, edges)
            caught = SizeClasses(edges).moves(tags)[1]
            never = caught[np.array(shares)[caught] == 0]
            if len(never):
                raise InputError(
                    f"selectivity_by_class is 0 in class {never[0] + 1}, where animals were caught."
                )
        return self.model_copy(update={"edges": edges, "year": year})

    def checks(self, fit: Fitted) -> list[Check]:
        years, classes = fit.tags.time_at_liberty / self.year, self.size_classes
        between = np.mean(np.abs(years - self._years(fit.tags)) > 0.25)
        shrank = np.mean(classes.of(fit.tags.recapture_size) < classes.of(fit.tags.release_size))
        notes, doubts = [], []
        if np.mean(fit.p.moult_50 > classes.edges[-1]) > 0.25:
            notes.append(
                "These tags do not show where moulting falls off: it could be beyond the last "
                "class. The whole matrix is known far better than its parts, the probability of a "
                "moult and the increment. Single moults, or a prior for moult_50, would tell them "
                "apart."
            )
        if self.selectivity == "uniform" and not self.selectivity_by_class:
            notes.append(
                "Every class is taken as equally likely to be recaptured. If the gear favours "
                "large animals, growth is overstated: give its selectivity_by_class."
            )
        if between > 0.1:
            doubts.append(
                f"{between:.0%} of the times at liberty are over a quarter from whole years, and "
                "were rounded. Give each animal's number of moulting seasons as its time."
            )
        if shrank > 0.02:
            doubts.append(
                f"{shrank:.0%} of the animals fell to a smaller class, and are taken to have "
                "stayed. So much measurement error will pass for growth in others: widen the "
                "classes."
            )
        found = [Check("Moults", "pass", text) for text in notes]
        return found + [Check("Moults", "warn", text) for text in doubts]

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        tags, classes, own, data = fit.tags, self.size_classes, fit.p.map(as_column), {}
        sizes = self.predict(fit.p, tags, tags.time_at_liberty, np.random.default_rng(0))
        start, end = classes.moves(tags)
        counts = recapture_panels(classes.middles, start, end, np.maximum(classes.of(sizes), start))
        x = np.linspace(classes.middles[0], classes.middles[-1], 40)
        size = Axis("Size before the moult", "size")
        if fit.second:
            data["single moults"] = np.array([[fit.second.release_size], [fit.second.increment]])
        curves = [
            Panel(
                size, Axis("Probability of a moult in a year"), x, {"": moult_probability(own, x)}
            ),
            Panel(size, Axis("Increment", "size"), x, {"mean": after_moult(own, x) - x}, data=data),
        ]
        caption = "Bars are the data, and lines the predictions with 90% bands, over all years."
        return [
            Chart("fit", "Recaptures by size class", caption, counts),
            Chart("growth", "Moulting, and its increment", "Medians and 90% intervals.", curves),
        ]
