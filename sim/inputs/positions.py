"""Where the rows of a table lie about the site."""

import logging

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.ground import to_places_km
from sim.inputs.table import Table

log = logging.getLogger(__name__)

ALIASES = {
    "latitude_deg": ("latitude", "lat_deg", "lat", "latitude_degrees", "latitude_n", "lat_n", "緯度"),
    "longitude_deg": (
        *("longitude", "lon_deg", "lng_deg", "long_deg", "lon", "lng", "long"),
        *("longitude_degrees", "longitude_e", "lon_e", "経度"),
    ),
    "east_km": ("x_km", "east"),
    "north_km": ("y_km", "north"),
}
NEEDED = (("latitude_deg", "longitude_deg"), ("east_km", "north_km"))
SWAP = "latitude and longitude look swapped, so exchange the two"


def read_positions_km(table: Table, site_deg: tuple[float, float]) -> Floats:
    """(rows, 2), east and north of the site."""
    if not _is_geographic(table):
        remedy = "give kilometres from the site"
        return np.column_stack([table.numbers(column, -1e9, 1e9, remedy) for column in NEEDED[1]])
    if table.columns.keys() >= set(NEEDED[1]):
        log.warning("%s: latitude and longitude are used, and east_km and north_km are not", table.file.path)
    coordinates_deg = _coordinates_deg(table)
    for row in np.flatnonzero(np.abs(coordinates_deg[:, 0]) > 90)[:1]:
        latitude_deg, longitude_deg = coordinates_deg[row]
        remedy = SWAP if abs(longitude_deg) <= 90 else "give degrees from -90 to 90"
        raise table.error(f"latitude {latitude_deg:g} is beyond the pole; {remedy}", row)
    return to_places_km(coordinates_deg, site_deg)


def inside_if_swapped(table: Table, site_deg: tuple[float, float], radius_km: float) -> Bools:
    """Which rows would lie within `radius_km` if latitude and longitude changed places."""
    if not _is_geographic(table):
        return np.zeros(len(table.lines), bool)
    swapped_deg = _coordinates_deg(table)[:, ::-1]
    inside: Bools = np.hypot(*to_places_km(swapped_deg, site_deg).T) <= radius_km
    return inside & (np.abs(swapped_deg[:, 0]) <= 90)


def _is_geographic(table: Table) -> bool:
    return table.columns.keys() >= set(NEEDED[0])


def _coordinates_deg(table: Table) -> Floats:
    remedy = "give decimal degrees such as 35.68, negative to the south and west"
    return np.column_stack([table.numbers(column, -360, 360, remedy) for column in NEEDED[0]])
