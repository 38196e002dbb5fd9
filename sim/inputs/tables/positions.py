"""Where the rows of a table lie about the site."""

import re

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.geometry.earth import to_places_km
from sim.inputs.tables.table import FAILED_FORMULA, NOT_GIVEN, Table
from sim.inputs.tables.units import Quantity
from sim.inputs.text import quoted

_DEGREES = ("degree", "degrees", "dd", "decimal", "decimal degrees", "wgs84")
_LENGTHS = {"km": ("kilometres", "kilometers"), "m": ("metres", "meters")}
_KM_PER = {"": 1.0, "km": 1.0, "m": 1e-3}
_QUANTITIES = {
    "latitude_deg": Quantity(
        (
            *("latitude", "lat", "decimal_latitude", "gps_latitude"),
            *("緯度", "纬度", "위도", "широта", "breitengrad", "latitud", "latitudine"),
        ),
        {"deg": (*_DEGREES, "n", "deg n", "degrees north", "degree north")},
    ),
    "longitude_deg": Quantity(
        (
            *("longitude", "lon", "lng", "long", "decimal_longitude", "gps_longitude"),
            *("経度", "经度", "經度", "경도", "долгота", "längengrad", "longitud", "longitudine"),
        ),
        {"deg": (*_DEGREES, "e", "deg e", "degrees east", "degree east")},
    ),
    "east_km": Quantity(["east"], _LENGTHS, {"x_km": "km"}),
    "north_km": Quantity(["north"], _LENGTHS, {"y_km": "km"}),
}
ALIASES = {column: quantity.aliases for column, quantity in _QUANTITIES.items()}
_GEOGRAPHIC = ("latitude_deg", "longitude_deg")
_LOCAL = ("east_km", "north_km")
NEEDED = (_GEOGRAPHIC, _LOCAL)
_ANGLE = re.compile(
    r"""(?P<before>[-+−NSEW])? \s* (?P<degrees>\d+(?:[.,]\d+)?) \s* (?:[°º˚:]|deg)? \s*
    (?: (?<![\d.,]) (?P<minutes>[0-5]?\d(?:[.,]\d+)?) \s* ['′’:]? \s*
        (?: (?<![\d.,]) (?P<seconds>[0-5]?\d(?:[.,]\d+)?) \s* (?:["″”]|''|′′)? \s* )? )?
    (?P<after>[NSEW])?""",
    re.VERBOSE,
)
# AIS reports a latitude of 91 for no position, and databases fill a gap with nines.
_NO_LATITUDE = re.compile(r"91([.,]0*)?|-?9{2,}([.,](0*|9*))?")
SWAP = "latitude and longitude look swapped, so exchange the two"


def read_positions_km(table: Table, site_deg: tuple[float, float]) -> Floats:
    """Return each row's distance east and north of the site, as (row, 2)."""
    if not _is_geographic(table):
        return np.column_stack([_offsets_km(table, column) for column in _LOCAL])
    if table.columns.keys() >= set(_LOCAL):
        table.file.warn("latitude and longitude are used, and east_km and north_km are not; remove one pair")
    for row, cell in enumerate(table.columns["latitude_deg"]):
        if _NO_LATITUDE.fullmatch(cell):
            cause = f"latitude {cell} stands for no position"
            raise table.error(f"{cause}; remove the row or, if this is its longitude, exchange the two", row)
    coordinates_deg = _coordinates_deg(table)
    beyond_pole = np.abs(coordinates_deg[:, 0]) > 90
    if beyond_pole.any():
        row = int(beyond_pole.argmax())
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
    gaps = {cell for cell in {*first, *second} if cell.lower() in NOT_GIVEN or FAILED_FORMULA.fullmatch(cell)}
    marks = set(filter(_NO_LATITUDE.fullmatch, set(first))) if _is_geographic(table) else set()
    pairs = enumerate(zip(first, second, strict=True))
    return [row for row, cells in pairs if cells[0] in marks or not gaps.isdisjoint(cells)]


def _offsets_km(table: Table, column: str) -> Floats:
    table, unit = _QUANTITIES[column].split(table, column)
    return table.numbers(column, -1e9, 1e9, "give kilometres from the site") * _KM_PER[unit]


def _is_geographic(table: Table) -> bool:
    return table.columns.keys() >= set(_GEOGRAPHIC)


def _coordinates_deg(table: Table) -> Floats:
    remedy = "give decimal degrees such as 35.68, negative to the south and west"
    for column, hemispheres in zip(_GEOGRAPHIC, ("NS", "EW"), strict=True):
        _QUANTITIES[column].unit(table, column)  # refuses any but degrees
        if re.search("[°º˚:'′ NSEWd]", "".join(table.columns[column])):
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
