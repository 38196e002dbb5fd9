"""A column of data rates, whose unit may stand in its heading, in a column of its own, or in each cell."""

import math
import re
import unicodedata

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import listed
from sim.inputs.tables.sheet import heading_key
from sim.inputs.tables.table import Table
from sim.inputs.text import quoted

MAX_RATE_MBPS = 1e6
_PREFIX_MBPS = {"m": 1.0, "k": 1e-3, "g": 1e3, "": 1e-6}
_UNIT = r"(?P<prefix>[kmg]?)(?P<quantity>bits?|bytes?|b)(?:ps|[/_ ]?s(?:ec)?| per second)"
_UNIT_REMEDY = "give bit/s, kbit/s, Mbit/s or Gbit/s"
_SPELLINGS = ("bps", "bit/s", "b/s", "bits/s", "bit/sec", "bytes/s")
_UNITS = [prefix + spelling for prefix in _PREFIX_MBPS for spelling in _SPELLINGS]
_CERTAIN = (
    *("demand", "rate", "data rate", "bit rate", "traffic demand", "user demand", "required rate"),
    *("requested rate", "offered rate", "offered load", "offered traffic", "需要", "需求", "速率"),
)
_WITH_A_UNIT = ("traffic", "throughput", "load", "bandwidth", "downlink", "download", "speed", "cir")
RATE_ALIASES = (
    *(f"{stem} {unit}" for unit in _UNITS for stem in _CERTAIN if unit.startswith("m")),
    *("mbps", "mbit/s", *_CERTAIN),
    *(f"{stem} {unit}" for stem in (*_CERTAIN, *_WITH_A_UNIT) for unit in _UNITS),
    *("kbps", "gbps", "bps", "kbit/s", "gbit/s"),  # alone, others would match headings such as BS and bits
)
UNIT_ALIASES = tuple(f"{stem} {word}" for stem in (*_CERTAIN, "") for word in ("unit", "units"))
_RATE_LIKE = re.compile(
    "^rate|rate$|traffic|throughput|load|bandwidth|capacity|demand|bps|bits|bytes|[kmg]bs$"
)


def read_rates_mbps(table: Table, column: str, remedy: str, *, optional: bool = False) -> Floats:
    """Return `column` in Mbit/s, which is also the unit where the file names none.

    The table must have been read with `UNIT_ALIASES` as the column `rate_unit`.
    """
    heading = table.headings[column]
    heading_unit = _declared_unit(table, heading)
    if re.search(r"(?i)bits\W*$", heading) and "rate" not in heading_key(heading):
        cause = f"{quoted(heading)} is read as so many each second"
        table.file.warn(f"{cause}; if it is an amount, give a rate in its place", table.header_line)
    cells = table.columns[column]
    units = _unit_column(table)
    if re.search(_UNIT, "\n".join(set(cells)), re.IGNORECASE):
        split = [_split_unit(cell) for cell in cells]
        table = table.with_column(column, [number for number, _ in split])
        units = [own or beside for (_, own), beside in zip(split, units or [""] * len(cells), strict=True)]
    factors = {unit: _factor_mbps(table, unit or heading_unit) for unit in dict.fromkeys(units or [""])}
    for unit, factor in factors.items():
        if unit and heading_unit and factor != _factor_mbps(table, heading_unit):
            cause = f"the unit {quoted(unit)} contradicts the heading {quoted(heading)}"
            raise table.error(f"{cause}; take the unit out of the heading", units.index(unit))
    rates_mbps = table.numbers(column, 0, math.inf, remedy, optional=optional)
    rates_mbps *= np.array([factors[unit] for unit in units]) if units else factors[""]
    if "" in units and not heading_unit and set(factors.values()) != {1.0}:
        lacks_unit = (np.array(units) == "") & (rates_mbps > 0)
        if lacks_unit.any():
            row = lacks_unit.argmax()
            raise table.error(f"{column} has no unit, though other rows have one; give it one too", row)
    too_high = rates_mbps > MAX_RATE_MBPS
    if too_high.any():
        row = too_high.argmax()
        cause = f"{column} {quoted(cells[row])} is above {MAX_RATE_MBPS:,.0f} Mbit/s"
        raise table.error(f"{cause}; name its unit in the heading, as in rate_bps", row)
    return rates_mbps


