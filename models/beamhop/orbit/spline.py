"""Values between whole seconds, from the cubic through the four nearest.

This is a few lines of NumPy because scipy.interpolate takes half a second to import.
"""

import numpy as np

from beamhop.arrays import Floats

KNOTS_S = np.array([-1, 0, 1, 2])  # from the last whole second
# Column k holds the coefficients of the cubic that is 1 at knot k and 0 at the others, highest power first.
_LAGRANGE = np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-2, -3, 6, -1], [0, 6, 0, 0]]) / 6


def interpolate(at_knots: Floats, fraction_s: Floats) -> Floats:
    """Return (n, columns) values at (n,) fractions of a second, from the (n, 4, columns) at `KNOTS_S`."""
    weights = np.einsum("np,pk->nk", np.vander(fraction_s, len(KNOTS_S)), _LAGRANGE)
    values: Floats = (weights[:, None, :] @ at_knots).squeeze(axis=1)
    return values
