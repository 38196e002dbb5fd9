"""Two-line element sets, with or without a name above each, and plain or wrapped in JSON or a table.

A line whose fields stand in their columns is read by column, as generators write it. Any other must have the
standard's digits and a checksum, and then its spaces may vary, as in text that has been through a web page.
sgp4's own readers serve for neither: the fast one takes any line on trust, and the other wants every decimal
point in its place.
"""

import csv
import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from beamhop.errors import InputError
from beamhop.orbit.elements import Elements
from sim.inputs.tables.sheet import heading_key
from sim.inputs.text import InputFile, printable, quoted, split_lines

log = logging.getLogger(__name__)

LINE_START = re.compile(r"^[ \t]*([12])[ \t]+([A-Z]?\d{1,5})[A-Z]?(?:[ \t]|$)", re.MULTILINE | re.ASCII)
_COUNTS = re.compile(r"\d+\s+\d+")  # of planes and satellites, which some generators put first
_WIDTH = 69
_COPY_AGAIN = "copy or download the element set again"
_END = r"(?:[ \d]{5}(?P<checksum>\d)(?: .*)?|[ \d]{0,5})"
_IN_COLUMNS = {
    "1": re.compile(
        r"1 (?P<number>.{5}). .{8} (?P<year>\d\d)(?P<day>.{12}) .{10} .{8} (?P<bstar>.{8})"
        rf"(?: (?P<type>[ \d]){_END})?",
        re.ASCII,
    ),
    "2": re.compile(
        r"2 (?P<number>.{5}) (?P<inclination>.{8}) (?P<node>.{8}) (?P<eccentricity>[ \d]{6}\d) "
        rf"(?P<perigee>.{{8}}) (?P<anomaly>.{{8}}) (?P<motion>.{{11}}){_END}",
        re.ASCII,
    ),
}
_ANGLE = r"\d{1,3}\.\d{4,}"
_IN_WORDS = {
    "1": re.compile(
        r"1 (?P<number>[A-Z]?\d+)[A-Z]? (?:.{1,9} )??(?P<year>\d\d)(?P<day>(?:\d{3}| \d\d?)\.\d{8}) "
        r"[-+]?0?\.\d{8} (?:[-+]?\d{5}[-+ ]\d\d? )?(?P<bstar>[-+]?\d{5}[-+ ]\d\d?) "
        r"(?:(?P<type>\d) )?\d{0,4}(?P<checksum>\d)",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 (?P<number>[A-Z]?\d+)[A-Z]? (?P<inclination>{_ANGLE}) (?P<node>{_ANGLE}) "
        rf"(?P<eccentricity>\d{{7}}) (?P<perigee>{_ANGLE}) (?P<anomaly>{_ANGLE}) "
        r"(?P<motion>\d\d?\.\d{8}) ?\d{0,5}(?P<checksum>\d)",
        re.ASCII,
    ),
}
_DECIMAL = re.compile(r" *[-+]?(?:\d+\.\d*|\.\d+) *", re.ASCII)
_DECIMALS = ("day", "inclination", "node", "perigee", "anomaly", "motion")
_BSTAR = re.compile(r"(?P<sign>[-+]?)[ 0]?(?P<digits>\d{5})(?P<exponent>[-+ ]\d\d?)|[-+ .0]*", re.ASCII)

# Services and spreadsheets wrap the lines in JSON or in a table.
_LINE = r"[12] +[A-Z]?\d{1,5}[A-Z]? [ \w.+-]{30}"
_WRAPPED_LINE = re.compile(rf"^\s*{_LINE}", re.MULTILINE)
IN_CELL = re.compile(rf'(?:[,;|"]|\\n|[^\s#]\t) *{_LINE}|{_LINE}[ \w.+-]*[,;|]')
_NAME_KEYS = (
    *("objectname", "name", "satellitename", "satname"),
    *("tle0", "tleline0", "line0", "satellite", "title"),
)
_CONTAINER_KEYS = re.compile(r"(tle|3le|line|data|result|satellite|element|member|orbit|item)\w*")


class Line(NamedTuple):
    """A line's text, and its number in the file."""

    number: int
    text: str


class ElementSet(NamedTuple):
    """Elements as a file has them, with the line where they start and the model that they were fitted for."""

    line: int
    elements: Elements
    ephemeris_type: int


def catalogue_number(text: str) -> int | None:
    """Return the catalogue number in `text`, or None if it is not one.

    It has up to nine digits, or is in Alpha-5, in which A0001 is 100,001.
    """
    if match := re.fullmatch(r"(\d{1,9})(?:[.,]0+)?", text):
        return int(match[1])
    if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", text.upper()):  # I and O look like digits
        return int(from_alpha5(text.upper()))
    return None


