"""The page of options and default priors, against the code that it is written from."""

import runpy

from support.manual import ROOT

SCRIPT = runpy.run_path(str(ROOT / "docs/site/options_page.py"))


def test_the_page_is_current():
    committed = (ROOT / SCRIPT["PAGE"]).read_text("utf-8")
    assert committed == SCRIPT["page"](), "Run `make docs`."


def test_it_has_the_parameters_that_only_an_option_brings():
    page = SCRIPT["page"]()
    for name in ("legal_size", "moult_rate", "t0", "break_size", "selectivity_peak", "moult_sd"):
        assert f"\n| `{name}` |" in page
