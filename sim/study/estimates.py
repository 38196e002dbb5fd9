"""Running means with their 95 % intervals."""

import numpy as np
from scipy.special import stdtrit

from beamhop.arrays import Floats


class Estimates:
    """Of a table of figures, merged batch by batch after Chan, Golub and LeVeque. NaN is no sample."""

    def __init__(self, rows: int, figures: int) -> None:
        self._counts, self._means, self._squares = np.zeros((3, rows, figures))

    def add(self, rows: slice, samples: Floats) -> None:
        """`samples` is (sample, row, figure)."""
        before, counts = self._counts[rows], (~np.isnan(samples)).sum(axis=0)
        means = np.nansum(samples, axis=0) / np.maximum(counts, 1)
        step, share = means - self._means[rows], counts / np.maximum(before + counts, 1)
        self._squares[rows] += np.nansum((samples - means) ** 2, axis=0) + step**2 * before * share
        self._means[rows] += step * share
        self._counts[rows] += counts

    @property
    def means(self) -> Floats:
        return np.where(self._counts > 0, self._means, np.nan)

    @property
    def half_widths(self) -> Floats:
        """By Student's t. One sample has none."""
        counts = np.where(self._counts > 1, self._counts, np.nan)
        sizes, size_of_cell = np.unique(counts, return_inverse=True)  # the quantile is slow, and sizes few
        quantiles = stdtrit(sizes - 1, 0.975)[size_of_cell].reshape(counts.shape)
        widths: Floats = quantiles * np.sqrt(self._squares / (counts - 1) / counts)
        return widths
