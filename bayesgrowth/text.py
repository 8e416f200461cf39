"""Keeping users' text inert on a terminal, in a command and in a spreadsheet."""

import re
from typing import Any

# Control codes, line and direction marks, and the stand-ins for bad bytes in a file's name.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """`text` with characters that could steer a terminal written out as escapes."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(cell, str):
        return cell
    is_number = re.fullmatch(r"[-+]\d*[.,]?\d+([eE][-+]?\d+)?", cell)
    is_formula = cell.startswith(("=", "+", "-", "@")) and not is_number
    return "'" * is_formula + harmless(cell)


def as_argument(text: str) -> str:
    """`text` as one word of a command in cmd.exe, PowerShell and sh alike.

    What no quoting protects in all three is left out, so match names loosely when they come back.
    """
    text = re.sub(r'["$%`!\\]', "", text)
    return text if re.fullmatch(r"[\w=+.:/-]+", text) else f'"{text}"'
