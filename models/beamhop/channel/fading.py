"""Rician fading with unit mean power, eq. (8)."""

import math

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.channel.k_factors import K_FACTORS_DB
from beamhop.kernels.jit import kernel


def k_column(elevation_deg: Floats) -> Ints:
    """The nearest column of the K-factor table. Ties go up, so 25° takes that of 30°."""
    return np.clip(np.floor(np.round(elevation_deg, 3) / 10 + 0.5), 1, 9).astype(np.int64) - 1


class Fading:
    """g = √(K/(K+1)) + √(1/(K+1))·x for each user and sub-band, the same for all beams.

    Each user keeps one standard normal z for each satellite,
     and K in dB is the table's mean plus z times its spread. x is a
    unit complex Gaussian, with the given correlation from one cycle to the next. The phase of g multiplies
    all that a user receives and changes no power, so only |g| is kept.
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
        self._table_db = np.array(K_FACTORS_DB[environment, "S" if frequency_ghz < 6 else "Ka"])
        self._shape = shape
        self._correlation = correlation
        self._interpolated = interpolated
        self._rng = rng
        self.redraw(rng)

    def redraw(self, rng: np.random.Generator) -> None:
        """Draw each user's K and scattered field anew, as for a satellite in another direction."""
        mean_db, spread_db = self._table_db[..., None]
        self._k_db = mean_db + spread_db * rng.standard_normal(self._shape[0])  # (column, user)
        self._state = rng.standard_normal((*self._shape, 2))

    def apply(self, amplitudes: Floats, elevation_deg: Floats) -> Floats:
        """Fade the next cycles' amplitudes (cycles, users) into (cycles, users, sub-bands)."""
        noise = self._rng.standard_normal((len(amplitudes), *self._state.shape))
        faded = np.empty(noise.shape[:3])
        k = self.k_factors(elevation_deg)
        direct = np.sqrt(k / (k + 1))
        scattered = np.sqrt(0.5 / (k + 1))
        _fade(amplitudes, direct, scattered, self._correlation, noise, self._state, faded)
        return faded

    def k_factors(self, elevation_deg: Floats) -> Floats:
        """Return each user's K, not in dB, as (elevation, user)."""
        if not self._interpolated:
            columns: Floats = 10 ** (self._k_db / 10)
            return columns[k_column(elevation_deg)]
        place = np.clip(elevation_deg / 10 - 1, 0, len(self._k_db) - 1)
        below = np.minimum(place.astype(np.int64), len(self._k_db) - 2)
        k_db = self._k_db[below] + (place - below)[:, None] * (self._k_db[below + 1] - self._k_db[below])
        k: Floats = 10 ** (k_db / 10)
        return k


def cycle_correlation(cycle_ms: float, coherence_ms: float | None) -> float:
    """The correlation halves in each coherence time. Without one, every cycle is drawn anew."""
    return math.pow(0.5, cycle_ms / coherence_ms) if coherence_ms else 0.0


@kernel
def _fade(
    amplitudes: Floats,
    direct: Floats,
    scattered: Floats,
    correlation: float,
    noise: Floats,
    state: Floats,
    faded: Floats,
) -> None:
    fresh = math.sqrt(1 - correlation**2)
    for cycle in range(faded.shape[0]):
        for user in range(faded.shape[1]):
            amplitude, mean, spread = amplitudes[cycle, user], direct[cycle, user], scattered[cycle, user]
            for k in range(faded.shape[2]):
                x = state[user, k, 0] = correlation * state[user, k, 0] + fresh * noise[cycle, user, k, 0]
                y = state[user, k, 1] = correlation * state[user, k, 1] + fresh * noise[cycle, user, k, 1]
                faded[cycle, user, k] = amplitude * math.sqrt((mean + spread * x) ** 2 + (spread * y) ** 2)
