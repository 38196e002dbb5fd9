"""The ground: a sphere that touches the site.

A place is (east, north) in km: the length and the direction of the arc from the site. Points in space are
(east, north, up) in km from the site.
"""

import math

import numpy as np

from beamhop.arrays import Floats

EARTH_RADIUS_KM = 6371.0
CENTRE_KM = np.array([0, 0, -EARTH_RADIUS_KM])  # of the Earth, from the site


def to_space_km(places_km: Floats) -> Floats:
    """Return (n, 2) places as (n, 3) points."""
    angle = np.hypot(places_km[:, 0], places_km[:, 1]) / EARTH_RADIUS_KM
    level = places_km * np.sinc(angle / np.pi)[:, None]
    return np.column_stack([level, -2 * EARTH_RADIUS_KM * np.sin(angle / 2) ** 2])


def places_below_km(east: Floats, north: Floats, up: Floats) -> Floats:
    """Return the (..., 2) places that lie in these directions from the Earth's centre."""
    arc_km = EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(north, east)
    return np.stack([arc_km * np.cos(bearing), arc_km * np.sin(bearing)], axis=-1)


def verticals(coordinates_deg: Floats) -> Floats:
    """Return the (n, 3) unit vectors up at (n, 2) latitudes and longitudes, in Earth-fixed coordinates."""
    lat, lon = np.radians(coordinates_deg).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def easts(coordinates_deg: Floats) -> Floats:
    """Return the unit vectors that point east, as `verticals` does those that point up."""
    lon = np.radians(coordinates_deg[:, 1])
    return np.column_stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)])


def local_axes(latitude_deg: float, longitude_deg: float) -> Floats:
    """Return the unit vectors east, north and up as rows, in Earth-fixed coordinates."""
    sin_lat = math.sin(math.radians(latitude_deg))
    cos_lat = math.cos(math.radians(latitude_deg))
    sin_lon = math.sin(math.radians(longitude_deg))
    cos_lon = math.cos(math.radians(longitude_deg))
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )


def to_places_km(coordinates_deg: Floats, site_deg: tuple[float, float]) -> Floats:
    """Return (n, 2) latitudes and longitudes as places about the site's (latitude, longitude)."""
    east, north, up = local_axes(*site_deg) @ verticals(coordinates_deg).T
    return places_below_km(east, north, up)


def to_coordinates_deg(places_km: Floats, site_deg: tuple[float, float]) -> Floats:
    """Return (n, 2) places as latitudes and longitudes. This is the inverse of `to_places_km`."""
    from_centre = to_space_km(places_km) - CENTRE_KM
    x, y, z = (from_centre @ local_axes(*site_deg)).T
    radians: Floats = np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return np.degrees(radians)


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
