"""Making text safe for where it goes: a terminal, a command or a spreadsheet."""

import codecs
import re
from typing import Any

# Control codes, line and direction marks, and the stand-ins for bad bytes in a file's name.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

SPELT = "bayesgrowth.spelt"  # how to encode what a stream lacks: L∞ as Linf
_IN_ASCII = str.maketrans(
    {"∞": "inf", "−": "-", "–": "-", "×": "x", "÷": "/", "±": "+/-", "≥": ">=", "≤": "<=",
     "α": "alpha", "β": "beta", "Δ": "delta ", "²": "^2", "…": "...", "·": "*"}
)  # fmt: skip


def _spelt(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_IN_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(SPELT, _spelt)


def harmless(text: str) -> str:
    """`text` with characters that could steer a terminal written out as escapes."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def inert(cell: Any) -> Any:
    """A cell that a spreadsheet will not run as a formula, by a leading apostrophe if need be."""
    if not isinstance(cell, str):
        return cell
    is_number = re.fullmatch(r"[-+]\d*[.,]?\d+([eE][-+]?\d+)?", cell)
    is_formula = cell.startswith(("=", "+", "-", "@")) and not is_number
    return f"'{harmless(cell)}" if is_formula else harmless(cell)


def as_argument(text: str) -> str:
    """`text` as one word of a command in cmd.exe, PowerShell and sh alike.

    What no quoting protects in all three is left out, so match names loosely when they come back.
    """
    text = re.sub(r'["$%`!\\]', "", text)
    return text if re.fullmatch(r"[\w=+.:/-]+", text) else f'"{text}"'
