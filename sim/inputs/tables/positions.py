"""Where the rows of a table lie about the site."""

import logging
import re

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.geometry.earth import to_places_km
from sim.inputs.tables.table import NOT_GIVEN, Table
from sim.inputs.text import quoted

log = logging.getLogger(__name__)

ALIASES = {
    "latitude_deg": (
        "latitude",
        "lat_deg",
        "lat",
        "latitude_degrees",
        "latitude_n",
        "lat_n",
        "lat_dd",
        "緯度",
        "纬度",
        "위도",
        "широта",
        "breitengrad",
        "latitud",
        "latitudine",
    ),
    "longitude_deg": (
        *("longitude", "lon_deg", "lng_deg", "long_deg", "lon", "lng", "long"),
        *("longitude_degrees", "longitude_e", "lon_e", "lon_dd", "long_dd"),
        *("経度", "经度", "經度", "경도", "долгота", "längengrad", "longitud", "longitudine"),
    ),
    "east_km": ("x_km", "east"),
    "north_km": ("y_km", "north"),
}
_GEOGRAPHIC = ("latitude_deg", "longitude_deg")
_LOCAL = ("east_km", "north_km")
NEEDED = (_GEOGRAPHIC, _LOCAL)
_ANGLE = re.compile(
    r"""(?P<before>[-+−NSEW])? \s* (?P<degrees>\d+(?:[.,]\d+)?) \s* [°º˚:]? \s*
    (?: (?<![\d.,]) (?P<minutes>[0-5]?\d(?:[.,]\d+)?) \s* ['′’:]? \s*
        (?: (?<![\d.,]) (?P<seconds>[0-5]?\d(?:[.,]\d+)?) \s* (?:["″”]|''|′′)? \s* )? )?
    (?P<after>[NSEW])?""",
    re.VERBOSE,
)
SWAP = "latitude and longitude look swapped, so exchange the two"


def read_positions_km(table: Table, site_deg: tuple[float, float]) -> Floats:
    """Return each row's distance east and north of the site, as (row, 2)."""
    if not _is_geographic(table):
        remedy = "give kilometres from the site"
        return np.column_stack([table.numbers(column, -1e9, 1e9, remedy) for column in _LOCAL])
    if table.columns.keys() >= set(_LOCAL):
        log.warning("%s: latitude and longitude are used, and east_km and north_km are not", table.file.path)
    coordinates_deg = _coordinates_deg(table)
    beyond_pole = np.abs(coordinates_deg[:, 0]) > 90
    if beyond_pole.any():
        row = beyond_pole.argmax()
        latitude_deg, longitude_deg = coordinates_deg[row]
        remedy = SWAP if abs(longitude_deg) <= 90 else "give degrees from -90 to 90"
        raise table.error(f"latitude {latitude_deg:g} is beyond the pole; {remedy}", row)
    return to_places_km(coordinates_deg, site_deg)


def inside_if_swapped(table: Table, site_deg: tuple[float, float], radius_km: float) -> Bools:
    """Return which rows would lie within `radius_km` if latitude and longitude changed places."""
    if not _is_geographic(table):
        return np.zeros(len(table.lines), bool)
    swapped_deg = _coordinates_deg(table)[:, ::-1]
    inside: Bools = np.hypot(*to_places_km(swapped_deg, site_deg).T) <= radius_km
    return inside & (np.abs(swapped_deg[:, 0]) <= 90)


def rows_without_position(table: Table) -> list[int]:
    """Return the rows in which a coordinate is not given."""
    first, second = (table.columns[column] for column in (_GEOGRAPHIC if _is_geographic(table) else _LOCAL))
    gaps = {cell for cell in {*first, *second} if cell.lower() in NOT_GIVEN}
    return [row for row, cells in enumerate(zip(first, second, strict=True)) if not gaps.isdisjoint(cells)]


def _is_geographic(table: Table) -> bool:
    return table.columns.keys() >= set(_GEOGRAPHIC)


def _coordinates_deg(table: Table) -> Floats:
    remedy = "give decimal degrees such as 35.68, negative to the south and west"
    for column, hemispheres in zip(_GEOGRAPHIC, ("NS", "EW"), strict=True):
        if re.search("[°º˚:'′ NSEW]", "".join(table.columns[column])):
            rows = range(len(table.lines))
            table = table.with_column(column, [_decimal(table, column, row, hemispheres) for row in rows])
    return np.column_stack([table.numbers(column, -360, 360, remedy) for column in _GEOGRAPHIC])


def _decimal(table: Table, column: str, row: int, hemispheres: str) -> str:
    """Return a cell such as 33°52'S in decimal degrees, or as it is if it is no such angle."""
    cell = table.columns[column][row]
    match = _ANGLE.fullmatch(cell) if len(cell) < 50 else None
    if not match or (match["before"] and match["after"]):
        return cell
    parts = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]):
        return cell
    side = match["before"] or match["after"] or "+"
    if side.isalpha() and side not in hemispheres:
        raise table.error(f"{column} {quoted(cell)} is not {' or '.join(hemispheres)}; {SWAP}", row)
    angle_deg = sum(float(part) / 60**place for place, part in enumerate(parts))
    return f"{-angle_deg if side in '-−SW' else angle_deg:.12f}"
