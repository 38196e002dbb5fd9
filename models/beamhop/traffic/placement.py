"""Where users are dropped. Each function gives (users, 2) places within `radius_km` of the site."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import EARTH_RADIUS_KM


def uniform_km(users: int, radius_km: float, rng: np.random.Generator) -> Floats:
    """Return places that are uniform on the spherical cap, eqs. (1) and (2).

    More users leave the first ones where they were.
    """
    area, turn = rng.random((users, 2)).T
    arc_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(area) * np.sin(radius_km / (2 * EARTH_RADIUS_KM)))
    return np.column_stack([arc_km * np.cos(2 * np.pi * turn), arc_km * np.sin(2 * np.pi * turn)])


def clustered_km(
    users: int,
    radius_km: float,
    centres_km: Floats,
    spreads_km: Floats,
    weights: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Return places in clusters. Each user picks a centre by weight, and is Gaussian about it.

    One that falls outside is drawn again.
    The centres must lie within the radius, and no spread may exceed it.
    """
    centre = rng.choice(len(weights), users, p=weights / weights.sum())
    places_km: Floats = centres_km[centre]
    pending = np.flatnonzero(spreads_km[centre] > 0)
    while len(pending):
        offsets_km = spreads_km[centre[pending], None] * rng.standard_normal((len(pending), 2))
        places_km[pending] = centres_km[centre[pending]] + offsets_km
        pending = pending[np.hypot(*places_km[pending].T) > radius_km + 1e-9]
    return places_km
