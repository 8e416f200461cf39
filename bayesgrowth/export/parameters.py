"""A fit's growth parameters, for an assessment that builds its own matrix from them."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.derived.mean_growth import nearest_curve
from bayesgrowth.errors import InputError, listed
from bayesgrowth.estimators.classes.annual_moult import AnnualMoult
from bayesgrowth.estimators.moults.moult_increment import MoultIncrement
from bayesgrowth.estimators.reference_sizes import reference_sizes
from bayesgrowth.export import layout
from bayesgrowth.export.gmacs import males_first
from bayesgrowth.files import write_table
from bayesgrowth.fitting.result import INCREMENT, Result
from bayesgrowth.model import Estimator
from bayesgrowth.numerics.tensor import Values

_WEAK = 0.3  # a correlation that independent priors can do without


def _draws_and_units(result: Result) -> tuple[pd.DataFrame, dict[str, str]]:
    draws, units = pd.DataFrame(_own_draws(result)), result.units
    tags = result.specification.tags
    if tags.has_times:
        for group in result.groups():
            suffix = "" if group.label is None else f"[{group.label}]"
            k, linf = nearest_curve(group)
            for name, values, kind in (("ordinary_k", k, "rate"), ("ordinary_linf", linf, "size")):
                draws[name + suffix] = values
                units[name + suffix] = tags.unit_of(kind)
    # Where growth need not slow with size, L∞ has no mean.
    return draws.loc[:, np.isfinite(draws).all()], units


def as_priors(result: Result) -> pd.DataFrame:
    """A row for each parameter: its moments, those of its log, and its correlations."""
    return _table(*_draws_and_units(result))


def _table(draws: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    logs = np.log(draws.loc[:, (draws > 0).all()])
    moments = {
        "mean": draws.mean(),
        "sd": draws.std(),
        "log_mean": logs.mean(),
        "log_sd": logs.std(),
    }
    table = pd.DataFrame(moments, draws.columns).assign(unit=[units.get(x, "") for x in draws])
    table = table.join(draws.corr().add_prefix("correlation_"))
    return table.assign(median=np.exp(table["log_mean"])).rename_axis("parameter")


def _correlated_pairs(draws: pd.DataFrame) -> str:
    """In words, the pairs of parameters that independent priors would misstate."""
    correlations = draws.loc[:, draws.std() > 1e-9 * draws.mean().abs()].corr()
    pairs = itertools.combinations(correlations, 2)
    strong = [(a, b) for a, b in pairs if abs(correlations[a][b]) > _WEAK]
    strong.sort(key=lambda pair: -abs(correlations.loc[pair]))
    return listed((f"{a} and {b} ({correlations[a][b]:.2f})" for a, b in strong), 6)


def write_priors(result: Result, path: Path) -> list[str]:
    """Write the table of `as_priors`, and return advice on its use."""
    draws, units = _draws_and_units(result)
    table = _table(draws, units)
    write_table((table if result.converged else table.assign(converged=0)).reset_index(), path)
    notes = [
        "An assessment that takes these priors must not also fit these tags.",
        "For a lognormal prior, give GMACS median and log_sd, and Stock Synthesis log_mean and "
        "log_sd.",
    ]
    ordinary = draws.filter(like="ordinary_")
    sets = (ordinary, draws.drop(columns=ordinary.columns))
    pairs = ", ".join(filter(None, map(_correlated_pairs, sets)))
    if pairs:
        notes.append(f"Neither takes a correlation, so give a prior to only one of {pairs}.")
    if result.specification.tags.has_times:
        notes.append("Use ordinary_k and ordinary_linf for one von Bertalanffy curve.")
        if ordinary.shape[1] < 2 * len(result.groups(result.spread(1))):
            notes.append(
                "In some draws growth does not slow with size, so ordinary_linf is left out."
            )
    return notes


def _own_draws(result: Result) -> dict[str, np.ndarray]:
    """An average has only mean growth at two sizes, since its members' parameters do not mix."""
    posterior, found = result.idata["posterior"], {}
    if result.is_average:
        names = [INCREMENT]
    else:
        names = [x.name for x in result.specification.parameters if x.shapes_growth]
    for name in names:
        if name not in posterior:  # it was fixed
            continue
        draws = posterior[name]
        cells = itertools.product(*(draws[dim].to_numpy() for dim in draws.dims[2:]))
        columns = draws.to_numpy().reshape(result.draw_count, -1).T
        for cell, column in zip(cells, columns, strict=True):
            found[f"{name}[{', '.join(map(str, cell))}]" if cell else name] = column
    return found


