"""The compiled twin of `Fading`."""

import math

import numpy as np

from beamhop.arrays import Floats
from beamhop.channel.fading import FIRST_EDGE_DEG, Fading
from beamhop.kernels.jit import kernel


class CompiledFading(Fading):
    """It takes the same draws as `Fading`."""

    def k_factors(self, elevation_deg: Floats) -> Floats:
        """Return what `Fading.k_factors` does."""
        if self._interpolated or elevation_deg.size == len(elevation_deg):  # all users share their column
            return super().k_factors(elevation_deg)
        k_factors = np.empty(elevation_deg.shape)
        _look_up(self._k, np.ascontiguousarray(elevation_deg), k_factors)
        return k_factors

    def _fade(self, amplitudes: Floats, k: Floats, noise: Floats) -> Floats:
        faded = np.empty(noise.shape[:3])
        _fade(np.ascontiguousarray(amplitudes), k, self._correlation, noise, self._state, faded)
        return faded


@kernel
def _look_up(by_column: Floats, elevation_deg: Floats, k_factors: Floats) -> None:
    for cycle in range(len(k_factors)):
        for user in range(k_factors.shape[1]):
            column = min(max(int((elevation_deg[cycle, user] - FIRST_EDGE_DEG) * 0.1), 0), len(by_column) - 1)
            k_factors[cycle, user] = by_column[column, user]


@kernel
def _fade(
    amplitudes: Floats,
    k_factors: Floats,
    correlation: float,
    noise: Floats,
    state: Floats,
    faded: Floats,
) -> None:
    fresh = math.sqrt(1 - correlation**2)
    for cycle in range(faded.shape[0]):
        for user in range(faded.shape[1]):
            amplitude = amplitudes[cycle, user]
            scattered = 1 / (k_factors[cycle, user] + 1)
            mean = math.sqrt(k_factors[cycle, user] * scattered)
            spread = math.sqrt(0.5 * scattered)
            for k in range(faded.shape[2]):
                x = state[user, k, 0] = correlation * state[user, k, 0] + fresh * noise[cycle, user, k, 0]
                y = state[user, k, 1] = correlation * state[user, k, 1] + fresh * noise[cycle, user, k, 1]
                faded[cycle, user, k] = amplitude * math.sqrt((mean + spread * x) ** 2 + (spread * y) ** 2)
