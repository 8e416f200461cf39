"""What a tape can say."""

from enum import IntEnum, auto

BLOCK = 384  # elements of a loop that pass through all its instructions together, in the cache
LANES = 16  # a block is rounded up to a multiple of these, so arrays have as many to spare


class Op(IntEnum):
    # On each element, with the names that NumPy and SciPy give them.
    add = auto()
    subtract = auto()
    multiply = auto()
    divide = auto()
    negative = auto()
    absolute = auto()
    sqrt = auto()
    floor = auto()
    maximum = auto()
    minimum = auto()
    equal = auto()
    not_equal = auto()
    less = auto()
    less_equal = auto()
    where = auto()
    exp = auto()
    expm1 = auto()
    log = auto()
    log1p = auto()
    power = auto()
    sin = auto()
    cos = auto()
    arctan2 = auto()
    erf = auto()
    erfc = auto()
    gammaln = auto()
    psi = auto()

    # Shorter ways to say the commonest of those.
    add_number = auto()
    multiply_number = auto()
    multiply_add = auto()

    # From and to a view of an array, which may skip or repeat its elements.
    load = auto()
    store = auto()
    add_to = auto()
    raise_to = auto()
    add_previous = auto()

    # From and to places that are themselves computed.
    gather = auto()
    scatter = auto()
    scatter_add = auto()
