"""Model files: TOML that names an estimator and holds its options and priors."""

import tomllib
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import AUTO, estimator_named
from bayesgrowth.model.parameters import ChosenPrior
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.units import size_unit_named, unit_named

DURATIONS = ("max_age", "step", "min_time")
FILES = ("aged", "moults", "series")  # each is a path or a DataFrame
KNOWN_ERRORS = ("measurement_sd", "ageing_cv")  # as options, they fix those parameters

Options = TypeVar("Options", bound=BaseModel)


class Request(NamedTuple):
    """What the user asked for, from a model file and from the call together."""

    model: str
    priors: dict[str, ChosenPrior]
    options: dict[str, Any]

    @classmethod
    def of(
        cls, model: str | Path | None, priors: Mapping[str, str | float] | None,
        options: Mapping[str, Any], default: str = AUTO,
    ) -> Self:  # fmt: skip
        """The request, in which `priors` and `options` override a model file's.

        An option that is None is not given.
        """
        options = {key: value for key, value in options.items() if value is not None}
        given = _given_priors(priors or {}, options, "given by the user")
        if model is not None and is_model_file(model):
            path = Path(model)
            in_file, source = read_model_file(path), f"model file {path.name}"
            model = in_file.pop("model", None)
            file_priors = _given_priors(in_file.pop("priors", {}), in_file, source)
            has_rates = "mortality" in in_file or bool(file_priors.keys() - {*KNOWN_ERRORS})
            _refuse_unit_clash(path, in_file, has_rates, options)
            options, given = in_file | options, file_priors | given
        return cls(default if model is None else str(model), given, options)

    @property
    def is_average(self) -> bool:
        return self.model.lower() == AUTO

    def columns(self, chosen: Mapping[str, str]) -> dict[str, str]:
        """The columns to read the tag file with. A model of single moults need find no times."""
        needs_times = self.is_average or estimator_named(self.model).needs_times
        return ({} if needs_times else {"time_at_liberty": ""}) | dict(chosen)


def validated(kind: type[Options], options: Mapping[str, Any]) -> Options:
    """An instance of `kind`, from those of `options` that are its fields."""
    try:
        return kind(**{key: options[key] for key in options.keys() & kind.model_fields.keys()})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise cause from None
        rule = problem["msg"].replace("Input should", "it must")
        name = option(str(problem["loc"][0]))
        raise InputError(f"{name} cannot be {problem['input']!r}: {rule}.") from None


def _given_priors(
    priors: Mapping[str, str | float], options: Mapping[str, Any], source: str
) -> dict[str, ChosenPrior]:
    texts = dict(priors)
    for name in options.keys() & KNOWN_ERRORS:
        sd = options[name]
        if isinstance(sd, bool) or not isinstance(sd, Real) or not 0 <= float(sd) < np.inf:
            raise InputError(f"{option(name)} must be a number, zero or more, not {sd!r}.")
        if name in texts:
            raise InputError(f"{name} is both fixed and given a prior. Choose one.")
        texts[name] = float(sd)
    chosen = {}
    for name, text in texts.items():
        try:
            chosen[name] = ChosenPrior(Prior.parse(text), source)
        except InputError as error:
            raise InputError(f"The prior for {name}: {error}") from None
    return chosen


def _refuse_unit_clash(
    path: Path, in_file: Mapping[str, Any], has_rates: bool, options: Mapping[str, Any]
) -> None:
    """A file's priors, sizes and bare times are in its units, and would be misread in others."""
    if len({size_unit_named(x["size_unit"]) for x in (in_file, options) if "size_unit" in x}) > 1:
        raise InputError(
            f"{path.name} is written in {in_file['size_unit']}, but {option('size_unit')} is "
            f"{options['size_unit']}. Change the file's size_unit, priors and sizes to match."
        )
    units = {unit_named(each["time_unit"]) for each in (in_file, options) if "time_unit" in each}
    times = [in_file[key] for key in DURATIONS if key in in_file and key not in options]
    if len(units) > 1 and (has_rates or any(not str(x)[-1:].isalpha() for x in times)):
        raise InputError(
            f"{path.name} is written in {in_file['time_unit']}s, but {option('time_unit')} is "
            f"{options['time_unit']}. Change the file's time_unit, priors and times to match."
        )


_MAX_BYTES = 1_000_000


def is_model_file(model: str | Path) -> bool:
    return isinstance(model, Path) or model.lower().endswith(".toml")


def read_model_file(path: Path, kind: str = "model file") -> dict[str, Any]:
    """The settings in a TOML file. `kind` is what messages call it."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise InputError(f"{path} is over 1 MB, too large to be a {kind}.")
        settings = tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from None
    if not isinstance(settings.get("model", ""), str):
        raise InputError(f'In {path}, model must be a name, such as model = "D".')
    if not isinstance(settings.get("priors", {}), dict):
        raise InputError(f"In {path}, priors must be a table that starts with the line [priors].")
    return settings


def parse_value(text: str) -> Any:
    """An option's value on the command line: as in TOML, but text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"] if ":" not in text else text
    except tomllib.TOMLDecodeError:
        return text
