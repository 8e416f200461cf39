"""PyTensor's functions of numbers, in terms of those that the player has."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import special

from bayesgrowth.numerics.tape.arrays import Traced, Value, apply, unbroadcast

where = partial(apply, np.where)


def _sign(x: Value) -> Value:
    return where(x != x, x, np.less(0, x) - (x < 0))


def _truncated(x: Value) -> Value:
    whole = np.floor(abs(x))
    return where(x < 0, -whole, whole)


def cast(x: Value, source: str, target: str) -> Value:
    """`x` as the dtype `target` would have it, though all are held as doubles."""
    if target == "bool" and source != "bool":
        return x != 0
    return _truncated(x) if "float" in source and "int" in target else x


def _power(x: Value, exponent: Value) -> Value:
    known = unbroadcast(exponent)
    if not isinstance(known, Traced) and known.size == 1:
        number = float(known.item())
        whole, half = divmod(2 * abs(number), 2)
        if whole <= 8 and half in (0, 1):
            factors = [x] * int(whole)
            if half:
                factors.append(np.sqrt(x))
            product = reduce(np.multiply, factors, np.ones(exponent.shape))
            return product if number > 0 else 1 / product
    return np.power(x, exponent)


def _tanh(x: Value) -> Value:
    fall = np.expm1(-2 * abs(x))
    size = -fall / (2 + fall)
    return where(x < 0, -size, size)


def _arcsinh(x: Value) -> Value:
    size = np.log1p(abs(x) + x * x / (1 + np.sqrt(1 + x * x)))
    size = where(abs(x) < 1e150, size, np.log(abs(x)) + np.log(2))  # or its square would overflow
    return where(x < 0, -size, size)


def _sigmoid(x: Value) -> Value:
    small = np.exp(-abs(x))
    return where(x < 0, small, 1.0) / (1 + small)


FORMULAS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: reduce(np.add, sorted(terms, key=lambda x: unbroadcast(x).size)),
    "Mul": lambda *factors: reduce(np.multiply, sorted(factors, key=lambda x: unbroadcast(x).size)),
    "Sub": np.subtract,
    "TrueDiv": np.divide,
    "IntDiv": lambda x, y: np.floor(x / y),
    "Mod": lambda x, y: x - y * np.floor(x / y),
    "Neg": np.negative,
    "Abs": np.absolute,
    "Sign": _sign,
    "Floor": np.floor,
    "Ceil": lambda x: -np.floor(-x),
    "Reciprocal": lambda x: 1 / x,
    "Sqr": lambda x: x * x,
    "Sqrt": np.sqrt,
    "Pow": _power,
    "Identity": lambda x: x,
    "Second": lambda _, x: x,
    "Switch": where,
    "Maximum": np.maximum,
    "Minimum": np.minimum,
    "Clip": lambda x, lower, upper: np.minimum(np.maximum(x, lower), upper),
    "EQ": np.equal,
    "NEQ": np.not_equal,
    "LT": np.less,
    "LE": np.less_equal,
    "GT": lambda x, y: np.less(y, x),
    "GE": lambda x, y: np.less_equal(y, x),
    "IsNan": lambda x: x != x,
    "IsInf": lambda x: abs(x) == np.inf,
    "Exp": np.exp,
    "Expm1": np.expm1,
    "Log": np.log,
    "Log1p": np.log1p,
    "Log1mexp": lambda x: where(x < -np.log(2), np.log1p(-np.exp(x)), np.log(-np.expm1(x))),
    "Softplus": lambda x: np.log1p(np.exp(-abs(x))) + np.maximum(x, 0),
    "Sigmoid": _sigmoid,
    "Sinh": lambda x: (np.expm1(x) - np.expm1(-x)) / 2,
    "Cosh": lambda x: 1 + (np.expm1(x) + np.expm1(-x)) / 2,
    "Tanh": _tanh,
    "ArcSinh": _arcsinh,
    "Sin": np.sin,
    "Cos": np.cos,
    "ArcTan2": np.arctan2,
    "Erf": special.erf,
    "Erfc": special.erfc,
    "GammaLn": special.gammaln,
    "Psi": special.psi,
}

# For booleans alone: on integers, these mean something else.
LOGIC: dict[str, Callable[..., Any]] = {
    "AND": np.multiply,
    "OR": np.maximum,
    "Add": lambda *terms: reduce(np.maximum, terms),
    "XOR": np.not_equal,
    "Invert": lambda x: x == 0,
}
