"""Running means with their 95 % intervals."""

import numpy as np
from scipy.special import stdtrit

from beamhop.arrays import Floats


class Estimates:
    """Of an array of figures, merged batch by batch after Chan, Golub and LeVeque. NaN counts as no sample."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.counts, self._means, self._squares = np.zeros((3, *shape))

    def add(self, samples: Floats) -> None:
        counts = (~np.isnan(samples)).sum(axis=0)
        means = np.nansum(samples, axis=0) / np.maximum(counts, 1)
        step, share = means - self._means, counts / np.maximum(self.counts + counts, 1)
        self._squares += np.nansum((samples - means) ** 2, axis=0) + step**2 * self.counts * share
        self._means += step * share
        self.counts += counts

    @property
    def means(self) -> Floats:
        return np.where(self.counts > 0, self._means, np.nan)

    @property
    def half_widths(self) -> Floats:
        """By Student's t. One sample has none."""
        counts = np.where(self.counts > 1, self.counts, np.nan)
        widths: Floats = stdtrit(counts - 1, 0.975) * np.sqrt(self._squares / (counts - 1) / counts)
        return widths
