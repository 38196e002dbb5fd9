"""Short names for array types, and sums and quotients that keep to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]  # of a structured type, whose fields have names
Columns = dict[str, NDArray[Any]]  # of one table, by name


def sums_by(bins: Ints, values: Floats, length: int) -> Floats:
    """Return the sum of the values in each of at least so many bins."""
    return np.bincount(bins, values, length).astype(np.float64, copy=False)


def ratio(above: Floats, below: Floats) -> Floats:
    """Return the quotient, or NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)
