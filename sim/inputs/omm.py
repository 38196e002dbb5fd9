"""What the keywords of an orbit mean-elements message (OMM) mean."""

import logging
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

from beamhop.errors import InputError
from beamhop.orbit.elements import Elements
from sim.inputs.omm_syntax import Record
from sim.inputs.text import InputFile, parse_number, parse_time, printable, quoted
from sim.inputs.tle import ElementSet, catalogue_number

log = logging.getLogger(__name__)

SGP4_REMEDY = "fetch general perturbations (GP) elements, which are fitted for SGP4"
_XP_TYPE = 4
_T = TypeVar("_T")
_SGP4 = {  # the values that SGP4 can take. CelesTrak's CSV and JSON leave most of these keywords out
    "MEAN_ELEMENT_THEORY": ("", "SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "CENTER_NAME": ("", "EARTH"),
    "REF_FRAME": ("", "TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("", "UTC"),
}


def read_omm(file: InputFile, records: Iterable[Record]) -> Iterator[ElementSet]:
    """Yield the element set of each record."""
    without_drag = []
    for record in records:
        yield _element_set(file, record)
        if not record.values.get("BSTAR"):
            without_drag.append(record.line)
    if without_drag:
        message = "%s, line %d: there is no BSTAR, so drag is left out (element sets like it: %d in all)"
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
