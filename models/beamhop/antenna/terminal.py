"""The terminal's antenna, which points at the user's own satellite."""

import numpy as np

from beamhop.antenna.round import RoundPattern, chord_to_rad
from beamhop.arrays import Floats, Ints


def terminal_field(pattern: RoundPattern, positions_km: Floats, users_km: Floats, own: Ints) -> Floats:
    """Return the size of each terminal's field towards each satellite, as (..., satellite, user).

    `positions_km` is (..., satellite, 3), `users_km` is (user, 3), and `own` is each user's satellite.
    """
    rays = positions_km[..., None, :] - users_km
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    boresights = rays[..., own, np.arange(len(own)), :]
    chord = np.linalg.norm(rays - boresights[..., None, :, :], axis=-1)
    return abs(pattern.off_boresight(chord_to_rad(chord)))