def read_tle(file: InputFile, lines: Iterable[tuple[int, str]]) -> Iterator[ElementSet]:
    """Yield each element set in the lines, which are stripped and not blank."""
    kept = [Line(number, text) for number, text in lines if not text.startswith("#")]
    if kept and _COUNTS.fullmatch(kept[0].text):
        del kept[0]
    # Some generators end every line with 0 in place of a checksum.
    has_dummies = all(line.text[_WIDTH - 1 :] == "0" for line in kept if _kind(line))
    unverified: list[int] = []
    strays: list[Line] = []
    name: Line | None = None
    remaining = iter(kept)
    for line in remaining:
        if _kind(line) == "2":
            raise file.error(f"{quoted(line.text)} has no line 1 before it; {_COPY_AGAIN}", line.number)
        if _kind(line) != "1":
            if name:
                strays.append(name)
            name = line
            continue
        second = next(remaining, None)
        if second is None or _kind(second) != "2":
            raise file.error(f"{quoted(line.text)} has no line 2 after it; {_COPY_AGAIN}", line.number)
        yield _element_set(file, name.text if name else "", line, second)
        unverified += [each.number for each in (line, second) if not _is_verified(file, each, has_dummies)]
        name = None
    if name:
        strays.append(name)
    if strays:
        message = (
            "%s, line %d: %s belongs to no element set and is left out (lines like it: %d in all); "
            "complete its set, or remove it"
        )
        log.warning(message, file.path, strays[0].number, quoted(strays[0].text), len(strays))
    if unverified:
        message = (
            "%s, line %d: there is no checksum, so a wrong digit would go unseen (lines like it: %d in all); "
            "use the file as its source gives it"
        )
        log.warning(message, file.path, unverified[0], len(unverified))


def _kind(line: Line) -> str | None:
    start = LINE_START.match(line.text)
    return start[1] if start and not _COUNTS.fullmatch(line.text) else None


def _element_set(file: InputFile, name: str, first: Line, second: Line) -> ElementSet:
    one = _fields(file, first)
    two = _fields(file, second)
    number = catalogue_number(one["number"].strip())
    other = catalogue_number(two["number"].strip())
    if number is None or number != other:
        cause = f"lines of two satellites are mixed: line 1 is of {number} and line 2 of {other}"
        raise file.error(f"{cause}; keep each satellite's two lines together", second.number)
    # A digit lost from the mean motion leaves the other fields in their columns, and looks like no checksum.
    if not two["checksum"] and (one["checksum"] or two["motion"].endswith(" ")):
        raise _too_short(file, second)
    year = int(one["year"])
    day = float(one["day"])
    if not 0 <= day < 367:
        raise file.error(f"the epoch is on day {day:.0f} of the year; {_COPY_AGAIN}", first.number)
    elements = Elements(
        name=printable(name).removeprefix("0 "),
        number=number,
        epoch=datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC) + timedelta(days=day - 1),
        revolutions_per_day=float(two["motion"]),
        eccentricity=float("." + two["eccentricity"].replace(" ", "0")),
        inclination_deg=float(two["inclination"]),
        node_deg=float(two["node"]),
        perigee_deg=float(two["perigee"]),
        anomaly_deg=float(two["anomaly"]),
        bstar=_bstar(one["bstar"]),
    )
    return ElementSet(first.number, elements, int(one["type"].strip() or 0))


def _bstar(text: str) -> float:
    """Return the drag term. Its decimal point is implied, and generators write zero in many ways."""
    match = _BSTAR.fullmatch(text)
    assert match
    return float(f"{match['sign']}.{match['digits']}e{match['exponent'].strip()}") if match["digits"] else 0.0


def _fields(file: InputFile, line: Line) -> dict[str, str]:
    """Return the fields of a line by name, as text. One that the line lacks is empty."""
    at, text = line
    kind = text[0]
    match = _IN_COLUMNS[kind].fullmatch(text)
    if match is None:
        # The checksum cannot see a lost zero. A line that has kept its padding shows it by its length.
        if len(text) < _WIDTH and "  " in text:
            raise _too_short(file, line)
        match = _IN_WORDS[kind].fullmatch(" ".join(text.split()))
    fields = match.groupdict("") if match else {}
    if not (
        fields
        and catalogue_number(fields["number"].strip()) is not None
        and all(_DECIMAL.fullmatch(fields[name]) for name in _DECIMALS if name in fields)
        and _BSTAR.fullmatch(fields.get("bstar", ""))
    ):
        cause = f"{quoted(text, _WIDTH)} does not have the fields of a TLE's line {kind}"
        raise file.error(f"{cause}; {_COPY_AGAIN}", at)
    return fields


