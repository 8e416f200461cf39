"""The pages of the manual, and the code in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """Each fenced block: its language, any file name after that, and its text."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def quick_start():
    """The README's quick fit, which the other pages use."""
    return re.search(r"^bayesgrowth fit .*results/demo$", PAGES[0].read_text("utf-8"), re.M)[0]
