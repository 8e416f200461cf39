"""Rows that stand for several animals."""

import numpy as np
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags.counts import at_midpoints, counted
from support.tag_files import columns_advised, layout_example, measured


def test_counted_rows_say_how_many_animals_they_hold(read_text):
    assert "3 rows hold 185 animals" in layout_example("counts.csv").notices[0]
    content = "L1,L2,dt,N\n95,97,1,40\n95,112,1,9"
    assert columns_advised(read_text(content).warnings[0]) == {"count": "N"}
    assert "2 rows hold 49 animals" in read_text(content, columns={"count": "N"}).notices[-1]
    assert read_text(content, columns={"count": ""}).warnings == []


def test_each_counted_animal_gets_a_row(read_text):
    tags = counted(read_text("L1,L2,dt,count\n95,97,1,2\n95,112,1,1"))
    assert (list(tags.recapture_size), list(tags.table.index)) == ([97, 97, 112], [2, 2, 3])


def test_class_numbers_become_the_middles_of_their_classes(read_text):
    tags = read_text("release_class,recapture_class,dt\n1,2,1\n2,3,1")
    assert measured(at_midpoints(tags, np.array([60, 70, 80, 100]))) == [[65, 75, 1], [75, 90, 1]]
    with pytest.raises(InputError, match="the class 3, but the classes are numbered 1 to 2"):
        at_midpoints(tags, np.array([60, 70, 80]))
