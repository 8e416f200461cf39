"""The exclusions of Punt et al. 1997, and tags that are counted by class."""

import numpy as np
import pandas as pd

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate.rock_lobsters import EDGES
from support.fits import made_up, row_log_densities

NAME, MIDDLES = "seasonal-matrix", EDGES[:-1] + 1
OPTIONS = {"edges": EDGES, "alpha": 80, "beta": 100}


def test_each_exclusion_is_counted():
    fine = [("F", 80, 84, "2001-02-01", "2001-08-01")] * 6
    odd = [
        ("", 80, 84, "2001-02-01", "2001-08-01"),
        *[("F", 58, 64, "2001-02-01", "2001-08-01")] * 2,
        ("F", 190, 200, "2001-02-01", "2001-08-01"),
        *[("F", 80, 80, "2001-04-01", "2001-06-30")] * 3,
        ("F", 80, 99, "2001-02-01", "2003-02-10"),
        ("F", 80, 88, "2001-02-01", "2002-02-01"),
    ]
    names = ["sex", "release_size", "recapture_size", "release_date", "recapture_date"]
    table = pd.DataFrame(fine + odd, columns=names).assign(tag=[*range(1, 15), 1])
    for recaptures in ("first", "all"):
        tags = bg.read_tags(table, recaptures=recaptures)
        kept = specify(tags, NAME, None, OPTIONS | {"by": "sex"}).tags
        assert (len(kept), len(kept.set_aside)) == (6, 9)
        counts = [part.split(" because")[0][-1] for part in kept.notices[-1].split("; ")]
        assert counts == ["1", "1", "2", "1", "3", "1"]


def test_counted_tags_are_as_many_single_ones(tmp_path):
    """By class number, with whole years at liberty and no dates."""
    counted = pd.DataFrame(
        {"release_size": [1, 1, 2, 2, 1], "recapture_size": [1, 2, 3, 2, 3]}
        | {"years_at_liberty": [1, 1, 2, 1, 1], "N": [4, 9, 5, 2, 0]}
    )
    single = counted.loc[counted.index.repeat(counted.N)].drop(columns="N").reset_index(drop=True)
    single[["release_size", "recapture_size"]] = (
        77 + 15 * single[["release_size", "recapture_size"]]
    )
    options = {"edges": "90:135:15", "seasons": 1, "modifiers": 0, "alpha": 95, "beta": 125}
    values = {"g_alpha": [12], "g_beta": [10], "sigma": [5]}
    spec = specify(bg.read_tags(counted), NAME, None, options | {"count": "n"})
    expected = row_log_densities(bg.build_model(single, NAME, **options), values)
    np.testing.assert_allclose(row_log_densities(spec.model(), values), expected)
    bg.Fit(made_up(spec, values)).save(tmp_path / "fit.nc")
    assert len(bg.load(tmp_path).tags) == 20
