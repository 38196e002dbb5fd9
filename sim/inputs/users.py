"""A table of terminals: where each stands and, if it says, its name, its demand and its G/T."""

import logging
import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import listed
from sim.inputs.tables import positions
from sim.inputs.tables.rates import RATE_ALIASES, UNIT_ALIASES, read_rates_mbps, warn_of_other_rates
from sim.inputs.tables.sheet import heading_key
from sim.inputs.tables.table import NOT_GIVEN, Table, read_table
from sim.inputs.tables.units import Quantity
from sim.inputs.text import InputFile, printable, quoted

log = logging.getLogger(__name__)

LIMIT_MB = 20.0
MAX_USERS = 100_000
NAME_ALIASES = (
    *("user", "user_name", "terminal", "terminal_name", "label", "user_id", "terminal_id", "id"),
    *("site", "station", "名前", "名称", "名稱", "이름", "название", "имя", "nom", "nombre", "nome"),
    *("site_name", "station_name", "site_id", "station_id", "ue", "ue_id"),
)
_G_OVER_T = Quantity(
    ("g_over_t", "g/t", "terminal_g_over_t", "terminal_g/t", "figure_of_merit"), {"dB/K": ("dBi/K", "dB")}
)
_ALIASES = {
    **positions.ALIASES,
    "name": NAME_ALIASES,
    "demand_mbps": RATE_ALIASES,
    "rate_unit": UNIT_ALIASES,
    "g_over_t_db_k": _G_OVER_T.aliases,
}
_IDENTIFIER = "(id|no|nr|number|code|serial|index|name|编号|番号|번호)"
_OF_A_USER = f"(user|terminal|ue|ut|station|site|vsat|node|device|customer|subscriber|serial|)s?{_IDENTIFIER}"
_OF_A_VEHICLE = (
    f"(mmsi|imo|icao|icao24|callsign|imei|ship|vessel|aircraft|flight|vehicle|track){_IDENTIFIER}?"
)
_NO_DEMAND = re.compile(
    f"^(alt|ele|height|pop|beam|cell|zip|post|year|lat|lon|lng|east|north|[xyz](k?m)?$|unnamed)|{_IDENTIFIER}$"
)
# As in a placemark's description, or in nested JSON.
_SPEAKS_OF_DEMAND = re.compile(r"(demand|[kmg]bps|bit/s)\D{0,30}\d|\d ?[kmg](bps|bit/s)", re.IGNORECASE)


class Labels(NamedTuple):
    """A column that tells the users apart, such as their names or their ids."""

    heading: str
    cells: tuple[str, ...]


@dataclass(frozen=True)
class UserTable:
    """The users of a file, in its order."""

    names: tuple[str, ...]
    places_km: Floats  # (users, 2), east and north of the site
    demand_mbps: Floats  # NaN where the file gives none
    labels: tuple[Labels, ...] = ()  # by which a trace may call them
    g_over_t_db_k: Floats | None = None  # NaN where the file gives none


def read_users(file: InputFile, site_deg: tuple[float, float], reach_km: float) -> UserTable:
    """Return the users in the file's order.

    All must lie within `reach_km` of the site's (latitude, longitude).
    """
    table = read_table(file, _ALIASES, positions.NEEDED, MAX_USERS, keep_unused=True, site_deg=site_deg)
    table = table.without_sums()
    given = table.columns.get("name", [""] * len(table.lines))
    names = tuple(printable(name) or f"user {row}" for row, name in enumerate(given))
    _warn_of_garbled_names(table, names)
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
    table.note_unused()
    labels = _labels(table)
    _warn_of_repeats(table, labels)
    return UserTable(names, places_km, _demand_mbps(table), labels, _g_over_t_db_k(table))


def _labels(table: Table) -> tuple[Labels, ...]:
    columns = {heading: cells for heading, cells in table.unused.items() if _is_label(heading)}
    if "name" in table.columns:
        columns = {table.headings["name"]: table.columns["name"]} | columns
    return tuple(Labels(heading, tuple(map(printable, cells))) for heading, cells in columns.items())


def _is_label(heading: str) -> bool:
    key = heading_key(heading)
    return key in map(heading_key, NAME_ALIASES) or bool(re.fullmatch(f"{_OF_A_USER}|{_OF_A_VEHICLE}", key))


