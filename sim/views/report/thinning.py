"""Many cycles as few points, without losing a spike: each point keeps its bin's least and greatest value."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints

MOST_BINS = 300  # three pixels each in a column, so that the band of one bin still shows


class Thinned(NamedTuple):
    """Each bin's mean, least and greatest value. They are NaN for a bin that holds no number."""

    mean: Floats
    least: Floats
    greatest: Floats


def even_bins(count: int, most: int = MOST_BINS) -> Ints:
    """Return the bin of each of `count` consecutive values. Sizes differ by one at most."""
    return np.arange(count) * min(count, most) // max(count, 1)


def thinned(values: Floats, bins: Ints, size: int = 0, weights: Floats | None = None) -> Thinned:
    """Return each bin's mean and extremes. `size` is the number of bins, where the last may be empty."""
    size = max(size, bins.max(initial=-1) + 1)
    known = np.isfinite(values)
    values = values[known]
    bins = bins[known]
    weights = np.ones(len(values)) if weights is None else weights[known]
    counts = np.bincount(bins, weights, size)
    least = np.full(size, np.inf)
    greatest = np.full(size, -np.inf)
    np.minimum.at(least, bins, values)
    np.maximum.at(greatest, bins, values)
    mean = np.bincount(bins, values * weights, size) / np.where(counts > 0, counts, 1)
    return Thinned(*np.where(counts > 0, [mean, least, greatest], np.nan))


def evenly(count: int, most: int) -> Ints:
    """Return up to `most` evenly spaced indices below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
