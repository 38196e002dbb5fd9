"""Which beam serves each user."""

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints


def strongest_beam(gains: Complexes) -> Ints:
    """Return the beam with the largest |a[user, beam]| for each user, eq. (13)."""
    beams: Ints = abs(gains).argmax(axis=1)
    return beams


def nearest_beam(centres_km: Floats, users_km: Floats) -> Ints:
    """Return the beam whose centre is nearest to each user."""
    from scipy.spatial import KDTree  # slow to import, and the paper's system does without

    return np.asarray(KDTree(centres_km).query(users_km)[1], dtype=np.int64)
