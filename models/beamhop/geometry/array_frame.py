"""The frame of the satellite's array, which faces nadir with x′ along the velocity.

A satellite's *state* is its position in km, then its velocity in km/s, east, north and up from the site.
"""

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM, places_below_km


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


def limb_sine(state: Floats) -> float:
    """Return the sine of the angle from nadir to the Earth's limb."""
    return EARTH_RADIUS_KM / float(np.linalg.norm(state[:3] - CENTRE_KM))


def ground_km(state: Floats, cosines: Floats) -> Floats:
    """Return the places in (..., 2) direction cosines. What misses the Earth ends at its limb."""
    limb = limb_sine(state)
    cosines = cosines * (limb / np.maximum(np.linalg.norm(cosines, axis=-1, keepdims=True), limb))
    sine_squared = (cosines**2).sum(axis=-1, keepdims=True)
    down = np.sqrt(1 - sine_squared)
    range_km = EARTH_RADIUS_KM / limb * (down - np.sqrt(np.maximum(limb**2 - sine_squared, 0)))
    rays = np.concatenate([cosines, down], axis=-1) @ array_axes(state)
    east, north, up = np.moveaxis(state[:3] - CENTRE_KM + range_km * rays, -1, 0)
    return places_below_km(east, north, up)


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units
