"""The courses of many animals, from those of a few sizes. It sets the speed, not the model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.chebyshev import chebpts1, chebvander

from bayesgrowth.growth.moult_cycle import Course, MoultCycle
from bayesgrowth.growth.moults import MAX_MOULTS
from bayesgrowth.growth.skewed import Skewed
from bayesgrowth.model.recaptures import Recaptures, stored
from bayesgrowth.numerics.tensor import Tensor

_KNOTS = chebpts1(5)


def courses(
    cycle_of: Callable[[Recaptures, Tensor], MoultCycle], data: Recaptures, design: np.ndarray,
    error_variance: Tensor, most: np.ndarray,
) -> tuple[Tensor, Course]:  # fmt: skip
    """A term for each row and each number of moults up to its `most`: their rows and courses."""
    rows, earlier = np.nonzero(np.arange(MAX_MOULTS) < most[:, None])
    kinds = np.column_stack([data.group_index, design])
    kinds, first, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    sample = stored("kind_row", first)
    cycle = cycle_of(replace(data, group=data.group[sample]), stored("kind_design", kinds[:, 1:]))

    sizes = data.tags.release_size
    middle, half = (sizes.max() + sizes.min()) / 2, np.ptp(sizes) / 2 + 1e-9
    knots = stored("knots", np.tile(middle + half * _KNOTS, (len(kinds), 1)).T)
    count = stored("most_moults", np.array(earlier.max(initial=0) + 1))
    error_variance = (error_variance + pt.zeros_like(data.release))[sample]
    (mean, scale, shape), *waits = cycle.course(knots, count, error_variance)
    # What must stay above zero is interpolated by its log.
    sizes_part = pt.stack([mean, pt.log(abs(scale)), pt.log(abs(shape))])
    table = pt.concatenate([sizes_part, waits[0], waits[1], pt.log(waits[2])])
    table = table.transpose(1, 3, 0, 2).reshape((-1, 9, len(_KNOTS)))

    basis = [chebvander(x, len(_KNOTS) - 1) for x in ((sizes[rows] - middle) / half, _KNOTS)]
    weights = stored("term_weights", basis[0] @ np.linalg.inv(basis[1]))
    entry = stored("term_entry", earlier * len(kinds) + kind.ravel()[rows])
    found = (table[entry] * weights[:, None]).sum(2).T
    increment = Skewed(found[0], pt.exp(found[1]), pt.exp(found[2]))
    return stored("term_row", rows), Course(increment, found[3:5], found[5:7], pt.exp(found[7:]))
