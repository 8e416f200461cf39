"""Options as messages name them: by keyword in Python, and as the command line chooses there."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Spelling = Callable[[str, Any], str]


def as_keyword(keyword: str, value: Any) -> str:
    if value is None:
        return f"`{keyword}`"
    shown = json.dumps(value, ensure_ascii=False) if isinstance(value, str | dict) else value
    return f"`{keyword}={shown}`"


_SPELLINGS: list[Spelling] = [as_keyword]  # not a context variable, since threads need it too


def option(keyword: str, value: Any = None) -> str:
    """How this user would write the option, with `value` if it is given."""
    return _SPELLINGS[-1](keyword, value)


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    _SPELLINGS.append(spelling)
    try:
        yield
    finally:
        _SPELLINGS.pop()
