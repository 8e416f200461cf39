"""From an estimator, a structure, data and priors to a PyMC model."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesgrowth.errors import InputError
from bayesgrowth.model.contract import Estimator
from bayesgrowth.model.declaring import declare_all
from bayesgrowth.model.generative import observe_recaptures
from bayesgrowth.model.parameters import ChosenPrior, Parameter, fixed_values
from bayesgrowth.model.recaptures import GENERATIVE, Recaptures, building, stored
from bayesgrowth.model.structure import Structure
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.tags import Tags
from bayesgrowth.tags.intervals import interval_weights
from bayesgrowth.tags.table import MEASURED

LIKELIHOOD = "animals"  # the potential that holds each row's log density
SECOND = "second_animal"  # the dimension of an estimator's `second_data`


def is_noncentred(variable: Tensor) -> bool:
    """Whether a variable holds the animals' latent scores."""
    return isinstance(variable.owner.op, type(pm.Flat.rv_op))


@dataclass(frozen=True, eq=False)
class GrowthModel:
    """An estimator with its data, structure and priors, from which PyMC models are built."""

    tags: Tags
    estimator: Estimator
    structure: Structure
    priors: dict[str, ChosenPrior]
    second: Tags | None = field(default=None, kw_only=True)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.structure.parameters(self.estimator)

    @property
    def bounded_parameters(self) -> tuple[Parameter, ...]:
        """The parameters, with the limits that these data set."""
        fixed = fixed_values(self.priors)
        return tuple(
            x._replace(limits=(x.narrowed and x.narrowed(self.tags, fixed)) or x.limits)
            for x in self.parameters
        )

    @property
    def coords(self) -> dict[str, list[str]]:
        groups = {"group": list(self.structure.groups)} if self.structure.groups else {}
        return groups | {dim: list(x) for each in self.parameters for dim, x in each.dims.items()}

    def dims_of(self, parameter: Parameter) -> tuple[str, ...]:
        """The axes of one draw of it."""
        differs = parameter.name in self.structure.differ
        return ("group", *parameter.dims) if differs else tuple(parameter.dims)

    @cached_property
    def weights(self) -> np.ndarray:
        """(animal,): what each one's likelihood counts for."""
        return interval_weights(self.tags)[: self.tags.animal_count]

    def model(self) -> pm.Model:
        """The fast form, in which one potential holds the likelihood."""
        with self._empty() as model:
            p = self._declared()
            sizes = (pm.Data(x, self.tags.table[x], dims="animal") for x in MEASURED)
            logp = self.estimator.logp(*self._with_data(p, *sizes))
            pm.Potential(LIKELIHOOD, logp, dims="animal")
            if self.tags.successive:
                # Latent scores keep their whole standard normal density. What is left hardly
                # depends on them, so the weight falls on the likelihood with them summed out.
                own = logp + sum(pt.sqr(z) / 2 for z in model.free_RVs if is_noncentred(z))
                pm.Potential("repeats", (stored("weight", self.weights) - 1) * own)
            self._observe_second(p)
        return model

    def second_model(self) -> pm.Model:
        """The model of the second data alone."""
        with self._empty() as model:
            self._observe_second(self._declared())
        return model

    def generative_model(self) -> pm.Model:
        """The same posterior, with observed sizes and named latent variables.

        Its data are constants, since `pm.set_data` would leave what follows from them stale.
        """
        if self.tags.successive:
            raise InputError("Successive intervals have no generative form. Read the file again.")
        with self._empty() as model, building(generative=True):
            p = self._declared()
            self.estimator.generate(*self._with_constant_data(p))
            self._observe_second(p)
        return model

    def rows(self, p: Values) -> tuple[Tensor, list[Tensor]]:
        """Each row's log density at these parameters, and any latent scores that it takes."""
        with self._empty() as model, building(generative=True):
            return self.estimator.logp(*self._with_constant_data(p)), model.free_RVs

    def prior_model(self) -> pm.Model:
        """The parameters alone."""
        with self._empty() as model, building(generative=True):
            self._declared()
        return model

    def _empty(self) -> pm.Model:
        return pm.Model(coords={"animal": np.arange(len(self.tags))} | self.coords)

    def _declared(self) -> Values:
        priors = {name: chosen.prior for name, chosen in self.priors.items()}
        return declare_all(self.bounded_parameters, priors, self.structure, self.tags)

    def _with_constant_data(self, p: Values) -> tuple[Values, Recaptures]:
        sizes = (pt.constant(self.tags.table[x].to_numpy()).copy() for x in MEASURED)
        return self._with_data(p, *sizes)

    def _with_data(
        self, p: Values, release: Tensor, recapture: Tensor, time: Tensor
    ) -> tuple[Values, Recaptures]:
        """To an estimator, each site of each group is a group of its own."""
        tags, index = self.tags, self.structure.group_index(self.tags)
        if sites := self.structure.site_effects:
            cells, index = np.unique(
                np.column_stack([index, sites.index(tags)]), axis=0, return_inverse=True
            )
            p = p | {
                x: p[x][cells[:, 0]] for x in self.structure.differ if not p[x].broadcastable[0]
            }
            p, index = sites.at(p, [*cells.T[1:]]), index.ravel()
        group, fixed = stored("group_index", index), fixed_values(self.priors)
        data = Recaptures(tags, release, recapture, time, group, index, fixed)
        given = {name: stored(name, x) for name, x in self.structure.conditions(tags).items()}
        time = self.structure.growth_time(p, data, time, tags.time_unit, given)
        return p, replace(data, time=time)

    def _observe_second(self, p: Values) -> None:
        kind = self.estimator.second_data
        if self.second is None or kind is None:
            return
        rows, index = self.second, self.structure.group_index(self.second)
        release, size, time = (stored(f"second_{x}", rows.table[x].to_numpy()) for x in MEASURED)
        group, fixed = stored("second_group", index), fixed_values(self.priors)
        data = Recaptures(rows, release, size.copy(), time, group, index, fixed)
        logp, name = kind.logp(p, data), f"{kind.option}_size"
        pm.modelcontext(None).add_coord(SECOND, np.arange(len(rows)))
        if GENERATIVE.get():
            observe_recaptures(kind.option, p, data, logp, kind.predict, False, name, SECOND)
        else:
            pm.Potential(name, logp, dims=SECOND)
