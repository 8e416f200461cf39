"""The parameters of a crab model, as rows for the growth section of a GMACS control file."""

from collections.abc import Iterator
from pathlib import Path

from bayesgrowth.errors import InputError
from bayesgrowth.export import layout
from bayesgrowth.export.gmacs import males_first
from bayesgrowth.inference.result import Result
from bayesgrowth.numerics.tensor import Values

NAME, DONE = "gmacs-parameters", "Wrote GMACS's growth parameters to {}."
_COLUMNS = (
    "# Initial Lower_bound Upper_bound Prior_type Prior_1 Prior_2 Phase Block Blk_fn Env_L Env_vr "
    "RW RW_Blk RW_Sigma"
)
_CONSTANT, _LOGISTIC = 1, 2  # types of moult probability
_USE = (
    "Each parameter is fixed at its posterior mean. To estimate one with the normal prior beside "
    "it, raise its phase above 0, and take these growth data out of the assessment."
)


def write(result: Result, path: Path) -> list[str]:
    groups, estimator = result.groups(), result.specification.estimator
    order = males_first(each.label for each in groups) or range(len(groups))
    found = {
        groups[n].label: len(result.posteriors) == 1 and estimator.in_gmacs(groups[n].draws)
        for n in order
    }
    terms = {"" if x is None else f" {layout.plain(x)}": y for x, y in found.items() if y}
    if not terms:
        raise InputError(
            f"GMACS has no model like this fit of {result.model}. It has annual-moult, and "
            "moult-increment with a linear or power curve and gamma or normal increments. For "
            "any other, give it the matrices, in the format gmacs."
        )
    lines = [layout.SIGNATURE, f"# Model: {result.model}. {_USE}"]
    lines += ["# WARNING: the fit has NOT converged. Do not use these numbers."] * (
        not result.converged
    )
    lines.append("# Growth transition: Type_1 Type_2 Block")
    lines += [f"{x.matrix_type} {x.increment_type} 0 #{label}" for label, x in terms.items()]
    lines.append("# Molt probability: Type Block")
    lines += [f"{_LOGISTIC if x.moulting else _CONSTANT} 0 #{label}" for label, x in terms.items()]
    lines.append(_COLUMNS)
    lines += [row for label, x in terms.items() for row in _rows(x.growth, label)]
    lines += [row for label, x in terms.items() for row in _rows(x.moulting or Values(), label)]
    layout.write_lines(lines, path)
    always = "Moult type 1 has every animal moult: put the assessment's own in its place."
    sexes = "GMACS takes one group for each sex, males first. Check the order of the rows."
    return [
        _USE,
        *[always] * any(x.moulting is None for x in terms.values()),
        *[sexes] * (len(groups) > 1 and isinstance(order, range)),
    ]


def _rows(parameters: Values, label: str) -> Iterator[str]:
    for name, draws in parameters.items():
        mean, sd = draws.mean(), max(draws.std(), 1e-3 * abs(draws.mean()), 1e-6)
        lower = max(mean - 10 * sd, mean / 100) if draws.min() > 0 else mean - 10 * sd
        numbers = f"{mean:.7g} {lower:.7g} {mean + 10 * sd:.7g} 1 {mean:.7g} {sd:.4g}"
        yield f"{numbers} -1 0 0 0 0 0 0 0.3 # {name}{label}"
