"""Two-line element sets, with or without a name above each.

sgp4's own reader takes fixed columns on trust. This one verifies checksums and the shape of every field,
and so can let the spaces between fields vary, as they do in text that has been through a web page.
"""

import logging
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from beamhop.orbit.elements import Elements
from sim.inputs.text import InputFile, numbered_lines, printable, quoted

log = logging.getLogger(__name__)

LINE_START = re.compile(r"^[ \t]*([12])[ \t]+([A-Z]?\d{1,5})[A-Z]?(?:[ \t]|$)", re.MULTILINE | re.ASCII)
SGP4_TYPES = ("", "0", "2", "3")  # of ephemeris: the default, SGP4 and SDP4. Type 4 is SGP4-XP
SGP4_REMEDY = "fetch general perturbations (GP) elements, which are fitted for SGP4"
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # 10 to 33; I and O look like digits
_WIDTH = 69
_COPY_AGAIN = "copy or download the element set again"
_FIRST = re.compile(
    r"1 \w+ (?:.{1,9} )??(?P<year>\d\d)(?P<day>(?:\d{3}| \d\d?)\.\d{8}) [-+]?0?\.\d{8} "
    r"(?:[-+]?\d{5}[-+ ]\d\d? )?(?P<sign>[-+]?)(?P<digits>\d{5})(?P<exponent>[-+ ]\d\d?) "
    r"(?:(?P<type>\d) )?\d{1,5}",
    re.ASCII,
)
_ANGLE = r"(\d{1,3}\.\d{4})"
_SECOND = re.compile(
    rf"2 \w+ {_ANGLE} {_ANGLE} (\d{{7}}) {_ANGLE} {_ANGLE} (\d\d?\.\d{{8}}) ?\d{{1,6}}", re.ASCII
)

Line = tuple[int, str]


def catalogue_number(text: str) -> int | None:
    """Up to nine digits, or Alpha-5, in which A0001 is 100,001."""
    if match := re.fullmatch(r"(\d{1,9})(?:[.,]0+)?", text):
        return int(match[1])
    if re.fullmatch(rf"[{_ALPHA_5}]\d{{4}}", text.upper()):
        return (10 + _ALPHA_5.index(text[0].upper())) * 10_000 + int(text[1:])
    return None


def read_tle(file: InputFile, text: str) -> Iterator[tuple[int, Elements]]:
    """Each element set, with the line where its numbers start."""
    lines = (line for line in numbered_lines(text) if not line[1].startswith("#"))
    name: Line | None = None
    stray: Line | None = None
    strays = 0
    for line in lines:
        if _kind(line) == "2":
            raise file.error(f"{quoted(line[1])} has no line 1 before it; {_COPY_AGAIN}", line[0])
        if _kind(line) == "1":
            second = next(lines, None)
            if second is None or _kind(second) != "2":
                raise file.error(f"{quoted(line[1])} has no line 2 after it; {_COPY_AGAIN}", line[0])
            yield line[0], _elements(file, name[1] if name else "", line, second)
            name = None
            continue
        if name:
            stray, strays = stray or name, strays + 1
        name = line
    if stray := stray or name:
        message = "%s, line %d: %s belongs to no element set and is left out (lines like it: %d in all)"
        log.warning(message, file.path, stray[0], quoted(stray[1]), strays + bool(name))


def _kind(line: Line) -> str | None:
    start = LINE_START.match(line[1])
    return start[1] if start else None


def _elements(file: InputFile, name: str, first: Line, second: Line) -> Elements:
    number, one = _fields(file, first, _FIRST)
    other, two = _fields(file, second, _SECOND)
    if number != other:
        cause = f"lines of two satellites are mixed: line 1 is of {number} and line 2 of {other}"
        raise file.error(f"{cause}; keep each satellite's two lines together", second[0])
    if (one["type"] or "") not in SGP4_TYPES:
        raise file.error(f"ephemeris type {one['type']} is not SGP4; {SGP4_REMEDY}", first[0])
    year, day = int(one["year"]), float(one["day"])
    if day >= 367:
        raise file.error(f"the epoch is on day {day:.0f} of the year; {_COPY_AGAIN}", first[0])
    inclination, node, eccentricity, perigee, anomaly, motion = two.groups()
    return Elements(
        name=printable(name).removeprefix("0 "),
        number=number,
        epoch=datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC) + timedelta(days=day - 1),
        revolutions_per_day=float(motion),
        eccentricity=float(f".{eccentricity}"),
        inclination_deg=float(inclination),
        node_deg=float(node),
        perigee_deg=float(perigee),
        anomaly_deg=float(anomaly),
        bstar=float(f"{one['sign']}.{one['digits']}e{one['exponent'].strip()}"),
    )


def _fields(file: InputFile, line: Line, layout: re.Pattern[str]) -> tuple[int, re.Match[str]]:
    """The catalogue number and the other fields of a sound line."""
    at, text = line
    words = text.split()
    # The checksum cannot see a lost zero. A line that has kept its padding shows it by its length.
    if len(text) < _WIDTH and "  " in text:
        raise file.error(f"{quoted(text)} has {len(text)} characters, not {_WIDTH}; {_COPY_AGAIN}", at)
    match = layout.fullmatch(" ".join(words))
    number = catalogue_number(words[1].rstrip(_ALPHA_5))
    if match is None or number is None:
        cause = f"{quoted(text, _WIDTH)} does not have the fields of a TLE's line {words[0]}"
        raise file.error(f"{cause}; {_COPY_AGAIN}", at)
    body = text[:-1]
    checksum = (body.count("-") + sum(digit * body.count(str(digit)) for digit in range(1, 10))) % 10
    if checksum != int(text[-1]):
        cause = f"the checksum is {text[-1]}, but the line adds up to {checksum}"
        raise file.error(f"{cause}; {_COPY_AGAIN}, or if you edited it, end it with {checksum}", at)
    return number, match
