"""Every kind of page, in a browser: the verdict comes first, and goes with whatever leaves it."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import bayesgrowth as bg
from support.browser import assert_whole, download, opened
from support.examples import EXAMPLES
from support.fits import ROOT, command, made_up

RELEASED = ROOT / "tests/releases/dc5f25a"  # whose short chains have not converged
SCENARIO = ROOT / "models/prawn-options.toml"


@pytest.mark.parametrize(
    ("arguments", "page", "answer", "table"),
    [
        (["compare", RELEASED / "A", RELEASED / "H"], "comparison", "Growth", "ranking"),
        (
            ["project", RELEASED / "H", SCENARIO, "--draws", 5],
            "report",
            "Decision table, over 10 years",
            "decisions",
        ),
    ],
    ids=["compare", "project"],
)
def test_the_answer_and_the_verdict_come_first(arguments, page, answer, table, tmp_path, capsys):
    assert command(capsys, *arguments, "--out", tmp_path, "--figures", tmp_path / "f")[0] == 3
    with opened(tmp_path / f"{page}.html") as shown:
        assert_whole(shown)
        headings = shown.locator("h2").all_inner_texts()
        (verdict,) = (x for x in headings if "NOT converged" in x)
        assert {verdict, answer} == {*headings[:2]} and verdict in shown.locator(
            "section"
        ).first.inner_text()
        assert "FAILED" in shown.locator("#methods-text").inner_text()
        assert shown.locator("img").count() == len([*tmp_path.glob("f/*.pdf")])
        inside = pd.read_csv(download(shown, f"{table}.csv"))
    assert inside.pop("caution").eq(verdict).all()
    pd.testing.assert_frame_equal(inside, pd.read_csv(tmp_path / f"{table}.csv"), check_dtype=False)


def test_that_of_mortality(tmp_path):
    fit = bg.load(RELEASED / "mortality")
    fit.report(tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        assert_whole(page)
        assert page.locator("h2").all_inner_texts()[1] == "Estimates"
        assert [*pd.read_csv(download(page, "summary.csv"))["parameter"]] == [*fit.summary().index]
    assert fit.plot()[0].get_ylabel() == "F (per year)"
    plt.close("all")


def test_a_failed_fits_methods_tables_and_summary_say_so_even_with_no_script(tmp_path):
    fit = bg.Fit(made_up(EXAMPLES["F"].specification("F", 40), EXAMPLES["F"].values, draws=10))
    fit.report(tmp_path / "report.html")
    with opened(tmp_path / "report.html", java_script_enabled=False) as page:
        assert "did NOT converge" in page.locator("#methods-text").inner_text()
        assert not page.locator("button:visible, select:visible").count()
        for name in ("increments.csv", "matrix-mean.csv"):
            assert pd.read_csv(download(page, name))["caution"].str.contains("NOT converged").all()
    assert "NOT converged" in fit._repr_html_() and "ordinary k" not in fit._repr_html_()
