"""The pages of comparisons, projections and mortality, in a browser."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import bayesgrowth as bg
from support.browser import assert_whole, download, opened
from support.fits import ROOT, command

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
