"""A table of terminals: where each stands and, if it says, its name and its demand."""

import logging
import math
import re
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import listed
from sim.inputs import positions
from sim.inputs.table import Table, heading_key, read_table
from sim.inputs.text import InputFile, printable, quoted

log = logging.getLogger(__name__)

LIMIT_MB = 20.0
MAX_USERS = 20_000
MAX_RATE_MBPS = 1e6
NAME_ALIASES = ("user", "user_name", "terminal", "terminal_name", "label", "user_id", "terminal_id", "id")
RATE_ALIASES = (
    "demand_mbit_s",
    "demand_mb_s",
    "rate_mbit_s",
    "rate_mb_s",
    "mbps",
    "mbit_s",
    "demand",
    "rate",
)
_ALIASES = {
    **positions.ALIASES,
    "name": (*NAME_ALIASES, "site", "station", "名前", "名称"),
    "demand_mbps": ("rate_mbps", *RATE_ALIASES),
}


@dataclass(frozen=True)
class UserTable:
    names: tuple[str, ...]
    places_km: Floats  # (users, 2), east and north of the site
    demand_mbps: Floats  # NaN where the file gives none


def read_users(file: InputFile, site_deg: tuple[float, float], reach_km: float) -> UserTable:
    """The users in the file's order. All must lie within `reach_km` of the site's (latitude, longitude)."""
    table = read_table(file, _ALIASES, positions.NEEDED, MAX_USERS)
    given = table.columns.get("name", [""] * len(table.lines))
    names = tuple(printable(name) or f"user {row}" for row, name in enumerate(given))
    if names[-1].casefold().rstrip(":") in ("total", "grand total", "sum", "合計"):
        raise table.error(f"{quoted(names[-1])} looks like a row of sums; remove it, or rename the user", -1)
    places_km = positions.read_positions_km(table, site_deg)

    distance_km = np.hypot(*places_km.T)
    far = np.flatnonzero(distance_km > reach_km)
    if far.size:
        row = far[0]
        swapped = positions.inside_if_swapped(table, site_deg, reach_km)[row]
        remedy = positions.SWAP if swapped else "move the site, widen the beams' grid or remove the user"
        others = f" ({far.size:,} of the {len(names):,} users are)" if far.size > 1 else ""
        raise table.error(
            f"{quoted(names[row])} is {distance_km[row]:,.1f} km from the site at {site_deg[0]:g}, "
            f"{site_deg[1]:g}, beyond the beams' reach of {reach_km:,.1f} km{others}; {remedy}",
            row,
        )
    if table.unused:
        log.info("%s: columns not used: %s", file.path, listed([quoted(name) for name in table.unused]))
    return UserTable(names, places_km, _demand_mbps(table))


def _demand_mbps(table: Table) -> Floats:
    if "demand_mbps" in table.columns:
        remedy = "give Mbit/s as a plain number, or leave it empty for the scenario's demand"
        return table.numbers("demand_mbps", 0, MAX_RATE_MBPS, remedy, optional=True)
    for heading in table.unused:
        if re.search("^(dem|rate|traffic|throughput|load)|(bps|bits|mbs)$", heading_key(heading)):
            message = "%s, line %d: the column %s is not used; for a demand, give Mbit/s under demand_mbps"
            log.warning(message, table.file.path, table.header_line, quoted(heading))
    return np.full(len(table.lines), math.nan)