def _is_verified(file: InputFile, line: Line, has_dummies: bool) -> bool:
    """Return whether the line has a checksum, and refuse one that is wrong."""
    at, text = line
    match = _IN_COLUMNS[text[0]].fullmatch(text)
    if match and not match["checksum"]:
        return False
    digits = "".join((text[:_WIDTH] if match else text).split())
    checksum: int = compute_checksum(digits[:-1])
    if checksum != int(digits[-1]) and not has_dummies:
        cause = f"the checksum is {digits[-1]}, but the line adds up to {checksum}"
        raise file.error(f"{cause}; {_COPY_AGAIN}, or if you edited it, end it with {checksum}", at)
    return checksum == int(digits[-1])


def _too_short(file: InputFile, line: Line) -> InputError:
    at, text = line
    return file.error(f"{quoted(text)} has {len(text)} characters, not {_WIDTH}; {_COPY_AGAIN}", at)


def json_lines(file: InputFile, items: Iterable[tuple[int, object]]) -> Iterator[Line]:
    """Yield the names and TLE lines in JSON of any shape, each with the line where its item starts."""
    for line, item in items:
        try:  # text that stands alone in a list is a name or a line
            lines = _text_lines(item) if isinstance(item, str) else _lines(item)
            yield from (Line(line, content) for content in lines)
        except RecursionError:
            raise file.error("the JSON is nested too deeply; download it again", line) from None


def table_lines(file: InputFile, text: str) -> Iterator[Line]:
    """Yield the names and TLE lines in a table, each with its line. The TLE may stand under any heading."""
    before_cell = re.search(rf'([,;|\t])[ "]*{_LINE}', text) or re.search(r"([,;|\t])", text)
    delimiter = before_cell[1] if before_cell else ","
    rows = csv.reader(split_lines(text), delimiter=delimiter, skipinitialspace=True)
    header: list[str] = []
    try:
        for row in rows:
            if not row or row[0].startswith("# "):
                continue
            if not any(row[1:]):  # a TLE file that has been through a spreadsheet, or a title
                lines = _text_lines(row[0])
            elif not any(map(_WRAPPED_LINE.search, row)):
                header = row
                lines = []
            else:
                lines = _row_lines(header, row)
            yield from (Line(rows.line_num, content) for content in lines)
    except csv.Error:
        cause = 'a quote (") is never closed, or a cell is far too long'
        raise file.error(f"{cause}; put quotes around whole cells only", rows.line_num) from None


def _row_lines(header: list[str], row: list[str]) -> list[str]:
    """Return a row's name and TLE lines. Without a header, the name is the first cell that has a letter."""
    lines = [line for cell in row for line in _lines(cell)]
    if header:
        return _named(lines, _name(dict(zip(header, row, strict=False))))
    words = (cell for cell in row if any(map(str.isalpha, cell)) and not _WRAPPED_LINE.search(cell))
    return _named(lines, next(words, ""))


def _lines(value: object) -> list[str]:
    """Return the TLE lines anywhere in a value, under their names."""
    if isinstance(value, str):
        return _text_lines(value) if _WRAPPED_LINE.search(value) else []
    if isinstance(value, list):
        texts = [item for item in value if isinstance(item, str)]
        if any(map(_WRAPPED_LINE.search, texts)):
            return _text_lines("\n".join(texts))
        return [line for item in value for line in _lines(item)]
    if not isinstance(value, dict):
        return []
    lines = []
    for key, inner in value.items():
        found = _lines(inner)
        is_name = len(found) == 2 and not _CONTAINER_KEYS.fullmatch(key.lower())  # as in {"ISS": [...]}
        lines += _named(found, key) if is_name else found
    names = [_name(each) for each in (value, *value.values()) if isinstance(each, dict)]
    return _named(lines, next(filter(None, names), ""))


def _named(lines: list[str], name: str) -> list[str]:
    """Return the lines in order and under `name`, if they are one element set. Otherwise leave them."""
    numbers = sorted(line for line in lines if _WRAPPED_LINE.match(line))
    if [line[0] for line in numbers] != ["1", "2"]:
        return lines
    if name:
        return [f"0 {printable(name).removeprefix('0 ')}", *numbers]
    return [line for line in lines if line not in numbers] + numbers


def _name(fields: Mapping[str, object]) -> str:
    texts = {heading_key(key): value for key, value in fields.items() if isinstance(value, str)}
    names = (texts.get(key, "").strip() for key in _NAME_KEYS)
    return next((name for name in names if name and not _WRAPPED_LINE.search(name)), "")


def _text_lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]
