"""A table of places, such as towns, to draw users from."""

import logging
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.errors import listed
from sim.inputs import positions
from sim.inputs.table import Table, read_table
from sim.inputs.text import InputFile, quoted

log = logging.getLogger(__name__)

LIMIT_MB = 100.0
MAX_PLACES = 1_000_000


@dataclass(frozen=True)
class Places:
    places_km: Floats  # (places, 2), east and north of the site
    weights: Floats  # as in the file: none is negative, and their sum is positive


def read_places(
    file: InputFile, site_deg: tuple[float, float], radius_km: float, weight_column: str | None
) -> Places:
    """The places within `radius_km` of the site. Without a `weight_column` each weighs 1."""
    weighted = {} if weight_column is None else {weight_column: ()}
    table = read_table(file, {**weighted, **positions.ALIASES}, positions.NEEDED, MAX_PLACES)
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
    weights = np.ones(inside.sum()) if weight_column is None else _weights(table, weight_column, inside)
    if not inside.all():
        message = "%s: left out %d of %d places, which are more than %.0f km from the site"
        log.info(message, file.path, (~inside).sum(), inside.size, radius_km)
    return Places(places_km[inside], weights)


def _weights(table: Table, column: str, inside: Bools) -> Floats:
    if column not in table.columns:
        others = listed([quoted(heading) for heading in table.unused], 20)
        remedy = f"set users.weight_column to one of {others}" if others else "leave users.weight_column out"
        raise table.file.error(f"there is no column {quoted(column)}; {remedy}", table.header_line)
    remedy = "give each place a plain number, 0 or more"
    weights = table.numbers(column, 0, 1e30, remedy, optional=True)
    for row in np.flatnonzero(inside & np.isnan(weights))[:1]:  # a gap far from the site does no harm
        raise table.error(f"{quoted(column)} is empty; {remedy}", row)
    if not weights[inside].any():
        raise table.file.error(f"{quoted(column)} is 0 at every place near the site; weigh by another column")
    return weights[inside]
