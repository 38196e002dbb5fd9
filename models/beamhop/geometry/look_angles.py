"""How a satellite is seen from the ground."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM


def look_angles_deg(position_km: Floats) -> tuple[Floats, Floats]:
    """Return the elevation, and the azimuth clockwise from north, of (..., 3) points."""
    east, north, up = position_km[..., 0], position_km[..., 1], position_km[..., 2]
    return np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(np.arctan2(east, north)) % 360


def sight_lines(positions_km: Floats, points_km: Floats) -> tuple[Floats, Floats]:
    """Return a satellite's range in km and its elevation in degrees, each as (position, ground point)."""
    up = (points_km - CENTRE_KM) / EARTH_RADIUS_KM
    height_km = np.einsum("ik,jk->ij", positions_km - CENTRE_KM, up) - EARTH_RADIUS_KM
    range_km = np.sqrt(sum((positions_km[:, None, axis] - points_km[:, axis]) ** 2 for axis in range(3)))
    return range_km, np.degrees(np.arcsin(np.clip(height_km / range_km, -1, 1)))


def paired_sight_lines(positions_km: Floats, points_km: Floats) -> tuple[Floats, Floats]:
    """Return what `sight_lines` does as (..., point), where each point has a position of its own."""
    up = (points_km - CENTRE_KM) / EARTH_RADIUS_KM
    height_km = np.einsum("...k,...k", positions_km - CENTRE_KM, up) - EARTH_RADIUS_KM
    range_km = np.sqrt(((positions_km - points_km) ** 2).sum(axis=-1))
    return range_km, np.degrees(np.arcsin(np.clip(height_km / range_km, -1, 1)))
