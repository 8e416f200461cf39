"""One estimator's draws, with its specification."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.estimators import AUTO
from bayesgrowth.fitting.draws import Group, evenly
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.inference import cross_validation
from bayesgrowth.inference.convergence import Diagnostics, diagnose, element_labels, latents
from bayesgrowth.inference.settings import NOT_FOR_ADVICE, Round
from bayesgrowth.model.contract import Fitted
from bayesgrowth.model.declaring import carrier
from bayesgrowth.model.parameters import Parameter
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.priors import Prior

ALONE = "_alone"  # ends the name of the tree's group that has one source's own draws
AnyFit = TypeVar("AnyFit")
Made = TypeVar("Made")


@dataclass(frozen=True, eq=False)
class Posterior:
    """One estimator's draws, as an ArviZ tree, and what was fitted to get them."""

    specification: Specification
    idata: xr.DataTree
    rounds: list[Round]
    versions: dict[str, str]
    added: list[str] = field(default_factory=list)  # the variables of a user who extended the model
    stopped: str | None = None  # why the sampler stopped early, if it did

    @classmethod
    def of_draws(cls, spec: Specification, draws: xr.Dataset) -> Self:
        """A posterior with draws alone, which is enough to simulate and to build matrices."""
        return cls(spec, xr.DataTree.from_dict({"posterior": draws}), [], {})

    @property
    def model(self) -> str:
        return self.specification.estimator.name

    @property
    def asked_for(self) -> str:
        """The model that the user named: this one, or the average that it is a member of."""
        recipe = self.specification.recipe
        return AUTO if recipe and recipe.model_file["model"].lower() == AUTO else self.model

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.idata)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each row of the summary."""
        spec = self.specification
        own = {each.name: spec.tags.unit_of(each.unit) for each in spec.parameters}
        labels = self.diagnostics.table.index
        return {x: own.get(x.split("[")[0].removesuffix("_overall"), "") for x in labels}

    @property
    def latents(self) -> xr.Dataset:
        return latents(self.idata)

    @property
    def converged(self) -> bool:
        return not self.stopped and self.diagnostics.converged

    @property
    def caution(self) -> dict[str, str]:
        """A quick fit's warning, for the attributes or columns of each of its files."""
        return {"caution": NOT_FOR_ADVICE} if self.stopped == "quick" else {}

    @property
    def has_pointwise(self) -> bool:
        """False if the fit was saved, and then stopped before its predictions were made."""
        return "log_likelihood" in self.idata

    @cached_property
    def loo(self) -> cross_validation.Loo:
        return cross_validation.leave_one_out(self.idata)

    @cached_property
    def influence(self) -> cross_validation.Influence:
        return cross_validation.influence(self.idata)

    def sensitivity(self) -> pd.DataFrame:
        """How far each parameter moves when the prior or the likelihood is raised to a power."""
        return cross_validation.sensitivity(self.idata, self._priors_and_draws())

    def log_prior(self) -> np.ndarray:
        """Each draw's log prior density, up to a constant."""
        each = self._priors_and_draws().values()
        return np.sum([prior.distribution.logpdf(x) for prior, x in each], 0)

    def _priors_and_draws(self) -> dict[str, tuple[Prior, np.ndarray]]:
        priors = self.specification.priors
        return {label: (priors[each.name].prior, x) for label, each, x in self.estimated()}

    @property
    def draw_count(self) -> int:
        sizes = self.idata["posterior"].sizes
        return sizes["chain"] * sizes["draw"]

    @property
    def predictions(self) -> np.ndarray:
        """(draw, animal): predicted recapture measurements."""
        predicted = self.idata["posterior_predictive"]["recapture_size"].to_numpy()
        return predicted.reshape(-1, predicted.shape[-1])

    @property
    def some_predictions(self) -> np.ndarray:
        """Enough `predictions` for checks and plots. Few animals need many, to be ranked."""
        return self.predictions[:: max(self.predictions.size // 200_000, 1)]

    def fitted(self, count: int) -> Iterator[tuple[str | None, Fitted]]:
        """Each group with its label, as its estimator sees it, at about `count` draws."""
        animals = Values()
        for name, draws in self.latents.items():
            flat = draws.to_numpy().reshape(-1, draws.shape[-1])
            animals[str(name).removeprefix("animal_")] = flat[:: max(len(flat) // count, 1)]
        spec = self.specification
        for number, group in enumerate(self.groups(self.spread(count))):
            own = Values({name: x[:, group.rows] for name, x in animals.items()})
            second = spec.second
            if second is not None:
                second = second.rows(spec.structure.group_index(second) == number)
            alone = self._alone(group, number)
            yield group.label, Fitted(group.tags, group.draws, own, second, alone)

    def fitted_calendars(self, count: int) -> list[tuple[str | None, Fitted]]:
        """As `fitted`, but only once if the groups share their years, and never without any."""
        structure = self.specification.structure
        fits = [*self.fitted(count)] if structure.calendar else []
        differs = fits and structure.clock_values(fits[0][1].p).keys() & {*structure.differ}
        return fits if differs else [(None, fitted) for _, fitted in fits[:1]]

    def _alone(self, group: Group, number: int) -> dict[str, Values]:
        """The joint fit stands in for any parameter that a source does not have."""
        found = {}
        for name in (x for x in self.idata.children if x.endswith(ALONE)):
            draws = self.idata[name].to_dataset().isel(group=number, missing_dims="ignore")
            own = Values({str(key): np.concatenate(x.to_numpy()) for key, x in draws.items()})
            picks = np.arange(draws.sizes["chain"] * draws.sizes["draw"]) % group.count
            found[name.removesuffix(ALONE)] = group.at_draws(picks).draws | own
        return found

    def groups(self, picks: np.ndarray | None = None) -> list[Group]:
        """Each group, or else the one population, at these draws of the chains laid end to end."""
        spec, picks = self.specification, self.spread() if picks is None else picks
        index = spec.structure.group_index(spec.tags)
        return [
            Group(
                spec,
                label,
                np.flatnonzero(index == number),
                Values({x.name: self._values(x, number, picks) for x in spec.parameters}),
            )
            for number, label in enumerate(spec.structure.groups or [None])
        ]

    def _values(self, parameter: Parameter, group: int, picks: np.ndarray) -> np.ndarray:
        spec = self.specification
        shape = [len(labels) for labels in parameter.dims.values()]
        fixed = spec.priors[parameter.name].prior.fixed
        if fixed is not None:
            return np.full((len(picks), *shape), fixed)
        draws = self.idata["posterior"][parameter.name].isel(group=group, missing_dims="ignore")
        return draws.to_numpy().reshape(self.draw_count, *shape)[picks]

    def estimated(self) -> list[tuple[str, Parameter, np.ndarray]]:
        """Each number that has a prior of its own: its label, its parameter and its draws."""
        spec, found = self.specification, []
        for each in spec.bounded_parameters:
            if spec.priors[each.name].prior.fixed is None:
                draws = self.idata["posterior"][carrier(each.name, spec.structure)]
                flat = draws.to_numpy().reshape(self.draw_count, -1)
                found += [(x, each, y) for x, y in zip(element_labels(draws), flat.T, strict=True)]
        return found

    def spread(self, count: int | None = None) -> np.ndarray:
        """The positions of up to `count` draws, evenly spaced."""
        return evenly(count, self.draw_count)

    def prior_table(self) -> pd.DataFrame:
        """Each parameter's prior, and where it came from."""
        rows = {
            name: (str(prior), source)
            for name, (prior, source) in self.specification.priors.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "source"])
        return table.rename_axis("parameter")


def once_for_each_fit(work: Callable[[AnyFit], Made]) -> Callable[[AnyFit], Made]:
    """Keep what `work` makes of a fit while the fit lives, since console and report both ask."""
    known: WeakKeyDictionary[AnyFit, Made] = WeakKeyDictionary()

    @wraps(work)
    def kept(fit: AnyFit) -> Made:
        if fit not in known:
            known[fit] = work(fit)
        return known[fit]

    return kept
