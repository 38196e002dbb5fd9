"""A file of orbital elements in any format, as a list of satellites, and the choice of one of them."""

import difflib
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from beamhop.errors import InputError, listed
from beamhop.orbit.elements import EQUATOR_KM, Elements
from sim.inputs import omm_syntax
from sim.inputs.omm import read_omm
from sim.inputs.text import InputFile, printable, quoted
from sim.inputs.tle import LINE_START, catalogue_number, read_tle

log = logging.getLogger(__name__)

LIMIT_MB = 200.0
MAX_SETS = 500_000
_PLACEHOLDERS = (0, 99_999)  # numbers that tools give to every satellite that has none
_KVN = re.compile(r"^[ \t]*(?:CCSDS_OMM_VERS|EPOCH|MEAN_MOTION)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_OMM = re.compile(r"MEAN[_ -]?(?:MOTION|ANOMALY|ELEMENT)|CCSDS_OMM", re.IGNORECASE)
_HTML = re.compile(r"<(?:!doctype html|html)\b", re.IGNORECASE)


def read_elements(file: InputFile) -> list[Elements]:
    """One element set for each satellite, in the file's order. Never empty."""
    sound: list[Elements] = []
    skipped: list[tuple[int, str]] = []
    for count, (line, elements) in enumerate(_element_sets(file), 1):
        if count > MAX_SETS:
            raise file.error(f"more than {MAX_SETS:,} element sets, which is the limit; use fewer", line)
        if not elements.name:
            elements = replace(elements, name=str(elements.number or f"satellite {count}"))
        if cause := _impossibility(elements):
            skipped.append((line, f"{_label(elements)} has {cause}"))
        else:
            sound.append(elements)
    if not sound:
        if not skipped:
            raise _no_elements(file)
        line, cause = skipped[0]
        others = ", and no other element set is possible either" if len(skipped) > 1 else ""
        raise file.error(f"{cause}{others}; correct it, or fetch elements of a satellite in orbit", line)
    if skipped:
        causes = listed([f"{cause} (line {line})" for line, cause in skipped], 20)
        message = "%s: skipped %d of %d element sets as impossible: %s"
        log.warning(message, file.path, len(skipped), len(skipped) + len(sound), causes)
    return _newest(sound, file.path)


def _element_sets(file: InputFile) -> Iterator[tuple[int, Elements]]:
    """Tells the format by the content. OMM may quote a TLE, so XML and KVN come first."""
    text = file.text()
    start = text.lstrip()[:2000]
    is_omm = _OMM.search(text, 0, 100_000)
    if start.startswith("<"):
        if _HTML.search(start) or not is_omm:
            raise _no_elements(file)
        return read_omm(file, omm_syntax.xml_records(file, text))
    if _KVN.search(text, 0, 100_000):
        return read_omm(file, omm_syntax.kvn_records(file, text))
    if LINE_START.search(text):
        return read_tle(file, text)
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
    """What no satellite of the Earth can have. Whether SGP4 can carry it to a given day is not asked here."""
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


def _newest(sets: list[Elements], path: str) -> list[Elements]:
    newest: dict[int | str, Elements] = {}
    repeated = {}
    for elements in sets:
        key = elements.name if elements.number in _PLACEHOLDERS else elements.number
        if key in newest:
            repeated[key] = _label(elements)
        if key not in newest or elements.epoch >= newest[key].epoch:
            newest[key] = elements
    if repeated:
        message = "%s: kept the newest of several element sets for %s, and left out %d"
        log.warning(message, path, listed(list(repeated.values())), len(sets) - len(newest))
    return list(newest.values())


def pick_satellite(satellites: Sequence[Elements], wanted: str | int, path: str) -> Elements:
    """By catalogue number, or else by whole name, or else by part of a name, in any letter case."""
    text = printable(str(wanted)).casefold()
    number = catalogue_number(text)
    partly = [each for each in satellites if text in each.name.casefold()]
    matches = (
        [each for each in satellites if number and each.number == number]
        or [each for each in partly if each.name.casefold() == text]
        or ([] if text.isdigit() else partly)  # a mistyped number must not find STARLINK-25544
    )
    if len(matches) == 1:
        return matches[0]
    if matches:
        cause = f"{quoted(str(wanted))} matches {len(matches):,} satellites"
    else:
        cause = f"no satellite has the name or number {quoted(str(wanted))}"
        by_name = {each.name.casefold(): each for each in satellites}
        close = partly or [by_name[name] for name in difflib.get_close_matches(text[:80], by_name, 5)]
        matches = close or list(satellites)
    candidates = listed([_label(each) for each in matches])
    raise InputError(f"{path}: {cause}; give the whole name or the number of one, such as {candidates}")


def _label(elements: Elements) -> str:
    return quoted(elements.name) + (f" ({elements.number})" if elements.number else "")
