"""Orbit mean-elements messages (OMM, CCSDS 502.0): the four ways to write them, and what they mean."""

import json
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TypeVar
from xml.parsers import expat

from beamhop.errors import InputError
from beamhop.orbit.elements import Elements
from sim.inputs.elements.tle import ElementSet, catalogue_number
from sim.inputs.tables.table import read_table
from sim.inputs.text import InputFile, numbered_lines, parse_number, parse_time, printable, quoted

log = logging.getLogger(__name__)

KEYWORDS = (
    *("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID"),
    *("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE"),
    *("EPOCH", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER"),
    *("MEAN_ANOMALY", "BSTAR", "EPOCH_MICROSECONDS"),
)
_NEW_MESSAGE = "CCSDS_OMM_VERS"
_FETCH_AGAIN = "the file may be cut short or edited, so download it again"
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")
SGP4_REMEDY = "fetch general perturbations (GP) elements, which are fitted for SGP4"
_XP_TYPE = 4
_T = TypeVar("_T")
_SGP4 = {  # the values that SGP4 can take. CelesTrak's CSV and JSON leave most of these keywords out
    "MEAN_ELEMENT_THEORY": ("", "SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "CENTER_NAME": ("", "EARTH"),
    "REF_FRAME": ("", "TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("", "UTC"),
}

Entry = tuple[int, str, str]  # line, keyword, value


@dataclass
class Record:
    """One satellite's keywords and their values, still as text."""

    line: int
    values: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)  # of the values, where each has its own


def csv_records(file: InputFile, max_rows: int) -> Iterator[Record]:
    """Yield a record for each row of the table."""
    aliases = dict.fromkeys(KEYWORDS, ())
    table = read_table(file, aliases, [("EPOCH", "MEAN_MOTION")], max_rows, full_rows=True)
    for line, *cells in zip(table.lines, *table.columns.values(), strict=True):
        yield Record(line, dict(zip(table.columns, cells, strict=True)))


def json_records(file: InputFile, text: str) -> Iterator[Record]:
    """Yield a record for each element set in the JSON."""
    for line, value in json_items(file, text):
        for item in _unwrapped(value):
            if not (values := _json_values(item)):
                raise file.error(f"{quoted(str(item))} is not an element set; remove it", line)
            yield Record(line, values)


def json_items(file: InputFile, text: str) -> Iterator[tuple[int, object]]:
    """Yield each value that is inside nothing but lists, with its line. Numbers stay text.

    Decoding them one by one gives each its line, and reads JSON Lines and joined lists too.
    """
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    line = 1
    start = 0
    end = 0
    while (gap := _BETWEEN_OBJECTS.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            cause = f"the JSON is broken at column {error.colno} ({error.msg.removesuffix(' at')})"
            raise file.error(f"{cause}; {_FETCH_AGAIN}", error.lineno) from None
        except RecursionError:
            raise file.error(f"the JSON is nested too deeply; {_FETCH_AGAIN}", line) from None
        yield line, value
    if text.lstrip().startswith("[") and not text.rstrip().endswith("]"):
        raise file.error(f"the JSON list is never closed; {_FETCH_AGAIN}", line)


def _unwrapped(value: object) -> list[object]:
    """Some services put the list inside an object, as in {"data": [...]}."""
    if isinstance(value, dict) and not _json_values(value):
        lists = [inner for inner in value.values() if isinstance(inner, list)]
        return [item for inner in lists if any(map(_json_values, inner)) for item in inner] or [value]
    return [value]


def _json_values(item: object) -> dict[str, str]:
    if not isinstance(item, dict):
        return {}
    pairs = ((key.strip().upper(), value) for key, value in item.items() if value is not None)
    return {key: str(value).strip() for key, value in pairs if key in KEYWORDS}


def kvn_records(file: InputFile, text: str) -> Iterator[Record]:
    """Return the record of each message in keyword-value notation (KVN)."""
    return _grouped(_kvn_entries(file, text))


def _kvn_entries(file: InputFile, text: str) -> Iterator[Entry]:
    for line, content in numbered_lines(text):
        if content[:7].upper().startswith(("COMMENT", "#")) or content in ("META_START", "META_STOP"):
            continue
        keyword, equals, value = content.partition("=")
        if not equals:
            raise file.error(f"{quoted(content)} is not KEYWORD = value; start a remark with COMMENT", line)
        yield line, keyword.strip().upper(), value.strip()


def xml_records(file: InputFile, text: str) -> Iterator[Record]:
    """Return the record of each segment in the XML."""
    if (at := text.find("<!DOCTYPE")) >= 0:
        cause = "the XML has a DOCTYPE, which OMM does not use, and whose entities are not expanded"
        raise file.error(f"{cause}; remove it", text.count("\n", 0, at) + 1)
    parser = expat.ParserCreate()
    entries: list[Entry] = []
    pieces: list[str] = []

    def end(tag: str) -> None:
        keyword = tag.rpartition(":")[2].upper()  # whatever the namespace
        if keyword in KEYWORDS or keyword == "SEGMENT":
            keyword = _NEW_MESSAGE if keyword == "SEGMENT" else keyword
            entries.append((parser.CurrentLineNumber, keyword, "".join(pieces).strip()))
        pieces.clear()

    parser.StartElementHandler = lambda tag, attributes: pieces.clear()
    parser.CharacterDataHandler = pieces.append
    parser.EndElementHandler = end
    # A root of our own admits joined documents, and leaves no place where an entity could be declared.
    body = re.sub(r"<\?xml\s[^<>]*>", lambda declaration: "\n" * declaration[0].count("\n"), text)
    try:
        parser.Parse(f"<file>{body}</file>", True)
    except expat.ExpatError as error:
        cause = f"the XML is broken ({expat.ErrorString(error.code)})"
        raise file.error(f"{cause}; {_FETCH_AGAIN}", error.lineno) from None
    return _grouped(entries)


def _grouped(entries: Iterable[Entry]) -> Iterator[Record]:
    """Yield the entries as records.

    A record ends where a new message starts, or where a keyword comes a second time.
    """
    record = None
    for line, keyword, value in entries:
        if record and (keyword == _NEW_MESSAGE or keyword in record.values):
            yield record
            record = None
        if keyword in KEYWORDS:
            record = record or Record(line)
            record.values[keyword] = value
            record.lines[keyword] = line
    if record:
        yield record


def read_omm(file: InputFile, records: Iterable[Record]) -> Iterator[ElementSet]:
    """Yield the element set of each record."""
    without_drag = []
    for record in records:
        yield _element_set(file, record)
        if not record.values.get("BSTAR"):
            without_drag.append(record.line)
    if without_drag:
        message = (
            "%s, line %d: there is no BSTAR, so drag is left out (element sets like it: %d in all); "
            "add it, or stay near the epoch"
        )
        log.warning(message, file.path, without_drag[0], len(without_drag))


def _element_set(file: InputFile, record: Record) -> ElementSet:
    values = record.values
    name = printable(values.get("OBJECT_NAME", ""))

    def fault(keyword: str, cause: str) -> InputError:
        owner = f"in {quoted(name)}, " if name else ""  # JSON often has every satellite on line 1
        return file.error(f"{owner}{keyword} {cause}", record.lines.get(keyword, record.line))

    def value(keyword: str, parse: Callable[[str], _T]) -> _T:
        if not values.get(keyword):
            raise fault(keyword, "is missing; add it, or download the file again")
        try:
            return parse(values[keyword])
        except ValueError as error:
            raise fault(keyword, f"{error}; correct it, or download the file again") from None

    is_xp = values.get("MEAN_ELEMENT_THEORY", "").upper() == "SGP4-XP"  # catalogues mix it in with SGP4
    for keyword, allowed in _SGP4.items():
        if values.get(keyword, "").upper() not in allowed and not is_xp:
            raise fault(keyword, f"is {quoted(values[keyword])}, where SGP4 has {allowed[1]}; {SGP4_REMEDY}")
    number = value("NORAD_CAT_ID", _catalogue_number) if values.get("NORAD_CAT_ID") else 0
    epoch = value("EPOCH", parse_time)
    if values.get("EPOCH_MICROSECONDS") and not epoch.microsecond:  # Space-Track's older classes split it
        epoch += value("EPOCH_MICROSECONDS", _microseconds)
    ephemeris_type = value("EPHEMERIS_TYPE", _ephemeris_type) if values.get("EPHEMERIS_TYPE") else 0
    elements = Elements(
        name=name or ("" if number else printable(values.get("OBJECT_ID", ""))),
        number=number,
        epoch=epoch,
        revolutions_per_day=value("MEAN_MOTION", _number),
        eccentricity=value("ECCENTRICITY", _number),
        inclination_deg=value("INCLINATION", _number),
        node_deg=value("RA_OF_ASC_NODE", _number),
        perigee_deg=value("ARG_OF_PERICENTER", _number),
        anomaly_deg=value("MEAN_ANOMALY", _number),
        bstar=value("BSTAR", _number) if values.get("BSTAR") else 0.0,
    )
    return ElementSet(record.line, elements, _XP_TYPE if is_xp else ephemeris_type)


def _microseconds(text: str) -> timedelta:
    count = parse_number(text)
    if not 0 <= count < 1e6:
        raise ValueError(f"{quoted(text)} is not from 0 to 999999")
    return timedelta(microseconds=count)


def _ephemeris_type(text: str) -> int:
    if text.upper() in ("SGP4", "SDP4", "SGP/SGP4"):
        return 0
    number = parse_number(text)
    if number not in range(10):
        raise ValueError(f"{quoted(text)} is not a digit")
    return int(number)


def _number(text: str) -> float:
    """Return an element's value.

    KVN may add the unit, as in `51.6 [deg]`. No element reaches 1,000, so a comma is decimal.
    """
    number, _, unit = text.partition("[")
    if unit and unit.rstrip("]").strip().lower() not in ("deg", "rev/day", "1/er", "1/[earth radii"):
        raise ValueError(f"{quoted(text)} is not in the units of OMM (deg, rev/day, 1/ER)")
    return parse_number(number.replace(",", "."))


def _catalogue_number(text: str) -> int:
    number = catalogue_number(text)
    if number is None:
        raise ValueError(f"{quoted(text)} is not a catalogue number")
    return number
