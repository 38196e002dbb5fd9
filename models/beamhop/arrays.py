"""Short names for array types, and division that knows of empty sums."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]  # of a structured type, whose fields have names
Columns = dict[str, NDArray[Any]]  # of one table, by name


def ratio(above: Floats, below: Floats) -> Floats:
    """Return the quotient, or NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)
