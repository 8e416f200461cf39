"""A fit's findings on the console."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from bayesgrowth.checks import Check
from bayesgrowth.text import harmless

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {"pass": "ok", "warn": "WARNING", "fail": "FAILED"}


def print_table(table: "pd.DataFrame") -> None:
    shown = table.rename(index=harmless).to_string(
        float_format="{:.4g}".format, formatters={"r_hat": "{:.3f}".format}, index_names=False
    )
    print(f"\n{shown}")


def print_checks(checks: Iterable[Check]) -> None:
    print()
    for check in checks:
        line = f"{_LABELS[check.status]:<8} {check.name}: {harmless(check.message)}"
        print(textwrap.fill(line, 100, subsequent_indent=" " * 9, break_on_hyphens=False))