def warn_of_other_rates(table: Table, column: str) -> list[str]:
    """Warn of each unused column whose heading suggests a rate or its unit, and return those headings."""
    in_use = table.headings.get(column)
    suspects = [
        heading
        for heading in table.unused
        if _RATE_LIKE.search(heading_key(heading)) or (in_use and re.search("units?$", heading_key(heading)))
    ]
    if suspects:
        remedy = f"for a demand, give Mbit/s under {column}"
        if in_use:
            remedy = f"the rates come from {quoted(in_use)}, so remove whichever is not meant"
        names = listed([quoted(heading) for heading in suspects])
        table.file.warn(f"the column {names} is not used; {remedy}", table.header_line)
    return suspects


def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading such as `Ueno (kbit/s)` without its unit of rate, and that unit or nothing."""
    match = re.fullmatch(rf"(.+?)[ _]*[ _(\[]({_UNIT})[)\]]?", heading, re.IGNORECASE)
    return (match[1], match[2]) if match else (heading, "")


def _declared_unit(table: Table, heading: str) -> str:
    """Return the unit in the heading or in the row of units, or else nothing."""
    unit = _unit_of_heading(heading)
    if not (beneath := table.units.get(heading)):
        return unit
    if not re.fullmatch(_UNIT, beneath, re.IGNORECASE):
        raise table.file.error(f"{quoted(beneath)} is no unit of rate; {_UNIT_REMEDY}", table.header_line)
    if unit and _factor_mbps(table, unit) != _factor_mbps(table, beneath):
        cause = f"the unit {quoted(beneath)} contradicts the heading {quoted(heading)}"
        raise table.file.error(f"{cause}; take the unit out of the heading", table.header_line)
    return beneath


def _unit_of_heading(heading: str) -> str:
    """Return the unit at the end of a known heading, as it is written there, or else nothing."""
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading)))
    for stem in sorted(map(heading_key, (*_CERTAIN, *_WITH_A_UNIT, "")), key=len, reverse=True):
        if letters.casefold().startswith(stem):
            return letters[len(stem) :]
    return ""


def _unit_column(table: Table) -> list[str]:
    """Return each row's unit, or nothing where the column is missing or does not hold units of rate."""
    cells = table.columns.get("rate_unit", [])
    given = [cell for cell in dict.fromkeys(cells) if cell]
    unknown = [cell for cell in given if not re.fullmatch(_UNIT, cell, re.IGNORECASE)]
    if not unknown:
        return cells
    if len(unknown) < len(given):
        raise table.error(f"{quoted(unknown[0])} is no unit of rate; {_UNIT_REMEDY}", cells.index(unknown[0]))
    cause = f"{quoted(unknown[0])} is no unit of rate"
    table.file.warn(
        f"the column {quoted(table.headings['rate_unit'])} is not used, as {cause}; {_UNIT_REMEDY}"
    )
    return []


def _split_unit(cell: str) -> tuple[str, str]:
    match = re.fullmatch(rf"(.*\d) *({_UNIT})", cell, re.IGNORECASE)
    return (match[1], match[2]) if match else (cell, "")


def _factor_mbps(table: Table, unit: str) -> float:
    """Return the Mbit/s in one `unit`. A capital B means bytes, unless all is in capitals, as in MBPS."""
    match = re.fullmatch(_UNIT, unit, re.IGNORECASE)
    if not match:
        return 1.0
    factor_mbps = _PREFIX_MBPS[match["prefix"].lower()]
    if match["quantity"].lower().startswith("byte"):
        return 8 * factor_mbps
    if match["quantity"] == "B" and not unit.endswith(("S", "SEC")):
        table.file.warn(
            "the capital B of its rates is read as bytes, of 8 bits; if bits are meant, write bit/s"
        )
        return 8 * factor_mbps
    return factor_mbps
