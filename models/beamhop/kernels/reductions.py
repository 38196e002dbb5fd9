"""Reductions of a vector. Some of NumPy's own need numba's runtime, which kernels do without."""

from beamhop.arrays import Floats
from beamhop.kernels.jit import inline


@inline
def largest(values: Floats) -> float:
    """Return the largest of some values that are not negative."""
    found = 0.0
    for value in values:
        found = max(found, value)
    return found


@inline
def total(values: Floats) -> float:
    """Return the sum."""
    summed = 0.0
    for value in values:
        summed += value
    return summed


@inline
def mean(values: Floats) -> float:
    """Return the mean."""
    return total(values) / len(values)
