"""How messages name an option for someone at the command line."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import typer

from bayesgrowth.options import Spelling, as_flag, as_word

# A message may advise making a fit or its matrices again, whichever command is running.
_ADVISED = ("fit", "matrices", "mortality")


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
        flag = as_flag(keyword)
        # A switch may have the name of another command's option, which takes a value.
        if flag not in flags or (flags[flag].is_flag and not isinstance(value, bool | None)):
            return keyword if value is None else f"--set {as_word({keyword: value})}"
        if value is False:
            return next(iter(flags[flag].secondary_opts), f"no {flag}")
        repeats = flags[flag].multiple and isinstance(value, list | tuple)
        return " ".join(as_flag(keyword, each) for each in (value if repeats else [value]))

    return spell


def command_with(arguments: Sequence[str], options: Mapping[str, Any]) -> str:
    """The command that was typed, with `options` in the place of any that it had by their names."""
    replaced = {as_flag(keyword) for keyword in options}
    kept = [
        word
        for before, word in zip(["", *arguments], arguments, strict=False)
        if before not in replaced and word.partition("=")[0] not in replaced
    ]
    added = (as_flag(keyword, value) for keyword, value in options.items())
    return " ".join(["bayesgrowth", *map(_as_typed, kept), *added])


def _as_typed(word: str) -> str:
    if os.name != "nt":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w=+.:/\\-]+", word) else f'"{word}"'
