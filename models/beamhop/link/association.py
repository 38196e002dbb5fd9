"""Which beam serves each user."""

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints


def strongest_beam(gains: Complexes) -> Ints:
    """Return the beam with the largest |a[user, beam]| for each user, eq. (13)."""
    beams: Ints = abs(gains).argmax(axis=1)
    return beams


def nearest_beam(centres_km: Floats, users_km: Floats) -> Ints:
    """Return the beam whose centre is nearest to each user."""
    return np.array([((centres_km - user_km) ** 2).sum(axis=1).argmin() for user_km in users_km])