def _warn_of_repeats(table: Table, labels: tuple[Labels, ...]) -> None:
    """Warn of rows that seem to be of one terminal, as the position reports of a ship are."""
    repeats = {}
    are_told_apart = False
    for heading, cells in labels:
        features = dict(zip(table.lines, cells, strict=True))  # a MultiPoint's points have one label
        counts = Counter(cell for cell in features.values() if cell.lower() not in NOT_GIVEN)
        are_told_apart |= len(counts) == len(features)
        if repeated := [quoted(cell) for cell, count in counts.items() if count > 1]:
            repeats[heading] = repeated
    for heading, repeated in repeats.items():
        # Terminals with ids of their own may share a site. Reports with ids of their own still share a ship.
        if not are_told_apart or re.fullmatch(_OF_A_VEHICLE, heading_key(heading)):
            table.file.warn(
                f"{quoted(heading)} repeats {listed(repeated, 3)}, and all {len(table.lines):,} rows are "
                "read as users, who do not move; keep one row for each terminal, or give each its own id"
            )
            return


def _warn_of_garbled_names(table: Table, names: tuple[str, ...]) -> None:
    """Warn of a name that an earlier saving spoilt, by dropping letters or by misreading UTF-8."""
    for row, name in enumerate(names):
        if re.search(r"\?\?|\w\?\w|\ufffd", name) or _is_encoded_twice(name):
            cause = f"the name {quoted(name)} looks garbled"
            table.file.warn(f"{cause}; save the table again from its source, as UTF-8", table.lines[row])
            return


def _is_encoded_twice(name: str) -> bool:
    try:
        return name.encode("cp1252").decode("utf-8") != name
    except UnicodeError:
        return False


def _demand_mbps(table: Table) -> Floats:
    suspects = warn_of_other_rates(table, "demand_mbps")
    if "demand_mbps" not in table.columns:
        _warn_of_unknown_numbers(table, suspects)
        return np.full(len(table.lines), math.nan)
    remedy = "give Mbit/s as a plain number, or leave it empty for the scenario's demand"
    demand_mbps = read_rates_mbps(table, "demand_mbps", remedy, optional=True)
    gaps = np.flatnonzero(np.isnan(demand_mbps))
    if gaps.size:
        line = table.lines[gaps[0]]
        cause = (
            f"{quoted(table.headings['demand_mbps'])} has no value, so the scenario's demand holds "
            f"(for {gaps.size} of the {demand_mbps.size} users)"
        )
        if table.file.item == "row":
            table.file.warn(f"{cause}; if the cell holds a formula that failed, mend it", line)
        elif gaps.size == demand_mbps.size:
            table.file.warn(f"{cause}; fill the column in, or remove it", line)
        else:
            log.info("%s: %s", table.file.where(line), cause)
    shared = np.flatnonzero((np.diff(table.lines) == 0) & (demand_mbps[1:] > 0))
    if shared.size:
        cause = "each of its points is a user with the whole demand"
        table.file.warn(f"{cause}; if they share it, give each point its own", table.lines[shared[0]])
    return demand_mbps


def _g_over_t_db_k(table: Table) -> Floats | None:
    if "g_over_t_db_k" not in table.columns:
        return None
    table, _ = _G_OVER_T.split(table, "g_over_t_db_k")
    remedy = "give dB/K as a plain number, or leave it empty for the scenario's terminal"
    return table.numbers("g_over_t_db_k", -70, 60, remedy, optional=True)


def _warn_of_unknown_numbers(table: Table, reported: list[str]) -> None:
    """Warn of columns of numbers, as one may be the demand under a heading that is unknown."""
    unknown = [
        quoted(heading)
        for heading, cells in table.unused.items()
        if heading not in reported
        and not _is_label(heading)
        and not _NO_DEMAND.search(heading_key(heading))
        and (_holds_numbers(cells) or _SPEAKS_OF_DEMAND.search("\n".join(cells)))
    ]
    if unknown:
        cause = f"the numbers under {listed(unknown)} are not used"
        table.file.warn(f"{cause}; if they are demands, give Mbit/s under demand_mbps", table.header_line)


def _holds_numbers(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell.lower() not in NOT_GIVEN]
    return bool(given) and all(re.fullmatch(r"(?i)[\d., ]+([kmg]?b[a-z/]*s)?", cell) for cell in given)