# Rows for the growth section of a GMACS control file

_COLUMNS = (
    "# Initial Lower_bound Upper_bound Prior_type Prior_1 Prior_2 Phase Block Blk_fn Env_L Env_vr "
    "RW RW_Blk RW_Sigma"
)
_CONSTANT, _LOGISTIC = 1, 2  # types of moult probability
_LINEAR, _BY_CLASS, _POWER = 1, 3, 5  # types of increment
_GAMMA, _NORMAL = 3, 8  # types of matrix
_FURTHEST_MOVE = 2  # posterior sds
_USE = (
    "Each parameter is fixed at its posterior mean. To estimate one with the normal prior beside "
    "it, raise its phase above 0, and take these growth data out of the assessment."
)
_PIN = "A gmacs.pin beside the control file overrides even fixed values, in silence. Remove it."
_SPLIT = (
    "# With two maturity types, as in snow and Tanner crab, the assessment's own maturity row for",
    "# each sex goes HERE, between the two parts.",
)


class GmacsTerms(NamedTuple):
    """Growth as GMACS's control file has it. Its parameters are in GMACS's order."""

    matrix_type: int
    increment_type: int
    growth: Values
    moulting: Values | None = None  # of its logistic probability of a moult


def _in_gmacs(estimator: Estimator, p: Values) -> GmacsTerms | None:
    """The draws `p` in GMACS's terms, if it has the same model."""
    if isinstance(estimator, AnnualMoult):
        moulting = Values(Molt_probability_mu=p.moult_50, Molt_probability_CV=p.moult_cv)
        return GmacsTerms(
            _NORMAL, _LINEAR, Values(Alpha=p.alpha, Beta=p.beta, Gscale=p.sd), moulting
        )
    if not isinstance(estimator, MoultIncrement):
        return None
    if estimator.curve == "broken-line" or estimator.distribution == "lognormal":
        return None
    alpha, beta = reference_sizes(estimator)
    matrix_type, spread = (
        (_GAMMA, p.scale) if estimator.distribution == "gamma" else (_NORMAL, p.sd)
    )
    if estimator.curve == "linear":
        fall = (p.g_alpha - p.g_beta) / (beta - alpha)
        line = Values(Alpha=p.g_alpha + fall * alpha, Beta=fall, Gscale=spread)
        return GmacsTerms(matrix_type, _LINEAR, line)
    one = np.ones_like(p.g_alpha)
    small = Values(Small_premolt=alpha * one, Small_postmolt=alpha + p.g_alpha)
    large = Values(Large_premolt=beta * one, Large_postmolt=beta + p.g_beta)
    return GmacsTerms(matrix_type, _POWER, small | large | {"Gscale": spread})


