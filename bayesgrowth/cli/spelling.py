"""How messages name an option for someone at the command line."""

from collections.abc import Mapping, Sequence
from typing import Any

import typer

from bayesgrowth.options import Spelling
from bayesgrowth.text import as_argument

# A message may advise making a fit or its matrices again, whichever command is running.
_ADVISED = ("fit", "matrices", "mortality")
_SINGULAR = {"columns": "column", "priors": "prior"}  # a mapping in Python, and a flag for each


def as_flags(app: typer.Typer, arguments: Sequence[str]) -> Spelling:
    """The spelling for a run of `app` with these arguments."""
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    running = [word for word in arguments if word in commands][:1]
    flags = {
        flag: parameter
        for name in (*_ADVISED, *running)  # the last has the say
        for parameter in commands[name].params
        for flag in parameter.opts
    }

    def spell(keyword: str, value: Any) -> str:
        flag = "--" + _SINGULAR.get(keyword, keyword).replace("_", "-")
        # A switch may have the name of another command's option, which takes a value.
        if flag not in flags or (flags[flag].is_flag and not isinstance(value, bool | None)):
            return keyword if value is None else f"--set {_word({keyword: value})}"
        if value is None or value is True:
            return flag
        if value is False:
            return next(iter(flags[flag].secondary_opts), f"no {flag}")
        values = _one_by_one(value) if flags[flag].multiple else [value]
        return " ".join(f"{flag} {_word(each)}" for each in values)

    return spell


def _one_by_one(value: Any) -> Sequence[Any]:
    if isinstance(value, Mapping):
        return [{name: each} for name, each in value.items()]
    return value if isinstance(value, list | tuple) else [value]


def _word(value: Any) -> str:
    return as_argument(_text(value))


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_text(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
