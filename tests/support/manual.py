"""The pages of the manual, and the code in them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayesgrowth.simulate.prawns import simulate_prawns

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("CONTRIBUTING.md")]

# Each of these has a test file of its own. `test_commands.py` runs the others.
TESTED_APART = ("install", "r", "tutorial", "CONTRIBUTING")


def blocks(page):
    """Each fenced block: its language, any file name after that, and its text."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def inline_commands(page):
    """Those within sentences that are whole, with no PLACEHOLDER."""
    found = re.findall(
        r"`(bayesgrowth [^`]*--(?:out|help)[^`]*|pytest [^`]+)`", page.read_text("utf-8")
    )
    return [line for line in found if not re.search(r"[A-Z]{3}", line)]


def quick_start():
    """The README's quick fit, which the other pages use."""
    return re.search(r"^bayesgrowth fit .*results/demo$", PAGES[0].read_text("utf-8"), re.M)[0]


def own_tags():
    """What the manual calls tags.csv."""
    rng = np.random.default_rng(0)
    table = simulate_prawns("prawn-2", rng, animals=80)
    released = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(700, size=80), "D")
    days = pd.to_timedelta(np.round(28 * table.pop("time_at_liberty").to_numpy()), "D")
    return table.assign(
        release_date=released,
        recapture_date=released + days,
        sex=rng.choice(["F", "M"], 80),
        area=rng.choice(["north", "south"], 80),
        temperature=rng.uniform(12, 20, 80),
    )
