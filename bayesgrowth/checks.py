"""The one record of a check, shown alike on the console and in the report."""

from typing import Literal, NamedTuple


class Check(NamedTuple):
    """A finding in the user's words. "fail" means that the draws cannot be trusted."""

    name: str
    status: Literal["pass", "warn", "fail"]
    message: str
