"""Rician fading with unit mean power, eq. (8)."""

import math

import numpy as np

from beamhop.arrays import Floats, Ints

# Rician K-factors in line of sight: 3GPP TR 38.811, tables 6.7.2-1, -3, -5 and -7.
# (environment, band): the mean and the spread of K in dB, at elevations of 10°, 20°, ... 90°
K_FACTORS_DB = {
    ("dense_urban", "S"): (
        (4.4, 9.0, 9.3, 7.9, 7.4, 7.0, 6.9, 6.5, 6.8),
        (3.3, 6.6, 6.1, 4.0, 3.0, 2.6, 2.2, 2.1, 1.9),
    ),
    ("dense_urban", "Ka"): (
        (6.1, 13.7, 12.9, 10.3, 9.2, 8.4, 8.0, 7.4, 7.6),
        (2.6, 6.8, 6.0, 3.3, 2.2, 1.9, 1.5, 1.6, 1.3),
    ),
    ("urban", "S"): (
        (31.83, 18.78, 10.49, 7.46, 6.52, 5.47, 4.54, 4.03, 3.68),
        (13.84, 13.78, 10.42, 8.01, 8.27, 7.26, 5.53, 4.49, 3.14),
    ),
    ("urban", "Ka"): (
        (40.18, 23.62, 12.48, 8.56, 7.42, 5.97, 4.88, 4.22, 3.81),
        (16.99, 18.96, 14.23, 11.06, 11.21, 9.47, 7.24, 5.79, 4.25),
    ),
    ("suburban", "S"): (
        (11.4, 19.45, 20.8, 21.2, 21.6, 19.75, 12.0, 12.85, 12.85),
        (6.26, 10.32, 16.34, 15.63, 14.22, 14.19, 5.7, 9.91, 9.91),
    ),
    ("suburban", "Ka"): (
        (8.9, 14.0, 11.3, 9.0, 7.5, 6.6, 5.9, 5.5, 5.4),
        (4.4, 4.6, 3.7, 3.5, 3.0, 2.6, 1.7, 0.7, 0.3),
    ),
    ("rural", "S"): (
        (24.72, 12.31, 8.05, 6.21, 5.04, 4.42, 3.92, 3.65, 3.59),
        (5.07, 5.75, 5.46, 5.23, 3.95, 3.75, 2.56, 1.77, 1.77),
    ),
    ("rural", "Ka"): (
        (25.43, 12.72, 8.4, 6.52, 5.24, 4.57, 4.02, 3.7, 3.62),
        (7.04, 7.47, 7.18, 6.88, 5.28, 4.92, 3.4, 2.22, 2.28),
    ),
}
FIRST_EDGE_DEG = 5 - 0.0005  # so that rounding in an elevation breaks no tie


def k_column(elevation_deg: Floats) -> Ints:
    """Return the nearest column of TR 38.811's tables. Ties go up, so 25° takes that of 30°."""
    columns: Ints = ((elevation_deg - FIRST_EDGE_DEG) * 0.1).clip(0, 8).astype(np.int64)
    return columns


def table_band(frequency_ghz: float) -> str:
    """Return the band of TR 38.811's tables that stands for this frequency."""
    return "S" if frequency_ghz < 6 else "Ka"


class Fading:
    """g = √(K/(K+1)) + √(1/(K+1))·x for each user and sub-band, the same for all beams.

    Each user keeps one standard normal z for each satellite, and K in dB is the table's mean plus z times its
    spread. x is a unit complex Gaussian, with the given correlation from one cycle to the next. The phase of
    g multiplies all that a user receives and changes no power, so only |g| is kept.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        environment: str,
        frequency_ghz: float,
        correlation: float,
        rng: np.random.Generator,
        *,
        interpolated: bool = False,
    ) -> None:
        self._table_db = np.array(K_FACTORS_DB[environment, table_band(frequency_ghz)])
        self._shape = shape
        self._correlation = correlation
        self._interpolated = interpolated
        self._rng = rng
        self.redraw(rng)

    def redraw(self, rng: np.random.Generator) -> None:
        """Draw each user's K and scattered field anew, as for a satellite in another direction."""
        mean_db, spread_db = self._table_db[..., None]
        self._k_db = mean_db + spread_db * rng.standard_normal(self._shape[0])  # (column, user)
        self._k = 10 ** (self._k_db / 10)
        self._state = rng.standard_normal((*self._shape, 2))

    def apply(self, amplitudes: Floats, elevation_deg: Floats) -> Floats:
        """Return the next cycles' (cycle, user) amplitudes with their fading, as (cycle, user, sub-band)."""
        noise = self._rng.standard_normal((len(amplitudes), *self._state.shape))
        return self._fade(amplitudes, self.k_factors(elevation_deg), noise)

    def k_factors(self, elevation_deg: Floats) -> Floats:
        """Return each user's K, not in dB, as (cycle, user). The elevations are (cycle,) or (cycle, user)."""
        elevation_deg = elevation_deg.reshape(len(elevation_deg), -1)
        users = np.arange(self._shape[0])
        if not self._interpolated:
            columns: Floats = self._k.take(k_column(elevation_deg) * len(users) + users)
            return columns
        place = np.clip(elevation_deg / 10 - 1, 0, len(self._k_db) - 1)
        below = np.minimum(place.astype(np.int64), len(self._k_db) - 2)
        below_db = self._k_db[below, users]
        k: Floats = 10 ** ((below_db + (place - below) * (self._k_db[below + 1, users] - below_db)) / 10)
        return k

    def _fade(self, amplitudes: Floats, k: Floats, noise: Floats) -> Floats:
        """The last axis of the noise and of the state holds the real and the imaginary part."""
        direct = np.sqrt(k / (k + 1))
        scattered = np.sqrt(0.5 / (k + 1))
        fields = np.empty(noise.shape[:3], dtype=complex)
        for cycle, fresh in enumerate(noise):
            self._state = self._correlation * self._state + math.sqrt(1 - self._correlation**2) * fresh
            fields[cycle] = direct[cycle, :, None] + scattered[cycle, :, None] * (self._state @ [1, 1j])
        return amplitudes[..., None] * abs(fields)


def cycle_correlation(cycle_ms: float, coherence_ms: float | None) -> float:
    """Return the correlation from one cycle to the next. It halves in a coherence time, and is 0 without."""
    return math.pow(0.5, cycle_ms / coherence_ms) if coherence_ms else 0.0
