"""An estimator made from any PyMC distribution of the increment, as users' own are."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from pymc.logprob.utils import local_check_parameter_to_ninf_switch, local_remove_check_parameter
from pytensor.graph import ancestors, graph_replace, rewrite_graph
from pytensor.graph.rewriting.basic import in2out

from bayesgrowth.errors import InputError, listed
from bayesgrowth.growth.distribution import Increments, from_quantiles
from bayesgrowth.model import Estimator, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import graph_key
from bayesgrowth.model.memory import SizeOnly
from bayesgrowth.model.parameters import ChosenPriors
from bayesgrowth.numerics.tensor import as_column, in_batches
from bayesgrowth.tags import Tags

Method = Callable[[Values, Tensor, Tensor], Tensor]  # from parameters, size and time


class AnyDistribution(Estimator):
    """An estimator whose density, growth and predictions PyMC derives from two distributions."""

    source: ClassVar[Any]  # it has `increment` and `measured_increment`
    declared: ClassVar[tuple[Parameter, ...]]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.declared

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        given = data.own(p), data.release, data.time, data.recapture - data.release
        invalid = local_check_parameter_to_ninf_switch  # as in PyMC's own samplers
        return _derived(pm.logp, self.source.measured_increment, *given, checks=invalid)

    def growth(self, p: Values) -> "DeclaredGrowth":
        return DeclaredGrowth(self.source.increment, p)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        measured, uniform = self.source.measured_increment, rng.random(time.shape)
        return tags.release_size + self._at(pm.icdf, measured, p, tags, time, uniform)

    @property
    def memory(self) -> SizeOnly:
        """Nothing is known of how it behaves over short times."""
        return SizeOnly(own_step=lambda p, tags: tags.typical_time)

    def _at(self, of: Any, method: Method, p: Values, tags: Tags, time: Any, x: Any) -> np.ndarray:
        """(draw, row): `of`, which is logp or icdf, at `x`."""
        shape = len(next(iter(p.values()))), len(tags)
        rows = Values(size=tags.release_size, time=time, uniform=x)
        given = p.map(as_column) | rows.map(lambda each: np.broadcast_to(each, shape))

        def build(own: Values) -> Tensor:
            return _derived(of, method, own, own.size, own.time, own.uniform)

        with np.errstate(all="ignore"):
            return in_batches(build, given, 100_000 // len(tags), graph_key(self, of, method))

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        """Try it at the priors' medians, so that a fault shows now and not after the sampling."""
        p, time = Values(), tags.time_at_liberty
        for each in self.declared:
            prior: Any = priors[each.name].prior if each.name in priors else each.default
            p[each.name] = np.array(
                [prior.distribution.median() if prior.fixed is None else prior.fixed]
            )
        source, opening = self.source, f"At the medians of its priors, {self.name} gives"
        logp = self._at(pm.logp, source.measured_increment, p, tags, time, tags.increment)[0]
        lines = tags.table.index[~np.isfinite(logp)]
        if len(lines):
            raise InputError(
                f"{opening} no density to line {listed(lines)}. Its measured_increment must allow "
                "for every row, such as those that shrank or had no time at liberty."
            )
        out = tags.rows(time > 0)

        def quantile(method: Method, rows: Tags, share: float) -> np.ndarray:
            return self._at(pm.icdf, method, p, rows, rows.time_at_liberty, share)[0]

        for method in (source.increment, source.measured_increment):
            low, high = quantile(method, out, 0.01), quantile(method, out, 0.99)
            alone = quantile(method, out.rows(np.arange(1)), 0.99)
            lines = out.table.index[~(np.isfinite(high - low) & (low <= high))]
            if len(lines):
                raise InputError(
                    f"{opening} no valid icdf in {method.__name__} for line {listed(lines)}."
                )
            if not np.isclose(alone[0], high[0]):
                raise InputError(
                    f"In {self.name}, one animal's {method.__name__} depends on the others. Write "
                    "a number in place of anything like size.mean()."
                )
        return priors

    def refuse_faulty_code(self) -> None:
        """Raise `InputError` unless both distributions can be used, and need every parameter."""
        p, x, graphs = Values({each.name: pt.dvector() for each in self.declared}), pt.dvector(), []
        for method in (self.source.increment, self.source.measured_increment):
            try:
                grown = method(p, x.copy(), x.copy())
            except AttributeError as error:
                raise InputError(f"{method.__name__} uses an unknown name: {error}.") from error
            try:
                graphs += [pm.logp(grown, pt.dvector()), pm.icdf(grown, pt.dvector())]
                if grown.dtype != "float64":
                    raise TypeError
            except (NotImplementedError, AttributeError, TypeError) as error:
                raise InputError(
                    f"{method.__name__} must return a continuous distribution whose logp and icdf "
                    "PyMC knows, such as pm.Normal.dist(...), pm.Gamma.dist(...) or "
                    "pm.StudentT.dist(...)."
                ) from error
        used = set(ancestors(graphs))
        unused = [name for name, value in p.items() if value not in used]
        if unused:
            raise InputError(f"Neither increment nor measured_increment uses {listed(unused)}.")


class DeclaredGrowth(NamedTuple):
    """The distribution of true growth, from the quantiles of a PyMC distribution."""

    increment: Method
    p: Values

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        def at_score(z: Tensor) -> Tensor:
            share = pt.erfc(-z / np.sqrt(2)) / 2
            return _derived(pm.icdf, self.increment, self.p, size, time, share)

        found = from_quantiles(at_score, like=size)
        # The builder would take a NaN for growth beyond every class.
        is_valid = (found.widths >= 0).all(0) & ~pt.isinf(found.borders).any(0)
        return found._replace(probability=pt.switch(is_valid, found.probability, np.nan))


def _derived(
    of: Any, method: Method, p: Values, *rows: Tensor, checks: Any = local_remove_check_parameter
) -> Tensor:
    """`of(method(p, size, time), x)`, where `rows` are size, time and x.

    It is derived on stand-ins, since PyMC would take a random parameter for part of the increment.
    """
    given = [pt.as_tensor(x) for x in (*rows, *p.values())]
    size, time, x, *own = stand_ins = [each.type() for each in given]
    graph = of(method(Values(zip(p, own, strict=True)), size, time), x)
    graph = rewrite_graph(graph, include=(), custom_rewrite=in2out(checks))
    return graph_replace(graph, dict(zip(stand_ins, given, strict=True)), strict=False)
