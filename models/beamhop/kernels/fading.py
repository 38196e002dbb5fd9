"""The compiled twin of `Fading`."""

import math

import numpy as np

from beamhop.arrays import Floats
from beamhop.channel.fading import Fading
from beamhop.kernels.jit import kernel


class CompiledFading(Fading):
    """It takes the same draws as `Fading`."""

    def _fade(self, amplitudes: Floats, k: Floats, noise: Floats) -> Floats:
        faded = np.empty(noise.shape[:3])
        _fade(np.ascontiguousarray(amplitudes), k, self._correlation, noise, self._state, faded)
        return faded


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
