"""Priors as data: parsed from text, never evaluated, and independent of PyMC."""

import ast
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from scipy import stats

from bayesgrowth.errors import InputError, unknown


def _truncated_normal(
    mu: float, sigma: float, lower: float = -math.inf, upper: float = math.inf
) -> Any:
    return stats.truncnorm((lower - mu) / sigma, (upper - mu) / sigma, mu, sigma)


# PyMC's name for each family, its arguments in PyMC's order, and the same distribution in SciPy.
_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., Any]]] = {
    "Beta": (("alpha", "beta"), lambda alpha, beta: stats.beta(alpha, beta)),
    "Exponential": (("lam",), lambda lam: stats.expon(scale=1 / lam)),
    "Gamma": (("alpha", "beta"), lambda alpha, beta: stats.gamma(alpha, scale=1 / beta)),
    "HalfCauchy": (("beta",), lambda beta: stats.halfcauchy(scale=beta)),
    "HalfNormal": (("sigma",), lambda sigma: stats.halfnorm(scale=sigma)),
    "InverseGamma": (("alpha", "beta"), lambda alpha, beta: stats.invgamma(alpha, scale=beta)),
    "LogNormal": (("mu", "sigma"), lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu))),
    "Normal": (("mu", "sigma"), lambda mu, sigma: stats.norm(mu, sigma)),
    "StudentT": (("nu", "mu", "sigma"), lambda nu, mu, sigma: stats.t(nu, mu, sigma)),
    "TruncatedNormal": (("mu", "sigma", "lower", "upper"), _truncated_normal),
    "Uniform": (("lower", "upper"), lambda lower, upper: stats.uniform(lower, upper - lower)),
}
_POSITIVE = {"alpha", "beta", "lam", "nu", "sigma"}
_FIXED = "Fixed"


@dataclass(frozen=True)
class Prior:
    """A distribution named as in PyMC, or a fixed value."""

    family: str
    arguments: dict[str, float]

    @classmethod
    def parse(cls, text: str | float) -> Self:
        """Read `LogNormal(mu=-3, sigma=0.5)`, or a bare number, which fixes the parameter."""
        try:
            node = ast.parse(str(text).strip()[:500], mode="eval").body
            if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
                return cls(_FIXED, {"value": _number(node)})
            family = node.func.id
            unnamed = [_number(argument) for argument in node.args]
            named = {str(keyword.arg): _number(keyword.value) for keyword in node.keywords}
        except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError):
            raise InputError(
                f"'{text}' is not a prior. Write a distribution with plain numbers, such as "
                "LogNormal(mu=-3, sigma=0.5), or one number to fix the parameter."
            ) from None
        return cls(family, _arguments(family, unnamed, named))

    @property
    def fixed(self) -> float | None:
        """The value, if the parameter is not estimated."""
        return self.arguments["value"] if self.family == _FIXED else None

    @cached_property
    def distribution(self) -> Any:
        """The frozen SciPy distribution."""
        return _FAMILIES[self.family][1](**self.arguments)

    @property
    def width(self) -> float:
        """The sd of a normal prior, and the like for one that has no variance."""
        return float(self.distribution.ppf(0.841345) - self.distribution.ppf(0.158655)) / 2

    @property
    def exact(self) -> str | float:
        """What `parse` reads back as this very prior."""
        given = ", ".join(f"{name}={float(x)!r}" for name, x in self.arguments.items())
        return f"{self.family}({given})" if self.fixed is None else self.fixed

    def __str__(self) -> str:
        if self.fixed is not None:
            return f"fixed at {self.fixed:g}"
        shown = (f"{name}={x:.4g}" for name, x in self.arguments.items())
        return f"{self.family}({', '.join(shown)})"


def _number(node: ast.expr) -> float:
    value = ast.literal_eval(node)
    if type(value) not in (int, float) or not math.isfinite(value):
        raise ValueError
    return float(value)


def _arguments(family: str, unnamed: list[float], named: dict[str, float]) -> dict[str, float]:
    """The family's arguments by name and in order, once they are known to be valid."""
    if family not in _FAMILIES:
        raise unknown("distribution", family, _FAMILIES)
    names = _FAMILIES[family][0]
    given = dict(zip(names, unnamed, strict=False)) | named
    repeated = len(given) < len(unnamed) + len(named)
    for name, value in given.items():
        if name in _POSITIVE and value <= 0:
            raise InputError(f"{family} needs {name} above zero, not {value:g}.")
    if family == "Gamma" and given.keys() == {"mu", "sigma"} and given["mu"] > 0:
        rate = given["mu"] / given["sigma"] / given["sigma"]
        given = {"alpha": given["mu"] * rate, "beta": rate}
    needed = names[:2] if family == "TruncatedNormal" else names
    if repeated or not set(needed) <= given.keys() <= set(names):
        raise InputError(f"{family} takes {', '.join(names)}, each once.")
    if given.get("lower", -math.inf) >= given.get("upper", math.inf):
        raise InputError(f"{family} needs lower to be below upper.")
    if family == "LogNormal" and abs(given["mu"]) > 30:
        raise InputError(f"LogNormal's mu is the log of the median, so {given['mu']:g} is absurd.")
    return {name: given[name] for name in names if name in given}
