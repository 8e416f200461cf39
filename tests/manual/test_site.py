"""The site, in a browser with no network."""

import subprocess
import sys

import pytest

import bayesgrowth as bg
from support.browser import assert_whole, opened
from support.fits import ROOT

pytestmark = pytest.mark.manual


def test_it_has_search_equations_and_the_whole_interface(tmp_path):
    site = tmp_path / "site"
    build = [sys.executable, "-m", "sphinx", "-qW", "-c", "docs/site", ".", site]
    subprocess.run(build, cwd=ROOT, check=True)
    with opened(site / "index.html") as page:
        page.wait_for_url("**/README.html")
        for path in [site / "README.html", *site.glob("[dn]*/**/*.html")]:
            page.goto(path.as_uri())
            assert_whole(page)
            assert "$$" not in page.locator("article").inner_text(), path
        page.goto((site / "docs/reference/estimators.html").as_uri())
        assert page.locator("math[display=block]").first.is_visible()
        page.goto((site / "docs/reference/api.html").as_uri())
        for name in (*bg.__all__, "Fit.plot"):
            assert page.locator(f"[id='bayesgrowth.{name}']").count() == 1, name
        page.goto((site / "search.html").as_uri() + "?q=platoons")
        page.locator("ul.search a[href*='matrices.html']").first.wait_for()
