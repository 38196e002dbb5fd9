"""A table of places, such as towns, to draw users from."""

import logging
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError, listed
from sim.inputs.tables import positions
from sim.inputs.tables.table import Table, read_table
from sim.inputs.text import InputFile, quoted

log = logging.getLogger(__name__)

LIMIT_MB = 100.0
MAX_PLACES = 1_000_000
_GEONAMES = {"feature class": ("fcl", "fclass"), "feature code": ("fcode",)}
_NO_TOWNS = ("PPLX", "PPLH", "PPLQ", "PPLW")  # a town's districts; former, abandoned and destroyed places


@dataclass(frozen=True)
class Places:
    """The places near the site, and the weight with which each attracts users."""

    places_km: Floats  # (places, 2), east and north of the site
    weights: Floats  # as in the file: none is negative, and their sum is positive


def read_places(
    file: InputFile, site_deg: tuple[float, float], radius_km: float, weight_column: str | None
) -> Places:
    """Return the places within `radius_km` of the site. Without a `weight_column` each weighs 1."""
    weighted = {} if weight_column is None else {weight_column: ()}
    aliases = {**weighted, **positions.ALIASES, **_GEONAMES}
    table = read_table(file, aliases, positions.NEEDED, MAX_PLACES, site_deg=site_deg)
    table = _with_positions(_settlements(table.without_sums()))
    places_km = positions.read_positions_km(table, site_deg)
    distance_km = np.hypot(*places_km.T)
    inside = distance_km <= radius_km
    if not inside.any():
        nearest = distance_km.argmin()
        swapped = positions.inside_if_swapped(table, site_deg, radius_km).any()
        raise table.error(
            f"no place is within {radius_km:,.1f} km of the site at {site_deg[0]:g}, {site_deg[1]:g}, and "
            f"this one, the nearest, is {distance_km[nearest]:,.1f} km away; "
            + (positions.SWAP if swapped else "move the site, or use a table that covers it"),
            nearest,
        )
    if not inside.all():
        message = "%s: left out %d of %d places, which are more than %.0f km from the site"
        log.info(message, file.path, (~inside).sum(), inside.size, radius_km)
    if weight_column is None:
        return Places(places_km[inside], np.ones(inside.sum()))
    _, feature, points = np.unique(table.lines, return_inverse=True, return_counts=True)
    weights = _weights(table, weight_column, np.flatnonzero(inside).tolist())
    weights /= points[feature[inside]]  # the points of one feature, such as a MultiPoint, share its weight
    given = ~np.isnan(weights)
    return Places(places_km[inside][given], weights[given])


def _settlements(table: Table) -> Table:
    """Return only the towns of GeoNames' rows. Its provinces and districts would count their people again."""
    codes = table.columns.get("feature code", [])
    if not any(code.startswith("PPL") for code in codes):
        return table
    classes = table.columns.get("feature class") or ["P" if code.startswith("PPL") else "" for code in codes]
    towns = [row for row, code in enumerate(codes) if classes[row] == "P" and code not in _NO_TOWNS]
    if not 0 < len(towns) < len(codes):
        return table
    table.file.warn(
        f"left out {len(codes) - len(towns)} of {len(codes)} rows, which are not populated places, or are "
        f"districts or former places ({', '.join(_NO_TOWNS)}); to count one, give it class P and code PPL"
    )
    return table.only(towns)


def _with_positions(table: Table) -> Table:
    gaps = positions.rows_without_position(table)
    if not 0 < len(gaps) < len(table.lines):
        return table
    cause = f"this place has no position, so it is left out ({len(gaps)} in all)"
    table.file.warn(f"{cause}; fill in those that should count", table.lines[gaps[0]])
    return table.only(sorted(set(range(len(table.lines))) - set(gaps)))


def _weights(table: Table, column: str, near: list[int]) -> Floats:
    """Return the weights of the rows `near` the site, with NaN for a gap."""
    if column not in table.columns:
        others = listed([quoted(heading) for heading in table.unused], 20)
        remedy = f"set users.weight_column to one of {others}" if others else "leave users.weight_column out"
        raise table.file.error(f"there is no column {quoted(column)}; {remedy}", table.header_line)
    remedy = "give each place a plain number, 0 or more"
    try:  # the whole column shows best whether 1,234 has a thousands mark
        weights = table.numbers(column, 0, 1e30, remedy, optional=True)[near]
    except InputError:  # but a fault far from the site does no harm
        weights = table.only(near).numbers(column, 0, 1e30, remedy, optional=True)
    if not (weights > 0).any():
        cause = f"{quoted(column)} is empty or 0 at every place near the site"
        raise table.file.error(f"{cause}; weigh by another column")
    if (gaps := np.flatnonzero(np.isnan(weights))).size:
        cause = f"{quoted(column)} {table.empty}, so this place and any like it are left out"
        table.file.warn(f"{cause}; to count them, fill it in", table.lines[near[gaps[0]]])
    return weights
