"""Model files: TOML that names an estimator and holds its options and priors."""

import tomllib
from pathlib import Path
from typing import Any

from bayesgrowth.errors import InputError

_MAX_BYTES = 1_000_000


def is_model_file(model: str | Path) -> bool:
    return isinstance(model, Path) or model.lower().endswith(".toml")


def read_model_file(path: Path, kind: str = "model file") -> dict[str, Any]:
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
