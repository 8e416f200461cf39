"""The report of a growth fit, in a browser."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from support.browser import assert_whole, download, opened
from support.examples import prawn_study
from support.fits import made_up

GROUPS = "</script><b>Île</b>", "=1+1"
VALUES = {"k": [0.03, 0.08], "linf": [60, 62], "phi": 0.3, "measurement_sd": 0.2}


def fit_of(draws):
    table = prawn_study(80).table.assign(reef=np.resize(GROUPS, 80))
    options = {"by": "reef", "edges": "30:60:2", "step": 4, "seed": 1}
    spec = specify(bg.read_tags(table, time_unit="week"), "F", None, options)
    return bg.Fit(made_up(spec, VALUES, draws, noise=0.03))


@pytest.fixture(scope="module")
def fit():
    return fit_of(300)


@pytest.fixture(scope="module")
def page(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    fit.report(path)
    with opened(path, permissions=["clipboard-read", "clipboard-write"]) as page:
        yield page
    assert len(page.requested) == 1


def test_the_answer_comes_first_and_fits_a_phone(page):
    assert page.locator("h2").all_inner_texts()[1:] == [
        "Growth", "The matrix", "Estimates", "Diagnostics", "Methods", "To repeat this",
    ]  # fmt: skip
    titles = page.locator("h3").all_inner_texts()
    assert [x.split()[0] for x in titles[:5]] == ["Growth", "Growth", "Size", "Increments", "The"]
    assert f"Growth over the data: group {GROUPS[0]}" in titles
    assert not page.locator("b").count()
    assert_whole(page)
    page.get_by_role("link", name="Methods").click()
    assert page.locator("#methods").bounding_box()["y"] < 100


def test_any_row_is_shown_with_its_interval(page, fit):
    def assert_shows(group, size):
        draws = fit.matrices().sel(group=group, size_from=size)
        rows = [x.split("\t") for x in page.locator("#row tbody tr").all_inner_texts()]
        for to, mean, interval, *_ in rows:
            own = draws.sel(size_to=float(to.split()[0])).to_numpy()
            found = [float(x) for x in (mean, *interval.split(" to "))]
            assert found == pytest.approx([own.mean(), *np.quantile(own, [0.05, 0.95])], abs=6e-4)
        assert sum(float(x[1]) for x in rows) == pytest.approx(1, abs=0.004)
        assert f"this row: {draws['animals'].item()}." in page.locator("output").inner_text()

    page.get_by_label("From size").select_option("36 to 38")
    assert_shows(GROUPS[0], 36)
    page.get_by_label("The matrix").select_option(f"of group {GROUPS[1]} for 4 weeks")
    assert_shows(GROUPS[1], 36)
    page.get_by_role("button", name="Larger").click()
    assert_shows(GROUPS[1], 38)
    page.get_by_label("From size").select_option("58 and over")
    assert page.get_by_role("button", name="Larger").is_disabled()
    assert "rests on the model" in page.locator("output").inner_text()
    page.get_by_role("button", name="Smaller").click()
    assert_shows(GROUPS[1], 56)


def test_the_downloads_hold_the_results(page, fit):
    matrices = fit.matrices()
    square = pd.read_csv(download(page, "matrix-mean.csv"), index_col=["group", "size_from"])
    assert [*square.index.unique("group")] == [GROUPS[0], "'=1+1"]
    np.testing.assert_allclose(square, np.concatenate(matrices.mean("draw")), atol=1e-7)
    entries = pd.read_csv(download(page, "matrix-intervals.csv"))
    np.testing.assert_allclose(entries["upper"], np.quantile(matrices, 0.95, 0).ravel(), atol=1e-7)
    summary = pd.read_csv(download(page, "summary.csv"))
    np.testing.assert_allclose(summary["mean"], fit.summary()["mean"], rtol=1e-6)
    assert "caution" not in summary
    assert download(page, "growth.csv").read_bytes().startswith(b"\xef\xbb\xbf")  # for Excel


def test_the_increments_are_those_of_the_curve(page, fit):
    table = pd.read_csv(download(page, "increments.csv")).query("group == @GROUPS[0]")
    draws = fit.idata["posterior"].to_dataset().isel(group=0, missing_dims="ignore")
    k, linf, phi = (draws[x].to_numpy().reshape(-1, 1) for x in ("k", "linf", "phi"))
    mean = (linf - table["size"].to_numpy()) * (1 - np.exp(-4 * k))
    for name, expected in (("mean", mean), ("sd", phi * np.abs(mean))):
        np.testing.assert_allclose(table[name], expected.mean(0), atol=0.01)
        limits = table[[f"{name}_lower", f"{name}_upper"]].T
        np.testing.assert_allclose(limits, np.quantile(expected, [0.05, 0.95], 0), atol=0.03)
    assert table["animals"].sum() == 40


def test_the_methods_are_copied_with_their_references(page):
    page.get_by_role("button", name="Copy the text").click()
    page.get_by_role("button", name="Copied").wait_for()
    text = page.evaluate("navigator.clipboard.readText()")
    assert text.startswith("Growth was estimated from 80 recaptures")
    assert "separately for each of 2 groups by reef" in text
    assert "(method F of Punt et al. 2009)" in text and "Research 60: 168–182." in text


def test_it_prints_unfolded_and_without_controls(page):
    page.evaluate("document.querySelector('details').open = false")
    page.emulate_media(media="print")
    assert not page.locator("nav").is_visible() and not page.locator("button:visible").count()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details[open]").count() == 1
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert not page.locator("details[open]").count()
    page.emulate_media(media="screen")
