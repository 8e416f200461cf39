"""Which terms the screen tries."""

from functools import cache

import numpy as np

import bayesgrowth as bg
from bayesgrowth.fitting.candidates import release_columns
from bayesgrowth.simulate.agency import Programme


@cache
def tags_of(animal="fish", count=400, **effects):
    table = Programme(animal=animal, **effects).tag(count, np.random.default_rng(0))
    return bg.read_tags(table, size_unit="mm")


def test_only_columns_that_were_known_at_release_are_tried():
    tags, rng = tags_of(), np.random.default_rng(0)

    def coin():
        return rng.choice(["yes", "no"], len(tags))

    columns = {
        "Tagger": coin(),
        "SiteName": tags.table["site"].str.upper(),
        "recapture_area": coin(),
        "Vessel2": coin(),
        "Moulted": coin(),
        "Rel_Year": tags.table["release_date"].str[:4],
        "X": (tags.increment // 10).astype(int).astype(str),
        "serial": np.arange(len(tags)).astype(str),
        "comment": ["torn"] * 3 + [""] * (len(tags) - 3),
    }
    tags = bg.Tags(tags.table.assign(**columns), "year")
    assert release_columns(tags, [], has_years=True) == ["sex", "site", "Tagger"]
    assert release_columns(tags, ["SiteName"], has_years=False) == ["sex", "Tagger", "Rel_Year"]
