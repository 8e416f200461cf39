"""Options as messages name them: by keyword in Python, and as the command line chooses there."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bayesgrowth.errors import InputError
from bayesgrowth.text import as_argument

Spelling = Callable[[str, Any], str]
_SINGULAR = {"columns": "column", "priors": "prior"}  # a mapping in Python, and a flag for each


def as_keyword(keyword: str, value: Any) -> str:
    """An option as Python takes it, in backquotes."""
    if value is None:
        return f"`{keyword}`"
    shown = json.dumps(value, ensure_ascii=False) if isinstance(value, str | dict) else value
    return f"`{keyword}={shown}`"


def as_flag(keyword: str, value: Any = None) -> str:
    """An option as a flag of its own on the command line. A mapping repeats it for each item."""
    flag = "--" + _SINGULAR.get(keyword, keyword).replace("_", "-")
    if value is None or value is True:
        return flag
    values = [{name: x} for name, x in value.items()] if isinstance(value, Mapping) else [value]
    return " ".join(f"{flag} {as_word(each)}" for each in values)


def as_word(value: Any) -> str:
    """An option's value as one word of a command."""
    return as_argument(_text(value))


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_text(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


_SPELLINGS: list[Spelling] = [as_keyword]  # not a context variable, since threads need it too


def option(keyword: str, value: Any = None) -> str:
    """How this user would write the option, with `value` if it is given."""
    return _SPELLINGS[-1](keyword, value)


class Unsettled(InputError):
    """Input that these `options` would settle. The command line prints them in a whole command.

    `lead` opens the sentence that gives them, as in "If that is right".
    """

    def __init__(self, cause: str, lead: str = "", **options: Any) -> None:
        self.cause, self.lead, self.options = cause, lead, options
        given = " and ".join(option(keyword, value) for keyword, value in options.items())
        super().__init__(f"{cause} {lead}, give {given}.")


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Within this, `option` writes options by `spelling`."""
    _SPELLINGS.append(spelling)
    try:
        yield
    finally:
        _SPELLINGS.pop()
