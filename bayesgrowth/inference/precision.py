"""Single animals' draws are most of `fit.nc`. Without their idle last digits, they compress well.

They are rounded as they are made, so that a saved fit is just what it was in memory.
"""

import numpy as np

COARSE, FINE = 13, 24  # significant bits: about 4 digits, and 7


def rounded(values: np.ndarray, bits: int) -> np.ndarray:
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2.0**bits), exponent - bits)