def write_gmacs_parameters(result: Result, path: Path) -> list[str]:
    """Write a crab model's options and parameters, and return advice on their use."""
    groups, estimator = result.groups(), result.specification.estimator
    by_sex = males_first(each.label for each in groups)
    if by_sex:
        groups = [groups[number] for number in by_sex]
    edges, terms, notes = result.specification.edges, {}, [_USE, _PIN]
    for group in groups:
        found = _in_gmacs(estimator, group.draws) if len(result.posteriors) == 1 else None
        if not found:
            raise InputError(
                f"GMACS has no model like this fit of {result.model}. It has annual-moult, and "
                "moult-increment with the curve linear or power and gamma or normal increments. "
                "For any other, give it the matrices, in the format gmacs."
            )
        label = "" if group.label is None else f" {layout.plain(group.label)}"
        terms[label], changes = _loadable(found, (edges[1:] + edges[:-1]) / 2)
        pairs = _correlated_pairs(pd.DataFrame({**found.growth, **(found.moulting or {})}))
        if pairs:
            changes.append(f"estimate only one of {pairs}: GMACS's priors take no correlation.")
        notes += [f"For{label or ' these crabs'}, {each}" for each in changes]
    if any(x.moulting is None for x in terms.values()):
        notes.append("Moult type 1 has every animal moult: put the assessment's own in its place.")
    if len(groups) > 1 and not by_sex:
        notes.append(
            "GMACS takes one group for each sex, males first. Check the order of the rows."
        )

    lines = [layout.SIGNATURE, f"# Model: {result.model}.", *(f"# {each}" for each in notes)]
    if not result.converged:
        lines.append("# WARNING: the fit has NOT converged. Do not use these numbers.")
    lines += ["# PART 1 of 2: the options", "# Growth transition: Type_1 Type_2 Block"]
    lines += [f"{x.matrix_type} {x.increment_type} 0 #{label}" for label, x in terms.items()]
    lines.append("# Molt probability: Type Block")
    lines += [f"{_LOGISTIC if x.moulting else _CONSTANT} 0 #{label}" for label, x in terms.items()]
    lines += [*_SPLIT, "# PART 2 of 2: the parameters", _COLUMNS]
    lines += [row for label, x in terms.items() for row in _rows(x.growth, label)]
    lines += [row for label, x in terms.items() for row in _rows(x.moulting or Values(), label)]
    layout.write_lines(lines, path)
    return notes


def _loadable(terms: GmacsTerms, middles: np.ndarray) -> tuple[GmacsTerms, list[str]]:
    """GMACS stops if the mean increment is negative at any midpoint. Also says what was changed.

    A line is moved to the likeliest values that keep it above zero, which leaves what the tags
    know well. If those are unlikely, each class is given its own increment.
    """
    increments = _increments(terms, middles)
    least, lowest = 1e-3 * np.ptp(middles), increments[:, increments.mean(0).argmin()]
    at_means = terms._replace(growth=terms.growth.map(lambda x: x.mean(keepdims=True)))
    if _increments(at_means, middles).min() > 0:
        return terms, []
    fault = f"the mean increment falls to {lowest.mean():.3g}, and GMACS stops at one below zero."
    shortfall = least - lowest.mean()
    if terms.increment_type == _LINEAR and shortfall < _FURTHEST_MOVE * lowest.std():

        def moved(draws: np.ndarray) -> np.ndarray:
            return draws + np.cov(draws, lowest)[0, 1] / lowest.var(ddof=1) * shortfall

        terms = terms._replace(
            growth=terms.growth.map(moved), moulting=terms.moulting and terms.moulting.map(moved)
        )
        distance = f"{shortfall / lowest.std():.1f} posterior sds"
        return terms, [f"{fault} So the values are the likeliest that it loads, {distance} away."]
    by_class = increments - np.minimum(increments.mean(0) - least, 0)
    growth = Values({f"Molt_increment_{n}": x for n, x in enumerate(by_class.T, start=1)})
    terms = terms._replace(
        increment_type=_BY_CLASS, growth=growth | {"Gscale": terms.growth.Gscale}
    )
    classes = f"{len(middles)} classes, with midpoints from {middles[0]:g} to {middles[-1]:g}"
    return terms, [f"{fault} So each class has its own. The assessment must have these {classes}."]


def _increments(terms: GmacsTerms, sizes: np.ndarray) -> np.ndarray:
    """(draw, size): the mean increment, as GMACS works it out."""
    p = terms.growth.map(lambda x: x[:, None])
    if terms.increment_type == _LINEAR:
        return p.Alpha - p.Beta * sizes
    power = np.log(p.Large_postmolt / p.Small_postmolt) / np.log(p.Large_premolt / p.Small_premolt)
    return p.Small_postmolt * (sizes / p.Small_premolt) ** power - sizes


def _rows(parameters: Values, label: str) -> Iterator[str]:
    for name, draws in parameters.items():
        mean, sd = draws.mean(), max(draws.std(), 1e-3 * abs(draws.mean()), 1e-6)
        lower = max(mean - 10 * sd, mean / 100) if draws.min() > 0 else mean - 10 * sd
        numbers = f"{mean:.7g} {lower:.7g} {mean + 10 * sd:.7g} 1 {mean:.7g} {sd:.4g}"
        yield f"{numbers} -1 0 0 0 0 0 0 0.3 # {name}{label}"
