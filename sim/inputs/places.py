"""A table of places, such as towns, to draw users from."""

import logging
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError, listed
from sim.inputs.tables import positions
from sim.inputs.tables.delimited import GEONAMES_COLUMNS
from sim.inputs.tables.table import Table, read_table
from sim.inputs.text import InputFile, quoted

log = logging.getLogger(__name__)

LIMIT_MB = 100.0
MAX_PLACES = 1_000_000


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
    aliases = {**weighted, **positions.ALIASES, "feature class": ()}
    table = read_table(file, aliases, positions.NEEDED, MAX_PLACES, site_deg=site_deg)
    table = _with_positions(_settlements(_without_sums(table)))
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
    weights = _weights(table, weight_column, np.flatnonzero(inside).tolist())
    given = ~np.isnan(weights)
    return Places(places_km[inside][given], weights[given])


def _without_sums(table: Table) -> Table:
    if not table.ends_with_sums or len(table.lines) == 1:
        return table
    message = "%s: this looks like a row of sums, so it is left out; if it is a place, rename it"
    log.warning(message, table.file.where(table.lines[-1]))
    return table.only(range(len(table.lines) - 1))


def _settlements(table: Table) -> Table:
    """Return only the towns of a GeoNames dump. It also lists hills, and provinces with all their people."""
    if table.header_line or {*table.headings.values(), *table.unused} != set(GEONAMES_COLUMNS):
        return table
    towns = [row for row, kind in enumerate(table.columns["feature class"]) if kind == "P"]
    if not 0 < len(towns) < len(table.lines):
        return table
    message = "%s: left out %d of %d rows, which are not populated places (feature class P)"
    log.warning(message, table.file.path, len(table.lines) - len(towns), len(table.lines))
    return table.only(towns)


def _with_positions(table: Table) -> Table:
    gaps = positions.rows_without_position(table)
    if not 0 < len(gaps) < len(table.lines):
        return table
    message = "%s: this place has no position, so it is left out (%d in all); fill in those that should count"
    log.warning(message, table.file.where(table.lines[gaps[0]]), len(gaps))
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
        log.warning(
            "%s: %s is empty, so the place is left out (%d of the %d near the site); to count it, fill it in",
            table.file.where(table.lines[near[gaps[0]]]),
            quoted(column),
            gaps.size,
            len(near),
        )
    return weights
