"""A file of orbital elements in any format, as the element sets of each satellite."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from beamhop.errors import InputError, listed
from beamhop.orbit.elements import EQUATOR_KM, Elements
from sim.inputs import embedded_tle, omm_syntax
from sim.inputs.catalogue import History, histories, label
from sim.inputs.omm import SGP4_REMEDY, read_omm
from sim.inputs.text import InputFile, numbered_lines, quoted
from sim.inputs.tle import LINE_START, ElementSet, read_tle

log = logging.getLogger(__name__)

LIMIT_MB = 200.0
MAX_SETS = 500_000
_LAST_SGP4_TYPE = 3  # of ephemeris. Type 4 is SGP4-XP, and type 6 has osculating elements
_KVN = re.compile(r"^[ \t]*(?:CCSDS_OMM_VERS|EPOCH|MEAN_MOTION)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_OMM = re.compile(r"MEAN[_ -]?(?:MOTION|ANOMALY|ELEMENT)|CCSDS_OMM", re.IGNORECASE)
_WHOLE_OMM = re.compile(r"RA[_ -]?OF[_ -]?ASC", re.IGNORECASE)
_JSON = re.compile(r'(?://.*\n)*[\[\s]*(?:\[|\{)\s*"')
_HTML = re.compile(r"<(?:!doctype html|html)\b", re.IGNORECASE)


class _Skipped(NamedTuple):
    """An element set that cannot be used."""

    line: int
    cause: str
    remedy: str


def read_elements(file: InputFile) -> list[History]:
    """Return the element sets of each satellite, in the file's order. There is at least one satellite."""
    sound: list[Elements] = []
    skipped: list[_Skipped] = []
    doubtful: list[ElementSet] = []
    for count, found in enumerate(_element_sets(file), 1):
        if count > MAX_SETS:
            raise file.error(
                f"more than {MAX_SETS:,} element sets, which is the limit; use fewer", found.line
            )
        elements = found.elements
        if not elements.name:
            elements = replace(elements, name=str(elements.number or f"satellite {count}"))
        if found.ephemeris_type > _LAST_SGP4_TYPE:
            cause = f"{label(elements)} has ephemeris type {found.ephemeris_type}, which is not SGP4"
            skipped.append(_Skipped(found.line, cause, SGP4_REMEDY))
        elif impossibility := _impossibility(elements):
            remedy = "correct it, or fetch elements of a satellite in orbit"
            skipped.append(_Skipped(found.line, f"{label(elements)} has {impossibility}", remedy))
        else:
            sound.append(elements)
            if found.ephemeris_type:
                doubtful.append(found)
    if not sound:
        if not skipped:
            raise _no_elements(file)
        line, cause, remedy = skipped[0]
        others = ", and no other element set can be used either" if len(skipped) > 1 else ""
        raise file.error(f"{cause}{others}; {remedy}", line)
    if skipped:
        causes = listed([f"{cause} (line {line})" for line, cause, _ in skipped], 20)
        message = "%s: skipped %d of %d element sets as unusable: %s"
        log.warning(message, file.path, len(skipped), len(skipped) + len(sound), causes)
    if doubtful:
        log.warning(
            "%s, line %d: ephemeris type %d is read as type 0 (element sets like it: %d in all). If it was "
            "fitted otherwise, as with Brouwer's mean motion, it can drift by hundreds of km a day; %s",
            file.path,
            doubtful[0].line,
            doubtful[0].ephemeris_type,
            len(doubtful),
            SGP4_REMEDY,
        )
    return histories(sound, file.path)


def _element_sets(file: InputFile) -> Iterator[ElementSet]:
    """Yield the element sets, in whichever format the content shows.

    OMM may quote a TLE, which has fewer digits, so OMM comes first.
    """
    text = file.text()
    start = text.lstrip()[:2000]
    is_omm = _OMM.search(text, 0, 100_000)
    if start.startswith("<"):
        if _HTML.search(start) or not is_omm:
            raise _no_elements(file)
        return read_omm(file, omm_syntax.xml_records(file, text))
    if _KVN.search(text, 0, 100_000):
        return read_omm(file, omm_syntax.kvn_records(file, text))
    if not _WHOLE_OMM.search(text, 0, 100_000) and embedded_tle.IN_CELL.search(text, 0, 100_000):
        unwrap = embedded_tle.json_lines if _JSON.match(start) else embedded_tle.table_lines
        return read_tle(file, unwrap(file, text))
    if LINE_START.search(text):
        return read_tle(file, numbered_lines(text))
    if not is_omm:
        raise _no_elements(file)
    if re.search(r'\{\s*"', start):
        return read_omm(file, omm_syntax.json_records(file, text))
    return read_omm(file, omm_syntax.csv_records(file, MAX_SETS))


def _no_elements(file: InputFile) -> InputError:
    text = file.text()
    start = text.lstrip()
    if not start.strip("[]{} \t\n"):
        return file.error("the file is empty; check the query, and download it again")
    words = re.sub(
        r"<(style|script)\b.*?</\1>|<[^<>]*>", " ", start[:10_000], flags=re.DOTALL | re.IGNORECASE
    )
    kind = "a web page" if _HTML.search(start[:2000]) else "text"
    return file.error(
        f"there is no TLE or OMM here, only {kind} that says {quoted(' '.join(words.split()), 160)}; "
        "if that is a server's error or refusal, saved in place of the data, download the file again",
        text.count("\n", 0, len(text) - len(start)) + 1,
    )


def _impossibility(elements: Elements) -> str | None:
    """Return in words what no satellite of the Earth can have, or None if the elements are possible.

    Whether SGP4 can carry them to a given day is not asked here.
    """
    if not 0.005 <= elements.revolutions_per_day <= 100:  # slower still, and the Sun takes it
        return f"a mean motion of {elements.revolutions_per_day:g} revolutions a day"
    if not 0 <= elements.eccentricity < 1:
        return f"an eccentricity of {elements.eccentricity:g}"
    if not 0 <= elements.inclination_deg <= 180:
        return f"an inclination of {elements.inclination_deg:g}°"
    if abs(angle_deg := max(elements.node_deg, elements.perigee_deg, elements.anomaly_deg, key=abs)) > 360:
        return f"an angle of {angle_deg:g}°"
    if abs(elements.bstar) > 100:
        return f"a drag term (BSTAR) of {elements.bstar:g}"
    if not 1957 <= elements.epoch.year <= 2200:
        return f"an epoch in the year {elements.epoch.year}"
    if (depth_km := EQUATOR_KM - elements.semi_major_axis_km * (1 - elements.eccentricity)) > 0:
        return f"its perigee {depth_km:,.0f} km under the ground"
    return None
