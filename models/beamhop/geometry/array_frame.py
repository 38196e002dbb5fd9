"""The frame of the satellite's array, which faces nadir with x′ along the velocity.

A satellite's *state* is its position in km, then its velocity in km/s, east, north and up from the site.
"""

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import CENTRE_KM


def array_axes(state: Floats) -> Floats:
    """Return three unit vectors as rows: x′ along the track, y′ = up × x′, and nadir."""
    position_km, velocity_km_s = np.split(state, 2)
    up = _unit(position_km - CENTRE_KM)
    across = _unit(np.cross(up, velocity_km_s))
    return np.array([np.cross(across, up), across, -up])


def directions(state: Floats, points_km: Floats) -> Floats:
    """Return the unit rays to (n, 3) points, in the array's frame. The first two columns are Φx and Φy."""
    rays: Floats = _unit(points_km - state[:3]) @ array_axes(state).T
    return rays


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units
