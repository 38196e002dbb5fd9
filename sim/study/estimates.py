"""Running means with their 95 % intervals."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from beamhop.arrays import Floats


class _Moments(NamedTuple):
    """The running sums of samples x with weights w."""

    samples: Floats
    weight: Floats  # Σw
    mean: Floats  # Σwx / Σw
    square_weight: Floats  # Σw²
    centre: Floats  # Σw²x / Σw²
    squares: Floats  # Σw²(x − centre)²


class Estimates:
    """Weighted means of a table of metrics, merged batch by batch after Chan, Golub and LeVeque.

    A ratio y/w that is weighted by w has the mean Σy/Σw, and the interval of that ratio estimator. With equal
    weights the interval is Student's. NaN is no sample.
    """

    def __init__(self, *shape: int) -> None:
        self.state = np.zeros((len(_Moments._fields), *shape))

    def extend(self, rows: int) -> None:
        """Add empty rows at the end."""
        empty = np.zeros((len(self.state), rows, *self.state.shape[2:]))
        self.state = np.concatenate([self.state, empty], axis=1)

    def add(self, rows: slice, samples: Floats, weights: Floats | float = 1.0) -> None:
        """Add samples of these rows. Their first axis counts the samples."""
        missing = np.isnan(samples)
        weights = np.where(missing, 0.0, weights)
        if (unweighted := ~missing & (weights == 0)).any():  # a saving where no power is drawn at all
            weights[unweighted] = 1e-100
        samples = np.where(missing, 0.0, samples)
        known = _Moments(*self.state[:, rows])
        known.samples[:] += (~missing).sum(axis=0)
        _merge(known.weight, known.mean, weights, samples)
        known.squares[:] += _merge(known.square_weight, known.centre, weights**2, samples)

    @property
    def counts(self) -> Floats:
        """The number of samples in each cell."""
        return _Moments(*self.state).samples

    @property
    def means(self) -> Floats:
        """The weighted mean of each cell, or NaN if it has no sample."""
        known = _Moments(*self.state)
        return np.where(known.samples > 0, known.mean, np.nan)

    @property
    def half_widths(self) -> Floats:
        """Half the width of each cell's 95 % interval. One sample has none."""
        known = _Moments(*self.state)
        counts = np.where(known.samples > 1, known.samples, np.nan)
        sizes, size_of_cell = np.unique(counts, return_inverse=True)  # the quantile is slow, and sizes few
        quantiles = stdtrit(sizes - 1, 0.975)[size_of_cell].reshape(counts.shape)
        residuals = known.squares + known.square_weight * (known.centre - known.mean) ** 2
        widths: Floats = quantiles * np.sqrt(residuals * counts / (counts - 1)) / known.weight
        return widths


def _merge(total: Floats, mean: Floats, weights: Floats, samples: Floats) -> Floats:
    """Update a total weight and a weighted mean in place. Return how much the sum of squares grows."""
    added = weights.sum(axis=0)
    added_mean = (weights * samples).sum(axis=0) / np.where(added > 0, added, 1)
    step = added_mean - mean
    share = added / np.where(added > 0, total + added, 1)
    growth: Floats = (weights * (samples - added_mean) ** 2).sum(axis=0) + step**2 * total * share
    mean += step * share
    total += added
    return growth
